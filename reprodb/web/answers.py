"""Between the questionnaire and an HTML form.

An answer is sent as `answer.FIELD`, what the page first showed as `was.FIELD`, and an unusual value
that the clerk has ticked as `confirm.FIELD`. The prefixes leave a study free to name its variables.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import TypeVar

from flask import g, request

from reprodb.entry.keying import DoubtfulAnswersError
from reprodb.questionnaire.field import Field, Kind, Section
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.keys import REASON_KEYS, choice_keys, expand
from reprodb.web.context import typed

_Result = TypeVar("_Result")
_MOST_BUTTONS = 12


@dataclass(frozen=True)
class Question:
    """One field as the page shows it."""

    field: Field
    text: str
    was: str
    problem: str | None
    doubt: str | None

    @property
    def confirmed(self) -> bool:
        return _is_confirmed(self.field.name, self.text)

    @property
    def codes(self) -> list[tuple[str, str]]:
        """Each code with its key, or with none: her choices, then refused and don't know."""
        keys = {code: key for key, code in choice_keys(self.field).items()}
        codes = [(keys.get(code, ""), code) for code in self.field.choices]
        if self.field.takes_missing_reason and self.field.kind is not Kind.TEXT:
            codes += [
                pair for pair in REASON_KEYS.items() if expand(self.field, pair[0]) == pair[1]
            ]
        return codes

    @property
    def too_many_for_buttons(self) -> bool:
        return len(self.field.choices) > _MOST_BUTTONS


def sections(
    form: Form, texts: Mapping[str, str], stored: Mapping[str, str]
) -> list[tuple[Section, list[Question]]]:
    """The form in its own order, with what the library objected to at each field."""
    problems = getattr(g.get("error"), "problems", {})
    doubts = form.doubts(form.read({n: t for n, t in texts.items() if t != stored.get(n)})[0])
    doubts |= getattr(g.get("error"), "doubts", {})  # that about an id needs the database
    questions = (
        Question(f, texts.get(f.name, ""), stored.get(f.name, ""), *found)
        for f in form
        for found in [(problems.get(f.name), doubts.get(f.name))]
    )
    return [(name, list(part)) for name, part in groupby(questions, lambda q: q.field.section)]


def keyed(form: Form) -> dict[str, str]:
    """The posted answers that differ from what the page first showed, with keys spelt out."""
    return {
        field.name: expand(field, text)
        for field in form
        if f"answer.{field.name}" in request.form
        and (text := typed(f"answer.{field.name}").strip()) != typed(f"was.{field.name}").strip()
    }


def confirming(store: Callable[[bool], _Result], texts: Mapping[str, str]) -> _Result:
    """Call `store(confirm)`, confirming only if each unusual value has been ticked as it stands."""
    try:
        return store(False)
    except DoubtfulAnswersError as error:
        if not all(_is_confirmed(name, texts[name]) for name in error.doubts):
            raise
    return store(True)


def _is_confirmed(name: str, text: str) -> bool:
    return bool(text) and typed(f"confirm.{name}").strip() == text
