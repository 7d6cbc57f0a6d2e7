"""Write women's answers to the three tables that hold them, a set at a time."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

from sqlalchemy import Connection, select, text

from reprodb.questionnaire.field import BOUNDS, MISSING_REASONS, Field, Section
from reprodb.questionnaire.form import Answers
from reprodb.store import schema
from reprodb.store.bulk import Columns
from reprodb.store.changes import OpenChange
from reprodb.store.engines import is_sqlite
from reprodb.store.models import Erasure, Logged, MissingReason, Respondent, VariableValue, table_of
from reprodb.store.records import Batch
from reprodb.store.sealing import BLOCK, seal_block
from reprodb.store.studies import Study

ERASED = "withdrew her consent and was erased, so cannot be stored again."

_LARGE_LOAD = 50_000
_REASON_COLUMNS = ("respondent_key", "field", "reason")
_VALUE_COLUMNS = ("respondent_key", "field", "number", "text", "bound")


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
        columns = {**_common_columns(study, batch), "change_id": [change.id] * len(keys)}
        settings = ", ".join(f"{name} = :{name}" for name in columns)
        change.connection.execute(
            text(f"UPDATE respondents SET {settings} WHERE id = :id"),
            [
                dict(zip(("id", *columns), row, strict=True))
                for row in zip(keys, *columns.values(), strict=True)
            ],
        )
        cells = [{"key": key, "field": name} for key in keys for name in names]
        for model in (MissingReason, VariableValue):
            where = "respondent_key = :key AND field = :field"
            change.connection.execute(
                text(f"DELETE FROM {model.__tablename__} WHERE {where}"), cells
            )
        for side_model, side_columns in _side_tables(study, keys, batch):
            change.append(side_model, side_columns)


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
    yield Respondent, {**fixed, **_common_columns(study, batch)}
    yield from _side_tables(study, keys, batch)


def _common_columns(study: Study, batch: Batch) -> Columns:
    columns = {}
    for name, values in batch.values.items():
        field = study.form[name]
        if field.section is not Section.OWN:
            columns[name] = values
            if field.boundable and (marks := batch.marks.get(name)):
                columns[field.bound_column] = [mark if mark in BOUNDS else None for mark in marks]
    return columns


def _side_tables(
    study: Study, keys: Iterable[int], batch: Batch
) -> Iterator[tuple[type[Logged], Columns]]:
    """The missing reasons and the values of variables, in key order; nothing for an empty table."""
    reasons = [
        (key, name, mark)
        for name, marks in batch.marks.items()
        for key, mark in zip(keys, marks, strict=True)
        if mark and mark in MISSING_REASONS
    ]
    values = [
        row
        for name in batch.values
        if study.form[name].section is Section.OWN
        for row in _value_rows(study.form[name], keys, batch)
    ]
    for model, names, rows in (
        (MissingReason, _REASON_COLUMNS, reasons),
        (VariableValue, _VALUE_COLUMNS, values),
    ):
        if rows:
            columns = zip(names, zip(*sorted(rows), strict=True), strict=True)
            filled = {name: column for name, column in columns if column.count(None) < len(rows)}
            yield model, {**filled, "study_id": [study.id] * len(rows)}


def _value_rows(field: Field, keys: Iterable[int], batch: Batch) -> list[tuple[Any, ...]]:
    marks = batch.marks.get(field.name) or [None] * batch.size
    cells = zip(keys, batch.values[field.name], marks, strict=True)
    if field.numeric:
        return [(key, field.name, float(v), None, mark) for key, v, mark in cells if v is not None]
    return [(key, field.name, None, v, None) for key, v, _ in cells if v is not None]
