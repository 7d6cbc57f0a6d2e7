"""Formats that show no day. Typed into a spreadsheet, 03/1972 becomes 1 March in one of them."""

import re
from collections.abc import Iterable, Mapping

MONTH, YEAR = len("1972-03"), len("1972")
"""How much of an ISO date such a format shows."""

_BUILT_IN = {17: "mmm-yy"}
_LITERAL = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].')


def dayless_styles(formats: Mapping[int, str], styles: Iterable[int]) -> dict[int, int]:
    """By its number, how much each such style shows. `styles` has the format of each."""
    shown = {number: _shown(code) for number, code in {**_BUILT_IN, **formats}.items()}
    return {style: shown[number] for style, number in enumerate(styles) if shown.get(number)}


def _shown(code: str) -> int:
    letters = set(re.findall("[a-z]", _LITERAL.sub("", code[:255]).lower()))
    return MONTH if letters == {"m", "y"} else YEAR if letters == {"y"} else 0


def shown_in(text: str, iso: str) -> int:
    """How much of a date its text shows, if less than all; otherwise 0."""
    parts = re.findall(r"\d+|[^\W\d]+", text)
    has_year = iso[:4] in parts or (iso[2:4] in parts and iso[2:4] != "01")
    return {1: YEAR, 2: MONTH}.get(len(parts), 0) if has_year else 0
