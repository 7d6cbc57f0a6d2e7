"""Write answers back for a clerk, in the calendar in which her study keys its dates."""

from reprodb.questionnaire.calendars import CALENDARS, GREGORIAN
from reprodb.questionnaire.field import MISSING_REASONS, Answer, Field, Kind
from reprodb.questionnaire.spans import DAY, MONTH, YEAR, Span

_FIGURES = {DAY: "YYYY-MM-DD", MONTH: "YYYY-MM", YEAR: "YYYY"}


def spelled(field: Field, answer: Answer | str, calendar: str = GREGORIAN) -> str:
    """An answer, or its plain spelling, as it is shown. Keyed again, that is the same answer."""
    text = str(answer)
    if not text or text in MISSING_REASONS:
        return text
    if field.kind is Kind.DATE:
        return Span.of(text).shown(CALENDARS[calendar])
    return f"{text} AD" if field.name == "birth_year" and calendar != GREGORIAN else text


def date_hint(field: Field, calendar: str = GREGORIAN) -> str:
    """How a date or a year of birth is to be typed. Empty for any other field."""
    if field.name == "birth_year" and calendar != GREGORIAN:
        return "Gregorian, as in 1978 AD"
    if field.kind is not Kind.DATE:
        return ""
    figures = _FIGURES[field.precision]
    return figures if calendar == GREGORIAN else f"{figures}, {CALENDARS[calendar].title} calendar"
