"""Rows in and out by the million, through each driver's fastest door."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from reprodb.store.engines import driver, is_sqlite

Columns = Mapping[str, Sequence[Any]]
"""Equally long lists of values, by column name. A column that is absent is null."""

_cursors = count()


def insert(connection: Connection, table: str, columns: Columns) -> None:
    """Insert rows. Triggers and constraints apply as they do to any other insert."""
    names = ", ".join(f'"{name}"' for name in columns)
    rows = zip(*columns.values(), strict=True)
    if is_sqlite(connection):
        marks = ", ".join("?" * len(columns))
        driver(connection).executemany(f"INSERT INTO {table} ({names}) VALUES ({marks})", rows)
        return
    with driver(connection).cursor().copy(f"COPY {table} ({names}) FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


def batches(connection: Connection, sql: str, size: int = 8192) -> Iterator[list[tuple[Any, ...]]]:
    """The rows of a query, a few thousand at a time. `sql` must hold no text of a user's."""
    named = {} if is_sqlite(connection) else {"name": f"reprodb_{next(_cursors)}"}
    cursor = driver(connection).cursor(**named)
    cursor.execute(sql)
    while rows := cursor.fetchmany(size):
        yield rows
    cursor.close()


def fetch(connection: Connection, sql: str) -> list[tuple[Any, ...]]:
    """All the rows of a small query. `sql` must hold no text of a user's."""
    rows: list[tuple[Any, ...]] = driver(connection).execute(sql).fetchall()
    return rows


def write_csv(connection: Connection, sql: str, path: Path) -> str:
    """Write the rows of a query as CSV, with no header and nothing for a null.

    Returns the line end, which a reader cannot safely guess where cells hold line ends too.
    """
    if is_sqlite(connection):
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(driver(connection).execute(sql))
        return "\r\n"
    statement = f"COPY ({sql}) TO STDOUT (FORMAT csv, ENCODING 'UTF8')"
    with path.open("wb") as raw, driver(connection).cursor().copy(statement) as copy:
        raw.writelines(copy)
    return "\n"
