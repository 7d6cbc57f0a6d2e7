"""Read CSV and its kin.

Arrow reads a regular file. One with ragged rows or odd quoting goes to the `csv` module, which is
slower but can say which row is at fault. Rows are numbered as a spreadsheet would show them.
"""

import csv
import re
from array import array
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from reprodb.errors import ReprodbError
from reprodb.files.readers import decoding, limits
from reprodb.files.readers.sources import Source
from reprodb.files.readers.table import (
    UNIT_SEPARATOR,
    ColumnBuilder,
    Misshapen,
    Request,
    Table,
    trim,
)

_DELIMITERS = ",;\t|"
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_BLOCK = 2**21
_CELLS_AT_ONCE = 2**17
_MOST_CELLS_A_BLOCK = 2**23
_SHORTEST_ROW = 6
"""Bytes that an id, an age and their marks take, in any file of over a million rows."""


@dataclass(frozen=True)
class _Layout:
    name: str
    path: Path
    delimiter: str
    header_row: int
    headers: list[str]
    padded: bool
    """Whether a space comes between a delimiter and a quotation mark, which Arrow cannot read."""


@dataclass(frozen=True)
class _Lines:
    total: int
    densest: int
    """The most in one block of the file."""
    size: int
    """Bytes in all."""


def read_delimited(source: Source, request: Request) -> Table:
    path, notes = decoding.as_utf8(source, request.options.encoding)
    layout = _layout(source.name, path, request)
    kept, ignored = request.split(source.name, layout.headers)
    lines = _count_lines(path)
    limits.check_rows(source.name, lines.total, min(source.packed, lines.size // _SHORTEST_ROW))
    table = _read_regular(layout, kept, lines)
    if table is None:
        table = _read_irregular(layout, kept, lines)
    return replace(table, ignored=ignored, notes=[*notes, *table.notes])


def _open(path: Path) -> TextIO:
    return path.open(encoding="utf-8-sig", newline="")


def _lines(name: str, stream: TextIO) -> Iterator[str]:
    while line := stream.readline(limits.LONGEST_LINE + 1):
        if len(line) > limits.LONGEST_LINE:
            raise ReprodbError(
                f"{name} has a line longer than the limit of {limits.LONGEST_LINE:,} characters."
            )
        yield line


def _layout(name: str, path: Path, request: Request) -> _Layout:
    """Choose the delimiter that gives the most known headers, and then the most even rows."""
    lines, length = [], 0
    with _open(path) as stream:
        for line in islice(_lines(name, stream), request.rows_to_search):
            if (length := length + len(line)) > limits.LONGEST_LINE:
                break
            lines.append(line)
    stated = request.options.delimiter
    if lines and (hint := _EXCEL_HINT.fullmatch(lines[0])):
        stated, lines[0] = stated or hint[1], "\n"
    found = []
    for delimiter in stated or _DELIMITERS:
        rows = list(_sample(lines, delimiter))
        if (place := request.header_place(rows)) is not None:
            width = len(rows[place])
            even = Counter(map(len, rows[place:]))[width]
            padded = any(f'{delimiter} "' in line for line in lines)
            layout = _Layout(name, path, delimiter, place + 1, rows[place], padded)
            found.append(((width > 1, request.recognised(rows[place]), even, width), layout))
    if not found or not any(line.strip(f"{_DELIMITERS} \r\n") for line in lines):
        raise request.no_header(name)
    return max(found, key=lambda scored: scored[0])[1]


def _sample(lines: list[str], delimiter: str) -> Iterator[list[str]]:
    try:
        yield from csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    except csv.Error:  # a cell over the limit, which the full reading will place
        return


def _records(layout: _Layout, *, strict: bool) -> Iterator[tuple[int, list[str]]]:
    """The rows below the header, with their numbers."""
    number = 0
    with _open(layout.path) as stream:
        lines = _lines(layout.name, stream)
        rows = csv.reader(lines, delimiter=layout.delimiter, skipinitialspace=True, strict=strict)
        try:
            for number, cells in enumerate(rows, 1):
                if number > layout.header_row:
                    yield number, cells
        except csv.Error as error:
            place = f"{layout.name}, row {number + 1}"
            if "field limit" in str(error):
                raise limits.long_cell(place) from None
            raise ReprodbError(
                f"{place}: a quotation mark is not closed where its cell ends. Close it, and "
                'write any mark inside the cell twice ("").'
            ) from None


def _count_lines(path: Path) -> _Lines:
    count = densest = size = 0
    block = b""
    for block in decoding.blocks(path):
        found = block.count(b"\n") or block.count(b"\r")
        count, densest, size = count + found, max(densest, found), size + len(block)
    return _Lines(count + (not block.endswith((b"\n", b"\r"))), densest, size)


def _check_quotes(layout: _Layout, rows: int, lines: _Lines) -> None:
    """A cell that spans lines may be a stray quotation mark that has swallowed the rows below."""
    if rows < lines.total:
        for _ in _records(layout, strict=True):
            pass


def _read_regular(layout: _Layout, kept: Mapping[int, str], lines: _Lines) -> Table | None:
    """None unless every line, from the first, has as many cells as the header."""
    # Arrow would give every blank line a cell in every column.
    if layout.padded or not kept or lines.densest * len(layout.headers) > _MOST_CELLS_A_BLOCK:
        return None
    builders = {str(place): ColumnBuilder(name) for place, name in kept.items()}
    count = 0
    try:
        with pyarrow.csv.open_csv(
            pa.OSFile(str(layout.path)),  # by name, Arrow would unpack a plain file called .gz
            pyarrow.csv.ReadOptions(
                column_names=[str(place) for place in range(len(layout.headers))],
                skip_rows_after_names=layout.header_row,
                block_size=_BLOCK,
            ),
            pyarrow.csv.ParseOptions(
                delimiter=layout.delimiter, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                include_columns=list(builders),
                column_types=dict.fromkeys(builders, pa.dictionary(pa.int32(), pa.string())),
                check_utf8=False,
            ),
        ) as batches:
            for batch in batches:
                count += batch.num_rows
                for builder, cells in zip(builders.values(), batch.columns, strict=True):
                    builder.add(cells)
    except pa.ArrowInvalid:
        return None
    _check_quotes(layout, layout.header_row + count, lines)
    rows = np.arange(count, dtype=np.uint32) + np.uint32(layout.header_row + 1)
    return Table([builder.finish() for builder in builders.values()], rows, name=layout.name)


def _read_irregular(layout: _Layout, kept: Mapping[int, str], lines: _Lines) -> Table:
    builders = {place: ColumnBuilder(name) for place, name in kept.items()}
    shapes, numbers, last = _Shapes(layout), array("I"), layout.header_row

    def picked() -> Iterator[list[str]]:
        nonlocal last
        for last, cells in _records(layout, strict=False):
            if any(cells):
                numbers.append(last)
                count = shapes.judge(last, cells)
                yield [cells[place] if place < count else "" for place in kept]

    rows, at_once = picked(), max(_CELLS_AT_ONCE // max(len(kept), 1), 256)
    while chunk := list(islice(rows, at_once)):
        limits.check_cells(layout.name, len(numbers) * len(kept), lines.size)
        for builder, cells in zip(builders.values(), zip(*chunk, strict=True), strict=True):
            builder.add(pa.array(cells, pa.string()))
    _check_quotes(layout, last, lines)
    misshapen, notes = shapes.verdict(last)
    return Table(
        [builder.finish() for builder in builders.values()],
        np.array(numbers, dtype=np.uint32),
        notes=notes,
        name=layout.name,
        misshapen=misshapen,
    )


class _Shapes:
    """Judges rows whose length is not the header's.

    Some programs leave off a row's empty last cells. If this file's did, no full row ends in an
    empty cell; otherwise a short row has lost a cell from somewhere, and the rest have shifted.
    """

    def __init__(self, layout: _Layout) -> None:
        self.layout = layout
        self.width = max(place for place, name in enumerate(layout.headers, 1) if trim(name))
        self.long: dict[int, str] = {}
        self.short: dict[int, str] = {}
        self.writes_empty_ends = False

    def judge(self, number: int, cells: list[str]) -> int:
        """Take note of a row that is not empty, and give the number of its cells."""
        count = len(cells)
        if count > len(self.layout.headers) and trim("".join(cells[self.width :])):
            self.long[number] = UNIT_SEPARATOR.join(cells)
        elif count < self.width and trim("".join(cells)):
            self.short[number] = UNIT_SEPARATOR.join(cells)
        elif count >= self.width and not cells[self.width - 1]:
            self.writes_empty_ends = True
        return count

    def verdict(self, last: int) -> tuple[dict[int, Misshapen], list[str]]:
        """The rows that are refused, and a note on those that were filled out."""
        advice = dict.fromkeys(
            self.long, f"Put quotation marks around a cell that holds {self.layout.delimiter!r}."
        )
        if self.writes_empty_ends:
            advice |= dict.fromkeys(self.short, "Add the cells that are missing.")
        if last in self.short and not _ends_in_newline(self.layout.path):
            advice[last] = "Was the file cut short?"
        refused = {}
        for row, remedy in advice.items():
            joined = self.long.get(row) or self.short[row]
            count = joined.count(UNIT_SEPARATOR) + 1
            why = f"the row has {count} cells, and the header has {self.width}. {remedy}"
            refused[row] = Misshapen(why, joined)
        filled = [row for row in self.short if row not in refused]
        if not filled:
            return refused, []
        return refused, [
            f"{self.layout.name}: rows that end early were filled out with blanks "
            f"({len(filled):,} in all, the first being row {filled[0]})."
        ]


def _ends_in_newline(path: Path) -> bool:
    with path.open("rb") as stream:
        stream.seek(-1, 2)
        return stream.read() in b"\r\n"
