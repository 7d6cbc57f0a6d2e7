"""Run an analyst's own SQL. The database, not a look at the text, keeps it read-only."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reprodb.errors import ReprodbError, UsageError
from reprodb.plain_text import is_text
from reprodb.store import sqlite
from reprodb.store.database import Database
from reprodb.store.engines import driver, explained

if TYPE_CHECKING:
    from pandas import DataFrame

_READS = (
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
)
_DESCRIBING_PRAGMAS = ("table_info", "table_xinfo", "table_list", "index_list", "index_info")
_ONLY_READS = "`reprodb sql` is read-only: it runs one SELECT."


def sql(db: Database, query: str) -> "DataFrame":
    """The result of one SELECT on the database's views or tables. It cannot write."""
    from pandas import DataFrame

    with selecting(db, query) as (names, rows):
        return DataFrame(list(rows), columns=names)


@contextmanager
def selecting(db: Database, query: str) -> Iterator[tuple[list[str], Iterator[tuple[Any, ...]]]]:
    """The names of a query's columns, made distinct, and its rows as they are fetched."""
    query = query.removeprefix("\N{BYTE ORDER MARK}")
    if not is_text(query):
        raise UsageError("The query holds bytes that are not text. Save it as UTF-8.")
    if not query.strip():
        raise UsageError("Give a SELECT, such as: SELECT * FROM responses LIMIT 5")
    with explained(db.engine.url), (_sqlite if db.path else _postgresql)(db, query) as cursor:
        names: list[str] = []
        for column in cursor.description or ():
            name = column[0]
            while name in names:
                name += "_"
            names.append(name)
        yield names, iter(cursor)


@contextmanager
def _sqlite(db: Database, query: str) -> Iterator[Any]:
    def authorize(action: int, first: str | None, *_: str | None) -> int:
        # A read-only connection would still create files for ATTACH and VACUUM INTO.
        describes = action == sqlite3.SQLITE_PRAGMA and first in _DESCRIBING_PRAGMAS
        # SQLite asks this of itself, without writing, on first using a table-valued function.
        internal = action == sqlite3.SQLITE_UPDATE and first == "sqlite_master"
        allowed = action in _READS or describes or internal
        refused.append(not allowed)
        return sqlite3.SQLITE_OK if allowed else sqlite3.SQLITE_DENY

    refused: list[bool] = []
    with closing(sqlite.connect(Path(db.engine.url.database or ""), "ro")) as connection:
        sqlite.begin(connection, db.wait())
        connection.set_authorizer(authorize)
        try:
            cursor = connection.execute(query)
        except sqlite3.DatabaseError:
            if any(refused):
                raise ReprodbError(_ONLY_READS) from None
            raise
        yield cursor


@contextmanager
def _postgresql(db: Database, query: str) -> Iterator[Any]:
    from psycopg import errors

    with db.read() as connection:
        connection.exec_driver_sql("SET TRANSACTION READ ONLY")
        # A cursor can be declared only for a single SELECT, so no COMMIT can end the transaction.
        with driver(connection).cursor(name="analyst") as cursor:
            cursor.itersize = 8192
            try:
                cursor.execute(query)
            except (errors.SyntaxError, errors.FeatureNotSupported) as error:
                raise ReprodbError(f"{error.diag.message_primary}. {_ONLY_READS}") from None
            yield cursor
