"""Prove the history: compute the hash chain again from the rows, and compare."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from reprodb.errors import UsageError
from reprodb.store import bulk, installing, old_seals, schema, sealing
from reprodb.store.database import Database
from reprodb.store.models import Change, table_of
from reprodb.store.rows import pick
from reprodb.store.sealing import BLOCK, STREAMS, Seal

_MOST_DESCRIBED = 20
_SHORTEST_HEAD = 16


@dataclass(frozen=True)
class Verification:
    """Whether the database is what its log says, and if not, where it first departs."""

    changes: int
    head: str
    """The hash of the last change. Keep it elsewhere, and a later check can be held to it."""
    first_bad_change: int | None
    problems: Sequence[str]

    @property
    def ok(self) -> bool:
        return not self.problems


def verify(db: Database, *, head: str | None = None) -> Verification:
    """Check the rows, their history, the log, and the installed views and triggers.

    With a `head` from an earlier check, also check that the log up to it is still the same one.
    """
    with db.read() as connection:
        return verify_in(connection, head)


def verify_in(
    connection: Connection, head: str | None = None, *, rules: bool = True
) -> Verification:
    seals, log = stored_seals(connection), list(stored_changes(connection))
    faults = [*_log_faults(connection, log, seals), *_row_faults(connection, seals)]
    faults.sort(key=lambda fault: fault[0])
    problems = [f"Change {change}: {message}" for change, message in faults[:_MOST_DESCRIBED]]
    if len(faults) > _MOST_DESCRIBED:
        problems.append(f"There are {len(faults) - _MOST_DESCRIBED:,} more such faults.")
    if rules and (altered := installing.differences(connection)):
        problems += [*altered, "`reprodb upgrade` installs the views and triggers afresh."]
    hashes = [schema.identity(connection), *(str(change["hash"]) for change in log)]
    if head is not None:
        problems += _head_faults(head.strip().lower(), hashes, log)
    return Verification(len(log), hashes[-1], faults[0][0] if faults else None, problems)


def stored_seals(connection: Connection) -> dict[int, list[Seal]]:
    seals = defaultdict(list)
    for rows in bulk.batches(connection, pick("seals", *Seal._fields)):
        for row in rows:
            seals[row[0]].append(Seal(*row))
    return seals


def stored_changes(connection: Connection) -> Iterator[dict[str, Any]]:
    names = table_of(Change).c.keys()
    for rows in bulk.batches(connection, pick("changes", *names).order_by("id")):
        yield from (dict(zip(names, row, strict=True)) for row in rows)


def _log_faults(
    connection: Connection, log: Sequence[dict[str, Any]], seals: dict[int, list[Seal]]
) -> Iterator[tuple[int, str]]:
    previous, expected = schema.identity(connection), 1
    for change in log:
        if change["id"] != expected:
            yield expected, "it is missing from the log."
        elif sealing.link(previous, change, seals.get(change["id"], [])) != change["hash"]:
            yield expected, "its entry in the log, or one of its seals, has been altered."
        previous, expected = change["hash"], change["id"] + 1
    if beyond := [change for change in seals if change >= expected]:
        yield min(beyond), "it is missing from the log, which has been cut short."


def _row_faults(connection: Connection, seals: dict[int, list[Seal]]) -> Iterator[tuple[int, str]]:
    def block(seal: Seal) -> tuple[int, str, int]:
        return seal.change_id, seal.table_name, seal.first_key // BLOCK

    unmatched = {block(seal): seal for each in seals.values() for seal in each}
    faults = []
    sources = {
        name: sealing.recompute(connection, stream, old_seals.beyond(connection, stream))
        for name, stream in STREAMS.items()
    }
    for name, recomputed in (*sources.items(), ("own_answers", old_seals.recompute(connection))):
        try:
            for found in recomputed:
                sealed = unmatched.pop(block(found), None)
                if sealed is None:
                    faults.append((found, "were not written by it"))
                elif sealed != found:
                    keys = (sealed.first_key, sealed.last_key, found.first_key, found.last_key)
                    span = found._replace(first_key=min(keys), last_key=max(keys))
                    faults.append((span, "differ from what it wrote"))
        except TypeError:  # SQLite lets text into an integer column
            yield 0, f"a key in {name} is not a number."
    faults += [(seal, "are missing") for seal in unmatched.values()]
    for place, (seal, what) in enumerate(sorted(faults)):
        where = _span(connection, seal) if place < _MOST_DESCRIBED else ""
        yield seal.change_id, f"rows of {seal.table_name} {what} ({where})."


def _span(connection: Connection, seal: Seal) -> str:
    """The range that a seal covers, in the user's terms."""
    stream = (old_seals.STREAMS | STREAMS).get(seal.table_name)
    keys = list(dict.fromkeys((seal.first_key, seal.last_key)))
    noun, names = "run" if seal.table_name.startswith("run") else "key", list(map(str, keys))
    if stream and (stream.key[0] == "respondent_key" or stream.name.startswith("respondents")):
        ids = [connection.scalar(pick("respondents", "respondent_id", id=key)) for key in keys]
        noun = "respondent"
        names = [
            f"with key {key}" if i is None else repr(i) for key, i in zip(keys, ids, strict=True)
        ]
    return f"{noun}{'s' * (len(keys) > 1)} {' to '.join(names)}"


def _head_faults(head: str, hashes: Sequence[str], log: Sequence[dict[str, Any]]) -> list[str]:
    if len(head) < _SHORTEST_HEAD:
        raise UsageError(f"--head needs at least the first {_SHORTEST_HEAD} characters of a hash.")
    if any(each.startswith(head) for each in hashes):
        return []
    problem = "That head is not in the log, which has been rewritten or cut short since."
    if erasures := [change["id"] for change in log if change["action"] == "erase"]:
        problem += (
            f" The erasure in change {erasures[-1]} sealed the log again: if the head is older "
            "than that, use the one that the erasure issued."
        )
    return [problem]
