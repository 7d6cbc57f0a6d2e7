"""Write women's answers to the three tables that hold them, a set at a time."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from itertools import compress
from typing import Any

from sqlalchemy import Connection, select, text

from reprodb.errors import ReprodbError
from reprodb.questionnaire.field import MISSING_REASONS, Kind, split_key
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.form import Answers
from reprodb.store import common_columns, schema
from reprodb.store.bulk import Columns
from reprodb.store.changes import OpenChange
from reprodb.store.engines import is_sqlite
from reprodb.store.models import (
    LOGGED,
    Erasure,
    Logged,
    MissingReason,
    OwnAnswers,
    Respondent,
    table_of,
)
from reprodb.store.models.own_answers import row_number
from reprodb.store.records import Batch
from reprodb.store.sealing import BLOCK, seal_block
from reprodb.store.studies import Study

ERASED = "withdrew her consent and was erased, so cannot be stored again."

_Shelf = tuple[int, int]
"""Its number, and that of her row of a repeat."""
_LARGE_LOAD = 50_000
_REASON_COLUMNS = ("respondent_key", "field", "reason", "study_id")


def append(
    change: OpenChange, study: Study, count: int, batch: Callable[[int, int], Batch]
) -> Iterator[range]:
    """Add `count` new records, asking `batch(start, stop)` for each block of them.

    Yields each block's keys once it is written. Call it at most once in a change.
    """
    first = change.next_key(Respondent)
    edges = [first, *range(first - first % BLOCK + BLOCK, first + count, BLOCK), first + count]
    blocks = list(map(range, edges, edges[1:] if count else ()))

    def prepare(keys: range) -> list[Callable[[], None]]:
        steps = []
        for model, columns in _tables(study, keys, batch(keys.start - first, keys.stop - first)):
            steps.append(change.appender(model, columns))
            # The first block may be shared with records that this change amends.
            if keys.start != first:
                seal = seal_block(change.id, table_of(model).name, columns)
                steps.append(partial(change.seal_ahead, seal))
        return steps

    # Each block is gathered and hashed while the database is busy with the one before.
    loaded = batch(0, 0).values if count > max(first, _LARGE_LOAD) else ()
    with _indexes_deferred(change.connection, loaded), ThreadPoolExecutor(1) as ahead:
        ready = [ahead.submit(prepare, keys) for keys in blocks[:1]]
        for number, keys in enumerate(blocks, 1):
            steps = ready.pop().result()
            ready += [ahead.submit(prepare, later) for later in blocks[number : number + 1]]
            for step in steps:
                step()
            yield keys
    if study.slots and count > max(first, BLOCK) and not is_sqlite(change.connection):
        # Until autovacuum came by, it would join the new shelves as if there were a handful.
        change.connection.exec_driver_sql("ANALYZE respondents, own_answers, variables")


@contextmanager
def _indexes_deferred(connection: Connection, fields: Container[str]) -> Iterator[None]:
    """Rows reach an index on answers in no order, so a large load sorts them in afterwards.

    Not on PostgreSQL, where dropping an index would shut readers out until the commit.
    """
    deferred = [
        index
        for index in table_of(Respondent).indexes
        if is_sqlite(connection) and index.columns[0].name in fields
    ]
    for index in deferred:
        index.drop(connection)
    yield
    for index in deferred:
        index.create(connection)


def amend(change: OpenChange, study: Study, edits: Mapping[int, Answers]) -> None:
    """Replace some answers of some records: `edits` has, by key, only those that differ."""
    by_fields = defaultdict(list)
    for key, answers in edits.items():
        by_fields[tuple(answers)].append(key)
    for names, keys in by_fields.items():
        batch = Batch(
            len(keys),
            {name: [edits[key][name].value for key in keys] for name in names},
            {name: [edits[key][name].mark for key in keys] for name in names},
        )
        # Her row is rewritten even if only a variable differs, since it carries her version.
        columns = _common_columns(study, batch)
        settings = ", ".join(f"{name} = :{name}" for name in (*columns, "change_id"))
        change.connection.execute(
            text(f"UPDATE respondents SET {settings} WHERE id = :id"),
            _by_row({"id": keys, **columns}, change_id=change.id),
        )
        _amend_reasons(change, study, keys, batch)
        for shelf, slots in _by_shelf(study, batch).items():
            _amend_shelf(change, {**_shelf_keys(study, keys, [shelf]), **slots})


def _amend_reasons(change: OpenChange, study: Study, keys: Sequence[int], batch: Batch) -> None:
    common = [name for name in batch.values if name in BY_NAME]
    if cells := [{"key": key, "field": name} for key in keys for name in common]:
        old = "DELETE FROM missing_reasons WHERE respondent_key = :key AND field = :field"
        change.connection.execute(text(old), cells)
    if reasons := _reasons(study, keys, batch):
        change.append(MissingReason, reasons)


def _amend_shelf(change: OpenChange, columns: Columns) -> None:
    key, names = LOGGED["own_answers"].key, ["change_id", *columns]
    settings = ", ".join(f"{name} = excluded.{name}" for name in names if name not in key)
    statement = (
        f"INSERT INTO own_answers ({', '.join(names)}) VALUES (:{', :'.join(names)}) "
        f"ON CONFLICT ({', '.join(key)}) DO UPDATE SET {settings}"
    )
    change.connection.execute(text(statement), _by_row(columns, change_id=change.id))


def _by_row(columns: Columns, **constants: int) -> list[dict[str, Any]]:
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, row, strict=True)) | constants for row in rows]


def id_digests(connection: Connection, study: Study) -> Callable[[str], str]:
    """How an erased woman's id is remembered without being kept."""
    salt = f"{schema.identity(connection)}/{study.id}/"
    return lambda respondent_id: hashlib.sha256((salt + respondent_id).encode()).hexdigest()


