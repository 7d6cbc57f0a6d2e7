"""Copy a whole database, log and all, between files and servers."""

import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection, inspect

from reprodb.errors import ReprodbError
from reprodb.scratch import scratch_folder
from reprodb.store import bulk, installing, schema
from reprodb.store.database import Database
from reprodb.store.engines import driver, explained, is_sqlite
from reprodb.store.models import Base

SUFFIXES = ("", "-wal", "-shm", "-journal")
"""Of the files that make up a SQLite database."""


@contextmanager
def new_file(path: Path) -> Iterator[Path]:
    """A scratch name that becomes `path` once the block has ended well. Nothing is overwritten."""
    if path.exists():
        raise ReprodbError(f"{path} exists already. Choose another name.")
    if not path.parent.is_dir():
        raise ReprodbError(f"There is no folder {path.parent}.")
    with scratch_folder(path.parent) as folder:
        scratch = folder / path.name
        scratch.touch(mode=0o600)
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.rename(path)


def dump(db: Database, path: Path) -> None:
    """Write one consistent state of a database of any age to a SQLite file, while others write."""
    with db.read() as source:
        current = schema.state(source) is schema.State.CURRENT
        if is_sqlite(source):
            with closing(sqlite3.connect(path)) as file:
                driver(source).backup(file)
        else:
            with Database(path, db.user) as copy, copy.write(restructure=True) as target:
                schema.migrate(target, tables_of=schema.revision(source))
                _copy_rows(source, target, set(inspect(target).get_table_names()))
                if current:
                    schema.migrate(target)
    # Without its write-ahead log it is one file, and opens on a read-only disk.
    with explained(db.engine.url), closing(sqlite3.connect(path)) as file:
        file.execute("PRAGMA journal_mode = DELETE")
        if (found := file.execute("PRAGMA quick_check").fetchone()[0]) != "ok":
            raise ReprodbError(f"The copy of {db.name} is damaged: {found}")


def is_damaged(path: Path) -> bool:
    """Whether SQLite finds a file corrupt, as against busy or forbidden."""
    try:
        with closing(sqlite3.connect(path)) as file:
            return bool(file.execute("PRAGMA quick_check").fetchone() != ("ok",))
    except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
        return shows_damage(error)


def shows_damage(error: BaseException | None) -> bool:
    """Whether an error comes from one with which SQLite meets a corrupt file."""
    while error and not isinstance(error, sqlite3.DatabaseError | UnicodeDecodeError):
        error = error.__context__
    # A garbled schema gives the general error, or text that cannot be decoded.
    damage = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
    return bool(error) and getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF in damage


def replace_contents(source: Connection, target: Connection) -> None:
    """Make `target` hold just what `source` does, in the target's restructuring transaction."""
    schema.migrate(target)
    tables = [table.name for table in Base.metadata.sorted_tables]
    with installing.without_triggers(target), installing.without_views(target):
        if is_sqlite(target):
            for name in tables:
                driver(target).execute(f"DELETE FROM {name}")
        else:
            driver(target).execute(f"TRUNCATE {', '.join(tables)}")
        _copy_rows(source, target, tables)


def _copy_rows(source: Connection, target: Connection, tables: Iterable[str]) -> None:
    for table in tables:
        if table == "alembic_version":
            continue
        names = [column["name"] for column in inspect(target).get_columns(table)]
        for rows in bulk.batches(source, f"SELECT {', '.join(names)} FROM {table}"):
            bulk.insert(target, table, dict(zip(names, zip(*rows, strict=True), strict=True)))
