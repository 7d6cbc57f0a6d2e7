"""Decide what an import would do to each row: add it, leave it, change it or refuse it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Connection

from reprodb.files.columns import Codes, Mask, Problem
from reprodb.intake import alike_ids
from reprodb.intake.answers import Parsed
from reprodb.questionnaire.ages import AGE_FIELDS, age_problem
from reprodb.questionnaire.field import BLANK, Answer
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.likeness import LIKE_ERASED
from reprodb.questionnaire.sheets import Sheet
from reprodb.store import bulk, records, writing
from reprodb.store.forms import Finding
from reprodb.store.records import Batch
from reprodb.store.rows import pick
from reprodb.store.studies import Study

_COMPARED_AT_ONCE = 8192


@dataclass(frozen=True)
class Revision:
    """How the file differs from one stored record."""

    place: int
    key: int
    respondent_id: str
    old: dict[str, Answer] = field(default_factory=dict)
    new: dict[str, Answer] = field(default_factory=dict)
    spared: list[str] = field(default_factory=list)
    """The fields that are blank in the file, and are not to be cleared."""
    vouched: bool = False
    """Whether it is a tablet's own edit, which nobody need confirm."""
    taken: tuple[int | None, date] | None = None
    """The version of the form and the day, if her form was filled in anew."""


@dataclass(frozen=True)
class Plan:
    """Rows are named by their place in the sheet. A row with a problem is in no other list."""

    new: Codes
    unchanged: int
    revisions: list[Revision]
    bad: dict[int, list[Problem]]
    spared: int
    """How many stored answers have a blank in the file, and stay as they are."""
    notes: list[str]
    keys: Codes
    """Of each row's record, or 0 if it has none yet."""
    batch: Callable[[Codes], Batch]
    """The answers in some of the new rows."""
    findings: Mapping[int, Finding | None] = field(default_factory=dict)
    """The rules of the study's own form that each new or revised row breaks."""

    def keys_from(self, first: int) -> list[int]:
        """`keys` as they will be, if the first of the new records gets this one."""
        keys = self.keys.copy()
        keys[self.new] = np.arange(len(self.new)) + first
        found: list[int] = keys.tolist()
        return found

    @property
    def problems(self) -> list[Problem]:
        return [problem for problems in self.bad.values() for problem in problems]


class Faults:
    """The problems found so far. A cell has at most one, the first."""

    def __init__(self, cells: Iterable[tuple[int, str, str]] = ()) -> None:
        self.found = {(place, name): why for place, name, why in cells}

    def add(self, place: int, name: str, why: str) -> None:
        self.found.setdefault((place, name), why)

    def check_age(self, place: int, values: tuple[object, ...]) -> None:
        already = any((place, name) in self.found for name in AGE_FIELDS)
        if not already and (problem := age_problem(*values)):
            self.add(place, *problem)

    def check_voided(self, revision: Revision, *, voided: bool) -> None:
        if voided and revision.new:
            why = f"{revision.respondent_id!r} is voided, and differs. Unvoid it first."
            self.add(revision.place, ID, why)


def plan(connection: Connection, study: Study, parsed: Parsed, *, blank_overwrites: bool) -> Plan:
    """For a study on the built-in form, whose rules are all in SQL: a column at a time."""
    faults = Faults(parsed.bad_cells())
    keys, notes = identify(connection, study, parsed.sheet, parsed.ids(), faults, {})
    pa.default_memory_pool().release_unused()  # the hash tables of ids, before the writing begins
    ageless = np.flatnonzero((keys == 0) & parsed.blank("age"))
    given = (parsed.values(name, ageless) for name in AGE_FIELDS)
    for place, *values in zip(ageless.tolist(), *given, strict=True):
        faults.check_age(place, tuple(values))
    revisions = list(_revisions(connection, study, parsed, keys, faults, blank_overwrites))
    return concluded(parsed.sheet, keys, revisions, faults, notes, parsed.batch)


def identify(
    connection: Connection,
    study: Study,
    sheet: Sheet,
    ids: pa.Array,
    faults: Faults,
    known: Mapping[int, int],
) -> tuple[Codes, list[str]]:
    """The key of each row's record, or 0; and notes. `known` has those that no id decides."""
    _check_ids(sheet, ids, faults)
    for place in writing.erased(connection, study, (each.as_py() or "" for each in ids)):
        faults.add(place, ID, f"{ids[place]} {writing.ERASED} Remove her row, or --skip-bad-rows.")

    keys, stored = _stored_keys(connection, study, ids)
    keys = keys.copy() if known else keys
    for place, key in known.items():
        if keys[place] not in (0, key):
            faults.add(place, ID, f"{ids[place]} is another woman's id. Correct one of the two.")
        keys[place] = key
    return keys, _check_alike(connection, study, ids, stored, keys == 0, faults)


