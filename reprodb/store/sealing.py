"""The hash chain: digests of what each change wrote, and the hash that links it to the last.

Rows are sealed in blocks of neighbouring keys, so that a fault can be placed and an erasure need
seal only a few again. This is a stored format: every later release must compute the same digests.
"""

import hashlib
import json
import math
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from heapq import merge
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import Connection

from reprodb.store import bulk
from reprodb.store.models import LOGGED, LoggedTable

BLOCK = 1024


class Seal(NamedTuple):
    change_id: int
    table_name: str
    first_key: int
    last_key: int
    digest: str


class Stream(NamedTuple):
    """Rows that are sealed together: those that a change wrote to a table, or those it replaced."""

    name: str
    tables: tuple[str, ...]
    """Where they are now."""
    change_column: str
    key: list[str]
    columns: list[str]
    """The key, then everything else that is sealed."""

    def query(self, table: str, where: str) -> str:
        return (
            f"SELECT {self.change_column}, {', '.join(self.columns)} FROM {table} "
            f"WHERE {where} ORDER BY {self.change_column}, {self.key[0]}"
        )


def _streams(table: LoggedTable) -> tuple[Stream, Stream]:
    history, version = table.history.name, [*table.key, "change_id"]
    columns = table.key + [name for name in table.columns if name not in version]
    return (
        Stream(table.name, (table.name, history), "change_id", table.key, columns),
        Stream(history, (history,), "replaced_by", version, version),
    )


STREAMS = {stream.name: stream for table in LOGGED.values() for stream in _streams(table)}


def seal_block(change_id: int, stream: str, columns: bulk.Columns) -> Seal:
    """Seal one block's rows, given by column, the key first, and in key order.

    docs/audit-trail.md gives the format. A column that is all null is left out, so a column added
    by a later migration changes no digest.
    """
    digest = hashlib.sha256()
    for name in sorted(columns):
        values = columns[name]
        if (nulls := values.count(None)) < len(values):
            kind, packed = _packed(values, nulls)
            digest.update(f"{name} {kind} {nulls} {len(packed)}\n".encode() + packed)
    keys = next(iter(columns.values()))
    return Seal(change_id, stream, keys[0], keys[-1], digest.hexdigest())


def _packed(values: Sequence[Any], nulls: int) -> tuple[str, bytes]:
    """No stored text holds a NUL or the byte FF, and no number is infinite."""
    try:
        if isinstance(next(value for value in values if value is not None), str):
            texts = ["\udcff" if v is None else v for v in values] if nulls else values
            return "text", "\0".join(texts).encode(errors="surrogateescape")
        numbers = [math.inf if v is None else v for v in values] if nulls else values
        return "number", struct.pack(f"<{len(numbers)}d", *numbers)
    except (TypeError, struct.error):  # planted: it must fail to match, not crash
        return "mixed", repr(values).encode()


def seal_rows(stream: Stream, rows: Iterable[tuple[Any, ...]]) -> Iterator[Seal]:
    """Seal the rows of `stream.query`."""
    # Text planted in either number raises a TypeError.
    for (change_id, _), block in groupby(rows, key=lambda row: (+row[0], row[1] // BLOCK)):
        # The databases collate text differently, so the order within a key is settled here.
        ordered = sorted(block, key=itemgetter(*range(1, len(stream.key) + 1)))
        _, *columns = zip(*ordered, strict=True)
        yield seal_block(change_id, stream.name, dict(zip(stream.columns, columns, strict=True)))


def recompute(connection: Connection, stream: Stream, where: str = "1 = 1") -> Iterator[Seal]:
    """Seal a stream again from the rows as they now are, live or in history."""
    stream = stream._replace(columns=_filled(connection, stream, where))
    sources = [
        chain.from_iterable(bulk.batches(connection, stream.query(table, where)))
        for table in stream.tables
    ]
    return seal_rows(stream, merge(*sources, key=itemgetter(0, 1)))


def _filled(connection: Connection, stream: Stream, where: str) -> list[str]:
    """The columns that are not all null. Counting is several times quicker than fetching."""
    counts = ", ".join(f"COUNT({name})" for name in stream.columns)
    queries = (f"SELECT {counts} FROM {table} WHERE {where}" for table in stream.tables)
    found = zip(stream.columns, *bulk.fetch(connection, " UNION ALL ".join(queries)), strict=True)
    return [name for name, *values in found if any(values) or name in stream.key]


def link(previous: str, change: Mapping[Any, Any], seals: Sequence[Seal]) -> str:
    """A change's hash: over the hash before it, its row without the nulls, and its seals."""
    row = sorted(
        (name, value) for name, value in change.items() if name != "hash" and value is not None
    )
    text = json.dumps([previous, row, sorted(seals)], separators=(",", ":"), default=repr)
    return hashlib.sha256(text.encode()).hexdigest()
