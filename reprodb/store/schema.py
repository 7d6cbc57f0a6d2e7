"""Create and upgrade a database's tables, views and triggers, all or nothing."""

import secrets
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, auto

from sqlalchemy import Connection, insert, inspect, select, update

from reprodb.errors import ReprodbError
from reprodb.resources import MIGRATIONS
from reprodb.store import bulk, installing, rules
from reprodb.store.engines import describe, is_sqlite
from reprodb.store.models import Base, Installation
from reprodb.version import VERSION


class State(Enum):
    EMPTY = auto()
    OLDER = auto()
    CURRENT = auto()


def revisions() -> list[str]:
    """The migrations in order. Their files are named by number, which spares loading Alembic."""
    return sorted(path.name[:4] for path in (MIGRATIONS / "versions").glob("[0-9]*.py"))


def state(connection: Connection) -> State:
    """How the database stands to this reprodb. One that is newer, or not ours, is refused."""
    name = describe(connection.engine.url)
    tables = set(inspect(connection).get_table_names())
    if "installation" not in tables:
        if tables - {"alembic_version"}:
            raise ReprodbError(f"{name} holds other tables and is not a reprodb database.")
        return State.EMPTY
    found = revision(connection)
    ((version, digest),) = bulk.fetch(connection, "SELECT version, rules_digest FROM installation")
    if found not in revisions() or _numbers(version) > _numbers(VERSION):
        raise ReprodbError(
            f"{name} was written by a newer reprodb (schema {found}; this is reprodb {VERSION}, "
            f"schema {revisions()[-1]}). Install the newer one. Nothing was changed."
        )
    current = found == revisions()[-1] and digest == rules.installed_digest()
    return State.CURRENT if current else State.OLDER


def revision(connection: Connection) -> str:
    return str(bulk.fetch(connection, "SELECT MAX(version_num) FROM alembic_version")[0][0])


def migrate(connection: Connection, *, tables_of: str | None = None) -> None:
    """Bring the database to the newest schema, in the caller's restructuring transaction.

    `tables_of` makes only the empty tables of that revision, to receive a copy of an older one.
    """
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection, "tables_only": bool(tables_of)})
    config.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, tables_of or "head")


@contextmanager
def migrating(connection: Connection) -> Iterator[Counter[str]]:
    """Surround Alembic's migrations, which make tables only.

    On SQLite, Alembic rebuilds a table to alter it, which drops its triggers and fails under a
    view. So both are taken out first and installed afresh, and no row may have gone missing.
    Yields how many rows each table must keep.
    """
    state(connection)
    before = Counter(_row_counts(connection))
    with installing.without_triggers(connection), installing.without_views(connection):
        yield before
        after = _row_counts(connection)
        if lost := [table for table, rows in before.items() if after.get(table, 0) < rows]:
            raise ReprodbError(f"The upgrade would lose rows of {lost[0]}, so it was undone.")
        if is_sqlite(connection) and bulk.fetch(connection, "PRAGMA foreign_key_check"):
            raise ReprodbError("The upgrade would break a foreign key, so it was undone.")
        installing.keep_no_statistics(connection)
        stamp = {"version": VERSION, "rules_digest": rules.installed_digest()}
        if not connection.execute(update(Installation).values(stamp)).rowcount:
            connection.execute(insert(Installation).values(identity=secrets.token_hex(16), **stamp))


def identity(connection: Connection) -> str:
    return connection.execute(select(Installation.identity)).scalar_one()


def _row_counts(connection: Connection) -> dict[str, int]:
    tables = Base.metadata.tables.keys() & set(inspect(connection).get_table_names())
    return {name: bulk.fetch(connection, f"SELECT COUNT(*) FROM {name}")[0][0] for name in tables}


def _numbers(version: str) -> list[int]:
    return [int(part) for part in version.split(".") if part.isdigit()]