def erased(connection: Connection, study: Study, ids: Iterable[str]) -> list[int]:
    """The places in `ids` of women who were erased from the study."""
    known = set(connection.scalars(select(Erasure.id_digest).filter_by(study_id=study.id)))
    if not known:
        return []
    digest = id_digests(connection, study)
    return [place for place, respondent_id in enumerate(ids) if digest(respondent_id) in known]


def _tables(study: Study, keys: range, batch: Batch) -> Iterator[tuple[type[Logged], Columns]]:
    fixed = {"id": list(keys), "study_id": [study.id] * len(keys), "voided": [0] * len(keys)}
    yield Respondent, {**fixed, **_common_columns(study, batch), **_taken_on(study, batch)}
    if reasons := _reasons(study, keys, batch):
        yield MissingReason, reasons
    if shelves := _shelves(study, keys, batch):
        yield OwnAnswers, shelves


def _taken_on(study: Study, batch: Batch) -> Columns:
    if study.form.version is None:
        return {}
    today = datetime.now().astimezone().date().isoformat()
    return {
        "form_version": batch.form_versions or [study.form.version] * batch.size,
        "filled_on": batch.filled_on or [today] * batch.size,
    }


def _common_columns(study: Study, batch: Batch) -> Columns:
    columns: dict[str, Sequence[Any]] = {}
    for name, values in batch.values.items():
        if name in BY_NAME:
            columns |= common_columns.split(study.form[name], values, batch.marks.get(name))
    return columns


def _reasons(study: Study, keys: Iterable[int], batch: Batch) -> Columns:
    """The missing reasons of common fields, in key order; nothing if there are none."""
    rows = [
        (key, name, mark, study.id)
        for name, marks in batch.marks.items()
        if name in BY_NAME
        for key, mark in zip(keys, marks, strict=True)
        if mark and mark in MISSING_REASONS
    ]
    return dict(zip(_REASON_COLUMNS, zip(*sorted(rows), strict=True), strict=False))


def _shelves(study: Study, keys: Sequence[int], batch: Batch) -> Columns:
    """The shelves that hold any answer, in key order; nothing if none does."""
    shelves = _by_shelf(study, batch)
    slots: dict[str, list[Any]] = defaultdict(lambda: [None] * len(keys) * len(shelves))
    for turn, shelf in enumerate(shelves.values()):
        for name, values in shelf.items():
            if values.count(None) < len(keys):
                slots[name][turn :: len(shelves)] = values
    filled = [row.count(None) < len(slots) for row in zip(*slots.values(), strict=True)]
    columns = {**_shelf_keys(study, keys, list(shelves)), **slots} if slots else {}
    if all(filled):
        return columns
    return {name: list(compress(values, filled)) for name, values in columns.items()}


def _shelf_keys(study: Study, keys: Sequence[int], shelves: list[_Shelf]) -> Columns:
    size = len(keys) * len(shelves)
    return {
        "respondent_key": [key for key in keys for _ in shelves],
        "shelf": [shelf for shelf, _ in shelves] * len(keys),
        "repeat_row": [row for _, row in shelves] * len(keys),
        "study_id": [study.id] * size,
    }


def _by_shelf(study: Study, batch: Batch) -> dict[_Shelf, Columns]:
    """The columns of the slots that a batch has answers for, shelf by shelf."""
    shelves: dict[_Shelf, dict[str, Sequence[Any]]] = defaultdict(dict)
    for key, values in batch.values.items():
        name, row = split_key(key)
        if (slot := study.slots.get(name)) and len(row) != study.form[name].repeats:
            raise ReprodbError(f"{name} {study.form.why_not(key)}")
        if slot:
            if study.form[name].kind is Kind.INTEGER:  # which may be too large to bind as one
                values = [None if value is None else float(value) for value in values]
            marks = batch.marks.get(key) or [None] * batch.size
            shelves[slot.shelf, row_number(row)] |= {slot.value: values, slot.mark: marks}
    return dict(sorted(shelves.items()))
