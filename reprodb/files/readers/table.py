"""What every reader makes, and the steps that they share on the way."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from reprodb.errors import ReprodbError
from reprodb.files.columns import Codes, Column, Columns, narrow
from reprodb.files.readers import limits
from reprodb.files.readers.options import ReadOptions

HEADER_SEARCH = 100
"""The header is looked for in this many rows."""

EXCEL_EPOCH = date(1899, 12, 30)
UNIT_SEPARATOR = "\x1f"

PARENT_LINKS = {"parent_key": "key", "__submissions-id": "__id", "_parent_index": "_index"}
"""How ODK and SurveyCTO, ODK's OData feed, and Kobo tie a repeat's row to its parent's column."""

_OF_REPEATS = {*PARENT_LINKS, "_parent_table_name"}
_SPACES = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\ufeff\x1a\0"


class Misshapen(NamedTuple):
    """A row whose cells cannot be trusted to be one woman's answers, under their headers."""

    why: str
    joined: str | None = None
    """Its cells, if they are not as the columns have them. One text takes far less memory."""

    @property
    def cells(self) -> list[str] | None:
        return None if self.joined is None else self.joined.split(UNIT_SEPARATOR)


@dataclass(frozen=True)
class Table(Columns):
    """One file as it stands. Its columns are named by header, and its cells are trimmed."""

    name: str = ""
    format: str = "text"
    typed: Mapping[str, pa.Array] = field(default_factory=dict)
    """By column, the texts that the file holds as numbers, so that their point is decimal."""
    missing: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """By column, the texts that the file itself declares to be missing values."""
    misshapen: Mapping[int, Misshapen] = field(default_factory=dict)
    """By row number."""
    dated: Mapping[str, pa.Array] = field(default_factory=dict)
    """By column, the texts that a workbook holds as dates or times."""
    dayless: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """By column, the month or year that a workbook shows for a date on the first day of it."""
    epoch: date = EXCEL_EPOCH
    """The day from which a spreadsheet's serial numbers count."""
    unreadable: Mapping[str, str] = field(default_factory=dict)
    """By column, the message with which to refuse the file, if that column is used."""
    cautions: Mapping[str, str] = field(default_factory=dict)
    """By column, a note for the user, if that column is used."""
    repeats: Sequence["Table"] = ()
    """A workbook's sheets of repeats, if they were asked for."""

    @property
    def headers(self) -> list[str]:
        """Of the columns that were read, and then of the others."""
        return [*(column.name for column in self.columns), *self.ignored]


@dataclass(frozen=True)
class Request:
    """What is asked of a reader."""

    options: ReadOptions
    expects: Callable[[str], bool] = lambda header: False
    """Whether a header is one that the caller looks for. It helps to find the header row."""
    everything: bool = True
    """Whether to read the other columns too, rather than list them as ignored."""
    repeats: bool = False
    """Whether to read a workbook's sheets of repeats with its main one."""

    def split(self, name: str, headers: Sequence[str]) -> tuple[dict[int, str], list[str]]:
        """The headers to read, by place, and the rest. A column with no header is passed over."""
        limits.check_columns(name, len(headers))
        named = {place: text for place, raw in enumerate(headers) if (text := trim(raw))}
        kept = {at: text for at, text in named.items() if self.everything or self.expects(text)}
        return kept, [text for place, text in named.items() if place not in kept]

    def recognised(self, row: Sequence[str]) -> int:
        return sum(map(self.expects, {trim(cell) for cell in row} - {""}))

    def header_place(self, rows: Sequence[Sequence[str]]) -> int | None:
        """Which of a file's first rows is the header, below any title. None if there is none."""
        filled = [sum(bool(trim(cell)) for cell in row) for row in rows]
        if chosen := self.options.header_row:
            return chosen - 1 if chosen <= len(rows) and filled[chosen - 1] else None
        if not any(filled):
            return None
        # One known name could be an answer, such as "hysterectomy". Two are a header.
        for place, row in enumerate(rows):
            if filled[place] > 1 and self.recognised(row) > 1:
                return place
        usual = Counter(count for count in filled if count).most_common(1)[0][0]
        least = max(usual, max(filled) // 2 + 1)
        return next(place for place, count in enumerate(filled) if count >= least)

    @property
    def rows_to_search(self) -> int:
        return max(self.options.header_row or 0, HEADER_SEARCH)

    def no_header(self, name: str) -> ReprodbError:
        if self.options.header_row:
            return ReprodbError(
                f"{name}: row {self.options.header_row} is empty. Check --header-row."
            )
        return ReprodbError(f"{name} is empty: it needs a row of column names.")


class ColumnBuilder:
    """Gathers a column piece by piece, holding each piece by its distinct texts."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._texts: list[pa.Array] = []
        self._codes: list[Codes] = []

    def add(self, cells: pa.Array) -> None:
        """Add strings, or a dictionary array of them. A null is an empty cell."""
        if not pa.types.is_dictionary(cells.type):
            cells = cells.fill_null("").dictionary_encode()
        self._texts.append(pc.utf8_trim(cells.dictionary, _SPACES))
        self._codes.append(narrow(cells.indices.to_numpy()))

    def finish(self) -> Column:
        if not self._texts:
            return Column.of(self.name, [])
        texts = pa.concat_arrays(self._texts)
        starts = np.cumsum([0, *map(len, self._texts[:-1])])
        self._texts = []
        merged: Codes = np.arange(len(texts), dtype=np.uint32)
        # Ids and weights hardly repeat, so merging their pieces would be work for nothing.
        if len(texts) < max(sum(map(len, self._codes)) // 2, 100_000):
            encoded = texts.dictionary_encode()
            texts, merged = encoded.dictionary, encoded.indices.to_numpy()
        merged = narrow(merged)
        pieces = [merged[start:][codes] for start, codes in zip(starts, self._codes, strict=True)]
        self._codes = []
        pa.default_memory_pool().release_unused()
        return Column(self.name, texts, np.concatenate(pieces))


def trim(text: str) -> str:
    return text.strip(_SPACES)


def parent_link(headers: Sequence[str]) -> str | None:
    """The header, if any, which shows that the rows are those of a form's repeat."""
    return next((header for header in headers if header.lower() in _OF_REPEATS), None)


def filled_rows(table: Table) -> NDArray[np.bool_]:
    filled = np.isin(table.rows, list(table.misshapen))
    for column in table.columns:
        if not filled.all():
            filled |= (pc.binary_length(column.texts).to_numpy() > 0)[column.codes]
    return filled


def tidy(table: Table) -> Table:
    """The table without its empty rows, if no cell is over the limit."""
    for column in table.columns:
        lengths = pc.utf8_length(column.texts).to_numpy()
        if lengths.max(initial=0) > limits.LONGEST_CELL:
            row = table.rows[np.argmax(lengths[column.codes])]
            raise limits.long_cell(f"{table.name}, row {row}, column {column.name}")
    filled = filled_rows(table)
    return table if filled.all() else table.take(np.flatnonzero(filled))
