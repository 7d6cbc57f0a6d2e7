"""Dates in the future, in another calendar, or that stand for no date: in files, and keyed."""

from datetime import datetime, timedelta, timezone

import pandas as pd
import pyreadstat
import pytest

from reprodb import managing
from reprodb.entry import keying
from reprodb.errors import ReprodbError
from reprodb.export.files import write_export
from reprodb.intake.importing import import_files
from tests.helpers import rows

KIRITIMATI = datetime.now(timezone(timedelta(hours=14))).date()


def test_today_anywhere_is_not_the_future(column):
    assert column("interview_date", KIRITIMATI) == [str(KIRITIMATI)]
    later = KIRITIMATI + timedelta(2)
    for spelling in (f"{later}", f"{later:%d %B %Y}", f"{later:%Y%m%d}", f"{later}T10:00:00"):
        with pytest.raises(ReprodbError, match=f"row 3, .*{later} is in the future"):
            column("last_period_date", "2024-01-05", spelling)


def test_a_study_s_own_date_may_be_ahead(column):
    assert column("due", "2150-01-05", mapping='variables.due.type = "date"') == ["2150-01-05"]


@pytest.mark.parametrize(
    ("field", "cells", "words"),
    [
        ("birth_date", ["2018-04-12", "2135-09-03", "2140-12-20"], "Bikram Sambat"),
        ("interview_date", ["2567-01-15", "2567-02-01"], "Buddhist"),
        ("interview_date", ["2015-12-28", "2015-13-02"], "Ethiopian"),
        ("birth_date", ["2018-04-12", "2020-09-03"], "would not reach her age until 2078"),
        ("birth_year", [2018, 2020], "would not reach her age until 2078"),
    ],
)
def test_no_skipping_of_rows_gets_past_another_calendar(column, field, cells, words):
    with pytest.raises(ReprodbError, match=f"column {field}: .*{words}"):
        column(field, *cells, skip_bad_rows=True)


def test_a_year_of_birth_in_the_future_is_refused(column):
    with pytest.raises(ReprodbError, match="row 4, column birth_year: 2150 is in the future"):
        column("birth_year", 1960, 1961, 2150)


@pytest.mark.parametrize(
    ("cell", "listed"),
    [
        ("31/12/1899", "1899-12-31"),
        ("1 Jan 1900", "1900-01-01"),
        ("1904-01-01", "1904-01-01"),
        ("1960-01-01", "1960-01-01"),
        ("1970-01-01 00:00:00", "1970-01-01"),
        ("31/12/9999", "9999-12-31"),
        ("9999-99-99", "9999-99-99"),
        ("0000-00-00", "0000-00-00"),
        ("00/01/1900", "00/01/1900"),
    ],
)
def test_a_placeholder_is_refused_with_the_mapping_that_clears_it(column, cell, listed):
    with pytest.raises(ReprodbError, match=rf'row 3, .*no date.* missing = \["{listed}"\]'):
        column("last_period_date", "2024-04-20", cell)
    mapping = f'fields.last_period_date.missing = ["{listed}"]'
    assert column("last_period_date", "2024-04-20", cell, mapping=mapping) == ["2024-04-20", ""]


@pytest.mark.parametrize(
    ("write", "format", "day"),
    [(pyreadstat.write_sav, "DATE11", "1582-10-14"), (pyreadstat.write_dta, "%td", "1960-01-01")],
)
def test_a_statistical_file_s_zero_is_no_date(imported, tmp_path, write, format, day):
    frame = pd.DataFrame({"respondent_id": [1], "age": [50], "interview_date": [0.0]})
    write(frame, path := tmp_path / "women", variable_format={"interview_date": format})
    with pytest.raises(ReprodbError, match=f"{day} is what some programs write for no date"):
        imported(path)


@pytest.mark.parametrize(
    ("field", "cells"),
    [
        ("birth_date", ["1970-01-01", "1960-01-01", "1995-05-05"]),
        ("birth_date", ["1900-01-01", "1903-06-07"]),
        ("interview_date", ["1960-01-01", "1960-03-09"]),
    ],
)
def test_those_days_are_real_among_others_of_their_time(column, field, cells):
    assert column(field, *cells) == cells


def test_an_epoch_among_girls_births_is_refused_unless_it_is_said_to_be_real(imported):
    births = ["1970-01-01", *(f"201{n}-05-06" for n in range(5))]
    lines = (f"{n},{day},2024-06-01\n" for n, day in enumerate(births))
    text = "respondent_id,birth_date,interview_date\n" + "".join(lines)
    with pytest.raises(ReprodbError, match=r"row 2, column birth_date: .*missing = \[\]"):
        imported(text)
    assert imported(text, mapping="fields.birth_date.missing = []")["0"]["birth_date"] == births[0]


def test_many_births_on_an_epoch_get_a_note(column, imported):
    column("birth_date", "1965-03-04", *["1970-01-01"] * 3)
    assert "1970-01-01, in 3 row(s), was read as a date" in imported.notes


@pytest.mark.parametrize(
    ("field", "text", "words"),
    [
        ("interview_date", "2180-01-15", "in the future. If it is in another calendar"),
        ("birth_year", "2135", "in the future"),
        ("birth_date", "1900-01-01", "no date"),
        ("last_period_date", "1970-01-01", "no date"),
    ],
)
def test_a_keyed_one_is_confirmed_and_then_stays(sqlite_db, tmp_path, field, text, words):
    managing.create_study(sqlite_db, "s")
    form = {"respondent_id": "a", "age": 50, field: text}
    with pytest.raises(keying.DoubtfulAnswersError, match=words):
        keying.enter(sqlite_db, form, study="s")
    keying.enter(sqlite_db, form, study="s", confirm=True)
    keying.edit(sqlite_db, "a", form | {"parity": 2}, study="s", reason="She rang back.")
    write_export(sqlite_db, path := tmp_path / "s.csv", study="s")
    import_files(sqlite_db, path, study="copy")
    found = rows(sqlite_db, f"SELECT CAST({field} AS TEXT), parity FROM responses")
    assert found == [(text, 2)] * 2
