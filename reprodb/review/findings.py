"""List what the consistency checks find, and accept what has been looked into."""

from typing import Any

from sqlalchemy import Connection, Select

from reprodb.entry.viewing import in_calendar
from reprodb.errors import NotFoundError, UsageError, nearest
from reprodb.store import records, rules, studies
from reprodb.store.changes import changing, required
from reprodb.store.database import Database
from reprodb.store.models import Acceptance
from reprodb.store.models.studies import FROZEN, OPEN
from reprodb.store.records import Record
from reprodb.store.rows import Rows, pick, select

SEVERITIES = ("error", "warning", "note")
COLUMNS = ("respondent_id", "check_name", "severity", "message", "answers")

_WINDOW = 16384


def check(
    db: Database,
    *,
    study: str,
    name: str | None = None,
    severity: str | None = None,
    include_accepted: bool = False,
) -> Rows:
    """A study's findings in the order of its records, perhaps of one check or one severity."""
    if name is not None and name not in rules.check_names():
        raise UsageError(f"There is no check {name!r}. {nearest(name, rules.check_names())}")
    if severity is not None and severity not in SEVERITIES:
        raise UsageError(f"There is no severity {severity!r}. {nearest(severity, SEVERITIES)}")
    query = findings_of(name, severity, include_accepted=include_accepted)
    found: list[tuple[Any, ...]] = []
    with db.read() as connection:
        chosen = studies.get(connection, study)
        # Every check passes over a window while its records are still in the database's cache.
        for keys in records.key_windows(connection, chosen, _WINDOW):
            failed = select(connection, query.where(records.within(chosen, keys)))
            found += [(*row[1:], chosen.origin) for row in sorted(failed.values)]
    return in_calendar(Rows((*COLUMNS, "origin"), found), chosen)


def findings_of(
    name: str | None, severity: str | None, *, include_accepted: bool = False
) -> Select[Any]:
    """The query for findings, each after its record's key."""
    source = "failed_checks" if include_accepted else "open_checks"
    return pick(source, "respondent_key", *COLUMNS, check_name=name, severity=severity)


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
    query = pick("open_checks", respondent_key=record.key)
    hers = {row["check_name"]: row for row in select(connection, query)}
    if name not in hers:
        has = f"She has: {', '.join(hers)}." if hers else "She has none."
        raise NotFoundError(f"{record.respondent_id} has no open finding {name!r}. {has}")
    return hers[name]
