"""An open database, and the name under which it is written."""

import copy
import getpass
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Self

from sqlalchemy import Connection

from reprodb.errors import NotFoundError, ReprodbError, UsageError
from reprodb.plain_text import is_text
from reprodb.store import engines, schema, waiting

Target = str | os.PathLike[str] | None
"""A SQLite file or a database URL. None is `REPRODB_DB`, or else `reprodb.db`."""


class Database:
    """What `connect` and `init` return, and every other function takes first.

    It may be shared between threads. Close it, or use it in a `with` block.
    """

    def __init__(self, target: Target, user: str | None, *, create: bool = False) -> None:
        url = engines.locate(target)
        self.name = engines.describe(url)
        self.user = (user or os.environ.get("REPRODB_USER") or "").strip() or _login_name()
        if not is_text(self.user):
            raise UsageError("The user's name holds bytes that are not text. Give --user.")
        self.source = "python"
        self.path: Path | None = engines.path_of(url)
        self.engine = engines.make_engine(url, create=create)
        if self.path and not create and not self.path.is_file():
            raise _no_database(self.name)
        # SQLite's writers poll for their turn, so one thread of a busy server could wait and wait.
        self._turns = waiting.Turns()
        self._patience = waiting.PATIENCE

    def read(self) -> AbstractContextManager[Connection]:
        """A transaction that sees one state of the database, and stores nothing."""
        return engines.transaction(self.engine, self.wait())

    @contextmanager
    def write(self, *, restructure: bool = False) -> Iterator[Connection]:
        """A transaction with the writers' lock. Records need `changes.changing` instead."""
        wait = self.wait()
        with (
            self._turns.taken(wait),
            engines.transaction(self.engine, wait, write=True, restructure=restructure) as opened,
        ):
            yield opened

    def wait(self) -> waiting.Wait:
        """Start the clock on a wait for others who are using the database."""
        return waiting.Wait(self.name, self._patience)

    def acting(
        self, *, source: str, user: str | None = None, patience: float | None = None
    ) -> Self:
        """The same connections, with changes made from `source` and perhaps by another user.

        `patience` is how many seconds to wait for another writer.
        """
        other = copy.copy(self)
        other._patience = self._patience if patience is None else patience
        other.source, other.user = source, user or self.user
        return other

    def close(self) -> None:
        self.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Database {self.name}>"


def connect(target: Target = None, *, user: str | None = None) -> Database:
    """Open an existing database: a SQLite file, or a `postgresql://` URL.

    The defaults are `REPRODB_DB` or `reprodb.db`, and `REPRODB_USER` or the login name.
    """
    return _checked(Database(target, user), create=False)


def init(target: Target = None, *, user: str | None = None) -> Database:
    """Open a database as `connect` does, first creating it if need be."""
    return _checked(Database(target, user, create=True), create=True)


def _checked(db: Database, *, create: bool) -> Database:
    try:
        with db.read() as connection:
            state = schema.state(connection)
        if state is schema.State.OLDER:
            raise ReprodbError(f"{db.name} is from an earlier reprodb. Run `reprodb upgrade`.")
        if state is schema.State.EMPTY:
            if not create:
                raise _no_database(db.name)
            with db.write(restructure=True) as connection:
                if schema.state(connection) is schema.State.EMPTY:  # or another got there first
                    schema.migrate(connection)
    except BaseException:
        db.close()
        raise
    return db


def _no_database(name: str) -> NotFoundError:
    return NotFoundError(
        f"There is no reprodb database at {name}. Name another with --db, or make one with "
        "`reprodb init`, `reprodb import` or `reprodb demo`."
    )


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise ReprodbError("There is no login name to sign changes with. Give --user.") from None
