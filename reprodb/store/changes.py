"""Every write belongs to a change, which commits together with it or not at all."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from itertools import chain
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, insert, select, update

from reprodb.errors import ReprodbError
from reprodb.plain_text import is_text
from reprodb.store import bulk, schema, sealing, wide_views
from reprodb.store.database import Database
from reprodb.store.engines import TIME_FORMAT
from reprodb.store.models import Change, Logged, Seal, table_of

LONGEST_REASON = 2000


class OpenChange:
    """A change in the making. Until it is sealed, its study and reason may still be set."""

    def __init__(self, connection: Connection, db: Database, action: str) -> None:
        self.connection = connection
        last, self._previous = head(connection)
        self.id = last + 1
        self.user = db.user
        self.study_id: int | None = None
        self.reason: str | None = None
        self.files: Sequence[tuple[str, str]] = ()
        """The name and SHA-256 of each file that it read or wrote."""
        self.mapping: str | None = None
        self.discarded = False
        self._opening = {
            "id": self.id,
            "made_at": datetime.now(UTC).strftime(TIME_FORMAT),
            "made_by": db.user,
            "action": action,
            "source": db.source,
        }
        self._seals: list[sealing.Seal] = []
        self._sealed_from: dict[str, int] = {}
        connection.execute(insert(table_of(Change)), self._opening)

    def next_key(self, model: type[Logged]) -> int:
        query = f"SELECT COALESCE(MAX(id), 0) + 1 FROM {table_of(model).name}"
        return int(bulk.fetch(self.connection, query)[0][0])

    def insert(self, model: type[Logged], *rows: Mapping[str, Any]) -> None:
        if rows:
            stamped = [{**row, "change_id": self.id} for row in rows]
            self.connection.execute(insert(table_of(model)), stamped)

    def update(self, model: type[Logged], *where: ColumnElement[bool], **values: Any) -> None:
        statement = update(table_of(model)).where(*where).values(change_id=self.id, **values)
        self.connection.execute(statement)

    def delete(self, model: type[Logged], *where: ColumnElement[bool]) -> None:
        self.connection.execute(delete(table_of(model)).where(*where))

    def append(self, model: type[Logged], columns: bulk.Columns) -> None:
        """Insert many rows, given by column."""
        self.appender(model, columns)()

    def appender(self, model: type[Logged], columns: bulk.Columns) -> Callable[[], None]:
        stamped = {**columns, "change_id": [self.id] * len(next(iter(columns.values())))}
        return bulk.inserter(self.connection, table_of(model).name, stamped)

    def seal_ahead(self, seal: sealing.Seal) -> None:
        """Spare the reading back of a block that was sealed from memory as it was appended.

        Every later block of that table must be sealed ahead too, and none written again.
        """
        self._seals.append(seal)
        self._sealed_from.setdefault(seal.table_name, seal.first_key)

    def discard(self) -> None:
        """Undo everything when the block ends, as a dry run does."""
        self.discarded = True

    def close(self, *, keep_empty: bool) -> None:
        """Seal the change, or undo it if it was discarded or wrote nothing."""
        seals = [] if self.discarded else [*self._seals, *self._read_back()]
        if self.discarded or not (seals or keep_empty):
            self.discarded = True
            self.connection.rollback()
            return
        if any(seal.table_name == "variables" for seal in seals):
            wide_views.renew(self.connection, self.id)
        files = "\n".join(f"{digest}  {name}" for name, digest in self.files)
        closing = {
            "study_id": self.study_id,
            "reason": self.reason,
            "files": files.encode(errors="backslashreplace").decode() or None,
            "mapping": self.mapping,
        }
        if seals:
            self.connection.execute(insert(table_of(Seal)), [seal._asdict() for seal in seals])
        link = sealing.link(self._previous, self._opening | closing, seals)
        changes = table_of(Change)
        self.connection.execute(
            update(changes).where(changes.c.id == self.id).values(hash=link, **closing)
        )

    def _read_back(self) -> Iterator[sealing.Seal]:
        # One question finds the few tables that it wrote, of the many that it might have.
        written = " UNION ALL ".join(
            f"SELECT '{stream.name}' WHERE EXISTS "
            f"(SELECT 1 FROM {stream.name} WHERE {stream.change_column} = {self.id})"
            for stream in sealing.STREAMS.values()
        )
        for (name,) in bulk.fetch(self.connection, written):
            stream = sealing.STREAMS[name]
            where = f"{stream.change_column} = {self.id}"
            if name in self._sealed_from:
                where += f" AND {stream.key[0]} < {self._sealed_from[name]}"
            batches = bulk.batches(self.connection, stream.query(name, where))
            yield from sealing.seal_rows(stream, chain.from_iterable(batches))


@contextmanager
def changing(
    db: Database, action: str, *, reason: str | None = None, keep_empty: bool = False
) -> Iterator[OpenChange]:
    """Write under a new change. `keep_empty` logs one that writes no row, such as an export."""
    with db.write() as connection:
        change = OpenChange(connection, db, action)
        change.reason = required(reason) if reason and reason.strip() else None
        yield change
        change.close(keep_empty=keep_empty)


def head(connection: Connection) -> tuple[int, str]:
    """The number and hash of the last change. Before the first: 0 and the database's identity."""
    changes = table_of(Change).c
    query = select(changes.id, changes.hash).order_by(changes.id.desc()).limit(1)
    last = connection.execute(query).first()
    if last and last.hash is None:
        raise ReprodbError(f"Change {last.id} was never sealed. Run `reprodb verify`.")
    return (last.id, last.hash) if last else (0, schema.identity(connection))


def required(text: str | None, what: str = "A reason") -> str:
    """A user's reason or note, trimmed; refused if there is none or it cannot be stored."""
    text = (text or "").strip()
    if not text:
        raise ReprodbError(f"{what} is required. Nothing was changed.")
    if len(text) > LONGEST_REASON or not is_text(text):
        raise ReprodbError(f"{what} must be plain text of at most {LONGEST_REASON:,} characters.")
    return text
