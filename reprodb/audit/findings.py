"""List what the consistency checks find, and accept what has been looked into."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import Connection

from reprodb.errors import NotFoundError, UsageError, nearest
from reprodb.store import records, rules, studies
from reprodb.store.changes import changing, required
from reprodb.store.database import Database
from reprodb.store.models import Acceptance
from reprodb.store.models.studies import FROZEN, OPEN
from reprodb.store.records import Record
from reprodb.store.rows import Rows, matching, select
from reprodb.store.studies import Study

SEVERITIES = ("error", "warning", "note")
COLUMNS = ("respondent_id", "check_name", "severity", "message", "answers")

_WINDOW = 2048


def check(
    db: Database,
    *,
    study: str,
    name: str | None = None,
    severity: str | None = None,
    include_accepted: bool = False,
    after: str | None = None,
    limit: int | None = None,
) -> Rows:
    """A study's findings in the order of its records, perhaps of one check or one severity.

    For a page at a time, give a `limit` and then, as `after`, the last respondent of each page.
    A page runs on to the end of its last respondent's findings.
    """
    if name is not None and name not in rules.check_names():
        raise UsageError(f"There is no check {name!r}. {nearest(name, rules.check_names())}")
    if severity is not None and severity not in SEVERITIES:
        raise UsageError(f"There is no severity {severity!r}. {nearest(severity, SEVERITIES)}")
    where, values = matching(check_name=name, severity=severity)
    source = "failed_checks" if include_accepted else "open_checks"
    found: list[tuple[Any, ...]] = []
    with db.read() as connection:
        chosen = studies.get(connection, study)
        start = records.get(connection, chosen, after).key if after else 0
        for keys in _key_ranges(connection, chosen, start, paged=limit is not None):
            query = (
                f"SELECT respondent_key, {', '.join(COLUMNS)} FROM {source} "
                f"WHERE study_id = {chosen.id} AND respondent_key {keys} AND {where}"
            )
            for _, *row in sorted(select(connection, query, values).values):
                if limit is not None and found[limit - 1 :] and row[0] != found[-1][0]:
                    return Rows(COLUMNS, found)
                found.append(tuple(row))
            if limit is not None and len(found) >= limit:
                break
    return Rows(COLUMNS, found)


def accept(db: Database, respondent_id: str, name: str, *, study: str, reason: str) -> None:
    """Accept a record's finding. It stays quiet until the answers that it rests on change."""
    with changing(db, "accept", reason=required(reason)) as change:
        found = studies.for_change(change, study, OPEN, FROZEN)
        record = records.get(change.connection, found, respondent_id)
        answers = open_finding(change.connection, record, name)["answers"]
        hers = {"respondent_key": record.key, "check_name": name}
        change.delete(Acceptance, *(getattr(Acceptance, c) == v for c, v in hers.items()))
        change.insert(Acceptance, {**hers, "study_id": found.id, "answers": answers})


def open_finding(connection: Connection, record: Record, name: str) -> dict[str, Any]:
    query = f"SELECT * FROM open_checks WHERE respondent_key = {record.key}"
    hers = {row["check_name"]: row for row in select(connection, query)}
    if name not in hers:
        has = f"She has: {', '.join(hers)}." if hers else "She has none."
        raise NotFoundError(f"{record.respondent_id} has no open finding {name!r}. {has}")
    return hers[name]


def _key_ranges(connection: Connection, study: Study, after: int, *, paged: bool) -> Iterator[str]:
    """The checks run over a few records at a time, so a page costs the same in any study."""
    size = _WINDOW if paged else 8 * _WINDOW
    for window in records.key_windows(connection, study, size, after):
        yield f"BETWEEN {window[0]} AND {window[-1]}"
