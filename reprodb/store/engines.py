"""Connections to SQLite and PostgreSQL, set up so that the rest need not tell them apart."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, QueuePool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, DBAPIError

from reprodb.errors import ReprodbError

TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"
_WAIT_SECONDS = 600  # a writer may be queued behind an import of millions
_WRITERS_LOCK = 0x7265_7072_6F64_62  # "reprodb"


def locate(target: str | os.PathLike[str] | None) -> URL:
    """The URL of a path or URL; by default of `REPRODB_DB`, or else `reprodb.db`."""
    text = os.fspath(target or os.environ.get("REPRODB_DB") or "reprodb.db")
    if "://" not in text:
        return URL.create("sqlite", database=str(Path(text).expanduser().resolve()))
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        raise ReprodbError("The database URL is malformed. See docs/postgresql.md.") from None
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return locate(url.database)
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    raise ReprodbError("The database must be a SQLite file or a postgresql:// URL.")


def path_of(url: URL) -> Path | None:
    """The file of a SQLite database."""
    return Path(url.database or "") if url.get_backend_name() == "sqlite" else None


def describe(url: URL) -> str:
    """The database's name for messages, without a password."""
    shown = url.set(drivername="postgresql").difference_update_query(["password"])
    return str(path_of(url) or shown.render_as_string(hide_password=True))


def make_engine(url: URL, *, create: bool = False) -> Engine:
    """An engine whose transactions are opened by `transaction`, and whose errors hold no data."""
    options: dict[str, Any] = {"hide_parameters": True, "max_overflow": 32}
    if path := path_of(url):
        if create:
            _create_private(path)
        return create_engine(url, creator=lambda: _sqlite(path), poolclass=QueuePool, **options)
    try:
        engine = create_engine(url, pool_pre_ping=True, **options)
    except ModuleNotFoundError:
        raise ReprodbError(
            "PostgreSQL needs its driver. Run: pip install 'psycopg[binary]'"
        ) from None
    event.listen(engine, "connect", _set_up_postgresql)
    return engine


@contextmanager
def transaction(
    engine: Engine, *, write: bool = False, restructure: bool = False
) -> Iterator[Connection]:
    """One consistent view of the database. Writers take turns, and readers never wait.

    `restructure` is for migrations: it turns SQLite's foreign keys off, since rebuilding a table
    under them would delete or refuse its children. The caller checks them instead.
    """
    with explained(engine.url), engine.connect() as connection:
        run = connection.exec_driver_sql
        if is_sqlite(connection):
            run(f"PRAGMA foreign_keys = {'OFF' if restructure else 'ON'}")
            if restructure:
                run("PRAGMA page_size = 16384")  # of a new file; it loads a tenth faster
                run("PRAGMA journal_mode = WAL")
            run("BEGIN IMMEDIATE" if write else "BEGIN")
        elif write:
            run("SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
            run(f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})")
            run("SET LOCAL reprodb.writer = 'on'")
        else:
            run("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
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
        if not type(cause).__module__.startswith(("sqlite3", "psycopg")):
            raise
        message = str(cause).partition("\n")[0]
        raise ReprodbError(f"{describe(url)}: {message}") from None


def _create_private(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)
    except OSError as error:
        raise ReprodbError(f"Cannot create {path}: {error.strerror}.") from None


def _sqlite(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(
        f"{path.as_uri()}?mode=rw",
        uri=True,
        timeout=_WAIT_SECONDS,
        isolation_level=None,
        check_same_thread=False,
    )
    # The triggers call this, and no other client has it: see sql/triggers/sqlite/log.sql.
    connection.create_function("only_reprodb_may_write", 0, lambda: None)
    connection.executescript(
        """
        PRAGMA synchronous = FULL;
        PRAGMA trusted_schema = ON;
        PRAGMA recursive_triggers = ON;  -- or the delete in a REPLACE would leave no history
        PRAGMA threads = 2;
        PRAGMA cache_size = -262144;
        PRAGMA journal_size_limit = 67108864;
        """
    )
    return connection


def _set_up_postgresql(connection: Any, _: object) -> None:
    from psycopg.abc import Buffer
    from psycopg.adapt import Loader
    from psycopg.types.string import TextLoader

    class UtcText(Loader):
        def load(self, data: Buffer) -> str:
            moment = datetime.fromisoformat(bytes(data).decode())
            return moment.astimezone(UTC).strftime(TIME_FORMAT)

    connection.adapters.register_loader("date", TextLoader)
    connection.adapters.register_loader("timestamptz", UtcText)
    # Compiling the union of all the checks takes PostgreSQL far longer than running it.
    connection.execute("SET DateStyle = ISO; SET extra_float_digits = 3; SET jit = off")
    connection.commit()
