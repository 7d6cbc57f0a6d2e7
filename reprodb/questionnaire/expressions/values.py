"""What a rule's values are, and how each is read as another. A blank is the empty text."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Protocol

from reprodb.questionnaire.expressions.rule import RuleError

Plain = bool | float | str | datetime
EPOCH = datetime.fromisoformat("1970-01-01")
_TINY = 1e-12
_NUMBER = re.compile(r"-?([0-9]+\.?[0-9]*|\.[0-9]+)")
_MOMENT = re.compile(r"([0-9]{1,4})-([0-9]{1,2})-([0-9]{1,2})(?:T(.+))?")


class Node(Protocol):
    """An answer, a group, or part of a list of choices."""

    @property
    def value(self) -> Plain: ...
    @property
    def parent(self) -> "Node | None": ...
    @property
    def position(self) -> int:
        """Among those of its name, from 1."""

    def named(self, name: str) -> Sequence["Node"]:
        """Its relevant children of this name, or all of them for `*`."""


Result = Plain | list[Node]


def single(result: Result) -> Plain:
    if not isinstance(result, list):
        return result
    if len(result) > 1:
        raise RuleError("reads a repeated question as one answer. Use indexed-repeat, sum or join")
    return result[0].value if result else ""


def each(results: Sequence[Result]) -> list[Plain]:
    """Every value, with those of each repeated question in its place."""
    return [
        value
        for result in results
        for value in ([node.value for node in result] if isinstance(result, list) else [result])
    ]


def is_blank(value: Plain) -> bool:
    return value == "" or (isinstance(value, float) and math.isnan(value))


def truth(result: Result) -> bool:
    value = single(result)
    return abs(value) > _TINY if isinstance(value, float) else bool(value)


def number(result: Result) -> float:
    """A date counts its days from 1970, but a date in quotes is no number."""
    value = single(result)
    if isinstance(value, str):
        return float(value) if _NUMBER.fullmatch(value.strip()) else math.nan
    return float((value - EPOCH).days if isinstance(value, datetime) else value)


def text(result: Result) -> str:
    value = single(result)
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    return value.date().isoformat() if isinstance(value, datetime) else _digits(value)


def moment(result: Result) -> datetime | None:
    """A date and time as the clock then read, or None for a blank."""
    value = single(result)
    if isinstance(value, datetime):
        return value
    if is_blank(value):
        return None
    try:
        if isinstance(value, float):
            return EPOCH + timedelta(days=value)
        if match := _MOMENT.fullmatch(str(value)):
            day = "{:0>4}-{:0>2}-{:0>2}".format(*match.groups())
            return datetime.fromisoformat(f"{day}T{match[4] or '00:00'}").replace(tzinfo=None)
    except (ValueError, OverflowError):
        pass
    raise RuleError("makes a date of something that is none")


def equal(left: Result, right: Result) -> bool:
    one, other = single(left), single(right)
    if isinstance(one, bool) or isinstance(other, bool):
        return truth(one) == truth(other)
    if isinstance(one, float) or isinstance(other, float):
        return abs(number(one) - number(other)) < _TINY
    return text(one) == text(other)


def submitted(value: Plain) -> str:
    """As a tablet sends a calculate's result."""
    if is_blank(value):
        return ""
    if isinstance(value, datetime):
        return f"{value.isoformat(timespec='milliseconds')}Z"
    if isinstance(value, str):
        return value
    return str(int(value)) if float(value).is_integer() else repr(value)


def _digits(value: float) -> str:
    """As Java writes a number."""
    if not math.isfinite(value):
        return str(Decimal(value))
    if abs(value) < 2**31 and abs(value - int(value)) < _TINY:
        return str(int(value))
    if 1e-3 <= abs(value) < 1e7:
        return repr(value)
    digits, _, power = f"{Decimal(repr(value)).normalize():E}".partition("E")
    return f"{digits if '.' in digits else digits + '.0'}E{int(power)}"
