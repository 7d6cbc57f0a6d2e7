"""Workbooks, statistical files and Parquet."""

import csv
import zipfile
from datetime import date, datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter
import xlwt

from reprodb.errors import ReprodbError
from reprodb.files.readers import ReadOptions, read
from reprodb.intake.importing import import_files
from tests.helpers import rows

CELLS = {
    "respondent_id": [100000.0, 1e10],
    "age": [52.0, 44.0],
    "birth_date": [date(1968, 3, 4), date(1976, 12, 31)],
    "parity": [0.0, None],
    "sample_weight": [1.234, 5556.717241429314],
}
STORED = {
    "100000": {"age": "52", "birth_date": "1968-03-04", "parity": "0", "sample_weight": "1.234"},
    "10000000000": {"age": "44", "birth_date": "1976-12-31", "sample_weight": "5556.717241429314"},
}
GRID = [list(CELLS), *zip(*CELLS.values(), strict=True)]


def workbook(path, corner=(0, 0), **sheets):
    with xlsxwriter.Workbook(
        path, {"default_date_format": "dd/mm/yy", "date_1904": "1904" in path.name}
    ) as book:
        for name, grid in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(grid):
                sheet.write_row(corner[0] + number, corner[1], row)
    return path


def old_workbook(path):
    book, day = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YY")
    sheet = book.add_sheet("women")
    for number, row in enumerate(GRID):
        for place, value in enumerate(row):
            sheet.write(number, place, value, *[day] * isinstance(value, date))
    book.save(path)


def open_document(path):
    def cell(value):
        if isinstance(value, float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        if isinstance(value, date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value}"/>'
        words = f"<text:p>{value or ''}</text:p>"
        return f'<table:table-cell office:value-type="string">{words}</table:table-cell>'

    lines = "".join(f"<table:table-row>{''.join(map(cell, r))}</table:table-row>" for r in GRID)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            "<office:document-content><office:body><office:spreadsheet>"
            f'<table:table table:name="women">{lines}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )


WRITERS = {
    "xlsx": lambda path: workbook(path, women=GRID),
    "1904.xlsx": lambda path: workbook(path, women=GRID),
    "xls": old_workbook,
    "ods": open_document,
    "sav": lambda path: pyreadstat.write_sav(pd.DataFrame(CELLS), path),
    "zsav": lambda path: pyreadstat.write_sav(pd.DataFrame(CELLS), path, compress=True),
    "dta": lambda path: pyreadstat.write_dta(pd.DataFrame(CELLS), path),
    "old.dta": lambda path: pyreadstat.write_dta(pd.DataFrame(CELLS), path, version=10),
    "xpt": lambda path: pyreadstat.write_xport(pd.DataFrame(CELLS), path),
    "parquet": lambda path: pq.write_table(pa.table(CELLS), path),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_typed_values_are_read_as_they_were_meant(imported, tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"women.{suffix}")
    # A decimal comma is about text: the file's own 1.234 is not a thousand.
    assert imported(path) == imported(path, decimal="comma") == STORED


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "sav", "dta", "xpt", "parquet"])
def test_a_file_that_is_cut_short_is_refused(imported, tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"women.{suffix}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 1])
    with pytest.raises(ReprodbError, match=rf"women\.{suffix} (cannot be|is cut short)"):
        imported(path)


def test_text_that_is_called_a_workbook_is_read_as_text(imported, write):
    assert imported(write("respondent_id\tage\n1\t50\n", "women.xls")) == {"1": {"age": "50"}}


def test_a_table_away_from_the_corner_keeps_excel_s_row_numbers(imported, tmp_path):
    grid = [["Survey of 2020"], [], *GRID]
    assert imported(workbook(tmp_path / "a.xlsx", (2, 1), women=grid)) == STORED
    with pytest.raises(ReprodbError, match="row 8, column age"):
        imported(workbook(tmp_path / "b.xlsx", (2, 1), women=[*grid, [3, "old"]]))


def test_numbers_typed_as_text_beside_real_ones(imported, tmp_path):
    weights = ["1.234,5", "15.000", 1.234]
    grid = [["respondent_id", "age", "sample_weight"], *([n, 50, w] for n, w in enumerate(weights))]
    stored = imported(workbook(tmp_path / "a.xlsx", women=grid))
    assert [answers["sample_weight"] for answers in stored.values()] == ["1234.5", "15000", "1.234"]


def test_the_only_sheet_with_known_headers_is_read(imported, tmp_path):
    path = workbook(tmp_path / "a.xlsx", notes=[["Read me"]], empty=[], women=GRID)
    assert imported(path) == STORED
    assert "read the sheet 'women'" in imported.notes


def test_two_likely_sheets_need_a_choice(imported, tmp_path):
    path = workbook(tmp_path / "a.xlsx", pilot=GRID[:2], Main=GRID, empty=[])
    with pytest.raises(ReprodbError, match=r"several sheets: pilot, Main\. .*--sheet"):
        imported(path)
    assert imported(path, sheet="main") == imported(path, mapping="sheet = 2") == STORED
    with pytest.raises(ReprodbError, match=r"no sheet 'x'\. It has: pilot, Main"):
        imported(path, sheet="x")
    with pytest.raises(ReprodbError, match="is empty"):
        imported(path, sheet="empty")


def test_a_stray_cell_in_the_far_corner_is_refused_before_it_takes_the_memory(imported, tmp_path):
    for stray, path in ((None, tmp_path / "formatted.xlsx"), ("x", tmp_path / "filled.xlsx")):
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["respondent_id", "age"])
            sheet.write("XFD1048576", stray, book.add_format({"bold": True}))
    assert imported(tmp_path / "formatted.xlsx") == {}
    with pytest.raises(ReprodbError, match="row 1,048,576 and column 16,384"):
        imported(tmp_path / "filled.xlsx")


