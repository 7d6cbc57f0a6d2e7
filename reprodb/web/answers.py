"""Between a form that is being keyed and its page.

An answer is sent as `answer.KEY`, what the page put there itself as `was.KEY`, and an unusual value
that the clerk has ticked as `confirm.KEY`. The prefixes leave a study free to name its variables.
Each `row` of a repeat is sent too, and each broken rule that she has `seen`.
"""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import Any, TypeVar

from flask import g, get_template_attribute, request

from reprodb.entry.keying import DoubtfulAnswersError
from reprodb.entry.lines import Line
from reprodb.entry.screen import Screen, after_removing
from reprodb.questionnaire.field import row_key, split_key
from reprodb.questionnaire.form import Form, InvalidAnswersError
from reprodb.questionnaire.keys import expand
from reprodb.web import languages
from reprodb.web.context import typed

_Result = TypeVar("_Result")
_NOT_SAVING = ("read_in", "add", "remove", "redraw")


def screen(
    form: Form,
    purpose: str,
    *,
    stored: Mapping[str, str] | None = None,
    today: date | None = None,
    keyed_on: Form | None = None,
) -> Screen:
    """The form with what was posted. `purpose` is `first`, `second`, `edit` or `trial`.

    `keyed_on` is the version that the page had, if that is another.
    """
    texts, shown = keyed(keyed_on or form), dict(_posted(keyed_on or form, "was"))
    rows = [*request.form.getlist("row"), *request.form.getlist("add")]
    counts = dict.fromkeys(request.form.getlist("repeat"), 0)
    if gone := typed("remove"):
        texts, shown = _without(form, gone, texts, stored or {}), _moved(form, gone, shown)
        rows = list(_moved(form, gone, dict.fromkeys(rows)))
        counts = _moved(form, gone, counts)
    for name, row in filter(lambda key: key[1], map(split_key, rows)):
        repeat = row_key(name, row[:-1])
        counts[repeat] = max(counts.get(repeat, 0), row[-1])
    made = Screen(
        form,
        texts,
        stored=stored,
        today=today,
        language=languages.chosen(form),
        rows=counts,
        shown=shown,
        strict=stored is not None or "strict" in request.form or wants_saving(),
    )
    error = g.get("error")
    unexplained = getattr(error, "problems", {}).items()
    made.problems |= {key: why for key, why in unexplained if key not in made.breaches}
    made.doubts |= getattr(error, "doubts", {})  # that about an id needs the database
    g.labels, g.purpose = made.labels, purpose
    return made


def wants_saving() -> bool:
    """Not if she asked for another language or row, or it is the script that asks."""
    return request.method == "POST" and not any(name in request.form for name in _NOT_SAVING)


def state(made: Screen, *, redraw: bool = False) -> dict[str, Any]:
    """What the script is to show: all that can change of each line, and the rows that it lacks."""
    there = set(request.form.getlist("row"))
    draw = get_template_attribute("lines.html", "line")
    return {
        "lines": {line.key: _state(line) for line in made},
        "rows": [
            (repeat.key, row.key, str(draw(row)))
            for repeat in made
            for row in repeat.children
            if row.kind == "row" and row.key not in there
        ],
        "redraw": redraw,
    }


def keyed(form: Form) -> dict[str, str]:
    """The posted answers that differ from what the page put there, with keys spelt out."""
    was = dict(_posted(form, "was"))
    return {key: text for key, text in _posted(form, "answer") if text != was.get(key, "")}


def saving(made: Screen, store: Callable[..., _Result]) -> _Result:
    """Call `store(texts, confirm=, override=)`, once she has seen each rule that it breaks."""
    seen = set(request.form.getlist("seen"))
    if unseen := [line for line in made if line.breach and line.breach not in seen]:
        raise InvalidAnswersError({line.key: made.breaches[line.key].message() for line in unseen})
    texts, override = made.to_save, bool(made.breaches and typed("override"))
    answers = {key: made.form.spelled(key, answer) for key, answer in made.filled.answers.items()}
    return confirming(
        lambda confirm: store(texts, confirm=confirm, override=override), answers | texts
    )


def confirming(store: Callable[[bool], _Result], texts: Mapping[str, str]) -> _Result:
    """Call `store(confirm)`, confirming only if each unusual value has been ticked as it stands."""
    try:
        return store(False)
    except DoubtfulAnswersError as error:
        if not all(is_confirmed(key, texts.get(key, "")) for key in error.doubts):
            raise
    return store(True)


def is_confirmed(key: str, text: str) -> bool:
    return bool(text) and typed(f"confirm.{key}").strip() == text


def _posted(form: Form, prefix: str) -> Iterator[tuple[str, str]]:
    for name in request.form:
        part, _, key = name.partition(".")
        if part == prefix and key in form:
            yield key, expand(form[key], typed(name).strip())


def _moved(form: Form, gone: str, held: Mapping[str, _Result]) -> dict[str, _Result]:
    return {to: each for key, each in held.items() if (to := after_removing(form, gone, key))}


def _without(
    form: Form, gone: str, texts: Mapping[str, str], stored: Mapping[str, str]
) -> dict[str, str]:
    """In a stored record, each answer that moves up a row is an edit."""
    asked = {key: text for key, text in stored.items() if not form[key].calculated}
    after = dict.fromkeys(asked, "") | _moved(form, gone, {**asked, **texts})
    return {key: text for key, text in after.items() if not stored or text != asked.get(key, "")}


def _state(line: Line) -> dict[str, Any]:
    """Only what is so, to keep a long form's reply short."""
    parts = [*line.changeable, *(["worked"] if line.kind == "worked" else [])]
    parts += ["problem"] if line.problem else []
    found = {
        "skipped": line.skipped,
        "required": line.kind == "asked" and line.item.required,
        "readOnly": line.read_only,
        "wanting": line.wanting,
        "breach": line.breach,
        "doubt": line.doubt,
        "value": line.doubt and line.value,
        "parts": {part: str(get_template_attribute("lines.html", part)(line)) for part in parts},
    }
    preset = (
        line.screen.stored is None and line.was is not None and line.key not in line.screen.texts
    )
    return {name: so for name, so in found.items() if so} | ({"was": line.was} if preset else {})
