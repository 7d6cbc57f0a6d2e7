"""How much a file may hold. Each limit is well above a pooled national survey's."""

from reprodb.errors import ReprodbError

GIB = 2**30

LARGEST_FILE = 8 * GIB
"""Bytes, on disk or unpacked. For a zip, its data files together."""
LARGEST_WORKBOOK = 2 * GIB
"""Bytes unpacked. A workbook, unlike a text file, is held in memory whole."""
MOST_WORKBOOK_CELLS = 100_000_000
"""In the rectangle around a sheet's values."""
MOST_SHARED_TEXT = GIB // 4
"""Bytes of long texts that a workbook stores once and uses in many cells."""
MOST_SHARED_TEXTS = 30_000_000
LAST_ROW = 2**20
"""Of a spreadsheet."""
MOST_FILES = 1000
LARGEST_SUBMISSION = 2**23
"""Bytes of XML."""
MOST_COLUMNS = 32_767
LONGEST_CELL = 100_000
"""Characters."""
LONGEST_LINE = 4_000_000
"""Characters."""

# A small file can stand for a vast table. Past these allowances, what it holds must follow from
# its size, as real answers always do: ids alone take a byte or more a row, however they are packed.
_FREE_BYTES, _MOST_PACKING = 2**26, 400
_FREE_ROWS, _FREE_FILLED_ROWS, _ROWS_A_BYTE = 1_100_000, 100_000, 2
_FREE_CELLS, _CELLS_A_VALUE = 5_000_000, 25


def most_workbook_cells(values: int) -> int:
    return min(max(_FREE_CELLS, _CELLS_A_VALUE * values), MOST_WORKBOOK_CELLS)


def check_packing(name: str, size: int, packed: int) -> None:
    if size > _FREE_BYTES + _MOST_PACKING * packed:
        raise ReprodbError(
            f"{name} unpacks to over {_MOST_PACKING} times its size, which is the limit. If it "
            "does hold answers, unpack it first, or save it as plain CSV."
        )


def check_rows(name: str, rows: int, packed: int, *, filled: bool = False) -> None:
    if rows > (most := (_FREE_FILLED_ROWS if filled else _FREE_ROWS) + _ROWS_A_BYTE * packed):
        raise ReprodbError(
            f"{name} has {rows:,} rows, and the limit for a file that holds so little is {most:,}. "
            "Delete the rows that are empty or repeated."
        )


def check_cells(name: str, cells: int, size: int) -> None:
    if cells > _FREE_CELLS + _CELLS_A_VALUE * size:
        raise ReprodbError(
            f"{name} has far more columns in its header than in its rows, and is past the limit "
            "of empty cells. Leave out the columns that are not needed."
        )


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
