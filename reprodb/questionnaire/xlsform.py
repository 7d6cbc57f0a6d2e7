"""An XLSForm as data: its sheets as plain rows of text, whether or not they are understood."""

import re
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import UTC, datetime
from io import BytesIO, StringIO
from itertools import chain
from typing import Any, Self
from warnings import catch_warnings

from reprodb.errors import ReprodbError
from reprodb.files.spreadsheets import write_text

Row = dict[str, str]
"""Cells by their column. An empty cell is absent."""

LARGEST_FILE, LARGEST_UNPACKED = 5 * 2**20, 40 * 2**20
MOST_ROWS, MOST_COLUMNS, LONGEST_CELL = 50_000, 500, 32_767

_ZIP, _COMPOUND = b"PK", b"\xd0\xcf\x11\xe0"
_KNOWN = ("survey", "choices", "settings")
_APART = "\0"
"""Between a heading that is blank or repeated, and the place that tells its column apart."""
_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass
class Sheet:
    """`rows[0]` is the spreadsheet's row 2, and blank rows keep their places."""

    columns: list[str] = field(default_factory=list)
    """Their order. A row may have others, which come after these."""
    rows: list[Row] = field(default_factory=list)

    @property
    def every_column(self) -> list[str]:
        return list(dict.fromkeys(chain(self.columns, *self.rows)))


@dataclass
class Definition:
    """What a form's author wrote. Cells are read as pyxform reads them, and written as text."""

    sheets: dict[str, Sheet] = field(default_factory=dict)

    @classmethod
    def of(cls, **sheets: Iterable[Mapping[str, str]]) -> Self:
        """From each sheet's rows: `Definition.of(survey=[{"type": "text", "name": "id"}])`."""
        definition = cls()
        for name, rows in sheets.items():
            sheet = Sheet([], [{key: text for key, text in row.items() if text} for row in rows])
            definition.sheets[name] = Sheet(sheet.every_column, sheet.rows)
        return definition

    @classmethod
    def read(cls, workbook: bytes, name: str = "The form") -> Self:
        """From an .xlsx or .xls file, whatever it is called. `name` is for the messages."""
        if len(workbook) > LARGEST_FILE:
            raise _too_large(name, f"is over {LARGEST_FILE >> 20} MiB")
        if not workbook.startswith((_ZIP, _COMPOUND)):
            raise ReprodbError(f"{name} is not a workbook. Save the XLSForm as an .xlsx file.")
        grids = _xlsx(workbook, name) if workbook.startswith(_ZIP) else _xls(workbook)
        try:
            with catch_warnings(action="ignore"):  # about formatting, which is not read
                return cls({title: _sheet(f"{name}, sheet {title},", g) for title, g in grids})
        except ReprodbError:
            raise
        except Exception as error:  # neither reader has one class for a damaged file
            raise ReprodbError(
                f"{name} cannot be read as a workbook ({error}). "
                "Open it, and save it as an .xlsx file without a password."
            ) from None

    def write(self) -> bytes:
        """As an .xlsx file. The same definition always gives the same bytes."""
        from xlsxwriter import Workbook

        file = BytesIO()
        with Workbook(file, {"in_memory": True}) as book:
            book.set_properties({"created": datetime(2000, 1, 1, tzinfo=UTC)})
            text = book.add_format({"num_format": "@"})
            heading = book.add_format({"num_format": "@", "bold": True})
            for name, sheet in self.sheets.items():
                page, columns = book.add_worksheet(_sheet_name(name)), sheet.every_column
                page.freeze_panes(1, 0)
                page.set_column(0, max(len(columns) - 1, 0), 28, text)
                for place, column in enumerate(columns):
                    _write(page, 0, place, column.partition(_APART)[0], heading)
                    for number, row in enumerate(sheet.rows, 1):
                        _write(page, number, place, row.get(column, ""), text)
        return file.getvalue()

    def copy(self) -> Self:
        return deepcopy(self)

    def sheet(self, name: str) -> Sheet:
        """The sheet of this name in any case, which is added if there is none."""
        if len(self.sheets) == 1 and next(iter(self.sheets)).lower() not in _KNOWN:
            self.sheets = {"survey": self.sheets.popitem()[1]}  # a lone sheet may have any name
        for title, sheet in self.sheets.items():
            if title.lower() == name:
                return sheet
        return self.sheets.setdefault(name, Sheet())

    def remove(self, name: str) -> None:
        self.sheets = {
            title: sheet for title, sheet in self.sheets.items() if title.lower() != name
        }

    @property
    def survey(self) -> list[Row]:
        return self.sheet("survey").rows

    @property
    def choices(self) -> list[Row]:
        return self.sheet("choices").rows

    @property
    def settings(self) -> Row:
        rows = self.sheet("settings").rows
        if not rows:
            rows.append({})
        return next(filter(None, rows), rows[0])


