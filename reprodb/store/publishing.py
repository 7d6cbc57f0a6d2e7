"""Make a compiled form a study's next version, without losing an answer that is stored."""

import re
from base64 import b64encode
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from sqlalchemy import column, or_

from reprodb.errors import ReprodbError
from reprodb.questionnaire import conditions
from reprodb.questionnaire.compiling import Compiled
from reprodb.questionnaire.faults import Fault, FaultyFormError
from reprodb.questionnaire.field import BLANK, Answer, Field, Kind, row_key
from reprodb.questionnaire.fields import BY_NAME, FIELDS
from reprodb.questionnaire.filling import fill
from reprodb.questionnaire.form import read_answer
from reprodb.questionnaire.limits import MOST_VARIABLES
from reprodb.questionnaire.parsing import BadAnswerError, spelling
from reprodb.questionnaire.questions import Question, Questionnaire
from reprodb.questionnaire.survey_sheet import SURVEY
from reprodb.store import bulk, forms, records, studies, writing
from reprodb.store.changes import OpenChange
from reprodb.store.models import Category, FormVersion, Variable
from reprodb.store.models.own_answers import row_of
from reprodb.store.rows import pick
from reprodb.store.studies import Study

_ROOT = re.compile(r"(<instance><[^\s>]+[^>]*?)(?: version=\"[^\"]*\"([^>]*))?>")
_TYPE_WORDS = {Kind.YES_NO: "yes or no", Kind.CATEGORY: "single choice", Kind.NUMBER: "decimal"}
_NO_LIMIT = 1e15  # as a variable with only one end to its range has for the other
_Held = dict[int, dict[str, Answer]]
"""Answers by record and key."""


def is_current(change: OpenChange, study: Study, compiled: Compiled) -> bool:
    """Whether loading this would alter nothing."""
    same = forms.workbook(change.connection, study) == compiled.workbook
    return same and not study.form.unplaced


def publish(change: OpenChange, study: Study, compiled: Compiled) -> Study:
    """Raises `FaultyFormError` for each question whose stored answers its new type would lose."""
    own = {field.name: field for field in compiled.fields if field.name not in BY_NAME}
    if len(own.keys() | study.slots.keys()) > MOST_VARIABLES:
        raise ReprodbError(
            f"The form was not loaded. With its retired ones, {study.name} would have over "
            f"{MOST_VARIABLES} variables of its own, which is the most."
        )
    retyped = [field for name, field in own.items() if _is_retyped(study, field, name)]
    held = {field.name: _held(change, study, field.name) for field in retyped}
    faults = [
        Fault(SURVEY, compiled.rows[field.name], why)
        for field in retyped
        if (why := _loss(study.form[field.name], field, held[field.name]))
    ]
    if faults := [*faults, *_usurpers(change, study, compiled)]:
        raise FaultyFormError(faults)

    moved: _Held = defaultdict(dict)
    for field in retyped:
        for key, answers in held[field.name].items():
            moved[key] |= {name: _reread(study.form[name], field, a) for name, a in answers.items()}
    # A number and a text are kept in different columns, so each answer is taken out and put back.
    writing.amend(change, study, {key: dict.fromkeys(hers, BLANK) for key, hers in moved.items()})
    _keep_default_categories(change, study)
    _declare_variables(change, study, own, compiled.questionnaire)
    _declare_categories(change, study, compiled)
    _add_version(change, study, compiled)
    revised = studies.get(change.connection, study.name)
    writing.amend(change, revised, moved)
    if any(f.identifier != own.get(f.name, f).identifier for f in study.form.variables):
        _reword_findings(change, revised)
    return revised


def _usurpers(change: OpenChange, study: Study, compiled: Compiled) -> Iterator[Fault]:
    """A new question may not take over the variable of one that is still on the form."""
    new = compiled.questionnaire
    for name, old in (study.form.loaded.by_variable if study.form.loaded else {}).items():
        taken = name in study.slots and name in new.by_variable and old.path in new.by_path
        if taken and new.by_variable[name].path != old.path and _held(change, study, name):
            why = f"would share the stored answers of another {old.name}. Give it another name."
            yield Fault(SURVEY, compiled.rows[name], f"{new.by_variable[name].name} {why}")


def _is_retyped(study: Study, new: Field, name: str) -> bool:
    return name in study.slots and _type(study.form[name]) != _type(new)


def _type(field: Field) -> str:
    kind = "multiple choice" if field.options else _TYPE_WORDS.get(field.kind, field.kind)
    return f"{kind}{' in a repeat' * field.repeats}"


def _held(change: OpenChange, study: Study, name: str) -> _Held:
    shelf, value, mark = study.slots[name]
    query = pick("own_answers", "respondent_key", "repeat_row", value, mark)
    query = query.where(column("study_id") == study.id, column("shelf") == shelf)
    answered = or_(column(value).is_not(None), column(mark).is_not(None))
    found: _Held = defaultdict(dict)
    for key, row, *answer in bulk.fetch(change.connection, query.where(answered)):
        found[key][row_key(name, row_of(row))] = Answer(*answer)
    return found


