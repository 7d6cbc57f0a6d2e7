"""Double entry: another clerk keys the form blind, and the differences are settled one by one."""

from collections.abc import Mapping
from datetime import date
from functools import cache, partial

from sqlalchemy import Connection, Integer, column, func

from reprodb.entry.checking import new_record
from reprodb.entry.keying import apply, check_doubts, reason_for, revising
from reprodb.entry.viewing import RecordView
from reprodb.errors import ReprodbError, UsageError
from reprodb.questionnaire.field import BLANK, Answer, split_key
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.filling import fill
from reprodb.questionnaire.form import Form, InvalidAnswersError
from reprodb.store import forms, records, studies
from reprodb.store.changes import changing
from reprodb.store.database import Database
from reprodb.store.models import SecondEntry
from reprodb.store.rows import Rows, pick, select
from reprodb.store.studies import Study

_DIFFERENCE = ("respondent_id", "field", "first", "second", "stored", "first_by", "second_by")


def enter_second(
    db: Database,
    answers: Mapping[str, object],
    *,
    study: str,
    confirm: bool = False,
    override: bool = False,
    reason: str | None = None,
    language: str | None = None,
) -> int:
    """Key a stored form again, as another user. Returns only the number of fields that differ.

    The record is not altered, and the comparison is with its first keying, before any edit. It is
    keyed on her version of the form, whose calculated fields are not compared. The other arguments
    are as in `enter`.
    """
    with changing(db, "second_entry", reason=reason_for(override, reason)) as change:
        connection = change.connection
        found = studies.for_change(change, study)
        form, day = second_form(connection, found, _id_in(found.form, answers))
        language = found.form.questionnaire.language(language)
        whole = new_record(form, answers, override=override, today=day, language=language).answers
        respondent_id = str(whole[ID].value)
        if why := second_entry_problem(connection, found, respondent_id, db.user):
            raise InvalidAnswersError({ID: why})
        check_doubts(form, whole, confirm)
        key = records.get(connection, found, respondent_id).key
        entered, first_by = _first_keying(connection, key)
        then = studies.get(connection, study, entered)
        first, second = (
            {name: answer for name, answer in keying.items() if _is_keyed(form, name)}
            | {ID: whole[ID]}
            for keying in (records.by_key(connection, then, key, entered).answers, whole)
        )
        pairs = {
            name: (str(first.get(name, BLANK)), str(second.get(name, BLANK)))
            for name in first | second
        }
        hers = {"respondent_key": key, "study_id": found.id}
        clerks = {"first_by": first_by, "second_by": db.user}
        rows = [
            {"field": name, "first_answer": one, "second_answer": two}
            | {"final_answer": one if one == two else None}
            for name, (one, two) in pairs.items()
        ]
        change.insert(SecondEntry, *({**hers, **clerks, **row} for row in rows))
        return sum(one != two for one, two in pairs.values())


def second_form(
    connection: Connection, study: Study, respondent_id: str
) -> tuple[Form, date | None]:
    """The version on which a record was first keyed, and the day; failing that, the current one."""
    if not (study.form.version and (key := records.key_of(connection, study, respondent_id))):
        return study.form, None
    record = records.by_key(connection, study, key)
    return forms.form_at(connection, study, record.form_version), record.filled_on


def second_entry_problem(
    connection: Connection, study: Study, respondent_id: str, user: str
) -> str | None:
    """Why this user cannot key this form a second time, if she cannot."""
    key = records.key_of(connection, study, respondent_id)
    if key is None:
        return f"{respondent_id!r} has no first entry in {study.name}. Check the id."
    if records.by_key(connection, study, key).voided:
        return f"{respondent_id!r} is voided."
    if connection.scalar(pick("second_entries", "field", respondent_key=key).limit(1)):
        return f"{respondent_id!r} has been keyed twice already."
    if _first_keying(connection, key)[1].casefold() == user.casefold():
        return f"{respondent_id!r} was first keyed by you. Another user must key it again."
    return None


