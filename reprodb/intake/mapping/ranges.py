"""The numbers that a key of a mapping covers: `5`, `"0-11"`, `"-9 to -1"`, `"12+"`, `"<12"`."""

import math
import re
from typing import NamedTuple

from reprodb.questionnaire import digits

_N = r"([-+]?(?:\d+(?:[.,]\d+)?|\.\d+))"
_TO = r" ?(?:[-\u2010-\u2014]|\.\.|to|thru|through) ?"
_BETWEEN = re.compile(_N + _TO + _N)
_FROM = re.compile(rf"(?:>=|≥) ?{_N}|{_N} ?(?:\+|-|\.\.|or more|and over)")
_UP_TO = re.compile(rf"(?:<=|≤|\.\.) ?{_N}|{_N} or less")
_BEYOND = re.compile(rf"([<>]) ?{_N}")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


class Span(NamedTuple):
    """The numbers from `low` to `high`, both included."""

    low: float = -math.inf
    high: float = math.inf

    @property
    def is_range(self) -> bool:
        return self.low != self.high

    @property
    def is_open(self) -> bool:
        return math.isinf(self.high - self.low)

    def covers(self, other: "Span") -> bool:
        return self.low <= other.low <= other.high <= self.high

    def meets(self, other: "Span") -> bool:
        return max(self.low, other.low) <= min(self.high, other.high)


def span(text: str) -> Span | None:
    """The numbers that a key or a cell stands for. `1,234` could be two, and so is none."""
    text = digits.plain(text).replace("_", " ").strip().lower()
    try:
        if re.fullmatch(_N, text):
            return Span(_number(text), _number(text))
        if match := _BETWEEN.fullmatch(text):
            return Span(_number(match[1]), _number(match[2]))
        if match := _FROM.fullmatch(text):
            return Span(low=_number(match[1] or match[2]))
        if match := _UP_TO.fullmatch(text):
            return Span(high=_number(match[1] or match[2]))
        if match := _BEYOND.fullmatch(text):
            if match[1] == ">":
                return Span(low=math.nextafter(_number(match[2]), math.inf))
            return Span(high=math.nextafter(_number(match[2]), -math.inf))
    except ValueError:
        pass
    return None


def _number(text: str) -> float:
    if _THOUSANDS.fullmatch(text):
        raise ValueError(text)
    return float(text.replace(",", "."))
