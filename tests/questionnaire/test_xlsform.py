"""A workbook read as a definition, and written again, loses nothing."""

import zipfile
from io import BytesIO

import openpyxl
import pytest
import xlwt
from pyxform.xls2xform import convert

from reprodb.errors import ReprodbError
from reprodb.questionnaire.xlsform import Definition

SHEETS = {
    "Survey": [
        ["type", "name", "label", None, "ours", "ours"],
        ["integer", "age", "उमेर", "a remark", "a", "b"],
        [],
        ["decimal", "dose", 2.5, None, 7, True],
    ],
    "Notes for us": [["Anything"], [None, "at all"]],
}


def xlsx(sheets):
    book, file = openpyxl.Workbook(), BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def xls(sheets):
    book, file = xlwt.Workbook(), BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for place, value in enumerate(row):
                sheet.write(number, place, value)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("save", [xlsx, xls])
def test_every_sheet_column_and_blank_row_keeps_its_place(save):
    definition = Definition.read(save(SHEETS))
    assert definition.survey[0]["label"] == "उमेर"
    book = openpyxl.load_workbook(BytesIO(definition.write()))
    assert {sheet.title: list(sheet.values) for sheet in book} == {
        "Survey": [
            ("type", "name", "label", None, "ours", "ours"),
            ("integer", "age", "उमेर", "a remark", "a", "b"),
            (None,) * 6,
            ("decimal", "dose", "2.5", None, "7", "TRUE"),
        ],
        "Notes for us": [("Anything", None), (None, "at all")],
    }


def test_text_is_written_as_text():
    texts = ["=1+1", "007", "http://example.org", "<r><t>x</t></r>", "a\nb", "_x0041_", "{=A1}"]
    written = Definition.of(survey=[{"label": text} for text in texts]).write()
    cells = openpyxl.load_workbook(BytesIO(written))["survey"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in texts]
    assert Definition.read(written).write() == written


def test_a_real_form_converts_as_it_did(shared_data):
    original = (shared_data / "forms" / "odk-socio-economic.xlsx").read_bytes()
    assert convert(Definition.read(original).write()).xform == convert(original).xform


def packed(name, content):
    file = BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: b"type,name", "f.xlsx is not a workbook"),
        (lambda: xlsx(SHEETS)[:900], "f.xlsx cannot be read as a workbook"),
        (lambda: xls(SHEETS)[:900], "f.xlsx cannot be read as a workbook"),
        (lambda: packed("content.xml", "<a/>"), "f.xlsx cannot be read as a workbook"),
        (lambda: packed("a.xml", bytes(41 * 2**20)), "unpacks to over 40 MiB"),
        (lambda: xlsx({"survey": [["a"] * 501]}), "sheet survey, has over 500 columns"),
    ],
)
def test_what_is_no_form_is_refused(make, said):
    with pytest.raises(ReprodbError, match=said):
        Definition.read(make(), "f.xlsx")
