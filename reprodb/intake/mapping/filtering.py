"""Keep the rows that a mapping asks for, and refuse REDCap's several rows a record."""

from collections.abc import Container, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reprodb.errors import ReprodbError
from reprodb.files.columns import Column, Mask
from reprodb.files.readers.table import Table
from reprodb.intake.mapping.draft import compact
from reprodb.intake.mapping.lookup import some
from reprodb.intake.mapping.matching import REDCAP_ROWS, find
from reprodb.intake.mapping.ranges import Span, span
from reprodb.intake.mapping.redcap import keep_line
from reprodb.intake.mapping.rules import Condition, code_key
from reprodb.questionnaire.parsing import is_missing


def rows_to_keep(
    tables: Sequence[Table],
    ids: Sequence[pa.Array],
    keep: Mapping[str, Condition],
    approved: Sequence[Mask | None],
) -> list[Mask]:
    """For each file, the rows that meet every condition, and are `approved` if it says which are.

    A woman who is left out by a column of one file is left out of the files without that column.
    A misshapen row stays, to be reported: its cells may not be the ones that they seem.
    """
    tests = [approved] if any(mask is not None for mask in approved) else []
    for name, condition in keep.items():
        columns = (find(table.name, table.columns, name) for table in tables)
        tests.append([_meets(column, condition) if column else None for column in columns])
    kept: list[Mask] = [np.ones(len(table), bool) for table in tables]
    for test in tests:
        passed, failed = [], []
        for mask, meets, own in zip(kept, test, ids, strict=True):
            if meets is not None:
                mask &= meets
                passed.append(own.filter(meets))
                failed.append(own.filter(~meets))
        for mask, meets, own in zip(kept, test, ids, strict=True):
            if meets is None:
                mask &= ~_among(own, failed) | _among(own, passed)
    for mask, table in zip(kept, tables, strict=True):
        mask |= np.isin(table.rows, list(table.misshapen))
    return kept


def review_condition(tables: Sequence[Table], name: str, condition: Condition) -> Iterator[str]:
    """Notes on the values that match no cell, and on the cells that a range cannot judge."""
    columns = [compact(c) for table in tables if (c := find(table.name, table.columns, name))]
    cells = dict.fromkeys(
        (text, c.value_labels.get(text, text)) for c in columns for text in c.texts.to_pylist()
    )
    held = some(dict.fromkeys(label for _, label in cells))
    if cells and not any(_holds(condition, *cell) for cell in cells):
        raise ReprodbError(
            f"No row meets what the mapping's [keep] asks of {name}, which holds {held}."
        )
    if absent := [
        value
        for value in sorted(condition.values)
        if value and not any(_holds(Condition(frozenset([value])), *cell) for cell in cells)
    ]:
        yield f"[keep]: no cell of {name} matches {some(absent)}. It holds {held}."
    if condition.numbers and (odd := [t for t, _ in cells if _undecided(condition.numbers, t)]):
        yield f"[keep]: min and max cannot judge {some(odd)} in {name}. Such rows are left out."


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
    texts, labelled = column.texts.to_pylist(), column.value_labels
    bands = set(map(code_key, labelled.values()))
    meets = [_holds(condition, text, labelled.get(text, text), bands) for text in texts]
    return np.array(meets, bool)[column.codes]


def _holds(condition: Condition, text: str, label: str, bands: Container[str] = ()) -> bool:
    """`bands` are the column's value labels: there `0-4` is a name, and not the codes 0 to 4."""
    if not condition.values.isdisjoint((code_key(text), code_key(label))):
        return True
    ranges = [own for value, own in condition.ranges.items() if value not in bands]
    if not ranges and condition.numbers is None:
        return False
    cell = span(text)
    return cell is not None and any(
        own and own.covers(cell) for own in (condition.numbers, *ranges)
    )


def _undecided(numbers: Span, text: str) -> bool:
    """Whether the cell is no number, or is a band or top code that straddles an end."""
    if (own := span(text)) is None:
        return not is_missing(text)
    return numbers.meets(own) and not numbers.covers(own)


def _among(ids: pa.Array, others: Sequence[pa.Array]) -> Mask:
    found: Mask = pc.is_in(ids, pa.concat_arrays(others)).to_numpy(zero_copy_only=False)
    return found
