"""Read one sheet of an Excel or OpenDocument workbook.

Calamine reads the values. It gives a blank for an error or a formula that was never worked out, and
takes memory for every empty cell, so each format's file is first gone through for its `Outline`.
"""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from python_calamine import (
    CalamineError,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from reprodb.errors import ReprodbError
from reprodb.files.readers.sources import Source
from reprodb.files.readers.table import Request, Table, parent_link, tidy
from reprodb.files.readers.workbooks import binary, ods, xlsx
from reprodb.files.readers.workbooks.outline import Outlines, check_memory
from reprodb.files.readers.workbooks.sheets import Worksheet

_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError),
    *(ExpatError, ParseError, struct.error, LookupError, ValueError, OverflowError),
)


def read_workbook(source: Source, request: Request) -> Table:
    try:
        with (
            _outlines(source) as outlines,
            source.path.open("rb") as stream,
            CalamineWorkbook.from_filelike(stream) as book,
        ):
            return _Book(source.name, book, outlines, request).read()
    except PasswordError:
        raise ReprodbError(f"{source.name} has a password. Save a copy without one.") from None
    except BaseException as error:
        # Rust's panic is no Exception, and its class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise ReprodbError(
            f"{source.name} cannot be read as a workbook ({error}). Open it and save it again."
        ) from None


@contextmanager
def _outlines(source: Source) -> Iterator[Outlines]:
    """Calamine loads every sheet of an .xls or .ods as it opens it, and others' when asked."""
    with source.path.open("rb") as stream:
        zipped = stream.read(2) == b"PK"
    if zipped:
        with zipfile.ZipFile(source.path) as archive:
            if "content.xml" not in archive.namelist():
                package = xlsx.Package(source.name, archive)
                yield binary.xlsb(package) if package.is_binary else xlsx.outlines(package)
                return
            every = ods.outlines(archive)
    else:
        every = binary.xls(source.path.read_bytes())
    check_memory(source.name, every)
    yield every.__getitem__


class _Book:
    def __init__(
        self, name: str, book: CalamineWorkbook, outlines: Outlines, request: Request
    ) -> None:
        self.name, self.book, self.outlines, self.request = name, book, outlines, request
        self.sheets = {
            place: sheet
            for place, sheet in enumerate(book.sheets_metadata)
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def read(self) -> Table:
        """The sheet that was asked for, or else the only one that can be meant."""
        if (asked := self.request.options.sheet) is not None:
            return self._open(self._named(asked)).table()
        shown = [at for at, each in self.sheets.items() if each.visible == SheetVisibleEnum.Visible]
        filled = [place for place in shown if self.outlines(place).values]
        filled = [at for at in filled if self.sheets[at].name.lower() != "codebook"] or filled
        if not filled:
            raise self.request.no_header(self.name)
        if len(filled) == 1:
            return self._open(filled[0]).table()
        check_memory(self.name, [self.outlines(place) for place in filled])
        sheets = [sheet for sheet in map(self._open, filled) if sheet.first_rows]
        sheet, notes = (sheets[0], []) if len(sheets) == 1 else self._likeliest(sheets)
        table = sheet.table()
        repeats = [
            replace(tidy(each.table()), name=f"{self.name}, sheet {each.title}")
            for each in sheets
            if self.request.repeats and each is not sheet and _is_repeat(each)
        ]
        return replace(table, notes=[*notes, *table.notes], repeats=repeats)

    def _named(self, asked: str) -> int:
        known = {str(number): place for number, place in enumerate(self.sheets, 1)}
        known |= {sheet.name.strip().casefold(): place for place, sheet in self.sheets.items()}
        if (place := known.get(asked.strip().casefold())) is None:
            names = ", ".join(sheet.name for sheet in self.sheets.values())
            raise ReprodbError(f"{self.name} has no sheet {asked!r}. It has: {names}.")
        return place

    def _open(self, place: int) -> Worksheet:
        check_memory(self.name, [outline := self.outlines(place)])
        return Worksheet(self.name, self.book.get_sheet_by_index(place), outline, self.request)

    def _likeliest(self, sheets: list[Worksheet]) -> tuple[Worksheet, list[str]]:
        """Kobo writes each repeat to a sheet, which yields to a main one that looks as likely."""
        known = {sheet: max(map(self.request.recognised, sheet.first_rows)) for sheet in sheets}
        repeats = list(filter(_is_repeat, sheets))
        main = max((known[sheet] for sheet in sheets if sheet not in repeats), default=0)
        passed = [sheet for sheet in repeats if known[sheet] <= main or self.request.repeats]
        likely = [sheet for sheet in sheets if known[sheet] > 1 and sheet not in passed]
        if len(likely) != 1:
            choices = ", ".join(sheet.title for sheet in likely or sheets)
            raise ReprodbError(
                f"{self.name} has several sheets: {choices}. Choose one with --sheet."
            )
        return likely[0], [
            f"{self.name}: read the sheet {likely[0].title!r}. --sheet chooses another.",
            *(
                f"{self.name}: the sheet {sheet.title!r} holds a repeat's rows, and was left out."
                for sheet in passed
                if not self.request.repeats
            ),
        ]


def _is_repeat(sheet: Worksheet) -> bool:
    return any(map(parent_link, sheet.first_rows))
