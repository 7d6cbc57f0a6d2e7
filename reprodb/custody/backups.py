"""Back up, restore, move and upgrade a database. A backup is always a SQLite file."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from sqlalchemy import Connection

from reprodb.custody import withdrawals
from reprodb.custody.erasing import erase_in
from reprodb.custody.known import Known
from reprodb.custody.verifying import Verification, verify_in
from reprodb.custody.withdrawals import Woman
from reprodb.errors import NotFoundError, ReprodbError, writing_to
from reprodb.scratch import scratch_folder
from reprodb.store import bulk, cache, copying, engines, installing, places, schema, studies
from reprodb.store.changes import OpenChange
from reprodb.store.database import Database, Target, connect
from reprodb.store.schema import State
from reprodb.store.scrubbing import scrub


@dataclass(frozen=True)
class Restored:
    """What a restore did."""

    verification: Verification
    replaced: Path | None
    """Where what the database held before was saved."""
    erased_again: int
    """How many of the backup's women had been erased since it was made."""
    warnings: Sequence[str] = ()
    """Above all, that there may have been erasures of which it could not know."""


def backup(db: Database, path: str | os.PathLike[str]) -> Verification:
    """Write a backup while others go on working, and verify it.

    A database that fails verification is backed up all the same: look at the result.
    """
    with writing_to(Path(path)), copying.new_file(Path(path)) as draft:
        while True:
            copying.dump(db, draft)
            with connect(draft, user=db.user) as copy, copy.read() as connection:
                verification, erased = verify_in(connection), withdrawals.recorded(connection)
                places.note(schema.identity(connection), "backup", Path(path))
            with db.read() as connection:
                if withdrawals.recorded(connection) <= erased:
                    return verification
            draft.write_bytes(b"")  # a woman was erased meanwhile, and the draft holds her


def restore(
    source: str | os.PathLike[str],
    target: Target = None,
    *,
    replace: bool = False,
    user: str | None = None,
    erasures_from: Target = None,
) -> Restored:
    """Put a backup, or another database by path or URL, into `target`, with its whole history.

    The target must be new or empty, unless `replace`; then what it holds is saved first.
    A source from an earlier reprodb is upgraded on the way, and is itself left as it is.
    Women who were erased from the target, or from the database `erasures_from`, are left out.
    The result warns if there may be others.
    """
    if (file := engines.path_of(engines.locate(source))) and not file.is_file():
        raise NotFoundError(f"There is no backup {file}.")
    if engines.describe(engines.locate(source)) == engines.describe(engines.locate(target)):
        raise ReprodbError("That is the database itself. Name the other with --db.")
    with ExitStack() as stack:
        current = original = stack.enter_context(Database(source, user))
        with original.read() as connection:
            state = schema.state(connection)
        if state is State.EMPTY:
            raise NotFoundError(f"{original.name} is not a reprodb backup.")
        if state is State.OLDER:
            copying.dump(original, older := stack.enter_context(scratch_folder()) / "older.db")
            current = stack.enter_context(Database(older, user))
            with current.write(restructure=True) as connection:
                schema.migrate(connection)
        connection = stack.enter_context(current.read())
        if problems := verify_in(connection, rules=False).problems:
            raise ReprodbError(
                f"{original.name} fails verification, so was not used. {problems[0]}"
            )
        known = Known(connection)
        if erasures_from:
            known.learn_from(erasures_from, user)
        if file:
            places.note(known.identity, "backup", file)
        with Database(target, user, create=True) as db, known.restoring(db.engine.url):
            return _restore(connection, db, known, replace)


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
            saved = _save_aside(db, connection, "upgrade")  # under the lock, it misses nothing
            withdrawals.remember(db.engine.url, withdrawals.recorded(connection))
            schema.migrate(connection)
            if altered:  # or the repair would hide that they had been tampered with
                change = OpenChange(connection, db, "repair")
                change.reason = " ".join(altered)
                change.close(keep_empty=True)
    return saved


