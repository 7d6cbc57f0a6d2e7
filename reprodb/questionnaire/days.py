"""Dates that are no real answer: those in the future, in another calendar, or for no date."""

from datetime import UTC, date, datetime, timedelta

from reprodb.questionnaire.field import Field, Kind, Section

OTHER_CALENDAR = (
    "If it is in another calendar, put BS (Bikram Sambat), EC (Ethiopian) or AD after it, or give "
    "the study that calendar."
)
FILE_CALENDAR = (
    "If the dates are in another calendar, name it: --calendar bikram_sambat or ethiopian, or "
    "calendar in a mapping. Convert any other to Gregorian."
)
YEAR_APART = "lies in two Gregorian years. Give it as birth_date, which keeps a year alone."

# What spreadsheets and databases show for a zero or a blank.
PLACEHOLDERS = frozenset(
    {
        *(date(1800, 1, 1), date(1899, 12, 29), date(1899, 12, 30), date(1899, 12, 31)),
        *(date(1900, 1, 1), date(1901, 1, 1), date(1904, 1, 1), date(2099, 12, 31)),
    }
)
EPOCHS = frozenset({date(1959, 12, 31), date(1960, 1, 1), date(1969, 12, 31), date(1970, 1, 1)})
"""The zeros of Stata and SAS, and of Unix and R, east and west. Many women were born on them."""

_FURTHEST_EAST = timedelta(hours=14)


def latest_today() -> date:
    """Today where it is latest, since a server and its clerks may be in different zones."""
    return (datetime.now(UTC) + _FURTHEST_EAST).date()


def is_dated(field: Field) -> bool:
    """Whether its answers depend on a calendar."""
    return field.kind is Kind.DATE or field.name == "birth_year"


def has_happened(field: Field) -> bool:
    """A study's own date may well be ahead, as that of the next visit is."""
    return field.section is not Section.OWN


def may_be_placeholder(field: Field, day: date) -> bool:
    recent = has_happened(field) and field.name != "birth_date"
    return day in PLACEHOLDERS or (recent and day in EPOCHS)
