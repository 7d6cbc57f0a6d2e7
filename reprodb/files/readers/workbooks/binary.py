"""Outline the sheets of an .xls ([MS-XLS]) or an .xlsb ([MS-XLSB]), which are lists of records."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from functools import cache
from io import BufferedReader
from struct import iter_unpack, unpack_from
from typing import Any, cast

from reprodb.files.readers import limits
from reprodb.files.readers.table import EXCEL_EPOCH
from reprodb.files.readers.workbooks import compound
from reprodb.files.readers.workbooks.date_formats import dayless_styles
from reprodb.files.readers.workbooks.outline import LONG_TEXT, MAC_EPOCH, Block, Outline, Outlines
from reprodb.files.readers.workbooks.xlsx import Package

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_ERRORS |= {42: "#N/A"}
_XLS_CELLS = 2**16 * 2**9


class _Xls(IntEnum):
    FORMULA = 0x06
    END = 0x0A
    DATE_1904 = 0x22
    PASSWORD = 0x2F
    CONTINUE = 0x3C
    SHEET = 0x85
    NUMBERS = 0xBD
    RICH_TEXT = 0xD6
    STYLE = 0xE0
    MERGED = 0xE5
    TEXTS = 0xFC
    SHARED_TEXT = 0xFD
    CALCULATED_BY = 0x1C1
    DIMENSIONS = 0x200
    NUMBER = 0x203
    TEXT = 0x204
    FLAG_OR_ERROR = 0x205
    ROW = 0x208
    SHORT_NUMBER = 0x27E
    FORMAT = 0x41E
    BEGINNING = 0x809


class _Xlsb(IntEnum):
    ROW = 0
    SHORT_NUMBER = 2
    ERROR = 3
    SHARED_TEXT = 7
    NUMBER_FORMULA = 9
    ERROR_FORMULA = 11
    TEXT_ITEM = 19
    PROPERTIES = 153
    SHEET = 156
    MERGED = 176


_XLS_VALUES = {
    *(_Xls.FORMULA, _Xls.NUMBERS, _Xls.RICH_TEXT, _Xls.SHARED_TEXT),
    *(_Xls.NUMBER, _Xls.TEXT, _Xls.FLAG_OR_ERROR, _Xls.SHORT_NUMBER),
}


def xls(file: bytes) -> list[Outline]:
    book = compound.stream(file, ("workbook", "book"))
    records = list(_xls_records(book, 0))
    first = dict(reversed(records))
    if _Xls.PASSWORD in first:  # Calamine will say so
        return []
    epoch = MAC_EPOCH if first.get(_Xls.DATE_1904, b"")[:1] == b"\1" else EXCEL_EPOCH
    lengths, dayless, sheets = _text_lengths(records), _dayless(records), []
    for kind, body in records:
        if kind == _Xls.SHEET:
            wide = body[7:8] == b"\1"
            title = body[8:].decode("utf-16-le" if wide else "latin-1", "replace")
            sheets.append(sheet := Outline(title, epoch, _Xls.CALCULATED_BY in first))
            for record in _xls_records(book, unpack_from("<I", body)[0]):
                _add_xls(sheet, *record, lengths)
                if dayless:
                    _add_dayless(sheet, *record, dayless)
    return sheets


def _xls_records(book: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the workbook or of one sheet, without those of any chart that lies on it."""
    depth = 0
    while at + 4 <= len(book):
        kind, size = unpack_from("<HH", book, at)
        depth += (kind == _Xls.BEGINNING) - (kind == _Xls.END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, book[at + 4 : at + 4 + size]
        at += 4 + size


def _add_xls(sheet: Outline, kind: int, body: bytes, lengths: Sequence[int]) -> None:
    if kind in _XLS_VALUES:
        row, column = unpack_from("<HH", body)
        count = (len(body) - 6) // 6 if kind == _Xls.NUMBERS else 1
        sheet.reach(row, column + count - 1, count)
        if kind == _Xls.SHARED_TEXT:
            _add_text(sheet, lengths, unpack_from("<I", body, 6)[0])
        elif kind == _Xls.FLAG_OR_ERROR and body[7]:
            _add_error(sheet, row, column, body[6])
        elif kind == _Xls.FORMULA and body[12:14] != b"\xff\xff":
            sheet.add_formula(Block(row, column, row, column), unpack_from("<d", body, 6)[0])
        elif kind == _Xls.FORMULA and body[6] == 2:
            _add_error(sheet, row, column, body[8])
        elif kind == _Xls.FORMULA:
            sheet.add_formula(Block(row, column, row, column), "" if body[6] == 3 else True)
    elif kind == _Xls.ROW and len(body) > 12 and body[12] & 0x20:
        sheet.hidden.append(range(row := unpack_from("<H", body)[0], row + 1))
    elif kind == _Xls.MERGED:
        spans = iter_unpack("<4H", body[2 : 2 + (len(body) - 2) // 8 * 8])
        sheet.merged += [Block(top, left, bottom, right) for top, bottom, left, right in spans]
    elif kind == _Xls.DIMENSIONS and len(body) >= 12:
        _, rows, _, columns = unpack_from("<IIHH", body)
        if rows * columns > _XLS_CELLS:  # Calamine would set memory aside for them all
            raise ValueError("a sheet is larger than the format allows")


def _dayless(records: Sequence[tuple[int, bytes]]) -> dict[int, int]:
    formats = {
        unpack_from("<H", body)[0]: body[5:].decode(
            "utf-16-le" if body[4] else "latin-1", "replace"
        )
        for kind, body in records
        if kind == _Xls.FORMAT and len(body) > 5
    }
    styles = (unpack_from("<H", body, 2)[0] for kind, body in records if kind == _Xls.STYLE)
    return dayless_styles(formats, styles)


def _add_dayless(sheet: Outline, kind: int, body: bytes, dayless: dict[int, int]) -> None:
    if kind in _XLS_VALUES:
        row, first = unpack_from("<HH", body)
        places = range(4, len(body) - 2, 6) if kind == _Xls.NUMBERS else [4]
        for column, at in enumerate(places, first):
            if shown := dayless.get(unpack_from("<H", body, at)[0]):
                sheet.dayless[column][row] = shown


def _text_lengths(records: Sequence[tuple[int, bytes]]) -> list[int]:
    """Of the shared texts. They run on from record to record, and may change width as they do."""
    kinds = [kind for kind, _ in records]
    if _Xls.TEXTS not in kinds:
        return []
    start = kinds.index(_Xls.TEXTS)
    end = next((n for n in range(start + 1, len(kinds)) if kinds[n] != _Xls.CONTINUE), len(kinds))
    lengths: list[int] = []
    at, characters, extra, width = 8, 0, 0, 1
    for _, body in records[start:end]:
        if characters and body:
            at, width = 1, 1 + (body[0] & 1)
        while True:
            taken = min(characters, (len(body) - at) // width)
            characters, at = characters - taken, at + taken * width
            passed = 0 if characters else min(extra, len(body) - at)
            extra, at = extra - passed, at + passed
            if characters or extra or at + 3 > len(body):
                break
            characters, flags = unpack_from("<HB", body, at)
            lengths.append(characters)
            at, width = at + 3, 1 + (flags & 1)
            if flags & 8:
                extra, at = 4 * unpack_from("<H", body, at)[0], at + 2
            if flags & 4:
                extra, at = extra + unpack_from("<I", body, at)[0], at + 4
        at = 0
    return lengths


def xlsb(package: Package) -> Outlines:
    book = list(_xlsb_records(package, package.book))
    mac = any(kind == _Xlsb.PROPERTIES and body[0] & 1 for kind, body in book)
    sheets = [body for kind, body in book if kind == _Xlsb.SHEET]
    lengths = [
        len(body) // 2
        for part in package.shared_texts
        for kind, body in _xlsb_records(package, part)
        if kind == _Xlsb.TEXT_ITEM
    ]

    @cache
    def outline(place: int) -> Outline:
        link, end = _wide_text(sheets[place], 8)
        sheet, row = (
            Outline(_wide_text(sheets[place], end)[0], MAC_EPOCH if mac else EXCEL_EPOCH),
            0,
        )
        for kind, body in _xlsb_records(package, package.parts[link]):
            if kind == _Xlsb.ROW:
                (row,) = unpack_from("<I", body)
                sheet.hidden += [range(row, row + 1)] if body[11] & 0x10 else []
            elif _Xlsb.SHORT_NUMBER <= kind <= _Xlsb.ERROR_FORMULA:
                _add_xlsb(sheet, row, kind, body, lengths)
            elif kind == _Xlsb.MERGED:
                top, bottom, left, right = unpack_from("<4I", body)
                sheet.merged.append(Block(top, left, bottom, right))
        return sheet

    return outline


def _xlsb_records(package: Package, part: str) -> Iterator[tuple[int, bytes]]:
    with BufferedReader(cast(Any, package.open(part))) as stream:

        def number() -> int:
            found = 0
            for shift in range(0, 28, 7):
                byte = stream.read(1)[0]
                found |= (byte & 0x7F) << shift
                if byte < 0x80:
                    break
            return found

        while stream.peek(1):
            kind, size = number(), number()
            if size > limits.LONGEST_LINE:
                raise limits.long_cell(package.name)
            yield kind, stream.read(size)


def _add_xlsb(sheet: Outline, row: int, kind: int, body: bytes, lengths: Sequence[int]) -> None:
    (column,) = unpack_from("<I", body)
    sheet.reach(row, column)
    if kind in (_Xlsb.ERROR, _Xlsb.ERROR_FORMULA):
        _add_error(sheet, row, column, body[8])
    elif kind == _Xlsb.SHARED_TEXT:
        _add_text(sheet, lengths, unpack_from("<I", body, 8)[0])
    elif kind == _Xlsb.NUMBER_FORMULA:
        sheet.add_formula(Block(row, column, row, column), unpack_from("<d", body, 8)[0])


def _wide_text(body: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(unpack_from("<i", body, at)[0], 0)
    return body[at + 4 : end].decode("utf-16-le", "replace"), end


def _add_text(sheet: Outline, lengths: Sequence[int], number: int) -> None:
    if number < len(lengths) and lengths[number] > LONG_TEXT:
        sheet.long_text += lengths[number]


def _add_error(sheet: Outline, row: int, column: int, code: int) -> None:
    sheet.errors[_ERRORS.get(code, "#ERROR!")].append(Block(row, column, row, column))
