"""All that one page says of a study or of a record, read from one state of the database."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from sqlalchemy import Connection

from reprodb.audit import double_entry, entry, viewing
from reprodb.audit.viewing import RecordView
from reprodb.audit.worklists import REVEALING_CHECK, keyed_by
from reprodb.errors import NotFoundError
from reprodb.questionnaire.fields import ID, STATUSES
from reprodb.store import bulk, records, studies
from reprodb.store.database import Database
from reprodb.store.rows import Rows, select
from reprodb.store.studies import Study

_WINDOW, _WINDOWS = 16384, 6


@dataclass(frozen=True)
class Progress:
    """How far a study has come. Voided records are counted only as `voided`."""

    statuses: Mapping[str, int]
    voided: int
    keyed_twice: int
    unreconciled: int
    """Records, not fields."""
    queries: Mapping[str, int]
    """By state."""
    findings: Mapping[str, int]
    """By severity, among the first `checked` records: checking them all can take long."""
    checked: int

    @property
    def records(self) -> int:
        return sum(self.statuses.values())


@dataclass(frozen=True)
class Dossier:
    """A record, with all that one reader may know of it."""

    key: int
    record: RecordView
    findings: Sequence[Mapping[str, Any]]
    accepted: Sequence[Mapping[str, Any]]
    """The findings that a reviewer has let stand: who, when and why."""
    queries: Sequence[Mapping[str, Any]]
    history: Rows
    keyed_twice: bool
    unreconciled: int
    """The fields in which its two keyings still differ."""


def all_studies(db: Database) -> Rows:
    """Each study's name, title, origin and state. No record is counted."""
    with db.read() as connection:
        return select(connection, "SELECT name, title, origin, state FROM studies ORDER BY id")


def find_study(db: Database, study: str) -> Study | None:
    with db.read() as connection:
        return studies.find(connection, study)


def last_change(db: Database, study: Study | None = None) -> int:
    """The number of the latest change to the database, or to one study."""
    where = f"WHERE study_id = {study.id}" if study else ""
    with db.read() as connection:
        return _count(connection, f"SELECT MAX(id) FROM changes {where}")


def progress(db: Database, *, study: str) -> Progress:
    with db.read() as connection:
        found = studies.get(connection, study)
        here = f"study_id = {found.id}"
        statuses = _tally(connection, "status", f"classified WHERE {here}")
        findings, checked = Counter[str](), 0
        for window in islice(records.key_windows(connection, found, _WINDOW), _WINDOWS):
            keys = f"{here} AND respondent_key BETWEEN {window[0]} AND {window[-1]}"
            findings += _tally(connection, "severity", f"open_checks WHERE {keys}")
            checked += _count(connection, f"SELECT COUNT(*) FROM classified WHERE {keys}")
        keyings = f"""
            SELECT COUNT(DISTINCT e.respondent_key) FROM second_entries AS e
            JOIN respondents AS r ON r.id = e.respondent_key AND r.voided = 0
            WHERE e.{here}"""
        stored = _count(connection, f"SELECT COUNT(*) FROM respondents WHERE {here}")
        return Progress(
            statuses={status: statuses[status] for status in STATUSES},
            voided=stored - statuses.total(),
            keyed_twice=_count(connection, f"{keyings} AND e.field = '{ID}'"),
            unreconciled=_count(connection, f"{keyings} AND e.final_answer IS NULL"),
            queries=_tally(connection, "state", f"queries WHERE {here}"),
            findings=findings,
            checked=checked,
        )


def find_record(db: Database, respondent_id: str, *, study: str, clerk: str | None = None) -> int:
    """A record's key. With a `clerk`, one that she did not key is as if it were not there."""
    with db.read() as connection:
        found = studies.get(connection, study)
        return _visible(connection, found, records.key_of(connection, found, respondent_id), clerk)


def dossier(db: Database, key: int, *, study: str, clerk: str | None = None) -> Dossier:
    """With a `clerk`, it tells nothing of a record that she may yet have to key blind."""
    with db.read() as connection:
        found = studies.get(connection, study)
        record = viewing.view(connection, found, _visible(connection, found, key, clerk))
        keyings = bulk.fetch(
            connection, f"SELECT final_answer FROM second_entries WHERE respondent_key = {key:d}"
        )
        findings, accepted, queries = (
            [row for row in rows if not (clerk and row["check_name"] == REVEALING_CHECK)]
            for rows in (record.findings, _accepted(connection, key), record.queries)
        )
        history = viewing.changes_to(connection, found, key)
    unreconciled = keyings.count((None,))
    return Dossier(key, record, findings, accepted, queries, history, bool(keyings), unreconciled)


def id_problem(db: Database, respondent_id: str, *, study: Study, second: bool) -> str | None:
    """Why `db.user` could not save a form with this id, to be told before she keys the rest."""
    with db.read() as connection:
        if second:
            return double_entry.second_entry_problem(connection, study, respondent_id, db.user)
        return entry.id_problem(connection, study, respondent_id)


def id_doubt(db: Database, respondent_id: str, *, study: Study) -> str | None:
    """Why a new form with this id would need confirming."""
    with db.read() as connection:
        return entry.id_doubt(connection, study, respondent_id)


def _visible(connection: Connection, study: Study, key: int | None, clerk: str | None) -> int:
    query = f"SELECT 1 FROM respondents AS r WHERE r.id = {key or 0:d} AND r.study_id = {study.id}"
    if clerk:
        query += f" AND {keyed_by('r.id')}"
    if key and select(connection, query, {"clerk": clerk}):
        return key
    raise NotFoundError(f"{study.name} has no such record{' that you keyed' if clerk else ''}.")


def _accepted(connection: Connection, key: int) -> Rows:
    """Not those whose acceptance has lapsed, since the answers have changed."""
    if not bulk.fetch(connection, f"SELECT 1 FROM acceptances WHERE respondent_key = {key:d}"):
        return Rows((), ())  # spares running the checks again
    return select(
        connection,
        f"""
        SELECT f.check_name, f.message, c.made_by, c.made_at, c.reason
        FROM (SELECT * FROM failed_checks WHERE respondent_key = {key:d}) AS f
        JOIN acceptances AS a ON a.respondent_key = f.respondent_key
            AND a.check_name = f.check_name AND a.answers = f.answers
        JOIN changes AS c ON c.id = a.change_id
        ORDER BY c.id
        """,
    )


def _tally(connection: Connection, column: str, source: str) -> Counter[str]:
    query = f"SELECT {column}, COUNT(*) FROM {source} GROUP BY {column}"
    return Counter(dict(bulk.fetch(connection, query)))


def _count(connection: Connection, query: str) -> int:
    return int(bulk.fetch(connection, query)[0][0] or 0)
