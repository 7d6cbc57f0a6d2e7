"""Withdrawal of consent: the one operation that alters the past.

It takes a woman out of every table and its history, seals again the blocks that held her, and
links the chain anew, so that no digest is left against which a guess at her answers could be tried.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from sqlalchemy import ColumnElement, Connection, column, delete, insert, update

from reprodb.custody import remains, withdrawals
from reprodb.custody.verifying import stored_changes, stored_seals, verify_in
from reprodb.errors import ReprodbError
from reprodb.store import (
    bulk,
    cache,
    installing,
    old_seals,
    records,
    schema,
    sealing,
    studies,
    submissions,
    writing,
)
from reprodb.store.changes import OpenChange, head, required
from reprodb.store.database import Database
from reprodb.store.models import LOGGED, Base, Change, ErasedRun, Erasure, Seal, table_of
from reprodb.store.rows import from_file, pick
from reprodb.store.runs import INPUT_PARTS
from reprodb.store.scrubbing import scrub
from reprodb.store.sealing import BLOCK, STREAMS
from reprodb.store.studies import Study

_Block = tuple[str, int, int]
"""A stream's name, a change, and a block's number."""

# Children before their parent, for the foreign keys.
_HER_TABLES = {
    **{name: "respondent_key" for name, t in LOGGED.items() if "respondent_key" in t.columns},
    "respondents": "id",
}


@dataclass(frozen=True)
class Erased:
    """What an erasure did."""

    change: int | None
    """None if she had been erased already, and only the clean-up was done again."""
    head: str
    """Replaces every earlier head. Destroy those: they were computed from her answers."""
    runs: Sequence[int]
    """Those that counted her. They keep their results, and can no longer be rerun exactly."""
    warnings: Sequence[str] = field(default=(), compare=False)
    """The files that reprodb knows of, which may still hold her and which it did not remove."""


def erase(db: Database, respondent_id: str, *, study: str, reason: str) -> Erased:
    """Remove a woman's answers for good, whatever the state of her study.

    The reason stays in the log, so it must not name her. Backups and exports are not reached.
    """
    reason, respondent_id = required(reason), respondent_id.strip()
    with db.write() as connection:
        found = studies.get(connection, study)
        identity = schema.identity(connection)
        if writing.erased(connection, found, [respondent_id]):
            result = Erased(None, head(connection)[1], ())
        else:
            result = erase_in(connection, db, found, respondent_id, reason)
        # Before the commit, so that no erasure is ever known to the database alone.
        warnings = withdrawals.remember(db.engine.url, withdrawals.recorded(connection))
    cache.clear(db, identity)
    try:
        scrub(db, [table for name in (*_HER_TABLES, "run_cells") for table in STREAMS[name].tables])
    except ReprodbError as error:
        raise ReprodbError(
            f"Her rows are gone, but the free space was not cleared: {error}. Run `erase` again."
        ) from None
    finally:
        # Again, since the scrub waited for any analysis that was building a snapshot with her.
        left = cache.clear(db, identity)
        warnings += remains.tidy(db, identity)
    if left:
        raise ReprodbError(
            f"Her rows are gone, but the snapshot {left[0]} could not be deleted. Delete it, or "
            "close whatever is using it and run `erase` again."
        )
    return replace(result, warnings=tuple(warnings))


def erase_in(
    connection: Connection, db: Database, study: Study, respondent_id: str, reason: str
) -> Erased:
    """The part of an erasure that is within the caller's transaction."""
    key = records.get(connection, study, respondent_id).key
    if problems := verify_in(connection).problems:
        raise ReprodbError(
            f"Nothing was erased, because sealing the log again would hide a fault. {problems[0]} "
            "See `reprodb verify`, and restore a sound backup first."
        )
    ids = _her_ids(connection, study, key)
    runs = sorted(connection.scalars(pick(from_file("runs_counting", study=study.id, record=key))))
    counts = column("part").in_(INPUT_PARTS) & column("run_id").in_(runs)
    with installing.without_triggers(connection):
        hers = {
            block
            for name, its_key in _HER_TABLES.items()
            for block in _delete(connection, name, column(its_key) == key)
        }
        inputs = _delete(connection, "run_cells", counts)
        for block in hers | set(inputs):
            _seal_again(connection, *block)
        old_seals.seal_again(connection, key // BLOCK)
        _link_again(connection, study, {change for _, change, _ in hers})

    digests = map(writing.id_digests(connection, study), ids)
    change = record_erasure(connection, db, study, reason, digests, runs)
    return Erased(change, head(connection)[1], runs)


def record_erasure(
    connection: Connection,
    db: Database,
    study: Study,
    reason: str,
    digests: Iterable[str],
    runs: Sequence[int] = (),
) -> int:
    """Log the digests that keep a woman out, and the runs that counted her. Returns the change."""
    change = OpenChange(connection, db, "erase")
    change.study_id, change.reason = study.id, reason
    numbered = enumerate(digests, change.next_key(Erasure))
    change.insert(Erasure, *({"id": n, "study_id": study.id, "id_digest": d} for n, d in numbered))
    marked = set(connection.scalars(pick("erased_runs", "run_id")))
    change.insert(ErasedRun, *({"run_id": run} for run in runs if run not in marked))
    change.close(keep_empty=True)
    return change.id


def _her_ids(connection: Connection, study: Study, key: int) -> list[str]:
    """Her marks, her submissions', and any other id that a file gave her and nobody now has."""
    imported = connection.scalars(pick(from_file("imported_ids", record=key))).all()
    (marks,) = withdrawals.marks(connection, study, key)
    marks += submissions.marks(connection, key)
    return [*marks, *(old for old in imported if not records.key_of(connection, study, old))]


def _delete(connection: Connection, name: str, where: ColumnElement[bool]) -> Iterator[_Block]:
    """Delete rows from a table and its history, yielding the sealed blocks that they were in."""
    for stream in (STREAMS[name], STREAMS[f"{name}_history"]):
        for table in stream.tables:
            query = pick(table, stream.change_column, stream.key[0]).where(where).distinct()
            for change, key in bulk.fetch(connection, query):
                yield stream.name, change, key // BLOCK
    for table in STREAMS[name].tables:
        connection.execute(delete(Base.metadata.tables[table]).where(where))


def _seal_again(connection: Connection, name: str, change: int, block: int) -> None:
    stream, low, high = STREAMS[name], block * BLOCK, (block + 1) * BLOCK - 1
    which = (Seal.change_id == change, Seal.table_name == name, Seal.first_key.between(low, high))
    connection.execute(delete(Seal).where(*which))
    where = f"{stream.change_column} = {change} AND {stream.key[0]} BETWEEN {low} AND {high}"
    where += f" AND {old_seals.beyond(connection, stream)}"
    for seal in list(sealing.recompute(connection, stream, where)):
        connection.execute(insert(Seal), seal._asdict())


def _link_again(connection: Connection, study: Study, touched_her: set[int]) -> None:
    seals, previous, changes = (
        stored_seals(connection),
        schema.identity(connection),
        table_of(Change),
    )
    for stored in list(stored_changes(connection)):
        row = dict(stored)
        others = any(seal.table_name == "respondents" for seal in seals.get(row["id"], ()))
        if row["id"] in touched_her and row["reason"] and not others:
            row["reason"] = "(erased)"  # a reason for changing her answers may well quote them
        if row["study_id"] == study.id and row["files"]:
            # Any of the study's files may have held her row, even one that left it unchanged.
            row["files"] = re.sub(r"^[0-9a-f]{64}", "(erased)", row["files"], flags=re.M)
        previous = row["hash"] = sealing.link(previous, row, seals.get(row["id"], []))
        if row != stored:
            values = {name: row[name] for name in ("reason", "files", "hash")}
            connection.execute(update(changes).where(changes.c.id == row["id"]), values)
