"""Dates without a day or a month, and in other calendars, as files have them."""

from datetime import date

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter
import xlwt
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from reprodb import managing
from reprodb.errors import ReprodbError
from reprodb.files.readers import ReadOptions
from reprodb.files.readers.workbooks import date_formats
from reprodb.intake.answers import parse_sheet
from reprodb.intake.importing import import_files
from reprodb.intake.prepare import prepare
from reprodb.questionnaire.calendars import CALENDARS
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.spans import Span

BIKRAM, ETHIOPIAN = {"calendar": "bikram_sambat"}, {"calendar": "ethiopian"}
PARTS = ["0", "00", "2", "13", "31", "32", "72", "99", "UN", "Mar", "0000", "1972", "2099", "9999"]
SHRAWAN_2035 = "1978-07-16/1978-08-16"


def test_the_ways_of_leaving_out_a_day_or_a_month(column):
    months = ["1972-03", "03/1972", "3.1972", "March 1972", "Mar-72", "UN-MAR-1972", "1972-03-00"]
    months += ["1972-03-UN", "99/03/1972", "03/??/1972", "19720399", "1972m3", "१९७२-०३"]
    years = ["1972", "UN-UNK-1972", "00/00/1972", "1972-98-98", "15/99/1972", "19720000", "1972-UN"]
    months += ["00/03/1972", "03/00/1972", "UNMAR1972"]
    years += ["UNUNK1972", "1972---15"]
    assert column("birth_date", *months, *years) == ["1972-03"] * 16 + ["1972"] * 9


@given(
    st.lists(st.sampled_from(PARTS), min_size=1, max_size=3),
    st.sampled_from("-/. "),
    st.sampled_from(list(CALENDARS)),
)
@settings(max_examples=150, suppress_health_check=list(HealthCheck), deadline=None)
def test_any_parts_are_a_date_or_are_refused(tmp_path, parts, mark, calendar):
    (path := tmp_path / "a.csv").write_text(f"respondent_id,birth_date\n1,{mark.join(parts)}\n")
    sheet = prepare([path], Form(), options=ReadOptions(delimiter=",", calendar=calendar))
    (value,) = parse_sheet(sheet, Form()).columns["birth_date"].at(np.zeros(1, int))
    assert value is None or 0 <= (Span.of(value).last - Span.of(value).first).days < 366


def test_a_day_without_its_month_is_not_taken_for_the_month(column):
    assert column("birth_date", "25/11/1968", "03/99/1972", "99/03/1972")[1:] == ["1972", "1972-03"]
    assert column("birth_date", "11/25/1968", "03/99/1972", "99/03/1972")[1:] == ["1972-03", "1972"]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["1972.5"], "not a date"),
        (["Mar-12"], "not a date"),
        (["1972-14"], "a year has 12 months"),
        (["1972-02-30"], "that month has 29 days"),
        (["2150"], "2150 is in the future"),
        (["9999"], r'no date.*missing = \["9999"\]'),
        (["1972", "3650", "4712"], "1972 may be a year, or a count"),
        (["1972", "2500", "12000"], "1972 may be a year, or a count"),
    ],
)
def test_what_only_looks_like_one_is_refused(column, cells, words):
    with pytest.raises(ReprodbError, match=f"row 2, .*{words}"):
        column("birth_date", *cells)


def test_a_year_among_a_spreadsheet_s_serial_numbers_is_a_year(column):
    assert column("birth_date", "25631", "1972") == ["1970-03-04", "1972"]


def test_days_that_were_filled_in_get_a_note_and_a_remedy(column, imported):
    cells = [f"197{n}-0{n + 2}-15" for n in range(6)]
    assert column("birth_date", *cells) == cells
    assert "on day 15 of a month, and were read as those days" in imported.notes
    mapping = 'fields.birth_date.precision = "month"'
    assert column("birth_date", *cells, "1980", mapping=mapping) == [c[:7] for c in cells] + [
        "1980"
    ]


def seconds(*days):
    return [(date.fromisoformat(day) - date(1582, 10, 14)).days * 86400.0 for day in days]


