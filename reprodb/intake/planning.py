"""Decide what an import would do to each row: add it, leave it, change it or refuse it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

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
from reprodb.store import bulk, records, writing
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

    @property
    def problems(self) -> list[Problem]:
        return [problem for problems in self.bad.values() for problem in problems]


class _Faults:
    """The problems found so far. A cell has at most one, the first."""

    def __init__(self, parsed: Parsed) -> None:
        self.found = {(place, name): why for place, name, why in parsed.bad_cells()}

    def add(self, place: int, name: str, why: str) -> None:
        self.found.setdefault((place, name), why)

    def check_age(self, place: int, values: tuple[object, ...]) -> None:
        already = any((place, name) in self.found for name in AGE_FIELDS)
        if not already and (problem := age_problem(*values)):
            self.add(place, *problem)


def plan(connection: Connection, study: Study, parsed: Parsed, *, blank_overwrites: bool) -> Plan:
    faults = _Faults(parsed)
    ids = parsed.ids()
    _check_ids(parsed, ids, faults)
    for place in writing.erased(connection, study, (each.as_py() or "" for each in ids)):
        faults.add(place, ID, f"{ids[place]} {writing.ERASED} Remove her row, or --skip-bad-rows.")

    keys, stored = _stored_keys(connection, study, ids)
    notes = _check_alike(connection, study, ids, stored, keys == 0, faults)
    del stored
    pa.default_memory_pool().release_unused()  # the hash tables of ids, before the writing begins
    ageless = np.flatnonzero((keys == 0) & parsed.blank("age"))
    given = (parsed.values(name, ageless) for name in AGE_FIELDS)
    for place, *values in zip(ageless.tolist(), *given, strict=True):
        faults.check_age(place, tuple(values))
    revisions = list(_revisions(connection, study, parsed, keys, faults, blank_overwrites))

    good = np.ones(len(ids), bool)
    good[[place for place, _ in faults.found]] = False
    spared = sum(len(revision.spared) for revision in revisions if good[revision.place])
    revisions = [revision for revision in revisions if good[revision.place] and revision.new]
    bad: dict[int, list[Problem]] = {}
    for (place, name), why in sorted(faults.found.items(), key=lambda item: item[0][0]):
        bad.setdefault(place, []).append(parsed.sheet.problem(place, name, why))
    return Plan(
        new=np.flatnonzero(good & (keys == 0)),
        unchanged=int(np.count_nonzero(good & (keys != 0))) - len(revisions),
        revisions=sorted(revisions, key=lambda revision: revision.place),
        bad=bad,
        spared=spared,
        notes=notes,
    )


def _check_ids(parsed: Parsed, ids: pa.Array, faults: _Faults) -> None:
    if not ids.null_count and len(ids.unique()) == len(ids):
        return
    keys = ids.dictionary_encode(null_encoding="encode").indices.to_numpy()
    suspects = np.flatnonzero((np.bincount(keys)[keys] > 1) | parsed.blank(ID))
    first: dict[str, int] = {}
    for place, each in zip(suspects.tolist(), ids.take(suspects).to_pylist(), strict=True):
        if each is None:
            faults.add(place, ID, "is required. Give every row an id.")
        elif (earlier := first.setdefault(each, place)) != place:
            # Both rows are at fault, or skipping bad rows would silently pick one of them.
            for this, other in ((earlier, place), (place, earlier)):
                row, column, _ = parsed.sheet.problem(other, ID, "")
                there = f"row {row}, column {column}," if parsed.sheet.parts else f"row {row}"
                faults.add(this, ID, f"{each!r} is a duplicate: {there} has it too. Keep one.")


def _check_alike(
    connection: Connection,
    study: Study,
    ids: pa.Array,
    stored: pa.Array,
    new: Mask,
    faults: _Faults,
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
    faults: _Faults,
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
            if stored.voided[index] and revision.new:
                why = f"{revision.respondent_id!r} is voided, and differs. Unvoid it first."
                faults.add(revision.place, ID, why)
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
