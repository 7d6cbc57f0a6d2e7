"""Plan an import into a study that has a form of its own: each woman goes through the engine.

What a file or a tablet says is stored, and a rule that it breaks is a finding. Only what cannot be
stored is refused.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache

import pyarrow as pa
from sqlalchemy import Connection

from reprodb.files.columns import Codes
from reprodb.intake.planning import Faults, Plan, Revision, concluded, identify
from reprodb.questionnaire import converting
from reprodb.questionnaire.ages import AGE_FIELDS
from reprodb.questionnaire.field import BLANK, Answer, split_key
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.filling import Filled, fill, follow
from reprodb.questionnaire.form import Answers, Form, InvalidAnswersError
from reprodb.questionnaire.items import Item
from reprodb.questionnaire.sheets import Sheet
from reprodb.store import forms, records
from reprodb.store.records import Batch, Record
from reprodb.store.studies import Study

_Pair = tuple[str, Answer]
_CLOCKS = ("end", "today", "start")
"""A tablet checks every rule as the form is finished, so its end comes first."""


@dataclass(frozen=True)
class Arrival:
    """One woman's answers, as a row of a file or a submission has them."""

    answers: Answers
    """A row's has its blanks."""
    version: int | None
    filled_on: date | None = None
    whole: bool = False
    """Whether it is all that her form says, so that an answer which it lacks is cleared."""
    key: int = 0
    """Her record, if that is known by more than her id."""
    vouched: bool = False
    """Whether it is a tablet's edit of the record as it stands."""


@dataclass(frozen=True)
class Arrivals:
    sheet: Sheet
    """Says where each is."""
    ids: list[str | None]
    each: Callable[[], Iterator[Arrival]]
    faults: Faults
    keys: Mapping[int, int] = field(default_factory=dict)
    """By place, the records that are known by more than their ids."""


def day_filled(form: Form, answers: Answers) -> date | None:
    """What `today()` meant to her form: by the tablet's clock, or else the day of the interview."""
    asked = form.questionnaire.by_variable
    clocks = [name for kind in _CLOCKS for name, each in asked.items() if each.type == kind]
    for name in (*clocks, "interview_date"):
        day = str(answers.get(name, BLANK).value).partition("T")[0].partition(" ")[0]
        with suppress(ValueError):
            return date.fromisoformat(day)
    return None


def plan_on_form(
    connection: Connection, study: Study, arrivals: Arrivals, *, blank_overwrites: bool = False
) -> Plan:
    planner = _Planner(connection, study, arrivals.faults, blank_overwrites)
    ids = list(arrivals.ids)
    if study.form[ID].calculated and None in ids:
        for place, arrival in enumerate(arrivals.each()):
            with suppress(InvalidAnswersError):
                calculated = None if ids[place] else planner.fill(arrival).kept.get(ID)
                ids[place] = ids[place] or (calculated and str(calculated))
    keys, notes = identify(
        connection,
        study,
        arrivals.sheet,
        pa.array(ids, pa.string()),
        arrivals.faults,
        arrivals.keys,
    )
    unread = {place for place, _ in arrivals.faults.found}
    for place, arrival in enumerate(arrivals.each()):
        try:
            if place in unread:  # what is worked out from a bad cell would only add false faults
                continue
            if keys[place]:
                planner.revise(place, arrival, records.by_key(connection, study, int(keys[place])))
            else:
                planner.add(place, arrival, Answer(ids[place]))
        except InvalidAnswersError as error:
            for name, why in error.problems.items():
                arrivals.faults.add(place, name, why)
    todo = concluded(arrivals.sheet, keys, planner.revisions, arrivals.faults, notes, planner.batch)
    written = (*todo.new.tolist(), *(revision.place for revision in todo.revisions))
    findings = {place: planner.findings[place] for place in written}
    if broken := sum(finding is not None for finding in findings.values()):
        notes.append(
            f"{broken:,} record(s) break a rule of the form. Each is kept, with a finding."
        )
    if planner.overruled:
        notes.append(
            f"{planner.overruled:,} cell(s) of calculated questions differ from what the form "
            "works out for stored records, and were not used. Change what each rests on."
        )
    return replace(todo, findings=findings, notes=notes)


