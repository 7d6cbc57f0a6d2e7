"""Keep the rows that a mapping asks for, and refuse REDCap's several rows a record."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reprodb.errors import ReprodbError
from reprodb.intake.mapping.draft import Mask, compact
from reprodb.intake.mapping.matching import REDCAP_ROWS, find
from reprodb.intake.mapping.redcap import keep_line
from reprodb.intake.mapping.rules import Condition, code_key
from reprodb.intake.readers.table import Table
from reprodb.intake.sheet import Column


def rows_to_keep(
    tables: Sequence[Table], ids: Sequence[pa.Array], keep: Mapping[str, Condition]
) -> list[Mask]:
    """For each file, the rows that meet every condition.

    A woman who is left out by a column of one file is left out of the files without that column.
    A misshapen row stays, to be reported: its cells may not be the ones that they seem.
    """
    kept: list[Mask] = [np.ones(len(table), bool) for table in tables]
    for name, condition in keep.items():
        columns = [find(table.name, table.columns, name) for table in tables]
        passed, failed = [], []
        for mask, column, own in zip(kept, columns, ids, strict=True):
            if column:
                mask &= (meets := _meets(column, condition))
                passed.append(own.filter(meets))
                failed.append(own.filter(~meets))
        for mask, column, own in zip(kept, columns, ids, strict=True):
            if not column:
                mask &= ~_among(own, failed) | _among(own, passed)
    for mask, table in zip(kept, tables, strict=True):
        mask |= np.isin(table.rows, list(table.misshapen))
    return kept


def check_one_row_a_record(table: Table, ids: Column) -> None:
    """Which event's answers count is the user's to say. They are never merged or picked."""
    marks = [
        column for name in REDCAP_ROWS[:2] if (column := find(table.name, table.columns, name))
    ]
    if not marks or len(pc.unique(cells := ids.cells())) == len(cells):
        return
    held = {column.name: compact(column).texts.to_pylist() for column in marks}
    lines = [f"  {keep_line(name, values)}" for name, values in held.items() if any(values)]
    if lines:
        raise ReprodbError(
            f"{table.name} has several rows a record, for REDCap's events or repeats, and a study "
            "takes one. Choose the rows in a --mapping:\n  [keep]\n" + "\n".join(lines)
        )


def _meets(column: Column, condition: Condition) -> Mask:
    def meets(text: str) -> bool:
        if condition.values is not None:
            spellings = (text, column.value_labels.get(text, text))
            return not condition.values.isdisjoint(map(code_key, spellings))
        try:
            return condition.low <= float(text.replace(",", ".")) <= condition.high
        except ValueError:
            return False

    return np.array([meets(text) for text in column.texts.to_pylist()], bool)[column.codes]


def _among(ids: pa.Array, others: Sequence[pa.Array]) -> Mask:
    found: Mask = pc.is_in(ids, pa.concat_arrays(others)).to_numpy(zero_copy_only=False)
    return found
