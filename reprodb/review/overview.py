"""All that one page says of a study or of a record, read from one state of the database."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import islice
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, column, func

from reprodb.entry import double_entry, keying, viewing
from reprodb.entry.viewing import RecordView
from reprodb.errors import NotFoundError
from reprodb.questionnaire.fields import ID, STATUSES
from reprodb.questionnaire.form import Form
from reprodb.review import withholding
from reprodb.review.worklists import REVEALING_CHECK, keyed_by
from reprodb.store import forms, records, studies
from reprodb.store.database import Database
from reprodb.store.rows import Rows, from_file, pick, select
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
    form: Form
    """On the version on which she was taken."""
    filled_on: date | None

    def without_identifiers(self) -> "Dossier":
        """For a reader who may not know who she is."""
        form, record = self.form, self.record
        return replace(
            self,
            record=replace(
                record, answers=withholding.answers(form, record.answers), queries=Rows((), ())
            ),
            queries=withholding.notes(form, self.queries),
            history=withholding.history(form, self.history),
        )


def all_studies(db: Database) -> Rows:
    """Each study's name, title, origin and state. No record is counted."""
    with db.read() as connection:
        return select(
            connection, pick("studies", "name", "title", "origin", "state").order_by(column("id"))
        )


def find_study(db: Database, study: str) -> Study | None:
    with db.read() as connection:
        return studies.find(connection, study)


def last_change(db: Database, study: Study | None = None) -> int:
    """The number of the latest change to the database, or to one study."""
    query = pick("changes", func.max(column("id")), study_id=study and study.id)
    with db.read() as connection:
        return connection.scalar(query) or 0


def progress(db: Database, *, study: str) -> Progress:
    with db.read() as connection:
        found = studies.get(connection, study)
        here = column("study_id") == found.id
        statuses = _tally(connection, "classified", "status", here)
        findings, checked = Counter[str](), 0
        for window in islice(records.key_windows(connection, found, _WINDOW), _WINDOWS):
            keys = records.within(found, window)
            findings += _tally(connection, "open_checks", "severity", keys)
            checked += _count(connection, pick("classified", func.count()).where(keys))
        forms = func.count(column("respondent_key").distinct())
        keyings = pick(from_file("keyed_twice"), forms).where(here)
        stored = _count(connection, pick("respondents", func.count()).where(here))
        return Progress(
            statuses={status: statuses[status] for status in STATUSES},
            voided=stored - statuses.total(),
            keyed_twice=_count(connection, keyings.where(column("field") == ID)),
            unreconciled=_count(connection, keyings.where(column("final_answer").is_(None))),
            queries=_tally(connection, "queries", "state", here),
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
        keyings = connection.scalars(
            pick("second_entries", "final_answer", respondent_key=key)
        ).all()
        findings, accepted, queries = (
            [row for row in rows if not (clerk and row["check_name"] == REVEALING_CHECK)]
            for rows in (record.findings, _accepted(connection, key), record.queries)
        )
        history = viewing.changes_to(connection, found, key)
        form = forms.form_at(connection, found, record.form_version)
        filled_on = records.by_key(connection, found, key).filled_on if form.has_rules else None
    twice = bool(keyings), keyings.count(None)
    return Dossier(key, record, findings, accepted, queries, history, *twice, form, filled_on)


def form_at(db: Database, study: Study, version: int) -> Form:
    """The study's form on one of its versions. 0 is the 1966 form."""
    with db.read() as connection:
        return forms.form_at(connection, study, version)


def second_form(db: Database, study: Study, respondent_id: str) -> tuple[Form, date | None] | None:
    """The version and the day of a form's first keying, if `db.user` may key it again."""
    if not (respondent_id and study.form.has_rules):
        return None
    with db.read() as connection:
        if double_entry.second_entry_problem(connection, study, respondent_id, db.user):
            return None
        return double_entry.second_form(connection, study, respondent_id)


def id_problem(db: Database, respondent_id: str, *, study: Study, second: bool) -> str | None:
    """Why `db.user` could not save a form with this id, to be told before she keys the rest."""
    with db.read() as connection:
        if second:
            return double_entry.second_entry_problem(connection, study, respondent_id, db.user)
        return keying.id_problem(connection, study, respondent_id)


def id_doubt(db: Database, respondent_id: str, *, study: Study) -> str | None:
    """Why a new form with this id would need confirming."""
    with db.read() as connection:
        return keying.id_doubt(connection, study, respondent_id)


def _visible(connection: Connection, study: Study, key: int | None, clerk: str | None) -> int:
    query = pick("respondents", "id", id=key, study_id=study.id)
    if key and connection.scalar(query.where(keyed_by(clerk, "id")) if clerk else query):
        return key
    raise NotFoundError(f"{study.name} has no such record{' that you keyed' if clerk else ''}.")


def _accepted(connection: Connection, key: int) -> Rows:
    if not select(connection, pick("acceptances", "check_name", respondent_key=key)):
        return Rows((), ())  # spares running the checks again
    return select(connection, pick(from_file("accepted", record=key)).order_by(column("change_id")))


def _tally(
    connection: Connection, source: str, by: str, where: ColumnElement[bool]
) -> Counter[str]:
    counted = select(connection, pick(source, by, func.count()).where(where).group_by(by))
    return Counter(dict(counted.values))


def _count(connection: Connection, query: Select[Any]) -> int:
    return int(connection.scalar(query) or 0)
