"""Look at one record, its history, or the log of changes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import Connection, FromClause, Integer, column, text

from reprodb.questionnaire.showing import respelled
from reprodb.store import forms, records, rules, studies
from reprodb.store.as_of import AsOf, resolve, rewound
from reprodb.store.database import Database
from reprodb.store.models import Change, table_of
from reprodb.store.rows import Rows, from_text, pick, select
from reprodb.store.studies import Study

EDIT = ("change_id", "field", "old_answer", "new_answer")

RULE_WORDS = {
    "adjudicated": "a reviewer has adjudicated",
    "not_started": "her periods have not started",
    "pregnant_or_not_stopped": "she is pregnant, or her periods have not stopped",
    "stopped_by_operation": "an operation stopped her periods",
    "other_cause": "her periods are absent for another cause",
    "stopped": "her periods have stopped, and no other cause is given",
    "answered_as_stopped": "b is blank, and she answered only as one whose periods have stopped",
    "answered_as_not_stopped": "b is blank, and she answered only as one who still has periods",
    "no_rule_fits": "no rule fits her answers",
}
"""Each rule of sql/views/classified.sql, to follow the word "because"."""


@dataclass(frozen=True)
class RecordView:
    """One woman's record, with what follows from it."""

    study: str
    origin: str
    respondent_id: str
    version: int
    """The last change to the record. Pass it to an edit, to be told of any made since."""
    voided: bool
    status: str | None
    """None while the record is voided; likewise `rule`."""
    rule: str | None
    answers: Mapping[str, str]
    """As they would be typed, in the order of the form and without the blanks."""
    findings: Rows
    queries: Rows
    form_version: int | None = None
    """The version of the study's own form on which she was taken. None for the 1966 form."""
    left_out: Sequence[str] = ()
    """After an entry or an edit, the answers that were dropped because the form skips them."""


def show(db: Database, respondent_id: str, *, study: str, as_of: AsOf = None) -> RecordView:
    """A record. As of an earlier change it has its answers and status, but no findings."""
    with db.read() as connection:
        found = studies.get(connection, study)
        key = records.get(connection, found, respondent_id).key
        if as_of is None:
            return view(connection, found, key)
        change = resolve(connection, as_of)
        then = studies.find(connection, study, change) if found.form.version else None
        return view(connection, then or found, key, change)


def history(db: Database, respondent_id: str, *, study: str) -> Rows:
    """Every value that a record's fields have taken: old, new, who, when and why."""
    with db.read() as connection:
        found = studies.get(connection, study)
        return changes_to(connection, found, records.get(connection, found, respondent_id).key)


def log(
    db: Database, *, study: str | None = None, before: int | None = None, limit: int = 50
) -> Rows:
    """The latest changes, newest first; or the latest that came `before` a change."""
    with db.read() as connection:
        query = pick("change_log", study=study and studies.get(connection, study).name)
        if before is not None:
            query = query.where(column("change_id") < before)
        return select(connection, query.order_by(column("change_id").desc()).limit(limit))


def view(connection: Connection, study: Study, key: int, as_of: int | None = None) -> RecordView:
    record = records.by_key(connection, study, key, as_of)
    form = forms.form_at(connection, study, record.form_version)
    classify = "SELECT status, rule FROM classified WHERE respondent_key = :key"
    ruled = connection.execute(text(rewound(connection, classify, as_of)), {"key": key}).first()
    status, rule = ruled or (None, None)
    hers = {"respondent_key": 0 if as_of else key}
    findings = pick("open_checks", "check_name", "severity", "message", "answers", **hers)
    number = column("id", Integer).label("query")
    queries = pick("queries", number, "state", "check_name", "field", "note", **hers)
    return RecordView(
        study=study.name,
        origin=study.origin,
        respondent_id=record.respondent_id,
        version=record.version,
        voided=record.voided,
        status=status,
        rule=rule,
        answers={
            name: form.spelled(name, record.answers[name])
            for name in sorted(record.answers, key=form.place)
        },
        findings=in_calendar(select(connection, findings.order_by("check_name")), study),
        queries=select(connection, queries.order_by(number)),
        form_version=record.form_version,
    )


def in_calendar(findings: Rows, study: Study) -> Rows:
    """Findings with their dates as the study's paper forms have them."""
    return findings.changed(lambda row: {"answers": respelled(row["answers"], study.form.calendar)})


def changes_to(connection: Connection, study: Study, key: int, after: int = 0) -> Rows:
    """A record's history after a change, in the order of time and then of the form."""
    query = pick(answer_changes(connection, [key]), *EDIT, "action", "made_by", "made_at", "reason")
    rows = select(connection, query.where(column("change_id") > after))
    rows = rows.changed(
        lambda row: {
            side: row[side] and study.form.spelled(row["field"], row[side]) for side in EDIT[2:]
        }
    )
    return Rows(
        rows.columns, sorted(rows.values, key=lambda row: (row[0], study.form.place(row[1])))
    )


def answer_changes(connection: Connection, keys: Iterable[int]) -> FromClause:
    """The view `answer_changes` for some records only, each row with its change.

    SQLite does not carry a filter down through its grouping, and would unpivot every record.
    """
    narrowed = "FROM (SELECT * FROM answer_versions WHERE respondent_key IN :keys) AS narrowed"
    query = rules.view(connection.dialect.name, "answer_changes")
    theirs = from_text("theirs", query.replace("FROM answer_versions", narrowed), keys=list(keys))
    return theirs.join(table_of(Change), Change.id == column("change_id"))
