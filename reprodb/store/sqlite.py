"""What is particular to SQLite: its file, its settings and its locks."""

import sqlite3
from pathlib import Path

from sqlalchemy import URL, Engine, QueuePool, create_engine

from reprodb.addresses import without_password
from reprodb.errors import ReprodbError
from reprodb.store.waiting import PATIENCE, STEP, Wait

OLDEST = (3, 35)  # for NOT MATERIALIZED
_STEPS_UNHEARD = 4_000_000  # of SQLite's machine: about a tenth of a second
_SETTINGS = (
    "synchronous = FULL",
    "trusted_schema = ON",
    "recursive_triggers = ON",  # or the delete in a REPLACE would leave no history
    "threads = 2",
    "cache_size = -262144",
    "journal_size_limit = 67108864",
)


def make_engine(url: URL, path: Path, *, create: bool, **options: object) -> Engine:
    if sqlite3.sqlite_version_info < OLDEST:
        found, needed = (".".join(map(str, v)) for v in (sqlite3.sqlite_version_info, OLDEST))
        raise ReprodbError(
            f"This Python has SQLite {found}, and reprodb needs {needed} or later. Install reprodb "
            "under a Python with a newer one, such as that of python.org or conda."
        )
    if create:
        _create_private(path)
    return create_engine(url, creator=lambda: _set_up(path), poolclass=QueuePool, **options)


def connect(path: Path, mode: str) -> sqlite3.Connection:
    """A bare connection, `ro` or `rw`, whose long statements Ctrl+C can end."""
    connection = sqlite3.connect(
        f"{path.as_uri()}?mode={mode}",
        uri=True,
        timeout=PATIENCE,
        isolation_level=None,
        check_same_thread=False,
    )
    # Python acts on a signal only while it runs Python. What it raises here ends the statement.
    connection.set_progress_handler(lambda: None, _STEPS_UNHEARD)
    return connection


def begin(
    connection: sqlite3.Connection, wait: Wait, *, write: bool = False, restructure: bool = False
) -> None:
    """Open a transaction with every lock that it will need."""
    connection.execute(f"PRAGMA foreign_keys = {'OFF' if restructure else 'ON'}")
    if restructure:
        connection.execute("PRAGMA page_size = 16384")  # of a new file; it loads a tenth faster
    if write:
        # A backup, a reloaded dump and the copy of VACUUM INTO all come without the log.
        run_in_turn(connection, wait, "PRAGMA journal_mode = WAL", "BEGIN IMMEDIATE")
    else:
        run_in_turn(connection, wait, "BEGIN", "SELECT 1 FROM sqlite_master LIMIT 1")


def run_in_turn(connection: sqlite3.Connection, wait: Wait, *statements: str) -> None:
    """Run statements that may meet a lock. SQLite's own waiting is silent, and deaf to Ctrl+C."""
    remaining = list(statements)

    def attempt() -> bool:
        try:
            while remaining:
                connection.execute(remaining[0]).fetchall()
                del remaining[0]
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                raise
        return not remaining

    connection.execute(f"PRAGMA busy_timeout = {STEP * 1000:.0f}")
    try:
        wait.until(attempt)
    finally:
        connection.execute(f"PRAGMA busy_timeout = {PATIENCE * 1000:.0f}")


def _create_private(path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            path.touch(mode=0o600)
    except OSError as error:
        raise ReprodbError(f"Cannot create {_name(path)}: {error.strerror}.") from None


def _set_up(path: Path) -> sqlite3.Connection:
    connection = connect(path, "rw")
    try:
        # The triggers call this, and no other client has it: see sql/triggers/sqlite/log.sql.
        connection.create_function("only_reprodb_may_write", 0, int)
        run_in_turn(connection, Wait(_name(path)), *(f"PRAGMA {each}" for each in _SETTINGS))
        if (encoding := connection.execute("PRAGMA encoding").fetchone()[0]) != "UTF-8":
            raise ReprodbError(
                f"{_name(path)} keeps its text as {encoding}, and reprodb needs UTF-8. "
                "Name a new file with --db."
            )
    except BaseException:
        connection.close()
        raise
    return connection


def _name(path: Path) -> str:
    return without_password(str(path))
