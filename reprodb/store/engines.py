"""Connections to SQLite and PostgreSQL, set up so that the rest need not tell them apart."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from reprodb.addresses import expanded, names_a_server, without_password
from reprodb.errors import ReprodbError, UsageError
from reprodb.plain_text import is_text
from reprodb.store import postgresql, sqlite, waiting
from reprodb.store.postgresql import TIME_FORMAT as TIME_FORMAT

_LOCK_NOT_AVAILABLE = "55P03"


def locate(target: str | os.PathLike[str] | None) -> URL:
    """The URL of a path or URL; by default of `REPRODB_DB`, or else `reprodb.db`."""
    text = os.fspath(target or os.environ.get("REPRODB_DB") or "reprodb.db")
    if "://" not in text:
        return URL.create("sqlite", database=str(_file(Path(text))))
    url = None
    with suppress(ArgumentError, ValueError):  # which quote it
        url = make_url(text)
    if url is None or not is_text(text):
        raise postgresql.malformed()
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return locate(url.database)
    if url.get_backend_name() in ("postgresql", "postgres"):
        return postgresql.checked(url, text)
    raise ReprodbError("The database must be a SQLite file or a postgresql:// URL.")


def path_of(url: URL) -> Path | None:
    """The file of a SQLite database."""
    return Path(url.database or "") if url.get_backend_name() == "sqlite" else None


def describe(url: URL) -> str:
    """The database's name for messages, without a password."""
    if path := path_of(url):
        return without_password(str(path))
    return postgresql.public(url).set(drivername="postgresql").render_as_string(hide_password=True)


def make_engine(url: URL, *, create: bool = False) -> Engine:
    """An engine whose transactions are opened by `transaction`, and whose errors hold no data.

    A database that is too old, or not UTF-8, is refused here or by its first connection.
    """
    options = {"hide_parameters": True, "max_overflow": 32}
    if path := path_of(url):
        return sqlite.make_engine(url, path, create=create, **options)
    return postgresql.make_engine(url, describe(url), **options)


@contextmanager
def transaction(
    engine: Engine, wait: waiting.Wait, *, write: bool = False, restructure: bool = False
) -> Iterator[Connection]:
    """One consistent view of the database. Writers take turns, and readers seldom wait.

    `restructure` is for migrations: it turns SQLite's foreign keys off, since rebuilding a table
    under them would delete or refuse its children. The caller checks them instead.
    """
    with explained(engine.url), engine.connect() as connection, ExitStack() as stack:
        connection.begin()
        if is_sqlite(connection):
            sqlite.begin(driver(connection), wait, write=write, restructure=restructure)
        else:
            stack.enter_context(postgresql.begun(connection, wait, write=write))
        yield connection
        if write:
            connection.commit()


def is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def driver(connection: Connection) -> Any:
    """The sqlite3 or psycopg connection beneath, in the same transaction."""
    return connection.connection.driver_connection


@contextmanager
def explained(url: URL) -> Iterator[None]:
    """Turn a driver's error into one line, leaving out the detail in which it quotes a row."""
    try:
        yield
    except Exception as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        if isinstance(cause, OverflowError) and "SQLite" in str(cause):
            raise UsageError("A number is too large for the database.") from None
        if not type(cause).__module__.startswith(("sqlite3", "psycopg")):
            raise
        if getattr(cause, "sqlite_errorcode", None) == sqlite3.SQLITE_INTERRUPT:
            raise KeyboardInterrupt from None  # which sqlite3 swallowed: see `sqlite.connect`
        if getattr(cause, "sqlstate", None) == _LOCK_NOT_AVAILABLE:
            raise waiting.busy() from None
        message = str(cause).partition("\n")[0]
        raise ReprodbError(f"{describe(url)}: {message}") from None


def _file(path: Path) -> Path:
    if names_a_server(path):
        raise ReprodbError(
            "The database looks like a server's address, but is no URL. Write it as "
            "postgresql://USER@HOST/NAME, or name a SQLite file."
        )
    try:
        path = expanded(path).resolve()
        path.exists()
    except (OSError, RuntimeError, ValueError) as error:  # too long, a loop of links, a NUL
        why = getattr(error, "strerror", None) or "No file can have that name"
        raise ReprodbError(f"{without_password(str(path))}: {why}.") from None
    return path
