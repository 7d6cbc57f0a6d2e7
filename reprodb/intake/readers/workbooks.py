"""Read one sheet of an Excel or OpenDocument workbook. A formula is read as its saved value."""

import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import IO

import numpy as np
import pyarrow as pa
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from reprodb.errors import ReprodbError
from reprodb.intake.readers import limits
from reprodb.intake.readers.cells import as_text
from reprodb.intake.readers.sources import Source
from reprodb.intake.readers.table import ColumnBuilder, Request, Table

_ROWS_AT_ONCE = 8192
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="\w+:([A-Z]+)(\d+)"')
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"[^>]*(?<!/)>')


def read_workbook(source: Source, request: Request) -> Table:
    try:
        _check_extent(source)
        with source.path.open("rb") as stream, CalamineWorkbook.from_filelike(stream) as book:
            sheet, notes = _choose(source.name, book, request)
            return _read_sheet(source.name, sheet, request, notes)
    except PasswordError:
        raise ReprodbError(f"{source.name} has a password. Save a copy without one.") from None
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise ReprodbError(
            f"{source.name} cannot be read as a workbook ({error}). Open it and save it again."
        ) from None


def _choose(name: str, book: CalamineWorkbook, request: Request) -> tuple[CalamineSheet, list[str]]:
    """The sheet that was asked for, or else the only one that can be meant."""
    names = [each.name for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet]
    if (asked := request.options.sheet) is not None:
        known = {str(number): each for number, each in enumerate(names, 1)}
        known |= {each.strip().casefold(): each for each in names}
        if (found := known.get(asked.strip().casefold())) is None:
            raise ReprodbError(f"{name} has no sheet {asked!r}. It has: {', '.join(names)}.")
        return book.get_sheet_by_name(found), []
    shown = {each.name for each in book.sheets_metadata if each.visible == SheetVisibleEnum.Visible}
    sheets = [book.get_sheet_by_name(each) for each in names if each in shown]
    filled = [sheet for sheet in sheets if sheet.start is not None]
    filled = [sheet for sheet in filled if sheet.name.lower() != "codebook"] or filled
    if not filled:
        raise request.no_header(name)
    if len(filled) == 1:
        return filled[0], []
    likely = [
        sheet
        for sheet in filled
        if any(request.recognised(row) > 1 for row in _first_rows(sheet, request))
    ]
    if len(likely) != 1:
        choices = ", ".join(sheet.name for sheet in likely or filled)
        raise ReprodbError(f"{name} has several sheets: {choices}. Choose one with --sheet.")
    return likely[0], [f"{name}: read the sheet {likely[0].name!r}. --sheet chooses another."]


def _rows(sheet: CalamineSheet) -> Iterator[Sequence[object]]:
    """Every row from the sheet's first, even if empty. Calamine panics on a sheet with none."""
    return iter(()) if sheet.start is None else sheet.iter_rows()


def _first_rows(sheet: CalamineSheet, request: Request) -> list[list[str]]:
    return [list(map(as_text, row)) for row in islice(_rows(sheet), request.rows_to_search)]


def _read_sheet(name: str, sheet: CalamineSheet, request: Request, notes: list[str]) -> Table:
    first = _first_rows(sheet, request)
    if (header := request.header_place(first)) is None:
        raise request.no_header(name)
    kept, ignored = request.split(name, first[header])
    builders = {place: ColumnBuilder(title) for place, title in kept.items()}
    fractions: dict[int, set[float]] = {place: set() for place in kept}
    rows, count = islice(_rows(sheet), header + 1, None), 0
    while chunk := list(islice(rows, _ROWS_AT_ONCE)):
        count += len(chunk)
        for place, builder in builders.items():
            values = [row[place] for row in chunk]
            builder.add(pa.array(map(as_text, values), pa.string()))
            fractions[place].update(v for v in values if isinstance(v, float) and v % 1)
    return Table(
        [builder.finish() for builder in builders.values()],
        np.arange(header + 2, header + 2 + count, dtype=np.uint32),
        ignored=ignored,
        notes=notes,
        name=name,
        format="workbook",
        typed={kept[at]: pa.array(map(as_text, own), pa.string()) for at, own in fractions.items()},
    )


def _check_extent(source: Source) -> None:
    """Calamine allots memory to every cell up to the last value, and aborts if it cannot."""
    if not zipfile.is_zipfile(source.path):
        return
    with zipfile.ZipFile(source.path) as archive:
        for member in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                continue
            with archive.open(member) as stream:
                stated = _DIMENSION.search(stream.read(4096))
                if stated and _column(stated[1]) * int(stated[2]) <= limits.MOST_WORKBOOK_CELLS:
                    continue
                # The stated extent takes in cells that are only formatted, which cost nothing.
                stream.seek(0)
                columns, rows = _extent(stream)
            if columns * rows > limits.MOST_WORKBOOK_CELLS:
                raise ReprodbError(
                    f"{source.name} has values as far as row {rows:,} and column {columns:,}, and "
                    f"the limit is {limits.MOST_WORKBOOK_CELLS:,} cells. Delete any stray cell, or "
                    "save the sheet as CSV."
                )


def _extent(stream: IO[bytes]) -> tuple[int, int]:
    columns = rows = 0
    tail = b""
    while block := stream.read(2**22):
        if cells := _FILLED_CELL.findall(tail + block):
            columns = max(columns, *map(_column, {letters for letters, _ in cells}))
            rows = max(rows, int(cells[-1][1]))
        tail = block[-200:]
    return columns, rows


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters[::-1]))
