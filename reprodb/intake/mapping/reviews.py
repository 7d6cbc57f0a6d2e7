"""Leave out the submissions that a supervisor rejected, and say so."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from reprodb.files.columns import Column, Mask
from reprodb.files.readers.table import Table
from reprodb.intake.mapping.lookup import some
from reprodb.intake.mapping.rules import FileMapping, header_key

# ODK Central and its OData feed, Kobo, SurveyCTO and Survey Solutions.
_HEADER = re.compile(
    r"(system_)?review_?(state|status)|validation_status(_uid|_label)?|interview_status"
)
_REJECTED = re.compile(r"(?<!not_)rejected|not_?approved")
_IN_DOUBT = re.compile(r"has_?issues|on_?hold")


def is_review_header(header: str) -> bool:
    return bool(_HEADER.fullmatch(header_key(header)))


def is_rejection(state: str) -> bool:
    return bool(_REJECTED.search(header_key(state)))


def approved(table: Table, mapping: FileMapping) -> Mask | None:
    """The rows that were not rejected, or None if no column of the file is to decide that."""
    states = [column for column in columns(table) if not _is_chosen(column, mapping)]
    return ~_rows(table, states, _REJECTED) if states else None


def notes(table: Table, ids: pa.Array, kept: Mask) -> Iterator[str]:
    """What became of the rows that were rejected or held back, once `kept` are chosen."""
    for column in columns(table):
        rejected, held = (_rows(table, [column], state) for state in (_REJECTED, _IN_DOUBT))
        for rows, fate in (
            (rejected & ~kept, "rejected, and left out"),
            (rejected & kept, "rejected, and taken all the same, as the mapping chooses"),
            (held & kept, "marked as having issues or on hold, and taken"),
        ):
            if rows.any():
                hers = some(ids.filter(rows).to_pylist())
                yield f"{table.name}: by {column.name}, {rows.sum():,} row(s) are {fate}: {hers}."
        if (rejected & ~kept).any():
            yield (
                "A rejected submission that was stored earlier stays until it is voided. To take "
                f"rejected rows, list {column.name} under ignore in a mapping."
            )


def columns(table: Table) -> list[Column]:
    return [column for column in table.columns if is_review_header(column.name)]


def _is_chosen(column: Column, mapping: FileMapping) -> bool:
    """Whether the mapping has its own use for the column, as a study's export may."""
    names = (*mapping.keep, *mapping.ignore, *(rule.column for rule in mapping.rules.values()))
    return header_key(column.name) in map(header_key, names)


def _rows(table: Table, states: Sequence[Column], state: re.Pattern[str]) -> Mask:
    rows = np.zeros(len(table), bool)
    for column in states:
        said = (column.value_labels.get(text, text) for text in column.texts.to_pylist())
        rows |= np.array([bool(state.search(header_key(s))) for s in said], bool)[column.codes]
    return rows
