"""A question's choices. A code keeps its meaning, and rewording a choice leaves it alone."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count

from reprodb.errors import ReprodbError
from reprodb.questionnaire.editing import rules
from reprodb.questionnaire.editing.arranging import BrokenRuleError
from reprodb.questionnaire.editing.cells import meaning
from reprodb.questionnaire.editing.outline import Outline, Part
from reprodb.questionnaire.field import MISSING_REASONS
from reprodb.questionnaire.paraphrase import quoted
from reprodb.questionnaire.xlsform import Row

REASONS = {"dont_know": "Does not know", "refused": "Prefers not to say"}
YES_NO = {"yes": "Yes", "no": "No", **REASONS}

_SAID = dict.fromkeys(("do_not_know", "does_not_know", "doesnt_know"), "dont_know")
_SAID |= dict.fromkeys(("prefers_not_to_say", "prefer_not_to_say"), "refused")
_LONGEST_CODE = 24


@dataclass(frozen=True)
class Choice:
    labels: Mapping[str, str]
    """By language."""
    code: str = ""
    """Empty for a new one, whose code is then made from its label."""
    twin: int = 0
    """How many before it in the list have its code, as a cascade allows."""
    filters: Mapping[str, str] = field(default_factory=dict)
    """Its cells in the columns that decide when it is on offer."""


def slug(text: str, longest: int) -> str:
    """A name made of a text's Latin letters and its digits, cut between words. It may be empty."""
    bare = unicodedata.normalize("NFKD", re.sub("['\u2019]", "", text)).encode("ascii", "ignore")
    joined = "_".join(re.findall("[a-z0-9]+", bare.decode().lower()))
    return joined if len(joined) <= longest else joined[: longest + 1].rsplit("_", 1)[0][:longest]


def unused(name: str, taken: Container[str]) -> str:
    return next(each for n in count(1) if (each := f"{name}_{n}" if n > 1 else name) not in taken)


def filter_columns(outline: Outline, part: Part) -> list[str]:
    named = set(
        re.findall(r"[\w.-]+", re.sub(r"\$\{.*?\}", "", outline.cell(part, "choice_filter")))
    )
    columns = outline.choice_cells.sheet.columns
    return [each for each in columns if each in named and meaning(each)[0] not in ("name", "label")]


def read(outline: Outline, part: Part) -> tuple[Choice, ...]:
    cells, columns = outline.choice_cells, filter_columns(outline, part)
    return tuple(
        Choice(
            {language: cells.get(row, "label", language) for language in outline.languages},
            code,
            twin,
            {column: row.get(column, "") for column in columns},
        )
        for (code, twin), row in _rows(outline, part.listed).items()
    )


def sharers(outline: Outline, part: Part) -> list[Part]:
    """The other questions that have the very same list."""
    return [other for other in outline if other.listed == part.listed != "" and other is not part]


def write(
    outline: Outline,
    part: Part,
    choices: Sequence[Choice],
    stored: Mapping[str, str],
    *,
    for_all: bool = False,
) -> str:
    """Give a question these choices, and return the name of its list.

    It gets a list of its own, unless `for_all`, or unless they have only been translated.
    `stored` has the label of each code that the study has ever had for it.
    """
    cells, first = outline.choice_cells, outline.languages[0]
    old, others = _rows(outline, part.listed), sharers(outline, part)
    for_all = for_all or _only_translated(read(outline, part), choices)
    _check(outline, [part, *others] if for_all else [part], choices, {code for code, _ in old})
    own = not part.listed or (others and not for_all)
    listed = unused(part.name, outline.lists) if own else part.listed
    taken = {code.casefold() for code in (*(code for code, _ in old), *(c.code for c in choices))}
    rows = []
    for choice in choices:
        row = dict(old.get((choice.code, choice.twin), {}))
        code = choice.code or _new_code(choice.labels[first], taken, stored)
        taken.add(code)
        cells.set(row, "list_name", listed)
        cells.set(row, "name", code)
        for language, label in choice.labels.items():
            cells.set(row, "label", label, language)
        row |= {column: text.strip() for column, text in choice.filters.items()}
        rows.append({column: text for column, text in row.items() if text})
    replaced = set() if own else set(map(id, old.values()))
    at = next((n for n, row in enumerate(cells.rows) if id(row) in replaced), len(cells.rows))
    cells.rows[at:] = [*rows, *(row for row in cells.rows[at:] if id(row) not in replaced)]
    return listed


def yes_no_list(outline: Outline) -> str:
    """One that the form has already, with its translations, or else nothing."""
    cells = outline.choice_cells
    codes = {name: {cells.get(row, "name") for row in rows} for name, rows in outline.lists.items()}
    return next((n for n, c in codes.items() if c - set(MISSING_REASONS) == {"yes", "no"}), "")


def _only_translated(old: Sequence[Choice], new: Sequence[Choice]) -> bool:
    return len(old) == len(new) and all(
        replace(now, labels=was.labels) == was
        and all(now.labels.get(each, text) == text for each, text in was.labels.items() if text)
        for was, now in zip(old, new, strict=True)
    )


def _check(outline: Outline, parts: list[Part], choices: Sequence[Choice], had: set[str]) -> None:
    labels = [choice.labels.get(outline.languages[0], "").strip() for choice in choices]
    if not choices:
        raise ReprodbError("The question has no choices. Write one on each line.")
    if not all(labels):
        raise ReprodbError("A choice has no wording. Give it one, or tick the box to remove it.")
    alike = Counter(
        (text.casefold(), *c.filters.values()) for text, c in zip(labels, choices, strict=True)
    )
    for label, choice in zip(labels, choices, strict=True):
        if not choice.code and alike[label.casefold(), *choice.filters.values()] > 1:
            raise ReprodbError(f"{quoted(label)} is among the choices twice. Take one away.")
    broken = [
        f"{outline.called(user)} has a rule about the choice "
        f"{quoted(rules.choices_of(outline, part)[code])}."
        for code in sorted(had - {choice.code for choice in choices})
        for part in parts
        for user in rules.mentions(outline, part, code)
    ]
    if broken:
        raise BrokenRuleError("No choice was removed.", broken, "Change that rule first.")


def _new_code(label: str, taken: set[str], stored: Mapping[str, str]) -> str:
    """Never one that stored answers may have with another meaning."""
    taken = taken | {code.casefold() for code, was in stored.items() if was != label}
    code = slug(label, _LONGEST_CODE)
    if code and (label.isascii() or not code.replace("_", "").isdigit()):
        return unused(_SAID.get(code, code), taken)
    return next(str(number) for number in count(1) if str(number) not in taken)


def _rows(outline: Outline, listed: str) -> dict[tuple[str, int], Row]:
    seen: Counter[str] = Counter()
    rows = {}
    for row in outline.lists.get(listed, ()):
        code = outline.choice_cells.get(row, "name")
        rows[code, seen[code]] = row
        seen[code] += 1
    return rows
