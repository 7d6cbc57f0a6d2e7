"""Read one typed or imported text as an answer. Prompts, pages and imports all come here."""

import math
import re
import unicodedata
from contextlib import suppress

from reprodb.errors import ReprodbError, nearest
from reprodb.questionnaire import days, digits, written_dates
from reprodb.questionnaire.calendars import CALENDARS, GREGORIAN, Calendar
from reprodb.questionnaire.field import (
    BLANK,
    BOUNDS,
    EXACT,
    OR_LESS,
    OR_MORE,
    Answer,
    Field,
    Kind,
    Value,
)
from reprodb.questionnaire.fields import AGES
from reprodb.questionnaire.showing import spelled
from reprodb.questionnaire.spans import DAY, NoSuchDateError, Span

LONGEST_TEXT = 10_000
LONGEST_LABEL = 200

_BLANKS = {"", ".", "na", "n/a", "#n/a", "nan", "null", "<na>"}
_REASONS = {
    "refused": "refused",
    "dont_know": "dont_know",
    "don't_know": "dont_know",
    "don\N{RIGHT SINGLE QUOTATION MARK}t_know": "dont_know",
    "do_not_know": "dont_know",
    "not_asked": "not_asked",
}
_KEYS = {"r": "refused", "?": "dont_know", "d": "dont_know", "dk": "dont_know"}
_YES_NO = dict.fromkeys(("yes", "y", "true", "t", "1", "1.0"), "yes") | dict.fromkeys(
    ("no", "n", "false", "f", "0", "0.0"), "no"
)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_WHOLE = re.compile(r"-?\d+\.0+")
_BOUNDED = (
    (OR_MORE, re.compile(r"(?:>=|≥)\s*(.+)|(.+?)\s*(?:\+|or more|or older|and over)")),
    (OR_LESS, re.compile(r"(?:<=|≤)\s*(.+)|(.+?)\s*(?:or less|or younger|or under)")),
)
_YEARS_AND_MONTHS = re.compile(r"(\d{1,3}) ?y(?:ea)?r?s?,? ?(?:and )?(0?\d|1[01]) ?m(?:o|onth)?s?")
_ISO = re.compile(r"\d{4}-(\d\d-\d\d|W.*)|\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d")
_LONGEST_SPAN = 366  # days


class BadAnswerError(ReprodbError):
    """The text is no possible answer to the field."""


def parse(field: Field, text: str, calendar: str = GREGORIAN) -> Answer:
    """Read `text` as an answer to `field`, or raise `BadAnswerError`.

    Case and stray spaces do not matter. `NA`, `N/A` and `.` are blanks; `refused`, `dont_know`
    and `not_asked` are missing reasons; `80+` and `<=19` are top and bottom codes. Digits may be
    of any script. A date is in `calendar` unless it names its own, as `2035-04-12 BS` does.
    """
    text = text.strip()
    if len(text) > LONGEST_TEXT:
        raise BadAnswerError(f"is longer than {LONGEST_TEXT:,} characters. Shorten it.")
    if "\0" in text or not _encodable(text):
        raise BadAnswerError("holds a character that is not text. Remove it.")
    if field.kind is Kind.TEXT:
        return _text(field, text)
    if field.kind is Kind.CATEGORY and (known := _category(field, text)):
        return Answer(known)
    key = spelling(text := digits.plain(text).strip())
    if key in _BLANKS:
        return BLANK
    if field.takes_missing_reason and (reason := _REASONS.get(key) or _key(field, key)):
        return Answer(None, reason)
    if field.name == "birth_year":
        text = _gregorian_year(text, CALENDARS[calendar])
    if field.numeric:
        return _bounded_number(field, text)
    if field.kind is Kind.DATE:
        return Answer(_date(field, text, CALENDARS[calendar]))
    if field.kind is Kind.CATEGORY:
        raise BadAnswerError(f"{text!r} is not a category. {nearest(key, field.categories)}")
    if key not in _YES_NO:
        raise BadAnswerError(f"{text!r} is not yes or no.")
    return Answer(_YES_NO[key])


def spelling(text: str) -> str:
    """What two spellings of one code share: `Never  Married` and `never_married`, `2.0` and `2`."""
    key = "_".join(unicodedata.normalize("NFC", text).casefold().split())
    return key.partition(".")[0] if _WHOLE.fullmatch(key) else key


def is_missing(text: str) -> bool:
    """Whether the text is a blank or a missing reason, spelled out."""
    key = spelling(text)
    return key in _BLANKS or key in _REASONS


def doubt(field: Field, answer: Answer, calendar: str = GREGORIAN) -> str | None:
    """Why a clerk should look at the form again before this answer is stored, if she should."""
    if field.kind is Kind.DATE and answer.value:
        day, last = Span.of(answer.value)
        if days.has_happened(field) and day > days.latest_today():
            return f"{spelled(field, answer, calendar)} is in the future. {days.OTHER_CALENDAR}"
        if day == last and calendar == GREGORIAN and days.may_be_placeholder(field, day):
            return f"{day} is what some programs write for no date. If it is none, leave it blank."
    if field.name == "birth_year" and int(answer.value or 0) > days.latest_today().year:
        return f"{answer} is in the future. A year of another calendar {days.YEAR_APART}"
    if (
        field.plausible is None
        or not isinstance(answer.value, int | float)
        or answer.mark in BOUNDS
    ):
        return None
    low, high = field.plausible
    if low <= (math.floor(answer.value) if field.name in AGES else answer.value) <= high:
        return None
    return f"{answer} is unusual: most are from {low:g} to {high:g}."


