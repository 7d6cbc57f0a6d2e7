"""Read one typed or imported text as an answer. Prompts, pages and imports all come here."""

import math
import re
import unicodedata
from datetime import date

from reprodb.errors import ReprodbError, nearest
from reprodb.questionnaire import days
from reprodb.questionnaire.field import BLANK, OR_LESS, OR_MORE, Answer, Field, Kind, Value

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


class BadAnswerError(ReprodbError):
    """The text is no possible answer to the field."""


def parse(field: Field, text: str) -> Answer:
    """Read `text` as an answer to `field`, or raise `BadAnswerError`.

    Case and stray spaces do not matter. `NA`, `N/A` and `.` are blanks; `refused`, `dont_know`
    and `not_asked` are missing reasons; `80+` and `<=19` are top and bottom codes.
    """
    text = text.strip()
    if len(text) > LONGEST_TEXT:
        raise BadAnswerError(f"is longer than {LONGEST_TEXT:,} characters. Shorten it.")
    if "\0" in text or not _encodable(text):
        raise BadAnswerError("holds a character that is not text. Remove it.")
    if field.kind is Kind.TEXT:
        return _text(field, text)
    key = spelling(text)
    if field.kind is Kind.CATEGORY and (known := _category(field, key)):
        return Answer(known)
    if key in _BLANKS:
        return BLANK
    if field.takes_missing_reason and (reason := _REASONS.get(key) or _key(field, key)):
        return Answer(None, reason)
    if field.numeric:
        return _bounded_number(field, text)
    if field.kind is Kind.DATE:
        return Answer(_date(text))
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


def doubt(field: Field, answer: Answer) -> str | None:
    """Why a clerk should look at the form again before this answer is stored, if she should."""
    if field.kind is Kind.DATE and answer.value:
        day = date.fromisoformat(str(answer.value))
        if days.has_happened(field) and day > days.latest_today():
            return f"{day} is in the future. {days.OTHER_CALENDAR}"
        if days.may_be_placeholder(field, day):
            return f"{day} is what some programs write for no date. If it is none, leave it blank."
    if field.name == "birth_year" and int(answer.value or 0) > days.latest_today().year:
        return f"{answer} is in the future. {days.OTHER_CALENDAR}"
    if field.plausible is None or not isinstance(answer.value, int | float) or answer.mark:
        return None
    low, high = field.plausible
    if low <= answer.value <= high:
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


def _category(field: Field, key: str) -> str | None:
    return next((known for known in field.categories if spelling(known) == key), None)


def _bounded_number(field: Field, text: str) -> Answer:
    for bound, pattern in _BOUNDED:
        if match := pattern.fullmatch(text.lower()):
            if not field.boundable:
                raise BadAnswerError(f"{text!r} is a top or bottom code. Give an exact number.")
            return Answer(_number(field, match[1] or match[2]), bound)
    return Answer(_number(field, text))


def _number(field: Field, text: str) -> Value:
    if not _NUMBER.fullmatch(text.lower()) or not math.isfinite(float(text)):
        raise BadAnswerError(f"{text!r} is not a number.")
    number = float(text) + 0.0  # -0.0 becomes 0.0, as SQLite would store it
    low, high = field.possible or (-1e15, 1e15)
    if not low <= number <= high:
        raise BadAnswerError(f"{text} is impossible: it must be from {low:g} to {high:g}.")
    if field.kind is Kind.NUMBER:
        return number
    if not number.is_integer():
        advice = " Give completed years." if field.unit == "years" else ""
        raise BadAnswerError(f"{text} is not a whole number.{advice}")
    return int(number)


def _date(text: str) -> str:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise BadAnswerError(f"{text!r} is not a date. Write it as YYYY-MM-DD.") from None
    if not 1800 <= day.year <= 2200:
        raise BadAnswerError(
            f"{text} is impossible: the year must be from 1800 to 2200. {days.OTHER_CALENDAR}"
        )
    return day.isoformat()
