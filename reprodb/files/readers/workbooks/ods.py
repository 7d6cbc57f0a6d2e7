"""Outline the sheets of an OpenDocument spreadsheet, where one cell can stand for millions."""

import zipfile
from datetime import date
from xml.parsers import expat

from reprodb.files.readers.table import EXCEL_EPOCH
from reprodb.files.readers.workbooks.date_formats import shown_in
from reprodb.files.readers.workbooks.outline import LONG_TEXT, Block, Outline

_CELLS = ("table:table-cell", "table:covered-table-cell")
_VALUES = tuple(f"office:{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-"))


def outlines(archive: zipfile.ZipFile) -> list[Outline]:
    parser, reader = expat.ParserCreate(), _Reader()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.characters
    manifest = "META-INF/manifest.xml"
    if manifest in archive.namelist():
        with archive.open(manifest) as stream:
            if b"encryption-data" in stream.read(2**20):  # Calamine will say so
                return []
    with archive.open("content.xml") as stream:
        parser.ParseFile(stream)
    return reader.sheets


class _Reader:
    def __init__(self) -> None:
        self.sheets: list[Outline] = []
        self.epoch = EXCEL_EPOCH
        self.row = self.column = self.length = 0
        self.height = 1
        self.cell: dict[str, str] = {}
        self.text, self.has_paragraph = "", False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self.cell, self.text, self.length, self.has_paragraph = attributes, "", 0, False
        elif tag == "text:p":
            self.has_paragraph = True
        elif tag == "table:table-row":
            self.column, self.height = 0, _count(attributes, "table:number-rows-repeated")
            if attributes.get("table:visibility", "visible") != "visible":
                self.sheets[-1].hidden.append(range(self.row, self.row + self.height))
        elif tag == "text:s":
            self.length += _count(attributes, "text:c")
        elif tag == "table:table":
            self.sheets.append(Outline(attributes.get("table:name", ""), self.epoch))
            self.row = 0
        elif tag == "table:null-date" and "table:date-value" in attributes:
            self.epoch = date.fromisoformat(attributes["table:date-value"][:10])

    def characters(self, text: str) -> None:
        self.length += len(text)
        self.text = self.text or text.strip()[:LONG_TEXT]

    def end(self, tag: str) -> None:
        if tag in _CELLS:
            width = _count(self.cell, "table:number-columns-repeated")
            self._add(self.sheets[-1], width)
            self.column += width
        elif tag == "table:table-row":
            self.row += self.height

    def _add(self, sheet: Outline, width: int) -> None:
        cell, row, column = self.cell, self.row, self.column
        if "table:number-rows-spanned" in cell or "table:number-columns-spanned" in cell:
            rows, columns = (_count(cell, f"table:number-{x}-spanned") for x in ("rows", "columns"))
            sheet.merged.append(Block(row, column, row + rows - 1, column + columns - 1))
        value = next((cell[name] for name in _VALUES if name in cell), None)
        if value is None and cell.get("office:value-type") == "string":
            value = self.text
        formula = cell.get("table:formula")
        if value is None and formula is None:
            return
        block = Block(row, column, row + self.height - 1, column + width - 1)
        sheet.reach(block.bottom, block.right)
        if (length := max(self.length, len(value or ""))) > LONG_TEXT:
            sheet.long_text += length * width * self.height
        if "office:date-value" in cell and (shown := shown_in(self.text, value or "")):
            sheet.dayless[column][row] = shown  # the cells that repeat it have its text
        if cell.get("calcext:value-type") == "error":
            sheet.errors[self.text or "#ERROR!"].append(block)
        elif formula is not None:
            # An empty result may have no type, but it has a paragraph.
            saved = "" if value is None and self.has_paragraph else value
            sheet.add_formula(block, saved, formula.partition("=")[2])


def _count(attributes: dict[str, str], name: str) -> int:
    return max(int(attributes.get(name, 1)), 1)