def _restore(source: Connection, db: Database, known: Known, replace: bool) -> Restored:
    if not (replace and db.path):
        return _copy_in(source, db, known, replace)
    if not copying.is_damaged(db.path):
        try:
            return _copy_in(source, db, known, replace)
        except (ReprodbError, UnicodeDecodeError) as error:
            if not copying.shows_damage(error):  # some shows only when the file is written
                raise
    db.close()
    return _copy_in(source, db, known, replace, _set_damaged_aside(db, db.path, known))


def _copy_in(
    source: Connection, db: Database, known: Known, replace: bool, saved: Path | None = None
) -> Restored:
    """One transaction, so that a woman who withdrew is not there even if this is cut short."""
    with db.write(restructure=True) as connection:
        if schema.state(connection) is not State.EMPTY:
            if bulk.fetch(connection, "SELECT 1 FROM changes LIMIT 1"):
                if not replace:
                    raise ReprodbError(
                        f"{db.name} holds data, and was left as it is. Name a new database "
                        "with --db, or give --replace to save it aside and replace it."
                    )
                saved = _save_aside(db, connection, "restore")
                known.learn_from_database(connection)
            cache.clear(db, schema.identity(connection))
        warnings = withdrawals.remember(db.engine.url, known.withdrawals)
        women = withdrawals.present(source, known.withdrawals)
        with _without(women, source, db) as cleaned, engines.explained(db.engine.url):
            copying.replace_contents(cleaned, connection)
        warnings += known.carry_into(connection, db)
        verification = verify_in(connection)
        if not verification.ok:
            raise ReprodbError(f"The copy was undone. {verification.problems[0]}")
    warnings += _clear_what_was_replaced(db, known.identity, had_data=bool(saved))
    return Restored(verification, saved, len(women), tuple(warnings))


@contextmanager
def _without(women: Sequence[Woman], source: Connection, db: Database) -> Iterator[Connection]:
    """The source with these women erased, in a draft: so they never reach the target's disk."""
    if not women:
        yield source
        return
    with (
        scratch_folder(db.path and db.path.parent) as folder,
        Database(folder / "draft.db", db.user, create=True) as draft,
    ):
        with draft.write(restructure=True) as connection:
            copying.replace_contents(source, connection)
        with draft.write() as connection:
            for name, respondent_id in women:
                study = studies.get(connection, name)
                erase_in(connection, db, study, respondent_id, "Erased again, after a restore")
        with draft.read() as connection:
            yield connection


def _clear_what_was_replaced(db: Database, identity: str, *, had_data: bool) -> list[str]:
    """Or it would linger where no later erasure looks, if she is not in the backup."""
    warnings = []
    try:
        if had_data and db.path:  # PostgreSQL's tables were truncated, which leaves nothing
            scrub(db, ())
    except ReprodbError as error:
        warnings.append(f"The free space still holds what was replaced: {error}.")
    left = cache.clear(db, identity)
    return warnings + [f"The old snapshot {path} would not go. Delete it." for path in left]


def _aside(db: Database, occasion: str) -> Path:
    home = db.path or Path.cwd() / f"{db.engine.url.database or 'reprodb'}.db".replace("/", "_")
    stem = f"{home.stem}.before-{occasion}-{datetime.now(UTC):%Y%m%dT%H%M%S}"
    names = (home.with_name(f"{stem}{f'-{n}' * (n > 0)}.db") for n in count())
    return next(name for name in names if not name.exists())


def _save_aside(db: Database, connection: Connection, occasion: str) -> Path:
    with copying.new_file(path := _aside(db, occasion)) as draft:
        copying.dump(db, draft)
        places.note(schema.identity(connection), "backup", path)
    return path


def _set_damaged_aside(db: Database, path: Path, known: Known) -> Path:
    """A file that SQLite cannot read cannot be copied or written, so it is renamed."""
    known.learn_from_damaged(path, db.user)
    withdrawals.remember(db.engine.url, known.withdrawals)  # first, in case this is cut short
    saved = _aside(db, "restore")
    places.note(known.identity, "backup", saved)
    # Its logs go first: SQLite would delete those that a kill left beside an empty file.
    for suffix in reversed(copying.SUFFIXES):
        if (part := Path(f"{path}{suffix}")).exists():
            part.rename(f"{saved}{suffix}")
    path.touch(mode=0o600)
    return saved