class _Planner:
    def __init__(
        self, connection: Connection, study: Study, faults: Faults, blank_overwrites: bool
    ) -> None:
        self.form_at = cache(lambda version: forms.form_at(connection, study, version))
        self.faults, self.blank_overwrites = faults, blank_overwrites
        self.revisions: list[Revision] = []
        self.findings: dict[int, forms.Finding | None] = {}
        self.overruled = 0
        self._new: dict[int, tuple[int | None, date, Sequence[_Pair]]] = {}
        self._pairs: dict[_Pair, _Pair] = {}  # most answers are common, and are held once

    def fill(self, arrival: Arrival) -> Filled:
        form = self.form_at(arrival.version)
        given = {key: answer for key, answer in arrival.answers.items() if answer != BLANK}
        return fill(form, given, today=arrival.filled_on or day_filled(form, given))

    def add(self, place: int, arrival: Arrival, her_id: Answer) -> None:
        filled = self.fill(arrival)
        kept = self._checked(place, filled) | {ID: her_id}
        pairs = [self._pairs.setdefault(pair, pair) for pair in kept.items()]
        self._new[place] = arrival.version, filled.today, pairs

    def revise(self, place: int, arrival: Arrival, record: Record) -> None:
        revision = Revision(place, record.key, record.respondent_id, vouched=arrival.vouched)
        if arrival.whole:
            asked = self.form_at(arrival.version).loaded
            others = {
                key: answer
                for key, answer in record.answers.items()
                if not (asked and split_key(key)[0] in asked.by_variable)
            }
            filled = self.fill(replace(arrival, answers={**others, **arrival.answers}))
            revision = replace(revision, taken=(arrival.version, filled.today))
        elif edits := self._edits(arrival.answers, record, revision.spared):
            filled = self._followed(record, edits)
        else:
            self.revisions.append(revision)
            return
        kept = {ID: record.answers[ID]} | self._checked(place, filled)
        for key in sorted(kept.keys() | record.answers.keys(), key=filled.form.place):
            old, new = record.answers.get(key, BLANK), kept.get(key, BLANK)
            if old != new:
                revision.old[key], revision.new[key] = old, new
        self.faults.check_voided(revision, voided=record.voided)
        self.revisions.append(revision)

    def batch(self, places: Codes) -> Batch:
        rows = [self._new[place] for place in places.tolist()]
        values: dict[str, list[object]] = {}
        marks: dict[str, list[object]] = {}
        for index, (_, _, pairs) in enumerate(rows):
            for key, answer in pairs:
                for columns, part in zip((values, marks), answer, strict=True):
                    if key not in columns and (part or columns is values):
                        columns[key] = [None] * len(rows)
                    if part is not None:
                        columns[key][index] = part
        return Batch(
            len(rows),
            values,  # type: ignore[arg-type]
            marks,  # type: ignore[arg-type]
            form_versions=[version for version, _, _ in rows],
            filled_on=[day.isoformat() for _, day, _ in rows],
        )

    def _edits(self, given: Answers, record: Record, spared: list[str]) -> dict[str, Answer]:
        """A row of a repeat that the file lacks is blank in it, if it has the repeat at all."""
        stored, form = record.answers, self.form_at(record.form_version)
        names = {split_key(key)[0] for key in given}
        lacking = {key: BLANK for key in stored if split_key(key)[0] in names}
        edits = {}
        for key, answer in {**lacking, **given}.items():
            if answer == stored.get(key, BLANK):
                continue
            if answer != BLANK or (self.blank_overwrites and key != ID):
                edits[key] = answer
            elif not form[key].calculated:
                spared.append(key)
        return edits

    def _followed(self, record: Record, edits: Answers) -> Filled:
        """An old export still has the old calculations, which must not undo the new ones."""
        form = self.form_at(record.form_version)
        before = fill(form, record.answers, today=record.filled_on)
        keyed = {key: answer for key, answer in edits.items() if not form[key].calculated}
        after = follow(before, keyed)
        taken = {
            key: answer
            for key, answer in edits.items()
            if key not in keyed and key in after and _may_be_given(after[key], answer)
        }
        others = edits.keys() - keyed.keys() - taken.keys()
        self.overruled += sum(edits[key] not in (BLANK, after.kept.get(key)) for key in others)
        return follow(before, {**keyed, **taken}) if taken else after

    def _checked(self, place: int, filled: Filled) -> dict[str, Answer]:
        kept = filled.kept
        for name, why in filled.problems.items():
            self.faults.add(place, name, why)
        self.faults.check_age(place, tuple(kept.get(name, BLANK).value for name in AGE_FIELDS))
        self.findings[place] = forms.finding_of(filled)
        return kept


def _may_be_given(item: Item, answer: Answer) -> bool:
    """Whether a file's value for a calculated question says anything that the form does not."""
    question = item.question
    if not (item.relevant and item.field):
        return False
    free = question.unsteady or (question.shown and not question.read_only)
    return free or item.computed == "" or converting.agrees(item.field, answer, item.computed)
