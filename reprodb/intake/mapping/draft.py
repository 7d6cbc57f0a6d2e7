"""A column on its way from the file's spelling to the plain one."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from reprodb.files.columns import Column, Mask, Problem, narrow
from reprodb.files.readers.table import Table
from reprodb.intake.mapping.matching import Match


class Draft:
    """Each step rewrites `texts`, or settles or refuses some of them, by their index.

    A text that is settled or refused is left alone by later steps: a code is not converted as
    though it were a measurement.
    """

    def __init__(self, match: Match, table: Table) -> None:
        self.field, self.rule, self.table = match.field, match.rule, table
        self.column = compact(match.column)
        self.header = self.column.name
        self.texts: pa.Array = self.column.texts
        self.open: Mask = np.ones(len(self.texts), bool)
        self.ambiguity: Problem | None = None
        self.notes: list[str] = []
        self._settled: dict[int, str] = {}
        self._errors: dict[int, str] = {}

    def where(self, pattern: str) -> Mask:
        """Which of the open texts match a regular expression, in RE2's syntax."""
        found: Mask = pc.match_substring_regex(self.texts, pattern).to_numpy(zero_copy_only=False)
        return found & self.open

    def among(self, texts: pa.Array) -> Mask:
        found: Mask = pc.is_in(self.texts, texts).to_numpy(zero_copy_only=False)
        return found

    def each(self, mask: Mask | None = None) -> Iterator[tuple[int, str]]:
        """The index and text of those in `mask`, or of all that are open."""
        indices = np.flatnonzero(self.open if mask is None else mask)
        return zip(indices.tolist(), self.texts.take(indices).to_pylist(), strict=True)

    def substitute(self, mask: Mask, pattern: str, replacement: str) -> None:
        if mask.any():
            changed = pc.replace_substring_regex(self.texts.filter(mask), pattern, replacement)
            self.texts = pc.replace_with_mask(self.texts, pa.array(mask), changed)

    def rewrite(self, mask: Mask, change: Callable[[str], str]) -> None:
        if mask.any():
            changed = pa.array([change(text) for _, text in self.each(mask)], pa.string())
            self.texts = pc.replace_with_mask(self.texts, pa.array(mask), changed)

    def settle(self, index: int, answer: str) -> None:
        self._settled[index], self.open[index] = answer, False

    def refuse(self, index: int, why: str) -> None:
        self._errors[index], self.open[index] = why, False

    def doubt(self, index: int, why: str) -> None:
        """Stop the import over the whole column, with this text's first cell as the example."""
        if self.ambiguity is None:
            row = int(self.table.rows[np.argmax(self.column.codes == index)])
            self.ambiguity = Problem(row, self.header, why)

    def finish(self) -> Column:
        texts = self.texts
        if self._settled:
            mask = np.zeros(len(texts), bool)
            mask[list(self._settled)] = True
            answers = pa.array([self._settled[at] for at in sorted(self._settled)], pa.string())
            texts = pc.replace_with_mask(texts, pa.array(mask), answers)
        return Column(self.field.name, texts, self.column.codes, self.header, errors=self._errors)


def compact(column: Column) -> Column:
    """The column without the texts that no row uses, which must not sway a decision."""
    used = np.zeros(len(column.texts), bool)
    used[column.codes] = True
    if used.all():
        return column
    renumbered: NDArray[Any] = narrow(np.maximum(np.cumsum(used) - 1, 0))
    return replace(column, texts=column.texts.filter(used), codes=renumbered[column.codes])