def _encodable(text: str) -> bool:
    return text.isascii() or not any(unicodedata.category(char) == "Cs" for char in text)


def _text(field: Field, text: str) -> Answer:
    if not field.takes_missing_reason and len(text) > LONGEST_LABEL:
        raise BadAnswerError(f"is longer than {LONGEST_LABEL} characters. Shorten it.")
    if field.takes_missing_reason and (reason := _REASONS.get(spelling(text))):
        return Answer(None, reason)
    # `NA` may be somebody's id, or the code of a stratum.
    blank = text.lower() in _BLANKS if field.takes_missing_reason else not text
    return BLANK if blank else Answer(text)


def _key(field: Field, key: str) -> str | None:
    """A clerk's single key. In a category, `d` is likelier to be a mistyped code."""
    return None if field.kind is Kind.CATEGORY and key != "?" else _KEYS.get(key)


def _category(field: Field, text: str) -> str | None:
    keys = dict.fromkeys(map(spelling, (text, digits.plain(text))))
    return next((name for key in keys for name in field.categories if spelling(name) == key), None)


def _bounded_number(field: Field, text: str) -> Answer:
    for bound, pattern in _BOUNDED:
        if match := pattern.fullmatch(text.lower()):
            if not field.boundable:
                raise BadAnswerError(f"{text!r} is a top or bottom code. Give an exact number.")
            return Answer(_number(field, match[1] or match[2]), bound)
    return _age(field, text) if field.name in AGES else Answer(_number(field, text))


def _age(field: Field, text: str) -> Answer:
    """`13` and `13.0` are completed years. `13.47`, `13y 6m` and `13 exactly` are exact."""
    figures = text.lower().removesuffix("exactly").rstrip()
    if match := _YEARS_AND_MONTHS.fullmatch(figures):
        figures = str(round(int(match[1]) + int(match[2]) / 12, 8))
    said = len(figures) < len(text) or match
    years = _number(field, figures if said and figures else text, fractions=True)
    return Answer(years, EXACT if said and isinstance(years, int) else None)


def _number(field: Field, text: str, *, fractions: bool = False) -> Value:
    if not _NUMBER.fullmatch(text.lower()) or not math.isfinite(float(text)):
        raise BadAnswerError(f"{text!r} is not a number.")
    number = float(text) + 0.0  # -0.0 becomes 0.0, as SQLite would store it
    low, high = field.possible or (-1e15, 1e15)
    if not low <= number <= high:
        raise BadAnswerError(f"{text} is impossible: it must be from {low:g} to {high:g}.")
    if field.kind is Kind.NUMBER or (fractions and not number.is_integer()):
        return number
    if not number.is_integer():
        advice = " Give completed years." if field.unit == "years" else ""
        raise BadAnswerError(f"{text} is not a whole number.{advice}")
    return int(number)


def _gregorian_year(text: str, usual: Calendar) -> str:
    bare, named = written_dates.without_era(text)
    if (calendar := named or usual).name != GREGORIAN:
        raise BadAnswerError(
            f"A year of the {calendar.title} calendar {days.YEAR_APART} If this one is Gregorian, "
            "put AD after it."
        )
    return bare if named else text


def _date(field: Field, text: str, usual: Calendar) -> str:
    span, calendar = _span(text, usual)
    if field.precision == DAY:
        return str(span)
    picker = CALENDARS[field.picker] if calendar.name == GREGORIAN else calendar
    return str(span.coarsened(field.precision, picker))


def _span(text: str, usual: Calendar) -> tuple[Span, Calendar]:
    """What the text says, and in which calendar. `FIRST/LAST` is always Gregorian."""
    gregorian = CALENDARS[GREGORIAN]
    if _ISO.fullmatch(text) and (usual is gregorian or "/" in text):
        with suppress(ValueError):
            first, last = span = Span.of(text)
            known = first.year in gregorian.years and last.year in gregorian.years
            if known and 0 <= (last - first).days < _LONGEST_SPAN:
                return span, gregorian
    bare, named = written_dates.without_era(text)
    calendar = named or usual
    written = written_dates.read(bare, calendar)
    if written is None or len(written.year) < len("YYYY"):
        raise BadAnswerError(
            f"{text!r} is not a date. Write it as YYYY-MM-DD, or as YYYY-MM or YYYY if no more is "
            "known."
        )
    try:
        return Span.within(calendar, int(written.year), written.month, written.day), calendar
    except NoSuchDateError as error:
        remedy = days.OTHER_CALENDAR if calendar is gregorian else "If it is Gregorian, add AD."
        raise BadAnswerError(f"{text} {error} {remedy}") from None
