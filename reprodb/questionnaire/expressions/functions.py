"""The operators and functions that need nothing but their arguments."""

import math
import operator
import re
from collections.abc import Callable
from datetime import datetime, time, timedelta
from decimal import ROUND_HALF_DOWN, ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

from reprodb.questionnaire.expressions.rule import RuleError
from reprodb.questionnaire.expressions.values import (
    EPOCH,
    Node,
    Plain,
    Result,
    each,
    equal,
    is_blank,
    moment,
    number,
    single,
    text,
    truth,
)
from reprodb.questionnaire.field import Kind

ANY = 10_000
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Function(NamedTuple):
    call: Callable[..., Result]
    fewest: int
    most: int
    gives: Kind | None
    """None if that depends on its arguments. True and false are the integers 1 and 0."""


def nodes(result: Result) -> list[Node]:
    if not isinstance(result, list):
        raise RuleError("gives a value to a function that takes a question or a repeat")
    return result


def whole(result: Result) -> int:
    value = number(result)
    return int(max(-(2**31), min(value, 2**31))) if not math.isnan(value) else 0


def _arithmetic(work: Callable[..., float], count: int = 1, gives: Kind | None = None) -> Function:
    def call(*arguments: Result) -> float:
        try:
            return float(work(*map(number, arguments)))
        except OverflowError:
            return math.inf
        except ValueError:
            return math.nan

    return Function(call, count, count, gives)


def _comparison(compare: Callable[[float, float], bool]) -> Function:
    return Function(lambda one, other: compare(number(one), number(other)), 2, 2, Kind.INTEGER)


def _of_texts(work: Callable[..., Plain], count: int, gives: Kind = Kind.TEXT) -> Function:
    return Function(lambda *arguments: work(*map(text, arguments)), count, count, gives)


def _of_numbers(work: Callable[[list[float]], float], most: int = ANY) -> Function:
    def call(*arguments: Result) -> float:
        return float(work([n for n in map(number, each(arguments)) if not math.isnan(n)]))

    return Function(call, 1, most, None)


def _divide(top: float, bottom: float) -> float:
    return top / bottom if bottom else top * math.copysign(math.inf, bottom)


def _round(result: Result, places: Result = 0.0) -> float:
    """A half goes up, as the number is written: 2.675 to 2.68, and -2.5 to -2."""
    value, digits = number(result), whole(places)
    if not math.isfinite(value) or abs(digits) > 30:
        return value if abs(digits) <= 30 else math.nan
    context = Context(prec=400, rounding=ROUND_HALF_DOWN if value < 0 else ROUND_HALF_UP)
    return float(context.quantize(Decimal(repr(value)), Decimal(1).scaleb(-digits)))


def _selected_at(choices: Result, place: Result) -> str:
    names, index = text(choices).split(), whole(place)
    return names[index] if 0 <= index < len(names) else ""


def _substring(result: Result, start: Result, end: Result | None = None) -> str:
    return text(result)[whole(start) : None if end is None else whole(end)]


def _before(whole_text: str, mark: str) -> str:
    return whole_text[: max(whole_text.find(mark), 0)]


def _after(whole_text: str, mark: str) -> str:
    return whole_text.partition(mark)[2] if mark else whole_text


def _translate(source: str, old: str, new: str) -> str:
    swaps = {ord(char): new[place : place + 1] for place, char in reversed(list(enumerate(old)))}
    return source.translate(swaps)


def _join(separator: Result, *parts: Result) -> str:
    return text(separator).join(map(text, each(parts)))


def _date(result: Result) -> Plain:
    """A text keeps any time that it has."""
    found = moment(result)
    if found is None or isinstance(single(result), str):
        return found or ""
    return datetime.combine(found.date(), time())


def _fraction_of_day(result: Result) -> float:
    value = single(result)
    found = moment(f"1970-01-01T{value}" if isinstance(value, str) and ":" in value[:3] else value)
    return _days(found) % 1 if found else math.nan


def _days(result: Result) -> float:
    found = moment(result)
    return (found - EPOCH) / timedelta(days=1) if found else math.nan


def _format(result: Result, layout: Result) -> str:
    found = moment(result)
    return re.sub("%(.?)", lambda code: _part(found, code[1]), text(layout)) if found else ""


def _part(when: datetime, code: str) -> str:
    numbers = {"n": when.month, "e": when.day, "h": when.hour, "Y": f"{when.year:04}"}
    words = {"b": _MONTHS[when.month - 1], "a": _DAYS[when.weekday()], "%": "%"}
    padded = {letter: f"{when:%{letter}}" for letter in "ymdHMS"}
    parts = {**numbers, **words, **padded, "3": f"{when.microsecond // 1000:03}"}
    if code not in parts:
        raise RuleError(f"formats a date with %{code}, which ODK does not have")
    return str(parts[code])


