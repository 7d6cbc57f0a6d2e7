"""What a user can say about a file that the file does not say itself."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from numbers import Integral

from reprodb.errors import UsageError
from reprodb.files.readers.limits import LAST_ROW

DECIMALS = ("point", "comma")
DATE_ORDERS = ("dmy", "mdy", "ymd")

_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "space": " "}
_DECIMAL_MARKS = {".": "point", ",": "comma"}


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is None is worked out from the file, or else asked for by name.

    All but `columns` are also flags of `reprodb import` and keys of a mapping.
    """

    encoding: str | None = None
    """Such as `windows-1251`. A byte-order mark overrides it."""
    delimiter: str | None = None
    """One character, or `tab`."""
    sheet: str | None = None
    """A workbook's sheet, by name or by number from 1."""
    header_row: int | None = None
    """The row that names the columns, counted from 1."""
    decimal: str | None = None
    """`point` or `comma`."""
    date_order: str | None = None
    """`dmy`, `mdy` or `ymd`."""
    columns: Sequence[str] | None = None
    """The only columns to read, in any case. Those that the file lacks are passed over."""
    calendar: str | None = None
    """`gregorian`, `bikram_sambat` or `ethiopian`."""

    def __post_init__(self) -> None:
        for name, names in (("delimiter", _DELIMITERS), ("decimal", _DECIMAL_MARKS)):
            object.__setattr__(self, name, names.get(getattr(self, name), getattr(self, name)))
        for name in ("encoding", "delimiter"):
            if not isinstance(getattr(self, name), str | None):
                raise UsageError(f"The {name} must be given as text.")
        if self.encoding is not None and not _is_encoding(self.encoding):
            raise UsageError(
                f"There is no encoding {self.encoding!r}. Examples: utf-8, windows-1252, gbk."
            )
        mark = self.delimiter
        if mark is not None and (len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0'):
            raise UsageError(f"The delimiter must be one character, or tab, not {mark!r}.")
        row = self.header_row
        if row is not None and not (isinstance(row, Integral) and 1 <= row <= LAST_ROW):
            raise UsageError(f"The header row is counted from 1, and is at most {LAST_ROW:,}.")
        if isinstance(self.sheet, int):
            object.__setattr__(self, "sheet", str(min(self.sheet, LAST_ROW)))
        if self.decimal not in (None, *DECIMALS):
            raise UsageError(f"The decimal mark must be point or comma, not {self.decimal!r}.")
        if self.date_order not in (None, *DATE_ORDERS):
            raise UsageError(f"The date order must be dmy, mdy or ymd, not {self.date_order!r}.")

    def over(self, defaults: "ReadOptions") -> "ReadOptions":
        """These options, with `defaults` for those that were not given."""
        given = {item.name: getattr(self, item.name) for item in fields(self)}
        return replace(defaults, **{name: v for name, v in given.items() if v is not None})


def _is_encoding(name: str) -> bool:
    try:
        b"text".decode(codecs.lookup(name).name, "ignore")  # fails for the likes of base64
    except (LookupError, ValueError):
        return False
    return True
