"""A date as it is known: to the day, or only to a month or a year of some calendar."""

import re
from datetime import date, timedelta
from typing import NamedTuple, Self

from reprodb.errors import ReprodbError
from reprodb.questionnaire.calendars import CALENDARS, GREGORIAN, Calendar

DAY, MONTH, YEAR = PRECISIONS = ("day", "month", "year")

_GREGORIAN = CALENDARS[GREGORIAN]
_STORED = re.compile(r"(\d{4})(?:-(\d\d))?")


class NoSuchDateError(ReprodbError):
    """The calendar lacks that day, month or year. The message follows the date."""

    def __init__(self, calendar: Calendar, why: str) -> None:
        where = "" if calendar is _GREGORIAN else f" in the {calendar.title} calendar"
        super().__init__(f"is impossible{where}: {why}.")


class Span(NamedTuple):
    """The first and the last day that a date may be."""

    first: date
    last: date

    @classmethod
    def of(cls, value: object) -> Self:
        """The span of a stored value. Raises `ValueError` for any other text."""
        if not is_partial(text := str(value)):
            return cls(day := date.fromisoformat(text), day)
        if match := _STORED.fullmatch(text):
            year = int(match[1])
            if match[2] is None:
                return cls(date(year, 1, 1), date(year, 12, 31))
            return cls(*_GREGORIAN.month_days(year, int(match[2])))
        first, _, last = text.partition("/")
        return cls(date.fromisoformat(first), date.fromisoformat(last))

    @classmethod
    def within(
        cls, calendar: Calendar, year: int, month: int | None = None, day: int | None = None
    ) -> Self:
        """A year of a calendar, or a month of that year, or a day of that month."""
        years, months = calendar.years, len(calendar.months)
        if year not in years:
            raise NoSuchDateError(calendar, f"the year must be from {years[0]} to {years[-1]}")
        if month is None:
            return cls(calendar.first_day(year, 1), calendar.month_days(year, months)[1])
        if not 1 <= month <= months:
            raise NoSuchDateError(calendar, f"a year has {months} months")
        first, last = calendar.month_days(year, month)
        if day is None:
            return cls(first, last)
        length = (last - first).days + 1
        if not 1 <= day <= length:
            raise NoSuchDateError(calendar, f"that month has {length} days")
        return cls(*[first + timedelta(day - 1)] * 2)

    def __str__(self) -> str:
        """As it is stored, in ISO 8601: `1972-03-04`, `1972-03`, `1972`, or else `FIRST/LAST`."""
        if self.first == self.last:
            return self.first.isoformat()
        return self._in(_GREGORIAN) or f"{self.first}/{self.last}"

    def shown(self, calendar: Calendar) -> str:
        """For a reader who uses this calendar. It reads back the same, whatever the calendar."""
        if calendar is _GREGORIAN and (own := self._in(calendar)):
            return own
        for each in (calendar, *CALENDARS.values()):
            if figures := self._in(each):
                return f"{figures} {each.eras[0]}"
        return str(self)

    def _in(self, calendar: Calendar) -> str | None:
        """Its figures, if it is a day, a month or a year of this calendar."""
        if not calendar.covers(self.first):
            return None
        parts = calendar.locate(self.first)
        for size in (3, 2, 1):
            if self == self.within(calendar, *parts[:size]):
                return "-".join(f"{part:02d}" for part in parts[:size])
        return None

    def coarsened(self, precision: str, calendar: Calendar) -> Self:
        """The month or year of which this is the first day, since ODK stores one as that day."""
        whole = self.widened(precision, calendar)
        return whole if whole.first == self.first else self

    def widened(self, precision: str, calendar: Calendar) -> Self:
        """The month or year that holds it, if one does."""
        if precision == DAY or not calendar.covers(self.first):
            return self
        year, month, _ = calendar.locate(self.first)
        whole = self.within(calendar, year, month if precision == MONTH else None)
        return whole if whole.last >= self.last else self


def is_partial(value: object) -> bool:
    """Whether a stored date lacks its day."""
    return value is not None and len(str(value)) != len("1972-03-04")


def appearance(text: str) -> dict[str, str]:
    """What an XLSForm's appearance says of a date, as attributes of its `Field`."""
    words = text.lower().split()
    pickers = (name for name in CALENDARS if name.replace("_", "-") in words)
    precision = MONTH if "month-year" in words else YEAR if "year" in words else DAY
    return {"precision": precision, "picker": next(pickers, GREGORIAN)}
