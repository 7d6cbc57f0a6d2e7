"""What a workbook holds besides its values, and what a spreadsheet does to the values."""

import re
from datetime import date

import openpyxl
import pytest

from reprodb.errors import ReprodbError
from reprodb.files.readers import read
from reprodb.intake.importing import import_files
from tests.files.books import WRITERS, Error, Formula, edited, xlsx

HEAD = ["respondent_id", "age"]


@pytest.fixture(params=WRITERS)
def book(request, tmp_path):
    path = tmp_path / f"a.{request.param}"
    return lambda grid, **how: WRITERS[request.param](path, grid, **how)


@pytest.fixture
def excel(tmp_path):
    return lambda grid, **how: xlsx(tmp_path / "a.xlsx", grid, **how)


def one_column(name, *values):
    return [[*HEAD, name], *([number, 50, value] for number, value in enumerate(values, 1))]


def of(stored, field):
    return [answers.get(field, "") for answers in stored.values()]


def test_a_merged_cell_is_in_every_row_that_it_covers(imported, book):
    grid = [[None, *row] for row in one_column("psu", "a", None, None, "b", None)]
    stored = imported(book(grid, merged=[(1, 3, 2, 3), (4, 3, 900, 3)]))
    assert of(stored, "psu") == ["a", "a", "", "b", "b"]


def test_a_woman_whose_row_is_two_rows_tall_is_one_woman(imported, excel):
    path = excel([HEAD, [1, 50], [], [2, 51]], merged=[(1, 0, 2, 0), (1, 1, 2, 1)])
    assert of(imported(path), "age") == ["50", "51"]


def test_a_cell_merged_across_answers_is_each_of_them(imported, excel):
    grid = [[*HEAD, "parity", "age_stopped"], [1, 50, "refused"]]
    stored = imported(excel(grid, merged=[(1, 2, 1, 3)]))
    assert stored == {"1": {"age": "50", "parity": "refused", "age_stopped": "refused"}}
    assert "age_stopped: a cell that is merged across columns, as in row 2" in imported.notes


def test_a_header_of_two_rows(imported, book):
    grid = [["Survey"], [*HEAD, "Periods", None, "Husband"]]
    grid += [
        [None, None, "periods_stopped", "age_stopped", "work", "years"],
        [1, 50, "yes", 48, "x", 9],
    ]
    merged = [(0, 0, 0, 5), (1, 0, 2, 0), (1, 1, 2, 1), (1, 2, 1, 3), (1, 4, 1, 5)]
    assert imported(book(grid, merged=merged)) == {
        "1": {"age": "50", "periods_stopped": "yes", "age_stopped": "48"}
    }
    assert "named by row 3, under the merged headings Periods, Husband" in imported.notes


def test_a_name_that_recurs_under_a_merged_heading_takes_the_heading(imported, excel):
    grid = [[*HEAD, "Hysterectomy"], [None, None, "age", "words"], [1, 50, 41, "womb out"]]
    stored = imported(excel(grid, merged=[(0, 0, 1, 0), (0, 1, 1, 1), (0, 2, 0, 3)]))
    assert (stored["1"]["age"], stored["1"]["hysterectomy_age"]) == ("50", "41")


def test_one_header_over_two_columns_is_refused_only_if_both_have_answers(imported, excel):
    assert imported(excel([HEAD, [1, 50]], merged=[(0, 1, 0, 2), (1, 1, 1, 2)]))["1"]["age"] == "50"
    with pytest.raises(ReprodbError, match="duplicate header"):
        imported(excel([HEAD, [1, 50, 12]], merged=[(0, 1, 0, 2)]))


def test_an_error_is_refused_until_a_mapping_calls_it_missing(imported, book):
    grid = [*one_column("parity", 2, Error("#DIV/0!"), Error("#N/A")), [None, None, Error("#REF!")]]
    with pytest.raises(ReprodbError, match=r"^row 3, column parity: #DIV/0! .*\n1 problem"):
        imported(book(grid))
    stored = imported(book(grid), mapping='fields.parity.missing = ["#DIV/0!"]')
    assert of(stored, "parity") == ["2", "", ""]
    assert "parity: the spreadsheet's #N/A was read as a blank" in imported.notes