def _checklist(least: Result, most: Result, *ticks: Result) -> bool:
    count = sum(map(truth, each(ticks)))
    return whole(least) <= count and not 0 <= whole(most) < count


_INTEGER, _NUMBER = Kind.INTEGER, Kind.NUMBER
_MATHEMATICS = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan")

FUNCTIONS: dict[str, Function] = {
    "=": Function(equal, 2, 2, _INTEGER),
    "!=": Function(lambda one, other: not equal(one, other), 2, 2, _INTEGER),
    "<": _comparison(operator.lt),
    "<=": _comparison(operator.le),
    ">": _comparison(operator.gt),
    ">=": _comparison(operator.ge),
    "+": _arithmetic(operator.add, 2),
    "-": _arithmetic(operator.sub, 2),
    "*": _arithmetic(operator.mul, 2),
    "mod": _arithmetic(math.fmod, 2),
    "div": _arithmetic(_divide, 2, _NUMBER),
    "negative": _arithmetic(operator.neg),
    "abs": _arithmetic(abs),
    "int": _arithmetic(math.trunc, 1, _INTEGER),
    "number": _arithmetic(float, 1, _NUMBER),
    "pow": _arithmetic(math.pow, 2, _NUMBER),
    "exp10": _arithmetic(lambda power: math.pow(10, power), 1, _NUMBER),
    "atan2": _arithmetic(math.atan2, 2, _NUMBER),
    "pi": _arithmetic(lambda: math.pi, 0, _NUMBER),
    **{name: _arithmetic(getattr(math, name), 1, _NUMBER) for name in _MATHEMATICS},
    "round": Function(_round, 1, 2, _NUMBER),
    "sum": _of_numbers(sum, 1),
    "min": _of_numbers(lambda numbers: min(numbers, default=math.nan)),
    "max": _of_numbers(lambda numbers: max(numbers, default=math.nan)),
    "true": Function(lambda: True, 0, 0, _INTEGER),
    "false": Function(lambda: False, 0, 0, _INTEGER),
    "not": Function(lambda result: not truth(result), 1, 1, _INTEGER),
    "boolean": Function(truth, 1, 1, _INTEGER),
    "boolean-from-string": _of_texts(lambda word: word.lower() in ("true", "1"), 1, _INTEGER),
    "checklist": Function(_checklist, 2, ANY, _INTEGER),
    "count": Function(lambda found: float(len(nodes(found))), 1, 1, _INTEGER),
    "count-non-empty": Function(
        lambda found: float(sum(not is_blank(node.value) for node in nodes(found))), 1, 1, _INTEGER
    ),
    "selected": _of_texts(lambda names, name: f" {name.strip()} " in f" {names} ", 2, _INTEGER),
    "count-selected": _of_texts(lambda names: float(len(names.split())), 1, _INTEGER),
    "selected-at": Function(_selected_at, 2, 2, Kind.TEXT),
    "string": _of_texts(str, 1),
    "string-length": _of_texts(lambda word: len(word.encode("utf-16-le")) / 2, 1, _INTEGER),
    "normalize-space": _of_texts(lambda words: " ".join(words.split()), 1),
    "contains": _of_texts(operator.contains, 2, _INTEGER),
    "starts-with": _of_texts(str.startswith, 2, _INTEGER),
    "ends-with": _of_texts(str.endswith, 2, _INTEGER),
    "substr": Function(_substring, 2, 3, Kind.TEXT),
    "substring-before": _of_texts(_before, 2),
    "substring-after": _of_texts(_after, 2),
    "translate": _of_texts(_translate, 3),
    "concat": Function(lambda *parts: _join("", *parts), 0, ANY, Kind.TEXT),
    "join": Function(_join, 1, ANY, Kind.TEXT),
    "date": Function(_date, 1, 1, Kind.DATE),
    "date-time": Function(lambda result: moment(result) or "", 1, 1, Kind.TEXT),
    "decimal-date-time": Function(_days, 1, 1, _NUMBER),
    "decimal-time": Function(_fraction_of_day, 1, 1, _NUMBER),
    "format-date": Function(_format, 2, 2, Kind.TEXT),
    "format-date-time": Function(_format, 2, 2, Kind.TEXT),
    # Paper has one order, so choices are not shuffled.
    "randomize": Function(lambda found, *_: nodes(found), 1, 2, None),
}
FUNCTIONS["is-selected"] = FUNCTIONS["selected"]

TABLETS_ONLY = frozenset(
    {
        *("pulldata", "area", "enclosed-area", "distance", "geofence", "intersects", "digest"),
        *("base64-decode", "extract-signed", "weighted-checklist", "depend"),
        *("property", "version"),
    }
)
"""ODK has these, and reprodb does not work them out."""
