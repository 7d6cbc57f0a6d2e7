"""Text for a terminal or a spreadsheet, which must take no user's words for anything else."""

import re
from collections.abc import Sequence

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


def aligned(rows: Sequence[Sequence[str]], right: Sequence[bool], headings: int = 1) -> list[str]:
    """A line for each row, and a rule under the headings. No cell is cut: a pipe gets it whole."""
    from rich.cells import cell_len

    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            gap + cell if to_right else cell + gap
            for cell, width, to_right in zip(row, widths, right, strict=True)
            for gap in [" " * (width - cell_len(cell))]
        ).rstrip()
        for row in (*rows[:headings], ["-" * width for width in widths], *rows[headings:])
    ]


def words(code: str) -> str:
    """`never_married` as `never married`, and `2000_3999` as a range."""
    if all(part.isdigit() for part in code.split("_")):
        return code.replace("_", "\N{EN DASH}")
    return "don't know" if code == "dont_know" else code.replace("_", " ")
