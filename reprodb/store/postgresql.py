"""What is particular to PostgreSQL: its URL, what the server must be, and its locks."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from reprodb.addresses import without_password
from reprodb.errors import ReprodbError
from reprodb.store import waiting

OLDEST = 13  # for pg_current_xact_id
TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"
_WRITERS_LOCK = 0x7265_7072_6F64_62  # "reprodb"


def malformed() -> ReprodbError:
    """It quotes nothing, since any part of such a URL may be a piece of the password."""
    return ReprodbError(
        "The database URL is malformed. Write postgresql://USER@HOST:PORT/NAME?SETTING=VALUE, and "
        "keep the password in ~/.pgpass. In a URL, write @ as %40, / as %2F, ? as %3F and & as %26."
    )


def checked(url: URL, text: str) -> URL:
    """Refuse a URL that was cut in the wrong places, before a piece is shown or looked up."""
    known = _settings()
    after_login = text.partition("://")[2]
    if url.password is not None:
        login, _, after_login = after_login.partition(":")[2].partition("@")
        swallowed = known & set(re.findall(r"[?&](\w+)=", login))
        if swallowed or "@" in after_login.partition("?")[0]:
            raise malformed()
    pairs = [pair.partition("=") for pair in after_login.partition("?")[2].split("&") if pair]
    if any(name not in known or not equals for name, equals, _ in pairs):
        raise malformed()
    shown = public(url)
    values = (value for each in shown.normalized_query.values() for value in each)
    if any(p and without_password(p) != p for p in (url.username, url.host, url.database, *values)):
        raise malformed()
    return url.set(drivername="postgresql+psycopg")


def public(url: URL) -> URL:
    """Without the settings that are secret. SQLAlchemy hides only a password before the @."""
    return url.difference_update_query(_secrets(url))


def make_engine(url: URL, name: str, **options: object) -> Engine:
    # Whatever the URL, the role or PGCLIENTENCODING say: no other encoding has every answer.
    settings = {**_secrets(url), "client_encoding": "UTF8"}
    try:
        engine = create_engine(public(url), connect_args=settings, pool_pre_ping=True, **options)
    except ArgumentError:
        raise malformed() from None
    event.listen(engine, "connect", lambda raw, _: _set_up(raw, name), insert=True)
    return engine


@contextmanager
def begun(connection: Connection, wait: waiting.Wait, *, write: bool) -> Iterator[None]:
    """Open a transaction. A reader too can meet a lock, at any statement."""
    level = "READ COMMITTED" if write else "REPEATABLE READ"
    connection.exec_driver_sql(
        f"SET TRANSACTION ISOLATION LEVEL {level}; "
        f"SET LOCAL lock_timeout = {max(wait.left, waiting.STEP) * 1000:.0f}"
    )
    with watched(connection, wait):
        if write:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})")
            connection.exec_driver_sql("SET LOCAL reprodb.writer = 'on'")
        yield


@contextmanager
def watched(connection: Connection, wait: waiting.Wait) -> Iterator[None]:
    """Announce the wait if the connection stands in a queue, which only another one can see."""
    raw: Any = connection.connection.driver_connection
    blockers = f"SELECT pg_blocking_pids({raw.info.backend_pid})"
    engine, ended = connection.engine, threading.Event()

    def watch() -> None:
        with suppress(SQLAlchemyError):  # such as no connection to spare: it waits all the same
            while not ended.wait(waiting.QUIET):
                with engine.connect() as other:
                    if other.exec_driver_sql(blockers).scalar():
                        wait.announce()
                        return

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        ended.set()


def _settings() -> set[str]:
    try:
        from psycopg import pq
    except ImportError:
        raise ReprodbError(
            "PostgreSQL needs its driver. Run: pip install 'psycopg[binary]'"
        ) from None
    return {option.keyword.decode() for option in pq.Conninfo.get_defaults()}


def _secrets(url: URL) -> dict[str, str]:
    return {
        name: values[-1]
        for name, values in url.normalized_query.items()
        if without_password(f"{name}=") != f"{name}="
    }


def _refusal(info: Any) -> str | None:
    if (version := info.server_version // 10_000) < OLDEST:
        return f"is on PostgreSQL {version}, and reprodb needs {OLDEST} or later. Upgrade it."
    if (encoding := info.parameter_status("server_encoding")) != "UTF8":
        return (
            f"keeps its text as {encoding}, and reprodb needs UTF-8. Make a database with: CREATE "
            "DATABASE name ENCODING 'UTF8' TEMPLATE template0. pg_dump can move data into it."
        )
    return None


def _set_up(connection: Any, name: str) -> None:
    from psycopg.abc import Buffer
    from psycopg.adapt import Loader
    from psycopg.types.string import TextLoader

    if why := _refusal(connection.info):
        connection.close()
        raise ReprodbError(f"{name} {why}")

    class UtcText(Loader):
        def load(self, data: Buffer) -> str:
            text = bytes(data).decode()
            try:
                return datetime.fromisoformat(text).astimezone(UTC).strftime(TIME_FORMAT)
            except (ValueError, OverflowError):  # an analyst's 'infinity'
                return text

    connection.adapters.register_loader("date", TextLoader)
    connection.adapters.register_loader("timestamptz", UtcText)
    # Compiling the union of all the checks takes PostgreSQL far longer than running it.
    connection.execute("SET DateStyle = ISO; SET extra_float_digits = 3; SET jit = off")
    connection.commit()
