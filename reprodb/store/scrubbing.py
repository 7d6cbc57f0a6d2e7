"""Keep deleted answers from lingering in a database's files, or in a copy being made."""

import time
from collections.abc import Sequence

from sqlalchemy import Connection

from reprodb.errors import BusyError, ReprodbError
from reprodb.store import bulk, postgresql, sqlite, waiting
from reprodb.store.database import Database
from reprodb.store.engines import driver, explained

PATIENCE = 30.0
"""How many seconds to wait for those who are still reading an earlier state."""

_READING = "another program is still reading the database as it was"


def scrub(db: Database, tables: Sequence[str]) -> None:
    """Rewrite a SQLite file, or these tables and the log on PostgreSQL, without free space."""
    with explained(db.engine.url), db.engine.connect() as connection:
        if db.path:
            try:
                sqlite.run_in_turn(driver(connection), db.wait(), "VACUUM")
                db.wait().until(lambda: _empty_log(connection))
            except BusyError:
                raise ReprodbError(_READING) from None
        else:
            outside = connection.execution_options(isolation_level="AUTOCOMMIT")
            _wait_for_readers(outside)
            # A table at a time, so that no reader waits for one while holding the next.
            with postgresql.watched(outside, db.wait()):
                for table in ("changes", "seals", *tables):
                    outside.exec_driver_sql(f"VACUUM (FULL, ANALYZE) {table}")


def rewritten_since(db: Database, head: tuple[int, str]) -> bool:
    """Whether an erasure or a restore has overtaken a copy that was read at this head."""
    change, link = head
    with db.read() as connection:
        found = bulk.fetch(connection, f"SELECT hash FROM changes WHERE id = {change:d}")
    return change > 0 and found != [(link,)]


def _empty_log(connection: Connection) -> bool:
    """One short try at emptying SQLite's write-ahead log, which an earlier reader prevents."""
    bulk.fetch(connection, f"PRAGMA busy_timeout = {waiting.STEP * 1000:.0f}")
    try:
        return not bulk.fetch(connection, "PRAGMA wal_checkpoint(TRUNCATE)")[0][0]
    finally:
        bulk.fetch(connection, f"PRAGMA busy_timeout = {waiting.PATIENCE * 1000:.0f}")


def _wait_for_readers(connection: Connection) -> None:
    """PostgreSQL keeps a deleted row for as long as some transaction might still see it."""
    ((now,),) = bulk.fetch(connection, "SELECT pg_current_xact_id()::xid::text")
    older = (
        "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() "
        f"AND pid <> pg_backend_pid() AND age(backend_xmin) > age('{now}'::xid)"
    )
    deadline = time.monotonic() + PATIENCE
    while bulk.fetch(connection, older):
        if time.monotonic() > deadline:
            raise ReprodbError(_READING)
        time.sleep(0.1)