@pytest.mark.parametrize("error", ["#REF!", "#NAME?", "#WERT!", "Err:502", "########"])
def test_an_error_in_a_csv_file_is_no_category_and_no_otherwise(column, error):
    with pytest.raises(ReprodbError, match=r"row 3, column region: .* spreadsheet's error"):
        column("region", "south", error)
    with pytest.raises(ReprodbError, match=r"row 3, column pregnant: .* spreadsheet's error"):
        column("pregnant", "a", error, mapping='fields.pregnant.otherwise = "yes"')


@pytest.mark.parametrize("fault", [Error("#REF!"), Formula()])
def test_a_fault_matters_only_in_a_column_that_is_used(imported, excel, fault):
    assert imported(excel(one_column("bmi", fault))) == {"1": {"age": "50"}}
    assert imported(excel(one_column("parity", fault)), mapping='ignore = ["parity"]')
    with pytest.raises(ReprodbError, match="row 2, column sex"):
        imported(excel(one_column("sex", fault)), mapping='keep.sex = "f"')


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_formula_that_was_never_worked_out_is_refused(imported, tmp_path, suffix):
    path = WRITERS[suffix](tmp_path / f"a.{suffix}", one_column("parity", 3, Formula()))
    with pytest.raises(
        ReprodbError, match=r"row 3, column parity: .*no saved value.*save it again"
    ):
        imported(path, skip_bad_rows=True)
    with pytest.raises(ReprodbError, match="no saved value"):
        read(path)


def test_a_formula_whose_value_is_truly_zero_is_read(imported, excel):
    stored = imported(excel(one_column("parity", Formula("1-1"), Formula("1+1", 2))))
    assert (of(stored, "parity"), imported.notes) == (["0", "2"], "")
    path = excel(one_column("parity", Formula("1-1")))
    edited(path, lambda xml: xml.replace(' fullCalcOnLoad="1"', ""), "xl/workbook.xml")
    assert of(imported(path), "parity") == ["0"]
    assert "parity: every formula in the column is saved as 0" in imported.notes


def test_a_formula_above_the_table_does_no_harm_and_one_in_the_header_is_named(imported, tmp_path):
    made = openpyxl.Workbook()
    for row in (["=TODAY()"], [*HEAD, '="parity"'], [1, 50, 2]):
        made.active.append(row)
    made.save(path := tmp_path / "a.xlsx")
    assert imported(path) == {"1": {"age": "50"}}
    assert "the header in C2 is a formula with no saved value" in imported.notes


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: re.sub(r'<c (r="\w+")([^>]*)>', r"<c\2\n\1>", xml).replace('"', "'"),
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace("><", ">\n  <"),
    ],
    ids=["no places", "other order and quotes", "prefixes", "indented"],
)
def test_xml_as_other_programs_write_it(imported, excel, monkeypatch, change):
    monkeypatch.setattr("reprodb.files.readers.workbooks.xlsx._BLOCK", 37)
    path = edited(excel(one_column("parity", 1, 2, Error("#REF!")), hidden=[2]), change)
    assert of(imported(path, skip_bad_rows=True), "parity") == ["1", "2"]
    assert [problem[:2] for problem in imported.result.problems] == [(4, "parity")]
    assert "the first being row 3" in imported.notes


def test_hidden_rows_are_read_and_counted(imported, book):
    assert len(imported(book(one_column("parity", 1, 2, 3), hidden=[2, 3, 9]))) == 3
    assert "hidden or filtered out were read like the others (2 in all" in imported.notes


@pytest.mark.parametrize(
    "row", [["Total", 100], ["Mean:", 50], [3, Formula("AVERAGE(B2:B3)", 50)]], ids=str
)
def test_a_row_of_totals_is_no_woman(imported, excel, row):
    path = excel([HEAD, [1, 49], [2, 51], row])
    with pytest.raises(ReprodbError, match=r"row 4, column respondent_id: .*totals"):
        imported(path)
    assert list(imported(path, skip_bad_rows=True)) == ["1", "2"]


