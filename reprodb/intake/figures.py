"""Read a published table of counts or shares, by the same readers as a file of records."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from reprodb.errors import ReprodbError
from reprodb.files.readers import AS_FOUND, read_source
from reprodb.files.readers.sources import opened
from reprodb.files.readers.table import Request, Table
from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.matching import Match
from reprodb.intake.mapping.numbers import settle_decimals
from reprodb.intake.mapping.rules import Rule, header_key
from reprodb.intake.mapping.spreadsheets import TOTALS, check_sound
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import STATUSES

_MOST_BYTES = 5_000_000
_MOST_CELLS = 1_000_000

_GROUP = "group"
_AGES = ("age", "age_from", "age_to", "age_at_menarche")
_SMALL = (*_AGES, "cumulative")
"""These are never in the thousands, so a comma in them is a decimal mark."""
_KNOWN = {_GROUP, *_SMALL, *STATUSES, "total", "events", "women", "begun_to_stop"}
_KNOWN |= {"respondents_in_band", "operations_in_band"}
_KNOWN |= {"at_risk_menstruating", "printed_at_risk_menstruating"}
_FLAG_ADVICE = re.compile(r"(?<=\. )(?:(?!\. ).)*--[a-z].*")
_PERCENT = re.compile(r"(\d{1,3}(?:[.,]\d{1,30})?)\s*%")


def read_figures(path: Path) -> dict[str, Any]:
    """The table as a run keeps it. Its keys are the fields of `counts.published.Published`."""
    table = _table(path)
    names = _names([column.name for column in table.columns])
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ReprodbError(f"{table.name} has two columns named {twice[0]}. Remove one.")
    for name, column in zip(names, table.columns, strict=True):
        if column.name in table.unreadable and (_is_known(name) or "age_at_menarche" in names):
            raise ReprodbError(table.unreadable[column.name])
        if name == _GROUP:
            check_sound(table, column)
    table = _without_margins(table, names)
    if not len(table):
        raise ReprodbError(f"{table.name} needs a row of column names, and then the figures.")
    cells, unsure = _plain(table, names)
    numbers = table.rows.tolist()
    rows = [
        table.misshapen[number].cells if number in table.misshapen else list(row)
        for number, row in zip(numbers, zip(*cells, strict=True), strict=True)
    ]
    rare = {
        "numbers": numbers if numbers[-1] != len(numbers) + 1 else [],
        "unsure": unsure,
        "notes": [_FLAG_ADVICE.sub("", note).strip() for note in table.notes],
    }
    found = {"name": table.name, "sha256": table.files[0].sha256, "columns": names, "rows": rows}
    return found | {key: value for key, value in rare.items() if value}


def _table(path: Path) -> Table:
    too_large = f"{path.name} is too large for a table. Records go in by `reprodb import`."
    try:
        with opened([path]) as (source, *others):
            if others:
                raise ReprodbError(f"{path} holds {len(others) + 1} data files. Give one of them.")
            if source.path.stat().st_size > _MOST_BYTES:
                raise ReprodbError(too_large)
            table = read_source(source, Request(AS_FOUND, lambda name: _is_known(_name(name))))
    except ReprodbError as error:  # an analysis has none of the import's flags
        remedy = "Save the table by itself, as CSV UTF-8 or as a workbook of one sheet."
        error.args = (_FLAG_ADVICE.sub(remedy, str(error)),)
        raise
    if len(table) * len(table.columns) > _MOST_CELLS:
        raise ReprodbError(too_large)
    return table


def _names(headers: Sequence[str]) -> list[str]:
    """Headers that only their case tells apart, as a life table's `l` and `L`, keep it."""
    counts = Counter(names := list(map(_name, headers)))
    return [
        name if counts[name] == 1 or _is_known(name) else header
        for name, header in zip(names, headers, strict=True)
    ]


def _name(header: str) -> str:
    """Any other header may be a group's name, and keeps its spelling."""
    return key if _is_known(key := header_key(header)) else header.lower()


def _is_known(name: str) -> bool:
    return name in _KNOWN or name.endswith(("_women", "_operative"))


def _without_margins(table: Table, names: Sequence[str]) -> Table:
    """Leave out the rows of totals, and the lines of prose below the figures."""
    rows = list(zip(*(column.cells().to_pylist() for column in table.columns), strict=True))
    ages = [place for place, name in enumerate(names) if name in _AGES]
    labelled = {0, *ages, *(place for place, name in enumerate(names) if name == _GROUP)}
    end = len(rows)
    while end and not any(rows[end - 1][1:]) and re.match(r"\W*[^\W\d]", rows[end - 1][0]):
        end -= 1

    rows_with = Counter(cell for row in rows for cell in set(row))

    def is_total(number: int, row: Sequence[str]) -> bool:
        summed = number in table.misshapen and table.misshapen[number].cells is None
        aged = any(row[place][:1].isdigit() for place in ages)
        labels = [row[place] for place in labelled if re.match(TOTALS, row[place])]
        # A group may be called Total, but then it has a row for each age.
        return any(rows_with[label] == 1 for label in labels) if aged else bool(summed or labels)

    numbers = table.rows.tolist()
    kept = [at for at in range(end) if not is_total(numbers[at], rows[at])]
    misshapen = {number: row for number, row in table.misshapen.items() if row.cells}
    table = replace(table, misshapen=misshapen)
    if len(kept) == len(rows):
        return table
    left = ", ".join(map(str, np.delete(table.rows, kept)[:12]))
    note = f"{table.name}: totals and footnotes were left out (row {left})."
    return replace(table.take(np.array(kept, int)), notes=[*table.notes, note])


def _plain(table: Table, names: Sequence[str]) -> tuple[list[list[str]], list[str]]:
    """Each column's cells with a decimal point, and the columns whose marks could be either."""
    drafts = {
        name: Draft(Match(Field(name, Kind.NUMBER, name), Rule(name), column), table)
        for name, column in zip(names, table.columns, strict=True)
    }
    numeric = {name: draft for name, draft in drafts.items() if name != _GROUP}
    commas = any(draft.where(",").any() for name, draft in drafts.items() if name in _SMALL)
    for name in numeric.keys() & _SMALL:
        for index, text in drafts[name].each(drafts[name].where(r"[,%]|^\d+\.\d{3}$")):
            share = name == "cumulative" and _PERCENT.fullmatch(text)
            pointed = (share[1] if share else text).replace(",", ".")
            drafts[name].settle(index, str(Decimal(pointed) / 100) if share else pointed)
    settle_decimals(list(numeric.values()), None)
    unsure = [name for name in numeric if _is_unsure(name, drafts, commas)]
    columns = (d.column if name in unsure else d.finish() for name, d in drafts.items())
    return [column.recode(_spaced).cells().to_pylist() for column in columns], unsure


def _spaced(text: str) -> str:
    """Two spellings of a group's name that look the same are the same."""
    return " ".join(unicodedata.normalize("NFC", text).split())


def _is_unsure(name: str, drafts: Mapping[str, Draft], commas: bool) -> bool:
    """`1,234` alone, and `1.234` beside decimal commas, may be a thousand. So may `1.000` by 80."""
    draft = drafts[name]
    marked = draft.where(r"[.,]")
    if draft.ambiguity or name in _SMALL or not marked.any():
        return draft.ambiguity is not None
    grouped = draft.where(r"^[1-9]\d{0,2}\.\d{3}$" if commas else r"^[1-9]\d{0,2}\.000$")
    written = draft.column.texts.equals(draft.texts)
    return written and bool((grouped == marked).all() and draft.where(r"^[1-9]\d{0,2}$").any())
