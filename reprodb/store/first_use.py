"""A database that is made for one piece of work, and that goes again if the work stores nothing."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection

from reprodb.errors import NotFoundError, ReprodbError
from reprodb.store import engines, installing, sqlite
from reprodb.store.database import Database, Target, connect, init
from reprodb.store.models import Base

_USED = "SELECT 1 FROM changes UNION ALL SELECT 1 FROM accounts LIMIT 1"


@contextmanager
def opened(target: Target, user: str | None) -> Iterator[Database]:
    """The database, made if need be. So a refusal leaves no empty one for a later slip to find."""
    try:
        db, made = connect(target, user=user), False
    except NotFoundError:
        db, made = init(target, user=user), True
    try:
        with db:
            try:
                yield db
            finally:
                if made and db.path is None:
                    with suppress(ReprodbError), db.write(restructure=True) as connection:
                        _drop_tables_if_unused(connection)
    finally:
        if made and db.path:
            _delete_if_unused(db.path)


def _drop_tables_if_unused(connection: Connection) -> None:
    run = engines.driver(connection).execute
    if not run(_USED).fetchone():
        run(f"DROP TABLE alembic_version, {', '.join(Base.metadata.tables)} CASCADE")
        installing.drop_functions(connection)


def _delete_if_unused(path: Path) -> None:
    """Only a connection that is alone can leave WAL, and one that comes later finds no file."""
    with suppress(sqlite3.Error, OSError), closing(sqlite.connect(path, "rw")) as connection:
        connection.execute("PRAGMA busy_timeout = 0")
        if connection.execute(_USED).fetchall():
            return
        connection.execute("PRAGMA journal_mode = DELETE").fetchall()
        connection.execute("BEGIN EXCLUSIVE")
        if not connection.execute(_USED).fetchall():
            try:
                path.unlink()
            except PermissionError:  # Windows deletes no file that anyone has open
                connection.close()
                path.unlink()