def plain(text: str) -> str:
    """Text as a cell can hold it: with one kind of line end, and no control characters."""
    return _CONTROLS.sub("", re.sub(r"\r\n?", "\n", text)).strip()


def _xlsx(workbook: bytes, name: str) -> Iterator[tuple[str, Iterable[Sequence[object]]]]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(BytesIO(workbook)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_UNPACKED:
            raise _too_large(name, f"unpacks to over {LARGEST_UNPACKED >> 20} MiB")
    book = load_workbook(BytesIO(workbook), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # which some programs state wrongly
        yield sheet.title, sheet.iter_rows(values_only=True)


def _xls(workbook: bytes) -> Iterator[tuple[str, Iterable[Sequence[object]]]]:
    import xlrd
    from pyxform.xls2json_backends import xls_value_to_unicode as text_of

    book = xlrd.open_workbook(file_contents=workbook, ragged_rows=True, logfile=StringIO())
    for sheet in book.sheets():
        rows = sheet.get_rows()
        yield sheet.name, ([text_of(c.value, c.ctype, book.datemode) for c in row] for row in rows)


def _sheet(place: str, grid: Iterable[Sequence[object]]) -> Sheet:
    from pyxform.xls2json_backends import xlsx_value_to_str as text_of

    filled: dict[int, dict[int, str]] = {}
    for number, values in enumerate(grid):
        if len(values) > MOST_COLUMNS and any(values[MOST_COLUMNS:]):
            raise _too_large(place, f"has over {MOST_COLUMNS} columns")
        texts = {
            at: plain(text_of(v)) for at, v in enumerate(values[:MOST_COLUMNS]) if v is not None
        }
        if cells := {at: text for at, text in texts.items() if text}:
            filled[number] = cells
        if number > (MOST_ROWS if cells else 2**20):
            raise _too_large(place, f"has over {MOST_ROWS:,} rows")
    columns: list[str] = []
    for at in range(max(map(max, filled.values()), default=-1) + 1):
        heading = filled.get(0, {}).get(at, "")
        columns.append(heading if heading and heading not in columns else f"{heading}{_APART}{at}")
    numbers = range(1, max(filled, default=0) + 1)
    return Sheet(
        columns, [{columns[at]: t for at, t in filled.get(n, {}).items()} for n in numbers]
    )


def _write(page: Any, row: int, column: int, text: str, style: object) -> None:
    if len(text := plain(text)) > LONGEST_CELL:
        place = f"The form, sheet {page.name}, row {row + 1},"
        raise _too_large(place, f"has a cell of over {LONGEST_CELL:,} characters")
    if text:
        write_text(page, row, column, text, style)


def _sheet_name(name: str) -> str:
    """Other programs allow names that Excel does not."""
    return re.sub(r"[\[\]:*?/\\]", "_", name)[:31].strip("'")


def _too_large(place: str, problem: str) -> ReprodbError:
    return ReprodbError(f"{place} {problem}, which is the limit. Take out what is not needed.")
