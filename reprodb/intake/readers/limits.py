"""How much a file may hold. Each limit is well above a pooled national survey's."""

from reprodb.errors import ReprodbError

GIB = 2**30

LARGEST_FILE = 8 * GIB
"""Bytes, on disk or unpacked. For a zip, its data files together."""
LARGEST_WORKBOOK = 2 * GIB
"""Bytes unpacked. A workbook, unlike a text file, is held in memory whole."""
MOST_WORKBOOK_CELLS = 100_000_000
"""In the rectangle around a sheet's values."""
MOST_FILES = 1000
MOST_COLUMNS = 32_767
LONGEST_CELL = 100_000
"""Characters."""
LONGEST_LINE = 4_000_000
"""Characters."""


def check_size(name: str, size: int, limit: int, *, unpacked: bool = False) -> None:
    if size > limit:
        raise ReprodbError(
            f"{name} {'unpacks to' if unpacked else 'is'} more than {limit / GIB:g} GiB, which is "
            "the limit. Split it, or leave out the columns that are not needed."
        )


def check_columns(name: str, count: int) -> None:
    if count > MOST_COLUMNS:
        raise ReprodbError(
            f"{name} has {count:,} columns, and the limit is {MOST_COLUMNS:,}. "
            "Leave out those that are not needed."
        )


def long_cell(place: str) -> ReprodbError:
    return ReprodbError(
        f"{place}: a cell is longer than the limit of {LONGEST_CELL:,} characters. "
        "Shorten it, or close the quotation mark that starts it."
    )
