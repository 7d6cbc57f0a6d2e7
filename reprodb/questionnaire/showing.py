"""Write answers back for a clerk, in the calendar in which her study keys its dates."""

import re

from reprodb.questionnaire.calendars import CALENDARS, GREGORIAN
from reprodb.questionnaire.field import MISSING_REASONS, Answer, Field, Kind
from reprodb.questionnaire.fields import DATES
from reprodb.questionnaire.spans import DAY, MONTH, YEAR, Span

_FIGURES = {DAY: "YYYY-MM-DD", MONTH: "YYYY-MM", YEAR: "YYYY"}
# A common field's date, or a day in any field. One that has its calendar after it does not match.
_DATED = re.compile(rf"(\b(?:{'|'.join(DATES)})=|=(?=\d{{4}}-\d\d-\d\d))([-/\d]+)(?=[,;] |$)")


def spelled(field: Field, answer: Answer | str, calendar: str = GREGORIAN) -> str:
    """An answer, or its plain spelling, as it is shown. Keyed again, that is the same answer."""
    text = str(answer)
    if not text or text in MISSING_REASONS:
        return text
    if field.kind is Kind.DATE:
        return Span.of(text).shown(CALENDARS[calendar])
    return f"{text} AD" if field.name == "birth_year" and calendar != GREGORIAN else text


def respelled(answers: str, calendar: str) -> str:
    """A finding's `age=30, birth_date=1978-07-27`, with its dates in a calendar."""

    def shown(found: re.Match[str]) -> str:
        try:
            return found[1] + Span.of(found[2]).shown(CALENDARS[calendar])
        except ValueError:  # a text that only looks like a date
            return found[0]

    return answers if calendar == GREGORIAN else _DATED.sub(shown, answers)


def date_hint(field: Field, calendar: str = GREGORIAN) -> str:
    """How a date or a year of birth is to be typed. Empty for any other field."""
    if field.name == "birth_year" and calendar != GREGORIAN:
        return "Gregorian, as in 1978 AD"
    if field.kind is not Kind.DATE:
        return ""
    figures = _FIGURES[field.precision]
    return figures if calendar == GREGORIAN else f"{figures}, {CALENDARS[calendar].title} calendar"