def concluded(
    sheet: Sheet,
    keys: Codes,
    revisions: list[Revision],
    faults: Faults,
    notes: list[str],
    batch: Callable[[Codes], Batch],
) -> Plan:
    good = np.ones(len(keys), bool)
    good[[place for place, _ in faults.found]] = False
    spared = sum(len(revision.spared) for revision in revisions if good[revision.place])
    revisions = [revision for revision in revisions if good[revision.place] and revision.new]
    bad: dict[int, list[Problem]] = {}
    for (place, name), why in sorted(faults.found.items(), key=lambda item: item[0][0]):
        bad.setdefault(place, []).append(sheet.problem(place, name, why))
    return Plan(
        new=np.flatnonzero(good & (keys == 0)),
        unchanged=int(np.count_nonzero(good & (keys != 0))) - len(revisions),
        revisions=sorted(revisions, key=lambda revision: revision.place),
        bad=bad,
        spared=spared,
        notes=notes,
        keys=keys,
        batch=batch,
    )


def _check_ids(sheet: Sheet, ids: pa.Array, faults: Faults) -> None:
    if not ids.null_count and len(ids.unique()) == len(ids):
        return
    keys = ids.dictionary_encode(null_encoding="encode").indices.to_numpy()
    blank = ids.is_null().to_numpy(zero_copy_only=False)
    suspects = np.flatnonzero((np.bincount(keys)[keys] > 1) | blank)
    first: dict[str, int] = {}
    for place, each in zip(suspects.tolist(), ids.take(suspects).to_pylist(), strict=True):
        if each is None:
            faults.add(place, ID, "is required. Give every row an id.")
        elif (earlier := first.setdefault(each, place)) != place:
            # Both rows are at fault, or skipping bad rows would silently pick one of them.
            for this, other in ((earlier, place), (place, earlier)):
                row, column, _ = sheet.problem(other, ID, "")
                there = f"row {row}, column {column}," if " of " in column else f"row {row}"
                faults.add(this, ID, f"{each!r} is a duplicate: {there} has it too. Keep one.")


def _check_alike(
    connection: Connection,
    study: Study,
    ids: pa.Array,
    stored: pa.Array,
    new: Mask,
    faults: Faults,
) -> list[str]:
    """Refuse a new id that looks like a stored or an erased one, and note other likenesses."""
    if study.last_erasure:
        places = np.flatnonzero(new & ids.is_valid().to_numpy(zero_copy_only=False))
        plain = alike_ids.likenesses(ids.take(places))
        for spelled in (plain, pc.utf8_lower(plain), pc.utf8_capitalize(plain)):
            other = pc.not_equal(spelled, ids.take(places)).to_numpy(zero_copy_only=False)
            for at in writing.erased(connection, study, spelled.filter(other).to_pylist()):
                place = int(places[other][at])
                faults.add(place, ID, f"{ids[place]} {LIKE_ERASED}")
    refused, notes = alike_ids.compare(ids, stored, pa.array(new))
    for place, why in refused.items():
        faults.add(place, ID, why)
    return notes


def _stored_keys(connection: Connection, study: Study, ids: pa.Array) -> tuple[Codes, pa.Array]:
    """The key of each row's record, or 0 if it has none yet; and the study's ids."""
    keys, stored = [], []
    query = pick("respondents", "id", "respondent_id", study_id=study.id)
    for rows in bulk.batches(connection, query):
        own_keys, own_ids = zip(*rows, strict=True)
        keys.append(pa.array(own_keys, pa.int64()))
        stored.append(pa.array(own_ids, pa.string()))
    if not keys:
        return np.zeros(len(ids), np.int64), pa.array([], pa.string())
    known = pa.concat_arrays(stored)
    places = pc.index_in(ids, known)
    found: Codes = pa.concat_arrays(keys).take(places).fill_null(0).to_numpy()
    return found, known


def _revisions(
    connection: Connection,
    study: Study,
    parsed: Parsed,
    keys: Codes,
    faults: Faults,
    blank_overwrites: bool,
) -> Iterator[Revision]:
    known = np.flatnonzero(keys)
    known = known[np.argsort(keys[known])]
    for start in range(0, len(known), _COMPARED_AT_ONCE):
        places = known[start : start + _COMPARED_AT_ONCE]
        stored = records.read(connection, study, keys[places].tolist())
        found: dict[int, Revision] = {}
        for index, name, old, new in _differences(stored.answers, parsed.batch(places)):
            if index not in found:
                respondent_id = str(stored.answers.values[ID][index])
                found[index] = Revision(int(places[index]), stored.keys[index], respondent_id)
            if new == BLANK and not blank_overwrites:
                found[index].spared.append(name)
            else:
                found[index].old[name], found[index].new[name] = old, new
        for index, revision in found.items():
            faults.check_voided(revision, voided=bool(stored.voided[index]))
            after = (revision.new.get(n, stored.answers.answer(n, index)) for n in AGE_FIELDS)
            faults.check_age(revision.place, tuple(answer.value for answer in after))
            yield revision


def _differences(stored: Batch, given: Batch) -> Iterator[tuple[int, str, Answer, Answer]]:
    blank = [None] * given.size
    for name, values in given.values.items():
        same_marks = list(stored.marks.get(name, blank)) == given.marks.get(name, blank)
        if same_marks and list(stored.values.get(name, blank)) == values:
            continue
        for index in range(given.size):
            old, new = stored.answer(name, index), given.answer(name, index)
            if old != new:
                yield index, name, old, new
