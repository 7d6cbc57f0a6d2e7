"""Keep users' text from being taken for something else by a terminal or a spreadsheet."""

import re

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_NOT_TEXT = re.compile(r"[\x00\ud800-\udfff]")
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def for_terminal(text: str) -> str:
    """Spell out the characters that would move a cursor or reorder a line. Newlines stay."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def for_spreadsheet(text: str) -> str:
    """Put an apostrophe before a CSV cell that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_spreadsheet(text: str) -> str:
    """Undo `for_spreadsheet`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def is_text(text: str) -> bool:
    """Whether both databases can hold it: no NUL, and no stand-in for a byte that was not text."""
    return not _NOT_TEXT.search(text)