@pytest.mark.parametrize(
    ("write", "format", "counts", "expected"),
    [
        ("sav", "MOYR8", seconds("1972-03-01", "1968-11-01"), ["1972-03", "1968-11"]),
        ("sav", "MOYR8", seconds("1972-03-04", "1968-11-25"), ["1972-03-04", "1968-11-25"]),
        ("sav", "QYR8", seconds("1972-04-01"), ["1972-04-01/1972-06-30"]),
        ("sav", "WKYR10", seconds("1972-01-08"), ["1972-01-08/1972-01-14"]),
        ("por", "MOYR8", seconds("1972-03-01"), ["1972-03"]),
        ("por", "DATE11", seconds("1972-03-04"), ["1972-03-04"]),
        ("dta", "%tm", [146.0, -1.0, None], ["1972-03", "1959-12", ""]),
        ("dta", "%tmCCYY-NN", [146.0], ["1972-03"]),
        ("dta", "%tq", [49.0], ["1972-04-01/1972-06-30"]),
        ("dta", "%th", [25.0], ["1972-07-01/1972-12-31"]),
        ("dta", "%tw", [675.0], ["1972-12-23/1972-12-31"]),
        ("dta", "%ty", [1972.0], ["1972"]),
        ("dta", "%tdMon_CCYY", [4443.0], ["1972-03"]),
        ("xport", "MONYY7.", [4443.0], ["1972-03"]),
        ("xport", "YEAR4.", [4383.0], ["1972"]),
    ],
)
def test_a_statistical_file_s_periods(imported, tmp_path, write, format, counts, expected):
    frame = pd.DataFrame({"ID": range(len(counts)), "AGE": 50, "BORN": counts})
    path = tmp_path / f"women.{'xpt' if write == 'xport' else write}"
    getattr(pyreadstat, f"write_{write}")(frame, path, variable_format={"BORN": format})
    stored = imported(path, mapping='[fields]\nrespondent_id = "ID"\nbirth_date = "BORN"')
    assert [woman.get("birth_date", "") for woman in stored.values()] == expected


def test_bikram_sambat_however_it_is_written(column, imported):
    cells = ["2035-04-12", "२०३५/०४/१२", "12 Shrawan 2035", "२०३५ साउन १२ गते", "20350412"]
    assert column("last_period_date", *cells, "1978-07-27 AD", **BIKRAM) == ["1978-07-27"] * 6
    assert "Bikram Sambat calendar, so that 2035-04-12 is 1978-07-27" in imported.notes
    # Only the day can be 32, and only the Gregorian February lacks a 30th.
    assert column("interview_date", "32/02/2080", "01/02/2080", **BIKRAM)[0] == "2023-06-15"
    found = column("last_period_date", "2035-04", "2035", **BIKRAM)
    assert found == [SHRAWAN_2035, "1978-04-14/1979-04-13"]


def test_ethiopian_dates(column):
    cells = ["2015-13-06", "2015/13/6", "ጳጉሜ 6 ቀን 2015 ዓ.ም.", "፮ ጳጉሜ ፳፻፲፭", "6 Pagume 15"]
    assert column("interview_date", *cells, **ETHIOPIAN) == ["2023-09-11"] * 5


def test_a_date_that_names_its_calendar_needs_no_option(column):
    assert column("last_period_date", "2035-04-12 B.S.", "1970-11-20 EC") == ["1978-07-27"] * 2


@pytest.mark.parametrize(
    ("cell", "options", "words"),
    [
        ("2080-01-32", BIKRAM, "impossible in the Bikram Sambat calendar: that month has 31 days"),
        ("1972-03-04", BIKRAM, "the year must be from 1975 to 2099"),
        ("2014-13-06", ETHIOPIAN, "that month has 5 days"),
        ("12-Mar-15", ETHIOPIAN, "names a month that the Ethiopian calendar lacks"),
        ("12 Mar 2075", BIKRAM, "names a month that the Bikram Sambat calendar lacks"),
        ("1900-01-01", ETHIOPIAN, "no date"),
        ("2099-01-15", {}, "--calendar bikram_sambat"),
        ("2024-02-31", {}, "has 29 days. If the dates are in another calendar, name it"),
        ("2015-13-02", {}, "--calendar bikram_sambat or ethiopian"),
        ("2015-01-02", {"calendar": "nepali"}, "no calendar 'nepali'. Choose from: gregorian, bik"),
    ],
)
def test_refusals_name_the_calendar_or_the_remedy(column, cell, options, words):
    with pytest.raises(ReprodbError, match=words):
        column("interview_date", cell, **options)


