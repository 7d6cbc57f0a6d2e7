"""A file's cells as text, held by distinct value.

A column of a million cells has a few dozen distinct texts, so whatever is done to a text (a
recode, a unit, the parsing) is done once for each of those.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from reprodb.errors import ReprodbError

Codes = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]

_LISTED = 100
"""One fault is spelled out for this many rows of a column, and then counted."""


@dataclass(frozen=True)
class Column:
    """Cell `i` is `texts[codes[i]]`, and an empty cell is `""`."""

    name: str
    texts: pa.Array
    """Strings, without nulls. They may repeat, and some may be unused."""
    codes: Codes
    header: str = ""
    """What the user's file calls it, where that is not `name`."""
    aliases: Sequence[str] = ()
    """The keys of its header without the prefixes that are known to be a form's groups."""
    label: str = ""
    value_labels: Mapping[str, str] = field(default_factory=dict)
    errors: Mapping[int, str] = field(default_factory=dict)
    """By index in `texts`: why a step before the parsing could not make sense of that text."""

    @classmethod
    def of(cls, name: str, cells: Iterable[str] | pa.Array) -> "Column":
        """Make a column from all of its cells."""
        array = cells if isinstance(cells, pa.Array) else pa.array(list(cells), pa.string())
        encoded = array.fill_null("").dictionary_encode()
        return cls(name, encoded.dictionary, narrow(encoded.indices.to_numpy()))

    def recode(self, change: Callable[[str], str]) -> "Column":
        """Apply `change` to every cell."""
        texts = [change(text) for text in self.texts.to_pylist()]
        return replace(self, texts=pa.array(texts, pa.string()))

    def cells(self) -> pa.Array:
        return self.texts.take(self.codes)


def narrow(codes: Codes) -> Codes:
    """The same codes in the smallest type that holds them."""
    return codes.astype(np.min_scalar_type(int(codes.max(initial=0))), copy=False)


class SourceFile(NamedTuple):
    name: str
    sha256: str


class Problem(NamedTuple):
    """One cell that cannot be stored."""

    row: int
    column: str
    message: str


class Part(NamedTuple):
    """One of the files that were joined to make the columns."""

    name: str
    rows: Codes
    """For each of their rows, its number in this file, or 0 if it is not in it."""
    headers: Mapping[str, str]
    """By field."""


@dataclass(frozen=True)
class Columns:
    """Columns of equal length, and where they came from."""

    columns: Sequence[Column]
    rows: Codes
    """The number that each row has in the user's file, for messages."""
    files: Sequence[SourceFile] = ()
    ignored: Sequence[str] = ()
    """Headers of columns that were not wanted."""
    notes: Sequence[str] = ()
    """What the user should be told about how the file was read."""
    hints: Sequence[str] = ()
    """Those of the notes that may explain a refusal."""
    parts: Sequence[Part] = ()
    """Empty unless several files were joined."""

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, indices: Codes) -> Self:
        """The same with only these rows."""
        columns = [replace(column, codes=column.codes[indices]) for column in self.columns]
        parts = [part._replace(rows=part.rows[indices]) for part in self.parts]
        return replace(self, columns=columns, rows=self.rows[indices], parts=parts)

    def problem(self, place: int, name: str, message: str) -> Problem:
        """A fault in a field of the row at `place`, located as the user would look for it."""
        parts = [part for part in self.parts if part.rows[place]]
        if part := next((part for part in parts if name in part.headers), next(iter(parts), None)):
            column = f"{part.headers.get(name, name)} of {part.name}"
            return Problem(int(part.rows[place]), column, message)
        header = next((column.header for column in self.columns if column.name == name), "")
        return Problem(int(self.rows[place]), header or name, message)


class BadFileError(ReprodbError):
    """A file has cells that cannot be stored. `problems` has them all, in the file's order."""

    def __init__(self, problems: Sequence[Problem], remedy: str = "") -> None:
        self.problems = problems
        count = f"{len(problems):,} problem{'s' * (len(problems) != 1)}"
        super().__init__(
            "\n".join([*listed(problems), f"{count}. Nothing was stored. {remedy}".strip()])
        )


def listed(problems: Iterable[Problem]) -> list[str]:
    """A line for each problem, until one has been repeated so often as to hide the others."""
    lines, seen = [], Counter[tuple[str, str]]()
    for row, column, message in problems:
        seen[column, message] += 1
        if seen[column, message] <= _LISTED:
            lines.append(f"row {row}, column {column}: {message}")
    return lines + [
        f"{count - _LISTED:,} more rows, column {column}: {message}"
        for (column, message), count in seen.items()
        if count > _LISTED
    ]