def _loss(old: Field, new: Field, held: _Held) -> str | None:
    """No answer is quoted, since it may be an identifier."""
    answers = [answer for hers in held.values() for answer in hers.values()]
    lost = {a for a in set(answers) if old.repeats != new.repeats or _reread(old, new, a) == BLANK}
    if not (count := sum(answer in lost for answer in answers)):
        return None
    return (
        f"{new.name} would change from {_type(old)} to {_type(new)}, and {count:,} of its "
        f"{len(answers):,} stored answers would not survive that. Keep its type, or give the new "
        "question another name."
    )


def _reread(old: Field, new: Field, answer: Answer) -> Answer:
    """The same answer in the new type, or a blank if it would not be the same."""
    codes = (*old.categories, *old.options)  # which are never removed
    if new.options:
        new = replace(new, options=tuple(dict.fromkeys((*codes, *new.options))))
    elif new.kind is Kind.CATEGORY:
        new = replace(new, categories=(*codes, *new.categories))
    try:
        again = read_answer(new, str(answer))
    except BadAnswerError:
        return BLANK
    return again if str(again) == str(answer) and again.mark == answer.mark else BLANK


def _keep_default_categories(change: OpenChange, study: Study) -> None:
    """Records that were taken on the 1966 form may hold them."""
    if study.form.version is None and any(records.key_windows(change.connection, study, 1)):
        for field in FIELDS:
            if field.categories and field.name not in study.declared:
                studies.add_categories(change, study, field.name, field.categories)


def _declare_variables(
    change: OpenChange, study: Study, own: Mapping[str, Field], asked: Questionnaire
) -> None:
    for old in study.form.variables:
        new = own.get(old.name) or replace(old, retired=True)
        row = _variable(new)
        if not new.numeric or _goes_beyond(asked.by_variable.get(old.name), old):
            row |= {"minimum": None, "maximum": None}
        if _variable(new) != _variable(old) or (old.possible and "minimum" in row):
            its = (Variable.study_id == study.id, Variable.name == old.name)
            change.update(Variable, *its, **row)
    added = (field for name, field in own.items() if name not in study.slots)
    change.insert(
        Variable,
        *(
            {"id": key, "study_id": study.id, "name": field.name, **_variable(field)}
            for key, field in enumerate(added, change.next_key(Variable))
        ),
    )


def _goes_beyond(question: Question | None, old: Field) -> bool:
    """Whether a form allows answers outside the range that a variable was declared with."""
    if not (question and old.possible):
        return False
    lowest, highest = conditions.bounds(question.constraint)
    lowest = -_NO_LIMIT if lowest is None else lowest
    highest = _NO_LIMIT if highest is None else highest
    return lowest < old.possible[0] or highest > old.possible[1]


def _variable(field: Field) -> dict[str, Any]:
    marks = {"multiple": bool(field.options), "repeats": field.repeats}
    marks |= {"identifier": field.identifier, "retired": field.retired}
    row = {"kind": str(field.kind), "label": field.label}
    return row | {name: int(mark) or None for name, mark in marks.items()}


def _declare_categories(change: OpenChange, study: Study, compiled: Compiled) -> None:
    """A category keeps its last label, for when a later form has dropped it."""
    query = pick("categories", "id", "field", "name", "label", study_id=study.id)
    stored = {(row.field, spelling(row.name)): row for row in change.connection.execute(query)}
    added = []
    for name, code, label in _choices(compiled):
        if (row := stored.get((name, spelling(code)))) is None:
            added.append({"study_id": study.id, "field": name, "name": code, "label": label})
        elif row.label != label:
            change.update(Category, Category.id == row.id, label=label)
    keys = enumerate(added, change.next_key(Category))
    change.insert(Category, *({"id": key, **row} for key, row in keys))


def _choices(compiled: Compiled) -> Iterator[tuple[str, str, str | None]]:
    form = compiled.form
    for name, codes in compiled.categories.items():
        yield from ((name, code, form[name].labels.get(code)) for code in codes)


def _add_version(change: OpenChange, study: Study, compiled: Compiled) -> None:
    """Tablets tell versions apart by their text, so one that is missing or taken is made."""
    asked, number = compiled.questionnaire, (study.form.version or 0) + 1
    taken = {"", *(each.version for each in forms.versions(change.connection, study))}
    version, xform, stem = asked.version, compiled.xform, re.sub(r"[^\w.-]", "", asked.version)
    if version in taken:
        offered = (f"{stem}.{n}".lstrip(".") for n in range(number, number + len(taken) + 1))
        version = next(each for each in offered if each not in taken)
        xform = _ROOT.sub(lambda root: f'{root[1]} version="{version}"{root[2] or ""}>', xform, 1)
    row = {"id": change.next_key(FormVersion), "study_id": study.id, "number": number}
    names = {"form_id": asked.form_id, "version": version, "title": asked.title}
    texts = {"workbook": b64encode(compiled.workbook).decode(), "xform": xform}
    change.insert(FormVersion, {**row, **names, **texts})


def _reword_findings(change: OpenChange, study: Study) -> None:
    """So that none quotes an answer that has just become an identifier."""
    keys = change.connection.scalars(pick("broken_rules", "respondent_key", study_id=study.id))
    for key in keys.all():
        record = records.by_key(change.connection, study, key)
        form = forms.form_at(change.connection, study, record.form_version)
        filled = fill(form, record.answers, today=record.filled_on)
        forms.note_findings(change, study, {key: forms.finding_of(filled)})