def test_a_column_or_a_constant_may_have_a_calendar_of_its_own(imported):
    mapping = """calendar = "Bikram Sambat"
        fields.last_period_date.calendar = "gregorian"
        fields.interview_date.value = "2080-01-15" """
    text = "respondent_id,birth_date,last_period_date\n1,2035-04-12,2023-04-01\n"
    assert list(imported(text, mapping=mapping)["1"].values()) == [
        *("1978-07-27", "2023-04-28", "2023-04-01")
    ]


def test_a_year_of_birth_in_another_calendar_is_not_stored_as_gregorian(column):
    with pytest.raises(ReprodbError, match="Give it as birth_date"):
        column("birth_year", 1965, skip_bad_rows=True, **ETHIOPIAN)
    mapping = 'calendar = "ethiopian"\nfields.birth_year.calendar = "gregorian"'
    assert column("birth_year", 1965, mapping=mapping) == ["1965"]


def test_a_study_with_a_calendar_must_be_told_that_of_a_file(sqlite_db, tmp_path, answers_of):
    managing.create_study(sqlite_db, "s", calendar="ethiopian")
    (path := tmp_path / "a.csv").write_text("respondent_id,age,birth_date\n1,44,1970-11-20\n")
    with pytest.raises(ReprodbError, match="--calendar ethiopian or --calendar gregorian"):
        import_files(sqlite_db, path, study="s")
    import_files(sqlite_db, path, study="s", options=ReadOptions(**ETHIOPIAN))
    assert answers_of(sqlite_db, "s")["1"]["birth_date"] == "1978-07-27"


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ('age.calendar = "ethiopian"', "has no calendar"),
        ('birth_date.precision = "week"', "one of: day, month, year"),
        ("parity.exact = true", "exact is for an age"),
        ('age.exact = "yes"', "true or false"),
    ],
)
def test_a_key_that_does_not_fit_its_field_is_refused(column, entry, words):
    with pytest.raises(ReprodbError, match=words):
        column("age", 50, mapping=f"fields.{entry}")


def test_a_mapping_s_codes_match_in_any_digits(column):
    mapping = 'fields.parity = { missing = { 9 = "refused" }, codes = { "10-12" = "10+" } }'
    assert column("parity", "९", "٣", "११", "፫", mapping=mapping) == ["refused", "3", "10+", "3"]


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_a_month_that_a_spreadsheet_gave_a_day(imported, tmp_path, kind):
    cells = [("mmm-yy", 26359), ("mm/yyyy", 26390), ("yyyy", 26299), ("mmm-yy", 26362)]
    cells += [("d/m/yy", 26420), ('"day" mmmm\\ yyyy;@', 26451)]
    path = tmp_path / f"women.{kind}"
    book = xlwt.Workbook() if kind == "xls" else xlsxwriter.Workbook(path)
    sheet = book.add_sheet("a") if kind == "xls" else book.add_worksheet()
    for place, name in enumerate(["respondent_id", "age", "birth_date"]):
        sheet.write(0, place, name)
    for row, (code, serial) in enumerate(cells, 1):
        style = xlwt.easyxf("", code) if kind == "xls" else book.add_format({"num_format": code})
        sheet.write(row, 0, row)
        sheet.write(row, 1, 50)
        sheet.write(row, 2, serial, style)
    book.save(path) if kind == "xls" else book.close()
    found = [woman["birth_date"] for woman in imported(path).values()]
    assert found == ["1972-03", "1972-04", "1972", "1972-03-04", "1972-05-01", "1972-06"]
    assert "4 date(s) have no day" in imported.notes


@pytest.mark.parametrize(
    ("text", "shown"), [("Mar-72", 7), ("03/1972", 7), ("1972", 4), ("01/03/72", 0), ("1 Mar", 0)]
)
def test_an_opendocument_cell_shows_what_it_has(text, shown):
    assert date_formats.shown_in(text, "1972-03-01") == shown


def test_a_draft_knows_a_column_of_partial_dates(cli, tmp_path):
    (path := tmp_path / "a.csv").write_text("id,age,dob\n1,52,1972\n2,52,03/1972\n3,52,UN-MAR-1972")
    assert '[fields.birth_date]\ncolumn = "dob"' in cli("mapping", "suggest", path).out
