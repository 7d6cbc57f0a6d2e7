"""Dates, ages and digits as they are typed, and the calendars against known dates."""
# ruff: noqa: RUF001

from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from reprodb.questionnaire import spans
from reprodb.questionnaire.calendars import CALENDARS
from reprodb.questionnaire.field import Answer, Field, Kind
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.keys import expand
from reprodb.questionnaire.parsing import BadAnswerError, doubt, parse
from reprodb.questionnaire.showing import respelled, spelled
from reprodb.questionnaire.spans import Span

BORN, AGE = BY_NAME["birth_date"], BY_NAME["age"]


@pytest.mark.parametrize(
    ("calendar", "written", "gregorian"),
    [
        ("bikram_sambat", "1990-10-02", "1934-01-15"),  # the earthquake of Magh 1990
        ("bikram_sambat", "2007-11-07", "1951-02-18"),  # Democracy Day
        ("bikram_sambat", "2065-02-15", "2008-05-28"),  # Republic Day
        ("bikram_sambat", "2072-01-12", "2015-04-25"),  # the Gorkha earthquake
        ("bikram_sambat", "2072-06-03", "2015-09-20"),  # Constitution Day
        ("ethiopian", "1888-06-23", "1896-03-01"),  # Adwa
        ("ethiopian", "1983-09-20", "1991-05-28"),  # Ginbot 20
        ("ethiopian", "2000-01-01", "2007-09-12"),  # the millennium
        ("ethiopian", "2015-13-06", "2023-09-11"),  # a leap day, by ICU
    ],
)
def test_known_days(calendar, written, gregorian):
    answer = parse(BORN, written, calendar)
    assert answer.value == gregorian
    assert spelled(BORN, answer, calendar) == f"{written} {CALENDARS[calendar].eras[0]}"


@given(
    st.dates(date(1919, 1, 1), date(2042, 1, 1)),
    st.sampled_from(spans.PRECISIONS),
    st.permutations([*CALENDARS] * 3),
)
def test_a_date_reads_back_as_it_is_shown_in_any_calendar(day, precision, calendars):
    known, shown, keyed = calendars[:3]
    span = Span(day, day).widened(precision, CALENDARS[known])
    assert span.first <= day <= span.last and Span.of(str(span)) == span
    text = spelled(BORN, str(span), shown)
    assert parse(BORN, text, shown if shown == "gregorian" else keyed).value == str(span)


def test_a_finding_s_dates_are_converted_once():
    plain = "age=1978, birth_date=1978, wed=1978-07-27, code=1978-77-77, interview_date=2023-06-15"
    shown = respelled(plain, "bikram_sambat")
    assert (
        shown
        == respelled(shown, "bikram_sambat")
        == (
            "age=1978, birth_date=1978 AD, wed=2035-04-12 BS, code=1978-77-77, "
            "interview_date=2080-02-32 BS"
        )
    )


def test_a_day_before_a_calendar_s_table_is_shown_as_gregorian():
    assert spelled(BORN, "1910-05-06", "bikram_sambat") == "1910-05-06 AD"


@pytest.mark.parametrize(
    ("appearance", "sent", "stored"),
    [
        ("month-year", "1972-03-01", "1972-03"),
        ("month-year", "1972-03-04", "1972-03-04"),
        ("year", "1972-01-01", "1972"),
        ("no-calendar", "1972-01-01", "1972-01-01"),
        ("bikram-sambat month-year", "1978-07-16", "1978-07-16/1978-08-16"),
        ("ethiopian year", "2007-09-12", "2007-09-12/2008-09-10"),
    ],
)
def test_the_first_day_that_odk_sends_for_a_month_or_a_year(appearance, sent, stored):
    assert parse(replace(BORN, **spans.appearance(appearance)), sent).value == stored


@pytest.mark.parametrize(
    "text", ["03/04/1972", "4 Mar 72", "1972-03-04/1972-03-01", "1970-01-01/1972-01-01", "72", "BS"]
)
def test_a_keyed_date_with_no_sure_reading_is_refused(text):
    with pytest.raises(BadAnswerError, match="not a date"):
        parse(BORN, text)


def test_this_year_is_not_the_future_and_a_whole_year_is_no_placeholder():
    assert doubt(BORN, Answer(str(date.today().year))) is doubt(BORN, Answer("1900")) is None  # noqa: DTZ011
    ahead = parse(BORN, "2099-01", "bikram_sambat")
    assert doubt(BORN, ahead, "bikram_sambat").startswith("2099-01 BS is in the future")


def test_a_keyed_year_of_birth_is_gregorian_or_refused():
    year = BY_NAME["birth_year"]
    with pytest.raises(BadAnswerError, match="two Gregorian years"):
        parse(year, "1970", "ethiopian")
    assert parse(year, spelled(year, "1978", "ethiopian"), "ethiopian") == Answer(1978)


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("13.0", "13"),
        ("13.47", "13.47"),
        ("13y 6m", "13.5"),
        ("13 years and 0 months", "13 exactly"),
        ("13.5 exactly", "13.5"),
        ("१३.५", "13.5"),
        ("\u200f١٣\u066b٥", "13.5"),
        ("۸۰+", "80+"),
        ("፶፪", "52"),
        ("５２", "52"),
    ],
)
def test_an_age(text, plain):
    assert str(answer := parse(AGE, text)) == plain
    assert parse(AGE, plain) == answer


@pytest.mark.parametrize("text", ["13y 12m", "exactly", "80.5+", "120.5", "፪፶", "5²"])
def test_no_age(text):
    with pytest.raises(BadAnswerError):
        parse(AGE, text)


def test_an_exact_age_is_unusual_by_its_completed_years():
    field = BY_NAME["age_at_menarche"]
    assert doubt(field, parse(field, "20.9")) is None
    assert "unusual" in doubt(field, parse(field, "21 exactly"))


def test_keys_and_codes_in_other_digits():
    assert expand(BY_NAME["race"], "२") == "black"
    assert parse(BY_NAME["pregnant"], "१").value == "yes"
    ward = Field("ward", Kind.CATEGORY, "Ward", categories=("1", "2", "३"))
    assert [parse(ward, text).value for text in ("२", "३")] == ["2", "३"]
    assert parse(BY_NAME["respondent_id"], "K००१").value == "K००१"
