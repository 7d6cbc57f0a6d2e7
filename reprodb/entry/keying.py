"""Enter a form, and correct, void or adjudicate it afterwards."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

from sqlalchemy import Connection, select

from reprodb.entry.checking import edited_record, new_record
from reprodb.entry.viewing import RecordView, changes_to, view
from reprodb.errors import ReprodbError, UsageError
from reprodb.questionnaire.field import BLANK
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.filling import fill
from reprodb.questionnaire.form import Answers, Form, InvalidAnswersError
from reprodb.questionnaire.likeness import LIKE_ERASED, respellings, shown
from reprodb.store import forms, records, studies, writing
from reprodb.store.changes import OpenChange, changing, required
from reprodb.store.database import Database
from reprodb.store.models import Respondent, table_of
from reprodb.store.records import Batch, Record
from reprodb.store.rows import Rows
from reprodb.store.studies import Study


class DoubtfulAnswersError(ReprodbError):
    """Some answers are possible but unusual, and were not confirmed. `doubts` says why."""

    def __init__(self, doubts: Mapping[str, str]) -> None:
        self.doubts = dict(doubts)
        lines = [f"{name}: {why}" for name, why in doubts.items()]
        super().__init__("\n".join([*lines, "Nothing was stored. If the form says so, --confirm."]))


class StaleEditError(ReprodbError):
    """The record has changed since the copy that was edited. `changes` has what others did."""

    def __init__(self, record: Record, changes: Rows) -> None:
        self.version, self.changes = record.version, changes
        lines = [
            f"  {row['made_by']} at {row['made_at']}: {row['field']} "
            f"{row['old_answer'] or '(blank)'} -> {row['new_answer'] or '(blank)'} "
            f"({row['reason']})"
            for row in changes
        ]
        opening = f"{record.respondent_id} has changed since your copy, so nothing was stored:"
        closing = f"Look at it again. It is now at version {record.version}."
        super().__init__("\n".join([opening, *lines, closing]))


def enter(
    db: Database,
    answers: Mapping[str, object],
    *,
    study: str,
    confirm: bool = False,
    override: bool = False,
    reason: str | None = None,
    form_version: int | None = None,
    language: str | None = None,
) -> RecordView:
    """Store a new record, from its answers as they would be typed, by field.

    Impossible values are refused. Unusual ones, and an id that looks like another, are refused
    unless `confirm`. Answers that contradict one another, or break a skip of the 1966 form, are
    stored as given and come back as findings.

    On a study's own form, a broken rule raises `BrokenRulesError`, with its message in `language`,
    and an answer to a skipped question is left out. `override`, with a `reason`, stores all as
    given, with a finding. `form_version` is for a paper that was printed from an earlier version.
    """
    with changing(db, "enter", reason=reason_for(override, reason)) as change:
        found = studies.for_change(change, study)
        form = found.form
        if form_version is not None:
            form = forms.form_at(change.connection, found, form_version)
        language = form.questionnaire.language(language)
        new, filled, left_out = new_record(form, answers, override=override, language=language)
        alike = check_new_id(change, found, str(new[ID].value))
        check_doubts(form, new, confirm, alike)
        batch = replace(Batch.of(new), form_versions=[form.version], filled_on=[str(filled.today)])
        (keys,) = writing.append(change, found, 1, lambda *_: batch)
        if finding := forms.finding_of(filled):
            forms.note_findings(change, found, {keys[0]: finding})
        return replace(view(change.connection, found, keys[0]), left_out=left_out)


def edit(
    db: Database,
    respondent_id: str,
    answers: Mapping[str, object],
    *,
    study: str,
    reason: str,
    version: int | None = None,
    confirm: bool = False,
    override: bool = False,
) -> RecordView:
    """Change some of a record's answers. An empty text or None clears one.

    `version` is that of the copy that you are working from: if the record has changed since,
    the edit is refused with `StaleEditError`.

    On a study's own form, the rules are those of her version. Calculated fields follow, and an
    answer that the edit makes the form skip is cleared. `override` is as in `enter`.
    """
    if not answers:
        raise UsageError("Say what to change, as FIELD=VALUE.")
    with revising(db, "edit", respondent_id, study, reason, version) as (change, found, record):
        form = forms.form_at(change.connection, found, record.form_version)
        edits = form.parse(answers)
        return apply(change, found, record, form, edits, confirm=confirm, overriding=override)


def void(
    db: Database, respondent_id: str, *, study: str, reason: str, version: int | None = None
) -> RecordView:
    """Set a record aside: it keeps its answers and its id, and is in no view, count or export."""
    with revising(db, "void", respondent_id, study, reason, version) as (change, found, record):
        change.update(Respondent, Respondent.id == record.key, voided=1)
        return view(change.connection, found, record.key)


def unvoid(
    db: Database, respondent_id: str, *, study: str, reason: str, version: int | None = None
) -> RecordView:
    """Restore a voided record."""
    with revising(db, "unvoid", respondent_id, study, reason, version) as (change, found, record):
        change.update(Respondent, Respondent.id == record.key, voided=0)
        return view(change.connection, found, record.key)


@contextmanager
def revising(
    db: Database, action: str, respondent_id: str, study: str, reason: str, version: int | None
) -> Iterator[tuple[OpenChange, Study, Record]]:
    """A change to one stored record, which has a reason and is not made from a stale copy."""
    with changing(db, action, reason=required(reason)) as change:
        found = studies.for_change(change, study)
        record = records.get(change.connection, found, respondent_id)
        if version is not None and version != record.version:
            raise StaleEditError(record, changes_to(change.connection, found, record.key, version))
        if record.voided and action != "unvoid":
            raise ReprodbError(f"{record.respondent_id} is voided. `reprodb unvoid` restores it.")
        if action == "unvoid" and not record.voided:
            raise ReprodbError(f"{record.respondent_id} is not voided.")
        yield change, found, record


def apply(
    change: OpenChange,
    study: Study,
    record: Record,
    form: Form,
    answers: Answers,
    *,
    confirm: bool,
    overriding: Collection[str] | bool,
) -> RecordView:
    """Write those of `answers` that differ from the record, and all that follows from them."""
    old = record.answers
    edits = {key: answer for key, answer in answers.items() if answer != old.get(key, BLANK)}
    if not edits:
        return view(change.connection, study, record.key)
    before = fill(form, old, today=record.filled_on)
    final, filled, cleared = edited_record(before, edits, overriding=overriding)
    new = {key: final.get(key, BLANK) for key in {**old, **final} if final.get(key) != old.get(key)}
    alike = check_new_id(change, study, str(new[ID].value), record.key) if ID in new else None
    check_doubts(form, new, confirm, alike)
    writing.amend(change, study, {record.key: new} if new else {})
    if new and form.has_rules:
        forms.note_findings(change, study, {record.key: forms.finding_of(filled)})
    return replace(view(change.connection, study, record.key), left_out=cleared)


def reason_for(override: bool, reason: str | None) -> str | None:
    return required(reason, "A reason for overriding the form's rules") if override else reason


def check_new_id(change: OpenChange, study: Study, respondent_id: str, key: int = 0) -> str | None:
    """Refuse an id that cannot be given, and return any doubt about one that can."""
    if why := id_problem(change.connection, study, respondent_id):
        raise InvalidAnswersError({ID: why})
    return id_doubt(change.connection, study, respondent_id, key)


def id_problem(connection: Connection, study: Study, respondent_id: str) -> str | None:
    """Why this id cannot be given to a record, if it cannot."""
    if records.key_of(connection, study, respondent_id):
        return f"{respondent_id!r} is in {study.name} already. Edit it, or make a second entry."
    if writing.erased(connection, study, [respondent_id]):
        return f"{respondent_id} {writing.ERASED}"
    if study.last_erasure and writing.erased(connection, study, respellings(respondent_id)):
        return f"{respondent_id} {LIKE_ERASED}"
    return None


def id_doubt(connection: Connection, study: Study, respondent_id: str, key: int = 0) -> str | None:
    """Whose id this one looks like, if any but that of the record `key`, which is to have it."""
    ids = table_of(Respondent).c[ID]
    query = select(Respondent.id, ids, Respondent.voided).where(
        Respondent.study_id == study.id, ids.in_(respellings(respondent_id))
    )
    twins = [twin for own, twin, voided in connection.execute(query) if own != key and not voided]
    if not twins:
        return None
    return f"{shown(respondent_id)} looks like {shown(min(twins))}, who is in {study.name} already."


def check_doubts(form: Form, answers: Answers, confirm: bool, of_id: str | None = None) -> None:
    """Only what was keyed: a clerk cannot look again at what was calculated."""
    keyed = {key: answer for key, answer in answers.items() if not form[key].calculated}
    doubts = ({ID: of_id} if of_id else {}) | form.doubts(keyed)
    if doubts and not confirm:
        raise DoubtfulAnswersError(doubts)
