"""Rows in and out by the million, through each driver's fastest door."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import count
from math import nan
from operator import itemgetter
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, Select

from reprodb.store.engines import driver, is_sqlite

Columns = Mapping[str, Sequence[Any]]
"""Equally long lists of values, by column name. A column that is absent is null."""
Query = str | Select[*tuple[Any, ...]]
"""It is sent without parameters, so it must hold no text of a user's."""

_MOST_PARAMETERS = 32766  # in one statement of SQLite
_cursors = count()


def insert(connection: Connection, table: str, columns: Columns) -> None:
    """Insert rows. Triggers and constraints apply as they do to any other insert."""
    inserter(connection, table, columns)()


def inserter(connection: Connection, table: str, columns: Columns) -> Callable[[], None]:
    """Do the part of `insert` that needs no database, as another thread may; return the rest."""
    into = f"{table} ({', '.join(columns)})"
    raw = driver(connection)
    if not is_sqlite(connection):
        rows = list(zip(*columns.values(), strict=True))
        return partial(_copy, raw, f"COPY {into} FROM STDIN", rows)
    width = len(columns)
    flat: list[Any] = [None] * sum(map(len, columns.values()))
    for place, values in enumerate(columns.values()):
        # SQLite stores NaN as null, and Python binds it several times faster than None.
        flat[place::width] = [nan if value is None else value for value in values]

    def run() -> None:
        step = _MOST_PARAMETERS // width * width
        for start in range(0, len(flat), step):
            part = flat[start : start + step]
            marks = ", ".join([f"({', '.join('?' * width)})"] * (len(part) // width))
            raw.execute(f"INSERT INTO {into} VALUES {marks}", part)

    return run


def _copy(raw: Any, statement: str, rows: Sequence[tuple[Any, ...]]) -> None:
    with raw.cursor().copy(statement) as copy:
        for row in rows:
            copy.write_row(row)


def spelled(connection: Connection, query: Query) -> str:
    if isinstance(query, str):
        return query
    return str(query.compile(connection, compile_kwargs={"literal_binds": True}))


def batches(
    connection: Connection, query: Query, size: int = 8192
) -> Iterator[list[tuple[Any, ...]]]:
    """The rows of a query, a few thousand at a time."""
    named = {} if is_sqlite(connection) else {"name": f"reprodb_{next(_cursors)}"}
    cursor = driver(connection).cursor(**named)
    cursor.execute(spelled(connection, query))
    while rows := cursor.fetchmany(size):
        yield rows
    cursor.close()


def fetch(connection: Connection, query: Query) -> list[tuple[Any, ...]]:
    """All the rows of a small query."""
    rows: list[tuple[Any, ...]] = driver(connection).execute(spelled(connection, query)).fetchall()
    return rows


def write_csv(connection: Connection, sql: str, path: Path) -> None:
    """Write the rows of a query as CSV, with no header. Each database formats them itself.

    On SQLite the query must select `csv_line`, which is twice as fast as a value at a time.
    """
    raw = driver(connection)
    with path.open("wb") as file:
        if is_sqlite(connection):
            file.writelines(map(itemgetter(0), raw.execute(sql)))
            return
        with raw.cursor().copy(f"COPY ({sql}) TO STDOUT (FORMAT csv, ENCODING 'UTF8')") as copy:
            file.writelines(copy)


def csv_line(connection: Connection, columns: Mapping[str, str]) -> str:
    """The select list for `write_csv`, from each column's SQL type. Null and '' come out alike."""
    if not is_sqlite(connection):
        return ", ".join(columns)
    values = {"VARCHAR": "IFNULL({0}, '')", "DOUBLE": "IIF({0} IS NULL, '', QUOTE({0}))"}
    layout = ",".join('"%w"' if kind == "VARCHAR" else "%s" for kind in columns.values())
    arguments = ", ".join(values.get(kind, "{0}").format(name) for name, kind in columns.items())
    return f"CAST(PRINTF('{layout}\n', {arguments}) AS BLOB)"
