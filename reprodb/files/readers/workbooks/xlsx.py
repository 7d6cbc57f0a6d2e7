"""Outline the sheets of an .xlsx. Patterns go through its XML, as a parser takes far longer."""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import IO
from xml.etree import ElementTree

from reprodb.files.readers import limits
from reprodb.files.readers.table import EXCEL_EPOCH
from reprodb.files.readers.workbooks.date_formats import dayless_styles
from reprodb.files.readers.workbooks.outline import (
    LONG_TEXT,
    MAC_EPOCH,
    Block,
    Outline,
    Outlines,
    cell_name,
    column_number,
)

_BLOCK = 2**20
_LARGEST_PART = 2**25
_TRUE = ("1", "true")

_PREFIX = re.compile(r"(</?)[\w.-]{1,64}:")
_TAG = re.compile(r"<(row|c)(?=[\s/>])([^<>]*)>")
_OTHER_TAG = re.compile(r'<(?:row|c)(?=[\s/>])(?! r="[A-Z]*\d+")')
_PLACE = re.compile(r"""\sr\s*=\s*["']([A-Za-z]*)(\d+)["']""")
_FILLED = re.compile(r'<c r="([A-Z]+)(\d+)"[^<>]*+(?<!/)>(?!</c>)')
_CELL = r'<c r="([A-Z]+)(\d+)"([^<>]*+)(?<!/)>\s*+'
_FORMULA = r"(<f\b[^<>]*+(?:(?<=/)>|>([^<]*+)</f>))"
_VALUE = r"\s*+(?:<v\b[^<>]*+>([^<]*+)|<(is)\b)?"
_WORKED = re.compile(f"{_CELL}{_FORMULA}{_VALUE}")
_ERROR = re.compile(rf"{_CELL}(?:{_FORMULA}\s*+)?<v\b[^<>]*+>(#[^<]*+)")
_IS_ERROR = re.compile(r"""t=["']e["']""")
_SHARED = re.compile(r"""t=["']s["'][^<>]{0,200}>\s*+<v>(\d{1,10})<""")
_HIDDEN = re.compile(r"""<row r="(\d+)"[^<>]*?\s(?:hidden=["'](?:1|true)|ht=["']0)["']""")
_MERGED = re.compile(r"""<mergeCell\s+ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)["']""")
_STYLED = re.compile(r"""<c r="([A-Z]+)(\d+)"[^<>]*?\ss=["'](\d{1,9})["'][^<>]*+(?<!/)>""")
_TEXT_COUNT = re.compile(r"""uniqueCount=["'](\d+)""")

_column = lru_cache(maxsize=2**14)(column_number)


class Package:
    """The parts of an .xlsx or .xlsb, which name one another in any case."""

    def __init__(self, name: str, archive: zipfile.ZipFile) -> None:
        self.name, self._archive = name, archive
        self._members = {each.replace("\\", "/").lower(): each for each in archive.namelist()}
        books = (part for part in self._members if re.fullmatch(r".*workbook\.(xml|bin)", part))
        if (book := min(books, key=len, default=None)) is None:
            raise ValueError("it has no sheets")
        self.book, self.is_binary = book, book.endswith(".bin")
        folder, file = posixpath.split(book)
        self.parts = {
            link.get("Id", ""): self._resolved(folder, link.get("Target", "").lower())
            for link in self.tree(posixpath.join(folder, "_rels", f"{file}.rels"))
        }
        self.shared_texts = [
            part for part in self._members if re.fullmatch(r".*sharedstrings\.(xml|bin)", part)
        ]
        self.styles = [part for part in self._members if re.fullmatch(r"[^/]*/?styles\.xml", part)]

    def open(self, part: str) -> IO[bytes]:
        return self._archive.open(self._members[part])

    def size(self, part: str) -> int:
        return self._archive.getinfo(self._members[part]).file_size

    def tree(self, part: str) -> ElementTree.Element:
        if self.size(part) > _LARGEST_PART:
            raise ValueError("its list of sheets is too long")
        with self.open(part) as stream:
            return ElementTree.fromstring(stream.read().lstrip())

    def _resolved(self, folder: str, target: str) -> str:
        relative = posixpath.normpath(posixpath.join(folder, target))
        return relative if relative in self._members else target.lstrip("/")


def outlines(package: Package) -> Outlines:
    book = package.tree(package.book)
    sheets = book.findall("{*}sheets/{*}sheet")
    mac = any(each.get("date1904") in _TRUE for each in book.findall("{*}workbookPr"))
    settings = [each.attrib for each in book.findall("{*}calcPr")]
    calculated = bool(settings) and not any(
        each.get("fullCalcOnLoad") in _TRUE or each.get("calcOnSave") in ("0", "false")
        for each in settings
    )
    long_texts, dayless = _long_texts(package), _dayless(package)

    @cache
    def outline(place: int) -> Outline:
        sheet = sheets[place]
        found = Outline(sheet.get("name", ""), MAC_EPOCH if mac else EXCEL_EPOCH, calculated)
        link = [value for key, value in sheet.items() if key.endswith("}id")]
        numbering = _Numbering()
        for xml in _pieces(package, package.parts[link[0]], "c"):
            _add(found, xml := numbering.applied(xml), long_texts)
            for letters, row, style in _STYLED.findall(xml) if dayless else ():
                if shown := dayless.get(int(style)):
                    found.dayless[_column(letters)][int(row) - 1] = shown
        return found

    return outline