def list_differences(db: Database, *, study: str, respondent_id: str | None = None) -> Rows:
    """The fields on which two keyings differ and that are not yet reconciled.

    `stored` is the record's answer now: the first keying, unless it has been edited.
    """
    with db.read() as connection:
        found = studies.get(connection, study)
        key = records.get(connection, found, respondent_id).key if respondent_id else None
        return _differences(connection, found, key)


def reconcile(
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
    """Settle some of a record's differences with what the paper says: either keying, or neither.

    A value that one of the clerks keyed was confirmed then, and needs no confirming or
    overriding now. A rule that the record is left breaking, as it may be until the rest of its
    differences are settled, is a finding.
    """
    if not answers:
        raise UsageError("Say what the form has, as FIELD=VALUE.")
    with revising(db, "reconcile", respondent_id, study, reason, version) as (change, found, her):
        pending = {row["field"]: row for row in _differences(change.connection, found, her.key)}
        form = forms.form_at(change.connection, found, her.form_version)
        final = form.parse(answers)
        if settled := [name for name in final if name not in pending]:
            raise ReprodbError(f"{her.respondent_id} has no difference in {settled[0]} to settle.")
        unseen = {
            name: answer
            for name, answer in final.items()
            if found.form.spelled(name, answer)
            not in (pending[name]["first"], pending[name]["second"])
        }
        check_doubts(form, unseen, confirm)
        seen = override or final.keys() - unseen
        record = apply(change, found, her, form, final, confirm=True, overriding=seen)
        for name, answer in final.items():
            cell = (SecondEntry.respondent_key == her.key, SecondEntry.field == name)
            change.update(SecondEntry, *cell, final_answer=str(answer))
        return record


def error_rates(db: Database, *, study: str, by: str = "field") -> Rows:
    """Keying errors by `field` or by `clerk`. `rate` is errors over keyings that are settled."""
    if by not in ("field", "clerk"):
        raise UsageError("Error rates are --by field or --by clerk.")
    with db.read() as connection:
        sums = {"differing": "differs", "unreconciled": "unreconciled", "errors": "error"}
        counts = [func.sum(column(name, Integer)).label(label) for label, name in sums.items()]
        name = studies.get(connection, study).name
        query = pick("keyings", by, func.count().label("keyings"), *counts, study=name)
        counted = select(connection, query.group_by(by))
    rated = [
        (name, keyings, differing, pending, errors, errors / settled if settled else None)
        for name, keyings, differing, pending, errors in sorted(counted.values)
        for settled in [keyings - pending]
    ]
    return Rows((*counted.columns, "rate"), rated)


def _id_in(form: Form, texts: Mapping[str, object]) -> str:
    """As it is given, or else as the form calculates it."""
    answers = form.read(texts)[0]
    if ID not in answers and form[ID].calculated:
        answers = fill(form, answers, defaults=True).answers
    return str(answers.get(ID, BLANK))


def _is_keyed(form: Form, key: str) -> bool:
    question = form.questionnaire.by_variable.get(split_key(key)[0])
    return question is None or question.asked or question.type == "hidden"


def _first_keying(connection: Connection, key: int) -> tuple[int, str]:
    change = records.first_change(connection, key)
    return change, connection.scalars(pick("changes", "made_by", id=change)).one()


def _differences(connection: Connection, study: Study, key: int | None) -> Rows:
    keyed = ("respondent_key", "field", "first_answer", "second_answer", "first_by", "second_by")
    query = pick("second_entries", *keyed, study_id=study.id, respondent_key=key)
    pending = select(connection, query.where(column("final_answer").is_(None))).values
    hers = cache(partial(forms.form_at, connection, study))
    women = {each: records.by_key(connection, study, each) for each in {row[0] for row in pending}}

    def shown(name: str, *answers: Answer | str) -> list[str]:
        return [study.form.spelled(name, answer) for answer in answers]

    return Rows(
        _DIFFERENCE,
        [
            (her.respondent_id, name, *shown(name, one, two, her.answers.get(name, BLANK)), *clerks)
            for each, name, one, two, *clerks in sorted(
                pending, key=lambda row: (row[0], hers(women[row[0]].form_version).place(row[1]))
            )
            if not (her := women[each]).voided
        ],
    )
