"""Write one grid as a workbook of each format. No library writes .xlsb, so it is spelled out."""

import struct
import zipfile
from dataclasses import dataclass

import xlsxwriter
import xlwt

ERROR_CODES = {"#DIV/0!": 7, "#REF!": 23, "#N/A": 42}


@dataclass(frozen=True)
class Error:
    text: str


@dataclass(frozen=True)
class Formula:
    text: str = "1+1"
    saved: float | None = None


def cells(grid):
    """A grid is a list of rows, or values by row and column."""
    if not isinstance(grid, dict):
        grid = {(r, c): value for r, row in enumerate(grid) for c, value in enumerate(row)}
    return {place: value for place, value in sorted(grid.items()) if value is not None}


def xlsx(path, grid, merged=(), hidden=(), mac=False):
    with xlsxwriter.Workbook(path, {"date_1904": mac, "default_date_format": "d/m/yy"}) as book:
        sheet = book.add_worksheet()
        sheet.merge = list(merged)
        for row in hidden:
            sheet.set_row(row, options={"hidden": True})
        for place, value in cells(grid).items():
            if isinstance(value, Error):
                sheet.write_formula(*place, "1/0", None, value.text)
            elif isinstance(value, Formula):
                sheet.write_formula(*place, value.text, None, value.saved or 0)
            else:
                sheet.write(*place, value)
    return path


def xls(path, grid, merged=(), hidden=(), mac=False):
    book = xlwt.Workbook()
    book.dates_1904 = mac
    sheet = book.add_sheet("women")
    sheet.merged_ranges.extend((top, bottom, left, right) for top, left, bottom, right in merged)
    for row in hidden:
        sheet.row(row).hidden = True
    for (row, column), value in cells(grid).items():
        if isinstance(value, Error):
            sheet.row(row).set_cell_error(column, ERROR_CODES[value.text])
        else:
            sheet.write(
                row, column, xlwt.Formula(value.text) if isinstance(value, Formula) else value
            )
    book.save(path)
    return path


def ods(path, grid, merged=(), hidden=(), mac=False):
    spans = {(t, left): (b - t + 1, r - left + 1) for t, left, b, r in merged}

    def cell(place, value):
        span = ' table:number-rows-spanned="{}" table:number-columns-spanned="{}"'
        start = "<table:table-cell" + (span.format(*spans[place]) if place in spans else "")
        if isinstance(value, Formula):
            start, value = f'{start} table:formula="of:={value.text}"', value.saved
        if isinstance(value, Error):
            start, value = f'{start} office:string-value="" calcext:value-type="error"', value.text
        if isinstance(value, str):
            return f'{start} office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        typed = f' office:value-type="float" office:value="{value}"'
        return f"{start}{typed * (value is not None)}/>"

    xml, row, column = "<table:table-row>", 0, 0
    for (r, c), value in cells(grid).items():
        if r > row:
            gap = f'<table:table-row table:number-rows-repeated="{r - row - 1}">'
            gap = f"{gap}<table:table-cell/></table:table-row>" * (r > row + 1)
            visibility = ' table:visibility="filter"' * (r in hidden)
            xml, column = f"{xml}</table:table-row>{gap}<table:table-row{visibility}>", 0
        xml += f'<table:table-cell table:number-columns-repeated="{c - column}"/>' * (c > column)
        xml, row, column = xml + cell((r, c), value), r, c + 1
    return ods_of(path, f"{xml}</table:table-row>", mac)


def ods_of(path, rows, mac=False):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet>"
            + '<table:null-date table:date-value="1904-01-01"/>' * mac
            + f'<table:table table:name="women">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def xlsb(path, grid, merged=(), hidden=(), mac=False):
    def number(value):
        return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + number(value >> 7)

    def record(kind, body=b""):
        return number(kind) + number(len(body)) + body

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    texts, data, last = {}, b"", None
    for (row, column), value in cells(grid).items():
        if row != last:
            data += record(0, struct.pack("<IIHBB5x", last := row, 0, 300, 0, 16 * (row in hidden)))
        start = struct.pack("<II", column, 0)
        if isinstance(value, Error):
            data += record(3, start + bytes([ERROR_CODES[value.text]]))
        elif isinstance(value, str):
            data += record(7, start + struct.pack("<I", texts.setdefault(value, len(texts))))
        else:
            data += record(5, start + struct.pack("<d", value))
    merges = b"".join(record(176, struct.pack("<4I", t, b, left, r)) for t, left, b, r in merged)
    parts = {
        "[Content_Types].xml": "<Types/>",
        "_rels/.rels": '<Relationships><Relationship Id="rId1" Target="xl/workbook.bin" Type="http:'
        '//schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>'
        "</Relationships>",
        "xl/_rels/workbook.bin.rels": '<Relationships><Relationship Id="rId1" Type="http://schemas.'
        'openxmlformats.org/officeDocument/2006/relationships/worksheet" '
        'Target="worksheets/sheet1.bin"/></Relationships>',
        "xl/workbook.bin": record(131)
        + record(153, struct.pack("<I8x", mac))
        + record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("women"))
        + record(144)
        + record(157, bytes(26))
        + record(132),
        "xl/sharedStrings.bin": record(159, struct.pack("<II", len(texts), len(texts)))
        + b"".join(record(19, b"\0" + wide(text)) for text in texts)
        + record(160),
        "xl/worksheets/sheet1.bin": b"".join(
            [
                record(129),
                record(148, bytes(16)),
                record(145),
                data,
                record(146),
                merges,
                record(130),
            ]
        ),
    }
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def edited(path, change, part="xl/worksheets/sheet1.xml"):
    """The same workbook, with one part's XML as some other program would write it."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    changed = change(parts[part])
    assert changed != parts[part]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (parts | {part: changed}).items():
            archive.writestr(name, content)
    return path


WRITERS = {"xlsx": xlsx, "xls": xls, "xlsb": xlsb, "ods": ods}