def _pieces(package: Package, part: str, element: str) -> Iterator[str]:
    """A part's XML without its prefixes, cut only where no tag and no `element` is open."""
    rest = ""
    opening = re.compile(rf"<{element}(?:\s[^<>]*+)?(?<!/)>")
    with package.open(part) as stream:
        while block := stream.read(_BLOCK):
            xml = rest + block.decode("latin-1")  # only the markup is wanted, and it is ASCII
            if f":{element}>" in xml:
                xml = _PREFIX.sub(r"\1", xml)
            unclosed = opening.search(xml, max(xml.rfind(f"</{element}>"), 0))
            cut = unclosed.start() if unclosed else max(xml.rfind("<"), 0)
            if len(rest := xml[cut:]) > limits.LONGEST_LINE:
                raise limits.long_cell(package.name)
            yield xml[:cut]
    yield rest


def _dayless(package: Package) -> dict[int, int]:
    if not package.styles or package.size(package.styles[0]) > _LARGEST_PART:
        return {}
    styles = package.tree(package.styles[0])
    formats, used = styles.findall("{*}numFmts/{*}numFmt"), styles.findall("{*}cellXfs/{*}xf")
    return dayless_styles(
        {int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in formats},
        (int(each.get("numFmtId", 0)) for each in used),
    )


def _long_texts(package: Package) -> dict[int, int]:
    """The length of each long shared text, by its number."""
    found, number = {}, 0
    for part in package.shared_texts:
        for xml in _pieces(package, part, "si"):
            if (stated := _TEXT_COUNT.search(xml, 0, 2000)) and int(stated[1]) > 2**31:
                raise ValueError("it miscounts its texts")
            for text in re.split(r"<si\b", xml)[1:]:
                if len(text) > LONG_TEXT:
                    found[number] = len(text)
                number += 1
        if number > limits.MOST_SHARED_TEXTS:
            raise ValueError("it has too many texts")
    return found


class _Numbering:
    """Starts every row and cell with its place, which some programs leave out or put last."""

    def __init__(self) -> None:
        self.row, self.column, self.needed = -1, -1, False

    def applied(self, xml: str) -> str:
        self.needed = self.needed or bool(_OTHER_TAG.search(xml))
        if self.needed:
            return _TAG.sub(self._placed, xml)
        for tag in _TAG.finditer(xml, max(xml.rfind("<row "), 0)):
            self._placed(tag)
        return xml

    def _placed(self, tag: re.Match[str]) -> str:
        given = _PLACE.search(tag[2])
        self.row = int(given[2]) - 1 if given else self.row + (tag[1] == "row")
        if tag[1] == "row":
            self.column = -1
            return f'<row r="{self.row + 1}"{tag[2]}>'
        self.column = _column(given[1]) if given else self.column + 1
        if self.column > limits.MOST_COLUMNS:
            raise ValueError("a row has more cells than the format allows")
        return f'<c r="{cell_name(self.row, self.column)}"{tag[2]}>'


def _add(outline: Outline, xml: str, long_texts: dict[int, int]) -> None:
    if cells := _FILLED.findall(xml):
        columns, rows = {cell[0] for cell in cells}, {cell[1] for cell in cells}
        outline.reach(max(map(int, rows)) - 1, max(map(_column, columns)), len(cells))
    if long_texts:
        outline.long_text += sum(long_texts.get(int(each), 0) for each in _SHARED.findall(xml))
    for cell in _WORKED.finditer(xml) if "<f" in xml else ():
        letters, row, attributes, _, formula, value, inline = cell.groups()
        saved = value or inline or ("" if value is not None and "str" in attributes else None)
        outline.add_formula(_block(letters, row, letters, row), saved, formula or "")
    for letters, row, attributes, *_, error in _ERROR.findall(xml) if _IS_ERROR.search(xml) else ():
        if _IS_ERROR.search(attributes):
            outline.errors[error].append(_block(letters, row, letters, row))
    if "hidden=" in xml or "ht=" in xml:
        outline.hidden += [range(int(row) - 1, int(row)) for row in _HIDDEN.findall(xml)]
    outline.merged += [_block(*corners) for corners in _MERGED.findall(xml)]


def _block(left: str, top: str, right: str, bottom: str) -> Block:
    return Block(int(top) - 1, _column(left), int(bottom) - 1, _column(right))
