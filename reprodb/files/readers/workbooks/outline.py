"""What a sheet holds besides its values. Rows and columns are counted from 0."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from reprodb.errors import ReprodbError
from reprodb.files.readers import limits
from reprodb.files.readers.table import EXCEL_EPOCH

MAC_EPOCH = date(1904, 1, 1)
LONG_TEXT = 256
"""Cells share a text in the file, but each has a copy in memory. Longer ones are added up."""

_SUMMARY = re.compile(
    r"(?:(?:SUM|AVERAGE|MEDIAN)\(|SUBTOTAL\((?:10)?[19][,;])"
    r"(?:\[?\.?\$?([A-Z]+)\$?\d+:\.?\$?\1\$?(\d{1,9})\]?|\w*\[[^\[\]@]+\])\)"
)


class Block(NamedTuple):
    """A rectangle of cells, which takes in its last row and column."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Outline:
    title: str = ""
    epoch: date = EXCEL_EPOCH
    calculated: bool = True
    """False if the workbook shows that no spreadsheet has worked out its formulas."""
    rows: int = 0
    columns: int = 0
    """With `rows`, the size of the rectangle from the first cell to the last value."""
    values: int = 0
    """How many the file spells out."""
    long_text: int = 0
    merged: list[Block] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)
    errors: defaultdict[str, list[Block]] = field(default_factory=lambda: defaultdict(list))
    unsaved: list[Block] = field(default_factory=list)
    """Formulas with no value."""
    nil: list[Block] = field(default_factory=list)
    """Formulas whose value is 0 or an empty text, which is what programs save in place of one."""
    computed: set[int] = field(default_factory=set)
    """The columns in which some formula has any other value."""
    totals: list[Block] = field(default_factory=list)
    """Formulas that sum up the cells above them."""
    dayless: defaultdict[int, dict[int, int]] = field(default_factory=lambda: defaultdict(dict))
    """By column and row, how much of an ISO date a cell's format shows, if it shows no day."""

    def reach(self, row: int, column: int, values: int = 1) -> None:
        self.rows, self.columns = max(self.rows, row + 1), max(self.columns, column + 1)
        self.values += values

    def add_formula(self, cells: Block, saved: object, formula: str = "") -> None:
        """`saved` is its value, or None."""
        summary = _SUMMARY.fullmatch(formula)
        if summary and (
            not summary[1]
            or (column_number(summary[1]) == cells.left and int(summary[2]) <= cells.top)
        ):
            self.totals.append(cells)
        elif saved is None:
            self.unsaved.append(cells)
        elif saved in (0, "0", ""):
            self.nil.append(cells)
        else:
            self.computed.add(cells.left)


Outlines = Callable[[int], Outline]
"""Gives a sheet's outline, by its place in the workbook."""


def check_memory(name: str, sheets: Sequence[Outline]) -> None:
    """Refuse sheets that, loaded together, would take memory out of all proportion."""
    cells = sum(sheet.rows * sheet.columns for sheet in sheets)
    if cells > (most := limits.most_workbook_cells(sum(sheet.values for sheet in sheets))):
        sheet = max(sheets, key=lambda sheet: sheet.rows * sheet.columns)
        raise ReprodbError(
            f"{name}: the sheet {sheet.title!r} has values as far as row {sheet.rows:,} and column "
            f"{sheet.columns:,} ({_letters(sheet.columns)}), and the limit for a workbook with so "
            f"many values is {most:,} cells. Delete any stray cell, or save the sheet as CSV."
        )
    limits.check_size(
        f"The text in {name}", sum(sheet.long_text for sheet in sheets), limits.MOST_SHARED_TEXT
    )


def column_number(letters: str) -> int:
    number = 0
    for letter in letters[:8].upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1


def cell_name(row: int, column: int) -> str:
    return f"{_letters(column + 1)}{row + 1}"


def _letters(count: int) -> str:
    return _letters((count - 1) // 26) + chr(ord("A") + (count - 1) % 26) if count > 0 else ""
