"""A form's calculations, given a date without its day."""

from datetime import date

import pytest

from reprodb.questionnaire.filling import fill, follow
from tests.questionnaire.making import broken, filled_with, form_of, row, typed, village

DAYS = "${interview_date} - ${last}"


def periods(appearance):
    return form_of(
        row("date", "interview_date"),
        row("date", "last", appearance=appearance),
        row("calculate", "last_period_date", calculation="${last}"),
        row("calculate", "days", calculation=DAYS),
        row("calculate", "periods_stopped", calculation=f"if({DAYS} > 365, 'yes', 'no')"),
    )


@pytest.mark.parametrize(
    ("appearance", "last", "expected"),
    [
        ("", "2023-06-01", ("2023-06-01", "385", "yes")),
        ("", "2023-05", ("2023-05", None, "yes")),
        ("", "2023-06", ("2023-06", None, None)),
        ("", "2023", ("2023", None, None)),
        ("month-year", "2023-06-01", ("2023-06", "385", "yes")),
    ],
)
def test_only_what_holds_on_every_day_is_calculated(appearance, last, expected):
    form = periods(appearance)
    filled = filled_with(form, {"interview_date": "2024-06-20", "last": last})
    found = typed(filled.answers)
    assert tuple(map(found.get, ("last_period_date", "days", "periods_stopped"))) == expected
    stored = fill(form, filled.answers)
    assert (stored.answers, broken(stored)) == (filled.answers, [])


@pytest.mark.parametrize(("born", "age"), [("1972-03", "52"), ("1972-06", None), ("1972", None)])
def test_an_age_that_the_dates_leave_open_is_not_stated_for_her(born, age):
    texts = {"consent": "yes", "interview_date": "2024-06-20", "knows_birth_date": "yes"}
    form = village().form
    whole = filled_with(form, texts | {"birth_date": "1972-06-01"}, today=date(2024, 6, 20))
    assert typed(whole.answers)["age"] == "52"
    edited = follow(fill(form, whole.answers), form.parse({"birth_date": born}))
    assert typed(edited.answers).get("age") == age
    assert typed(filled_with(form, texts | {"birth_date": born}).answers).get("age") == age


@pytest.mark.parametrize("given", ["yes", "no"])
def test_a_value_that_someone_gave_in_place_of_the_calculated_one_stands(given):
    texts = {"interview_date": "2024-06-20", "last": "2023", "periods_stopped": given}
    assert typed(filled_with(periods(""), texts).answers)["periods_stopped"] == given


@pytest.mark.parametrize(
    ("calendar", "keyed", "shown"),
    [("gregorian", "03/1972", "1972-03"), ("bikram_sambat", "2035-04-12", "2035-04-12 BS")],
)
def test_a_label_quotes_a_date_as_it_was_keyed(calendar, keyed, shown):
    form = form_of(row("date", "wed"), row("note", "echo", label="Married in ${wed}?"))
    form.calendar = calendar
    assert filled_with(form, {"wed": keyed})["echo"].label() == f"Married in {shown}?"
