"""Take the answers that say who a woman is out of what a reader is shown."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from reprodb.questionnaire.field import split_key
from reprodb.questionnaire.form import Form

WITHHELD = "(withheld)"

Row = Mapping[str, Any]
Withholder = Callable[[Row], dict[str, Any]]
"""Gives the cells that are to stand in place of a row's own."""

_NAMED = re.compile(r"(\w+)(?:\[\d+\])*=")


def each(rows: Iterable[Row], withholder: Withholder) -> list[Row]:
    return [{**row, **withholder(row)} for row in rows]


def answers(form: Form, given: Mapping[str, str]) -> dict[str, str]:
    return {key: WITHHELD if _identifies(form, key) else text for key, text in given.items()}


def change(form: Form) -> Withholder:
    """Its reason goes too, since that of a correction is apt to quote it."""
    cells = ("old_answer", "new_answer", "reason")
    return lambda row: _cells(row, cells) if _identifies(form, row["field"]) else {}


def note(form: Form) -> Withholder:
    """All that is said in a query about such a question."""
    return lambda row: _cells(row, ["note"]) if _identifies(form, row["field"]) else {}


def finding(form: Form) -> Withholder:
    """One may have been written before its question was marked."""

    def withhold(row: Row) -> dict[str, Any]:
        named = _NAMED.findall(row.get("answers") or "")
        return _cells(row, ["answers"]) if any(_identifies(form, key) for key in named) else {}

    return withhold


def _identifies(form: Form, key: str | None) -> bool:
    name = split_key(key or "")[0]
    return name in form and form[name].identifier


def _cells(row: Row, names: Iterable[str]) -> dict[str, Any]:
    return {name: WITHHELD for name in names if row[name]}
