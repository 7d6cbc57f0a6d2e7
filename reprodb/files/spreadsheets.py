"""Write plain tables to CSV and XLSX, so that text that looks like a formula stays text."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from reprodb.errors import ReprodbError, UsageError, writing_to
from reprodb.files.staging import staged
from reprodb.plain_text import for_spreadsheet

MOST_ROWS = 1_048_575
"""In an Excel sheet, below its header."""

_LONGEST_CELL = 32_767
_FIRST_DATE = date(1900, 3, 1)  # Excel has none before 1900, and thinks that a leap year


class Worksheet(NamedTuple):
    name: str
    columns: Sequence[str]
    rows: Iterable[Sequence[object]]


def write_table(
    path: Path,
    rows: Iterable[Mapping[str, object]],
    *,
    columns: Sequence[str] | None = None,
    sheet: str = "table",
    overwrite: bool = False,
) -> None:
    """Write rows to a `.csv` or `.xlsx` file, whole or not at all. None and NaN are empty cells."""
    suffix = path.suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        raise UsageError(f"{path.name} must end in .csv or .xlsx.")
    if columns is None:
        rows = list(rows)
        columns = list(dict.fromkeys(chain.from_iterable(rows)))
    cells = ([row.get(name) for name in columns] for row in rows)
    with writing_to(path), staged(path, overwrite=overwrite) as (draft,):
        if suffix == ".csv":
            write_csv(draft, columns, cells)
        else:
            write_xlsx(draft, [Worksheet(sheet, columns, cells)])


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """UTF-8, with an apostrophe before any text that a spreadsheet would run."""
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(map(_csv_cell, row) for row in chain([columns], rows))


def write_xlsx(path: Path, sheets: Iterable[Worksheet]) -> None:
    """Each sheet is streamed, with its header in bold and frozen."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import FileCreateError

    settings = {"constant_memory": True, "use_zip64": True, "tmpdir": str(path.parent)}
    with path.open("wb") as file:
        # Not in a `with`, which would pack the whole workbook on its way out of a failure.
        book = Workbook(_Archive(file), settings)
        try:
            _fill(book, sheets)
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                for scratch in filter(None, (sheet.fh, sheet.row_data_fh)):
                    with suppress(OSError):  # Windows removes no file that is open
                        scratch.close()


class _Archive:
    """A file that takes writes even when closed, and drops them.

    When XlsxWriter fails it abandons its ZipFile, which writes its ending on being collected.
    """

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._place = file, 0

    def write(self, data: bytes) -> int:
        self._place += len(data)
        return len(data) if self._file.closed else self._file.write(data)

    def seek(self, place: int) -> int:
        self._place = place
        return place if self._file.closed else self._file.seek(place)

    def tell(self) -> int:
        return self._place

    def flush(self) -> None:
        """Closing the file will."""


def _fill(book: Any, sheets: Iterable[Worksheet]) -> None:
    bold, day = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
    for name, columns, rows in sheets:
        sheet = book.add_worksheet(name)
        sheet.freeze_panes(1, 0)
        for place, header in enumerate(columns):
            sheet.set_column(place, place, min(max(len(header) + 2, 12), 40))
            write_text(sheet, 0, place, header, bold)
        for number, row in enumerate(rows, 1):
            check_rows(number)
            for place, value in enumerate(row):
                if value is not None:
                    _write_cell(sheet, number, place, value, day)


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise ReprodbError(f"An Excel sheet holds {MOST_ROWS:,} rows at most. Use CSV or Parquet.")


def _csv_cell(value: object) -> object:
    if isinstance(value, float) and math.isnan(value):
        return None
    return for_spreadsheet(value) if isinstance(value, str) else value


class _Exact(float):
    """XlsxWriter prints 16 digits, and a float can need 17 to read back the same."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).upper()


def _write_cell(sheet: Any, row: int, column: int, value: object, day: Any) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int):
        sheet.write_number(row, column, value)
    elif isinstance(value, float) and not math.isinf(value):
        if not math.isnan(value):
            sheet.write_number(row, column, _Exact(value))
    elif isinstance(value, date) and not isinstance(value, datetime) and value >= _FIRST_DATE:
        sheet.write_datetime(row, column, value, day)
    else:
        write_text(sheet, row, column, str(value))


def write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if len(text) > _LONGEST_CELL:
        raise ReprodbError(f"An Excel cell holds {_LONGEST_CELL:,} characters at most. Use CSV.")
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would take this for its own markup, and write it unescaped.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)