def test_a_sum_across_her_own_row_is_her_answer(imported, excel):
    grid = [[*HEAD, "sons", "girls", "parity"], [1, 50, 1, 2, Formula("SUM(C2:D2)", 3)]]
    assert of(imported(excel(grid)), "parity") == ["3"]


def test_bad_rows_keep_their_errors(sqlite_db, excel, tmp_path):
    grid = [*one_column("parity", 1, Error("#REF!")), [3, Formula("AVERAGE(B2:B3)", 50)]]
    mend = tmp_path / "mend.csv"
    import_files(sqlite_db, excel(grid), study="s", bad_rows=mend, skip_bad_rows=True)
    _, first, second = mend.read_text("utf-8-sig").splitlines()
    assert first.endswith(",2,50,#REF!") and second.endswith(",3,50,")


def test_serial_numbers_count_from_the_workbook_s_own_year(imported, book):
    for mac, serial in ((False, 25631), (True, 24169)):
        stored = imported(book(one_column("birth_date", serial), mac=mac))
        assert of(stored, "birth_date") == ["1970-03-04"]
        assert ("counts from 1904" in imported.notes) == mac


def test_a_code_that_became_a_date_is_refused(imported, excel, column):
    with pytest.raises(ReprodbError, match="row 3, column respondent_id: 2024-03-12 is a date"):
        imported(excel([HEAD, ["3-45", 50], [date(2024, 3, 12), 51]]))
    with pytest.raises(ReprodbError, match="row 3, column family_income: 2024-01-02 is a date"):
        imported(excel(one_column("family_income", "20-40", date(2024, 1, 2))))
    with pytest.raises(ReprodbError, match="row 3, column psu: 12-Mar is a date"):
        column("psu", "3-45", "12-Mar")
    assert list(imported(excel([HEAD, ["2024-03-12", 50]]))) == ["2024-03-12"]
    assert of(imported(excel(one_column("psu", date(2024, 1, 2)))), "psu") == ["2024-01-02"]


@pytest.mark.parametrize("number", [1.2e15, 1234567890123450, 1.23456789012345e17])
def test_an_id_of_more_digits_than_a_spreadsheet_keeps_is_refused(imported, excel, number):
    with pytest.raises(ReprodbError, match=r"row 2, column respondent_id: .* may have lost digits"):
        imported(excel([HEAD, [number, 50]]))
    whole = ["1200000000000000", 123456789012340]
    assert list(imported(excel([HEAD, *([each, 50] for each in whole)]))) == list(map(str, whole))


def half_converted(days):
    """As a month-first Excel keeps dates that were typed day first."""
    typed = (date(d.year, d.day, d.month) if d.day <= 12 else f"{d:%d/%m/%Y}" for d in days)
    return one_column("birth_date", *typed)


def test_dates_that_excel_half_converted_are_swapped_back_only_on_request(imported, excel, write):
    days = [date(1971, 3, day) for day in (1, 2, 3, 4, 5, 6, 17, 25)]
    text = "\n".join(",".join(map(str, row)) for row in half_converted(days)) + "\n"
    for path in (excel(half_converted(days)), write(text)):
        with pytest.raises(ReprodbError, match=r"1971-01-03 may be 1971-03-01.* --date-order dmy"):
            imported(path, skip_bad_rows=True)
        assert of(imported(path, date_order="dmy"), "birth_date") == list(map(str, days))
        assert "its 1971-01-03 is 1971-03-01" in imported.notes


def test_too_few_dates_to_tell_must_be_checked_against_the_forms(imported, excel):
    path = excel(half_converted([date(1971, 3, 4), date(1968, 11, 25)]))
    with pytest.raises(
        ReprodbError, match=r"against the forms, and write every date as YYYY-MM-DD"
    ):
        imported(path, date_order="dmy")


def test_real_dates_beside_text_are_read_if_they_show_no_swap(imported, excel):
    grid = one_column("birth_date", date(1971, 3, 4), date(1970, 3, 24), "25/11/1968")
    assert of(imported(excel(grid)), "birth_date") == ["1971-03-04", "1970-03-24", "1968-11-25"]