def test_parquet_s_other_types(imported, tmp_path):
    table = {
        "respondent_id": pa.array([2**60 + 1]),
        "age": pa.array([Decimal("50.00")]),
        "interview_date": pa.array([datetime.fromisoformat("2024-02-29T13:05")]),
        "pregnant": pa.array([False]),
        "race": pa.array(["white"]).dictionary_encode(),
        "region": pa.nulls(1),
        "parity": pa.array([[1, 2]]),
        "height_cm": pa.array([165.1], pa.float32()),
    }
    pq.write_table(pa.table(table), path := tmp_path / "a.parquet")
    assert imported(path) == {
        "1152921504606846977": {
            "age": "50",
            "interview_date": "2024-02-29",
            "pregnant": "no",
            "race": "white",
            "height_cm": "165.1",
        }
    }
    assert imported.result.ignored == ["parity"]


def test_stata_s_floats_gain_no_digits(imported, tmp_path):
    frame = pd.DataFrame({"respondent_id": [1], "age": [50], "height_cm": np.float32([165.1])})
    frame.to_stata(path := tmp_path / "a.dta", write_index=False)
    assert imported(path)["1"]["height_cm"] == "165.1"


@pytest.fixture
def spss(tmp_path):
    def spss(field, labels, missing=()):
        frame = pd.DataFrame({"respondent_id": range(len(labels)), "age": 60, field: list(labels)})
        pyreadstat.write_sav(
            frame,
            path := tmp_path / "labelled.sav",
            variable_value_labels={field: {code: text for code, text in labels.items() if text}},
            missing_ranges={field: list(missing)},
        )
        return path

    return spss


@pytest.mark.parametrize(
    ("field", "labels", "missing", "stored"),
    [
        ("pregnant", {1: "No", 2: "2. Yes", 8: "DK", 9: ""}, [9], ["no", "yes", "dont_know", ""]),
        ("race", {1: "White", 2: "Black", 7: "Declined"}, [7], ["white", "black", "refused"]),
        ("parity", {0: "None", 2: "", 5: "5 or more"}, [], ["0", "2", "5+"]),
        ("age_stopped", {19: "19 years or younger", 77: "Refused"}, [], ["<=19", "refused"]),
        ("age_stopped", {50: "", 97: "", 98: ""}, [{"lo": 90, "hi": 99}], ["50", "", ""]),
        ("stratum", {1: "Urban north"}, [], ["1"]),
    ],
)
def test_labels_and_declared_missing_values(imported, spss, field, labels, missing, stored):
    found = imported(spss(field, labels, missing))
    assert [answers.get(field, "") for answers in found.values()] == stored


@pytest.mark.parametrize(
    ("field", "code", "label", "answer"),
    [("age_at_menarche", 2, "10-12", "11"), ("pregnant", 1, "Non", "no")],
)
def test_a_label_that_is_not_understood_needs_a_mapping(imported, spss, field, code, label, answer):
    path = spss(field, {code: label})
    with pytest.raises(ReprodbError, match=f"row 1, column {field}: {code} is labelled '{label}'"):
        imported(path)
    for key in (code, label):
        mapping = f'fields.{field}.codes = {{ "{key}" = "{answer}" }}'
        assert imported(path, mapping=mapping)["0"][field] == answer


@pytest.mark.parametrize("suffix", ["sav", "dta", "sas7bdat", "xpt"])
def test_files_that_the_programs_themselves_wrote(shared_data, suffix):
    with (shared_data / "statfiles" / "sample.csv").open(encoding="utf-8-sig") as file:
        expected = list(csv.DictReader(file))
    names = ("mychar", "mynum", "mydate", "mylabl")
    table = read(shared_data / "statfiles" / f"sample.{suffix}", ReadOptions(columns=names))
    found = {column.name.lower(): column.cells().to_pylist() for column in table.columns}
    assert found == {name: [row[name] for row in expected] for name in names}


def test_their_missing_values_and_names(shared_data):
    folder = shared_data / "statfiles"
    assert read(folder / "sample_missing.sav").missing["mynum"] == {"-1", "2500"}
    stata = read(folder / "missing_test.dta")
    assert (stata.missing["var1"], stata.columns[0].value_labels) == ({".a"}, {".a": "missing"})
    assert read(folder / "hebrews.sav").headers == ["ותק_ב"]


def test_spss_copies_of_nhanes_give_the_statuses_of_the_xpt_files(sqlite_db, shared_data):
    copies = [shared_data / "statfiles" / f"{name}_J.sav" for name in ("DEMO", "RHQ")]
    import_files(sqlite_db, copies, study="sav", preset="nhanes")
    import_files(sqlite_db, shared_data / "nhanes" / "J", study="xpt", preset="nhanes")
    query = (
        "SELECT respondent_id, status FROM responses WHERE study = '{}' AND age >= 12 ORDER BY 1"
    )
    statuses = rows(sqlite_db, query.format("sav"))
    assert len(statuses) > 3000
    assert statuses == rows(sqlite_db, query.format("xpt"))


def test_a_dictionary_that_crashes_the_library_is_refused(sqlite_db, tmp_path):
    path = tmp_path / "damaged.sav"
    pyreadstat.write_sav(pd.DataFrame({"respondent_id": ["a"], "age": [50.0]}), path)
    damaged = bytearray(path.read_bytes())
    damaged[180] = 255  # the first variable's type
    path.write_bytes(damaged)
    with pytest.raises(ReprodbError, match=r"damaged\.sav"):
        import_files(sqlite_db, path, study="s")
