"""Back up, restore, move and upgrade a database. A backup is always a SQLite file."""

import os
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from reprodb.audit.erasing import erase
from reprodb.audit.verifying import Verification, verify, verify_in
from reprodb.errors import NotFoundError, ReprodbError
from reprodb.store import bulk, cache, copying, engines, installing, schema, studies, writing
from reprodb.store.changes import OpenChange
from reprodb.store.database import Database, Target, connect
from reprodb.store.schema import State


@dataclass(frozen=True)
class Restored:
    """What a restore did."""

    verification: Verification
    replaced: Path | None
    """Where what the database held before was saved."""
    erased_again: int
    """How many of the backup's women had been erased from the database that it replaced."""


def backup(db: Database, path: str | os.PathLike[str]) -> Verification:
    """Write a backup while others go on working, and verify it.

    A database that fails verification is backed up all the same: look at the result.
    """
    with copying.new_file(Path(path)) as scratch:
        copying.dump(db, scratch)
        with connect(scratch, user=db.user) as copy:
            return verify(copy)


def restore(
    source: str | os.PathLike[str],
    target: Target = None,
    *,
    replace: bool = False,
    user: str | None = None,
) -> Restored:
    """Put a backup, or another database by path or URL, into `target`, with its whole history.

    The target must be new or empty, unless `replace`; then what it holds is saved first.
    A source from an earlier reprodb is upgraded on the way, and is itself left as it is.
    """
    if (file := engines.path_of(engines.locate(source))) and not file.is_file():
        raise NotFoundError(f"There is no backup {file}.")
    with Database(source, user) as original, TemporaryDirectory() as folder:
        with original.read() as connection:
            state = schema.state(connection)
        if state is State.EMPTY:
            raise NotFoundError(f"{original.name} is not a reprodb backup.")
        if state is State.CURRENT:
            return _restore(original, target, replace)
        copying.dump(original, older := Path(folder, "older.db"))
        with Database(older, user) as upgraded:
            with upgraded.write(restructure=True) as connection:
                schema.migrate(connection)
            return _restore(upgraded, target, replace)


def upgrade(target: Target = None, *, user: str | None = None) -> Path | None:
    """Bring a database up to this reprodb, all or nothing, after backing it up.

    It also installs afresh, and logs, any view or trigger that is missing or altered.
    Returns the backup: beside a SQLite file, or in the working folder. None if it was current.
    """
    with Database(target, user) as db:
        with db.read() as connection:
            state = schema.state(connection)
            altered = installing.differences(connection) if state is State.CURRENT else []
        if state is State.EMPTY:
            raise NotFoundError(f"{db.name} is empty. `reprodb init` sets it up.")
        if state is State.CURRENT and not altered:
            return None
        with db.write(restructure=True) as connection:
            saved = _save_aside(db, "upgrade")  # under the writers' lock, so it misses nothing
            schema.migrate(connection)
            if altered:  # or the repair would hide that they had been tampered with
                change = OpenChange(connection, db, "repair")
                change.reason = " ".join(altered)
                change.close(keep_empty=True)
    return saved


def _restore(source: Database, target: Target, replace: bool) -> Restored:
    with source.read() as original:
        if problems := verify_in(original, rules=False).problems:
            raise ReprodbError(f"{source.name} fails verification, so was not used. {problems[0]}")
        with Database(target, source.user, create=True) as db:
            if db.name == source.name:
                raise ReprodbError("That is the database itself. Name the other with --db.")
            saved = _set_damaged_aside(db) if replace else None
            withdrawn: set[str] = set()
            with db.write(restructure=True) as connection:
                if schema.state(connection) is not State.EMPTY:
                    if bulk.fetch(connection, "SELECT 1 FROM changes LIMIT 1"):
                        if not replace:
                            raise ReprodbError(
                                f"{db.name} holds data, and was left as it is. Name a new database "
                                "with --db, or give --replace to save it aside and replace it."
                            )
                        saved = _save_aside(db, "restore")
                    digests = bulk.fetch(connection, "SELECT id_digest FROM erasures")
                    withdrawn = {digest for (digest,) in digests}
                    cache.clear(db, schema.identity(connection))
                copying.replace_contents(original, connection)
                verification = verify_in(connection)
                if not verification.ok:
                    raise ReprodbError(f"The copy was undone. {verification.problems[0]}")
            erased = _erase_again(db, withdrawn)
            return Restored(verify(db) if erased else verification, saved, erased)


def _erase_again(db: Database, withdrawn: set[str]) -> int:
    """Going back to an earlier backup must not bring back those who have withdrawn since."""
    back = []
    with db.read() as connection:
        for name in studies.names(connection) if withdrawn else ():
            digest = writing.id_digests(connection, study := studies.get(connection, name))
            query = f"SELECT respondent_id FROM respondents WHERE study_id = {study.id}"
            back += [(name, i) for (i,) in bulk.fetch(connection, query) if digest(i) in withdrawn]
    for name, respondent_id in back:
        erase(db, respondent_id, study=name, reason="Erased again, after a restore")
    return len(back)


def _aside(db: Database, occasion: str) -> Path:
    home = db.path or Path.cwd() / f"{db.engine.url.database or 'reprodb'}.db".replace("/", "_")
    stem = f"{home.stem}.before-{occasion}-{datetime.now(UTC):%Y%m%dT%H%M%S}"
    names = (home.with_name(f"{stem}{f'-{n}' * (n > 0)}.db") for n in count())
    return next(name for name in names if not name.exists())


def _save_aside(db: Database, occasion: str) -> Path:
    with copying.new_file(path := _aside(db, occasion)) as scratch:
        copying.dump(db, scratch)
    return path


def _set_damaged_aside(db: Database) -> Path | None:
    """A file that SQLite cannot read cannot be copied or written, so it is renamed."""
    if db.path is None:
        return None
    try:
        with closing(sqlite3.connect(db.path)) as file:
            if file.execute("PRAGMA quick_check").fetchone() == ("ok",):
                return None
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            return None
    saved = _aside(db, "restore")
    for suffix in ("", "-wal", "-shm"):
        if (part := Path(f"{db.path}{suffix}")).exists():
            part.rename(f"{saved}{suffix}")
    db.path.touch(mode=0o600)
    return saved
