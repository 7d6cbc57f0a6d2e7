"""The dates of SPSS, Stata and SAS, which are counts that only a column's format explains.

A count of months or years, or of days in a format that shows none, is written as that period:
`1972-03`, `1972`, or its first and last days.
"""

import re
from calendar import monthrange
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import partial

from reprodb.files.columns import Column
from reprodb.files.readers.cells import as_text

_SPSS, _STATA = datetime.fromisoformat("1582-10-14"), datetime.fromisoformat("1960-01-01")
_WEEK, _MONTH, _QUARTER, _HALF, _YEAR = 52, 12, 4, 2, 1  # how many of each a year has

# By kind of file: a format, what it counts from and in, and the period that it shows, if no day.
# pyreadstat fails on a missing code in a date, so it is left only SAS's whole dates.
_SAS = (
    (r"(MONYY|YYMON|YYMM[CDNPS]?|MMYY[CDNPS]?)[\d.]*", _STATA, "days", _MONTH),
    (r"YYQR?[CDNPS]?[\d.]*", _STATA, "days", _QUARTER),
    (r"YEAR[\d.]*", _STATA, "days", _YEAR),
)
_CLOCKS = {
    "sav": (
        (r"[AEJS]?DATE(TIME)?[\d.]*|YMDHMS[\d.]*", _SPSS, "seconds", None),
        (r"WKYR[\d.]*", _SPSS, "seconds", _WEEK),
        (r"MOYR[\d.]*", _SPSS, "seconds", _MONTH),
        (r"QYR[\d.]*", _SPSS, "seconds", _QUARTER),
    ),
    "dta": (
        (r"%-?td(CC|YY|[_/-])+", _STATA, "days", _YEAR),
        (r"%-?td(CC|YY|NN|nn|[Mm]on(th)?|[_/.,-])+", _STATA, "days", _MONTH),
        (r"%-?t?d.*", _STATA, "days", None),
        (r"%-?t[cC].*", _STATA, "milliseconds", None),
    ),
    "sas7bdat": _SAS,
    "xpt": _SAS,
}
_CLOCKS["por"] = _CLOCKS["sav"]
_STATA_PERIODS = {"w": _WEEK, "m": _MONTH, "q": _QUARTER, "h": _HALF}


def dated(column: Column, kind: str, format: str, missing: frozenset[str]) -> Column:
    """The column with its counts as dates, if it has a date's format in this kind of file."""
    counts = [text for text in column.texts.to_pylist() if text not in missing]
    if kind == "dta" and (match := re.match("%-?t([wmqh])", format)):
        found = _each(counts, partial(_counted_period, _STATA_PERIODS[match[1]]))
        return column.recode(lambda text: found.get(text, text))
    for pattern, epoch, unit, period in _CLOCKS[kind]:
        if re.fullmatch(pattern, format):
            moments = _each(counts, partial(_moment, epoch, unit))
            found = _as_periods(moments, period) if period else moments
            return column.recode(lambda text: found.get(text, text))  # noqa: B023
    return column


def _each(counts: Iterable[str], convert: Callable[[float], str]) -> dict[str, str]:
    found = {}
    for count in counts:
        with suppress(ValueError, OverflowError):
            found[count] = convert(float(count))
    return found


def _moment(epoch: datetime, unit: str, count: float) -> str:
    return as_text(epoch + timedelta(**{unit: count}))


def _counted_period(per_year: int, count: float) -> str:
    years, number = divmod(int(count // 1), per_year)
    return _text(*_period(_STATA.year + years, number, per_year))


def _as_periods(moments: dict[str, str], per_year: int) -> dict[str, str]:
    """Days that all lie alike in their periods were filled in. Others are real, though unseen."""
    periods, places = {}, set()
    for count, moment in moments.items():
        day = date.fromisoformat(moment[:10])
        week = min((day - date(day.year, 1, 1)).days // 7, _WEEK - 1)
        number = week if per_year == _WEEK else (day.month - 1) * per_year // _MONTH
        first, last = _period(day.year, number, per_year)
        periods[count] = _text(first, last)
        places.add(day - first if per_year == _WEEK else (day.month - first.month, day.day))
    return periods if len(places) == 1 else moments


def _period(year: int, number: int, per_year: int) -> tuple[date, date]:
    """The first and last days of a year's period, counted from 0. The last week is long."""
    if per_year == _WEEK:
        first = date(year, 1, 1) + timedelta(weeks=number)
        return first, date(year, 12, 31) if number == _WEEK - 1 else first + timedelta(6)
    months = _MONTH // per_year
    last = (number + 1) * months
    return date(year, last - months + 1, 1), date(year, last, monthrange(year, last)[1])


def _text(first: date, last: date) -> str:
    if (first.day, (last + timedelta(1)).day, first.month) == (1, 1, last.month):
        return first.isoformat()[:7]
    return str(first.year) if last.month - first.month == _MONTH - 1 else f"{first}/{last}"
