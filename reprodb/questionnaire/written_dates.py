"""Read a date that has only one reading: whole, or without its day or its month.

`03/04/1972` has two, and is left to an import, which can ask the rest of the file.
"""

import re
from typing import NamedTuple

from reprodb.questionnaire import digits
from reprodb.questionnaire.calendars import CALENDARS, Calendar

# What forms and programs put for a part that is not known. DHS has 97 to 99, and CDISC has UN.
_UNKNOWN = r"0+|88|9[7-9]|un|uk|unk|unknown|dk|nk|na|x+|\?+|\*+|_+|dd|mm"
_PART = rf"(?:\d\d?|{_UNKNOWN})"
_MARK = r" ?[-/.] ?"
_YEAR_FIRST = (
    re.compile(rf"(\d{{4}})(?:{_MARK}|年 ?)({_PART})(?:{_MARK}|月 ?)({_PART})[.日]?"),
    re.compile(r"(\d{4})(\d\d)(\d\d)"),
    # Not 1972.5, which may be the middle of that year. Stata writes 1972m3, and SDTM 1972-03--.
    re.compile(rf"(\d{{4}})(?: ?[-/] ?|[m年])({_PART})(?:月|-*)()"),
    re.compile(r"(\d{4})(?:\.0|年|-*|---\d\d)()()"),
    re.compile(r"unu[nk]k?(\d{4})()()"),
)
_MONTH_AND_YEAR = re.compile(rf"({_PART}|--)(?:{_MARK}| )(\d{{4}})")
_YEAR_LAST = re.compile(rf"({_PART}|--|)(?:{_MARK}| )({_PART}|--|)(?:{_MARK}| )(\d{{4}})")
_NOISE = re.compile(
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b|गते|साल|ቀን"
    r"|^u[nk](?=[a-z]{3}\d)"  # the unknown day of UNMAR1972
)
_TOKEN = re.compile(r"\d+|[?*_]+|[^\d\s!-/:-@\[-`।፣]+")
_ERAS = {
    re.compile(rf"^{era}\s*(?=\d)|(?<=\d)[\s,]*{era}$"): calendar
    for calendar in CALENDARS.values()
    for letters in calendar.eras
    for era in [r"[./]? ?".join(letters.lower()) + r"\.?"]
}
_MOST_MONTHS, _MOST_DAYS = 13, 32


class Written(NamedTuple):
    """A date's parts, as they stand. The calendar may have no such date."""

    year: str
    """Four digits, or two."""
    month: int | None = None
    day: int | None = None


def without_era(text: str) -> tuple[str, Calendar | None]:
    """The text in lower case and plain digits, and the calendar that it names: `2035 B.S.`."""
    text = digits.plain(text).casefold().strip()
    for pattern, calendar in _ERAS.items():
        if (bare := pattern.sub("", text)) != text:
            return bare, calendar
    return text, None


def read(text: str, calendar: Calendar, order: str | None = None) -> Written | None:
    """`text` is as `without_era` gives it. A day without its month says no more than the year.

    The known part of `03/99/1972` is the month, unless an `order` such as `dmy` makes it the day.
    """
    for pattern in _YEAR_FIRST:
        if match := pattern.fullmatch(text):
            month = _known(match[2])
            return Written(match[1], month, month and _known(match[3]))
    if match := _MONTH_AND_YEAR.fullmatch(text):
        return Written(match[2], _known(match[1]))
    if match := _YEAR_LAST.fullmatch(text):
        first, second = _known(match[1]), _known(match[2])
        if first and second:
            return None
        month = {"dmy": second, "mdy": first}.get(order or "", first or second)
        return Written(match[3], month if month and month <= _MOST_MONTHS else None)
    return _named(_TOKEN.findall(_NOISE.sub("", text)), calendar)


def _named(parts: list[str], calendar: Calendar) -> Written | None:
    months = [month for part in parts if (month := calendar.month_named(part))]
    others = [part for part in parts if not calendar.month_named(part)]
    if len(months) != 1 or not 1 <= len(others) <= 2:
        return None
    *day, year = others[::-1] if re.fullmatch(r"\d{4}", others[0]) else others
    if not re.fullmatch(r"\d\d(\d\d)?", year) or not all(re.fullmatch(_PART, d) for d in day):
        return None
    if not day and int(year) <= _MOST_DAYS:  # Mar-12 may be a month of 2012, or a day of no year
        return None
    return Written(year, months[0], _known(day[0]) if day else None)


def _known(part: str) -> int | None:
    return int(part) if part.isdecimal() and not re.fullmatch(_UNKNOWN, part) else None
