"""Regular expressions that cannot run away, in size or in time."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING

from reprodb.questionnaire.expressions.rule import RuleError
from reprodb.questionnaire.limits import LARGEST_PATTERN, PATTERN_SECONDS

if TYPE_CHECKING:
    from regex import Pattern

_PIECE = re.compile(r"\\[pP]\{\w*\}|\\.|\[\^?\]?(?:\\.|[^\\\]])*\]|\{(\d{1,9})(?:,\d*)?\}|.", re.S)
# Java has no recursion or conditions, and in a comment a bracket would not be one.
_FOREIGN = re.compile(r"(?<!\\)\(\?(?:[-+]?\d|[R&#(|]|P>|[a-zA-Z0-9-]*[xV])|\{\d{10}")


class RunawayError(RuleError):
    """A rule has used up what a whole record is allowed, so no other is tried."""


def matches(text: str, pattern: "Pattern[str]") -> bool:
    """Whether the whole text does."""
    try:
        return bool(pattern.fullmatch(text, timeout=PATTERN_SECONDS))
    except (TimeoutError, MemoryError):
        raise RunawayError(
            f"has a regex that took over {PATTERN_SECONDS} s, which is the limit. Simplify it"
        ) from None


@lru_cache(maxsize=256)
def compiled(pattern: str) -> "Pattern[str]":
    import regex

    if _FOREIGN.search(pattern):
        raise RuleError("has a regex with recursion, a condition or a comment. Simplify it")
    if _written_out(pattern) > LARGEST_PATTERN:
        raise RuleError(f"has a regex that repeats to over {LARGEST_PATTERN:,} characters")
    # In Java, \d and \w are ASCII. Here that flag would narrow \p{...} as well.
    flags = 0 if "\\p" in pattern.lower() else regex.ASCII
    try:
        return regex.compile(pattern, flags)
    except (regex.error, RecursionError, ValueError) as error:
        raise RuleError(f"has a regex that cannot be read ({error})") from None


def _written_out(pattern: str) -> int:
    """The library unrolls each `{n}` as it compiles, which no timeout covers."""
    groups: list[list[int]] = [[0]]
    for piece in _PIECE.finditer(pattern):
        if piece[0] == "(":
            groups.append([0])
        elif piece[0] == ")" and len(groups) > 1:
            size = sum(groups.pop())
            groups[-1].append(size)
        elif piece[1] or piece[0] == "+":
            groups[-1][-1] *= int(piece[1] or 1) + 1
        else:
            groups[-1].append(1)
    return sum(map(sum, groups))
