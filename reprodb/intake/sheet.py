"""A file's cells as text, held by distinct value.

Readers, mappings, presets and the simulator all make a `Sheet`, and the import takes one. A
column of a million cells has a few dozen distinct texts, so whatever is done to a text (a
recode, a unit, the parsing) is done once for each of those.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from reprodb.errors import ReprodbError
from reprodb.questionnaire.field import Field

Codes = NDArray[np.integer[Any]]


@dataclass(frozen=True)
class Column:
    """Cell `i` is `texts[codes[i]]`, and an empty cell is `""`."""

    name: str
    texts: pa.Array
    """Strings, without nulls. They may repeat, and some may be unused."""
    codes: Codes
    header: str = ""
    """What the user's file calls it, where that is not `name`."""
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


@dataclass(frozen=True)
class Sheet:
    """Columns of equal length, and where they came from."""

    columns: Sequence[Column]
    rows: Codes
    """The number that each row has in the user's file, for messages."""
    files: Sequence[SourceFile] = ()
    variables: Sequence[Field] = ()
    """Variables of the study's own that the mapping or the preset declares."""
    categories: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By field, categories that the mapping or the preset declares, in their order."""
    ignored: Sequence[str] = ()
    """Headers of columns that feed no field."""
    notes: Sequence[str] = ()
    """What the user should be told about how the file was read."""
    mapping: str | None = None
    """The text of the mapping that was applied, which is saved with the change."""

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, indices: Codes) -> "Sheet":
        """The sheet with only these rows."""
        columns = [replace(column, codes=column.codes[indices]) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[indices])


class Problem(NamedTuple):
    """One cell that cannot be stored."""

    row: int
    column: str
    message: str


class BadFileError(ReprodbError):
    """A file has cells that cannot be stored. `problems` has them all, in the file's order."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems = problems
        lines = [f"row {row}, column {column}: {message}" for row, column, message in problems]
        count = f"{len(problems):,} problem{'s' * (len(problems) != 1)}"
        super().__init__("\n".join([*lines, f"{count}. Nothing was stored."]))
