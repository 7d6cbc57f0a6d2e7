"""A study's records, as of one change, in batches that every format is written from."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import ColumnElement, Connection, Integer, column, func

from reprodb.files.columns import Codes
from reprodb.questionnaire.field import BOUNDS, MISSING_REASONS, Field, Kind
from reprodb.questionnaire.fields import FIELDS, STATUSES
from reprodb.questionnaire.sheets import ARROW_TYPES
from reprodb.store import bulk, records
from reprodb.store.as_of import rewound
from reprodb.store.records import Stored
from reprodb.store.rows import pick
from reprodb.store.studies import Study

BATCH = 8192
_KEY = column("respondent_key", Integer)

DERIVED = (
    Field("status", Kind.CATEGORY, "Menstrual status, by reprodb's rules", categories=STATUSES),
    Field("rule", Kind.TEXT, "The rule that decided the status"),
    Field("study", Kind.TEXT, "Study"),
    Field("origin", Kind.TEXT, "Where the records come from"),
)
"""The columns that are no one's answers."""


@dataclass(frozen=True)
class Rows:
    """Some records, by field. Dates are ISO text. A field that has no marks may have no entry."""

    size: int
    values: dict[str, pa.Array]
    bounds: dict[str, pa.Array]
    reasons: dict[str, pa.Array]

    def bound(self, name: str) -> pa.Array:
        return self.bounds.get(name, pa.nulls(self.size, pa.string()))

    def reason(self, name: str) -> pa.Array:
        return self.reasons.get(name, pa.nulls(self.size, pa.string()))


@dataclass(frozen=True)
class Extract:
    """What is to be written. `batches` can be gone through once."""

    fields: Sequence[Field]
    bounded: frozenset[str]
    """The fields in which some record has a top or bottom code."""
    explained: frozenset[str]
    """The fields in which some record has a missing reason."""
    size: int
    title: str
    batches: Iterable[Rows]


class Records:
    """Reads the records that are not voided, as of a change (None: now)."""

    def __init__(self, connection: Connection, study: Study, as_of: int | None) -> None:
        self.connection, self.study, self.as_of = connection, study, as_of
        self._live = pick("respondents", "id", study_id=study.id, voided=0)

    def extract(self, title: str) -> Extract:
        """Every record, in the order in which they were stored."""
        boundable = [field for field in FIELDS if field.boundable]
        counts = (func.count(column(field.bound_column)) for field in boundable)
        size, *used = self._fetch(self._live.with_only_columns(func.count(), *counts))[0]
        bounded = {field.name for field, count in zip(boundable, used, strict=True) if count}
        marks = self._fetch(
            pick("answer_marks", "field", "mark", study_id=self.study.id).distinct()
        )
        return Extract(
            [*self.study.form, *DERIVED],
            frozenset(bounded | {name for name, mark in marks if mark in BOUNDS}),
            frozenset(name for name, mark in marks if mark in MISSING_REASONS),
            size,
            title,
            self._in_order(),
        )

    def keys(self) -> Codes:
        query = rewound(self.connection, self._live, self.as_of)
        found = [np.array(rows, np.int64)[:, 0] for rows in bulk.batches(self.connection, query)]
        return np.concatenate([np.empty(0, np.int64), *found])

    def by_keys(self, keys: Sequence[int]) -> Rows:
        """These records, in order of key, with an age even where only the dates give one."""
        stored = records.read(self.connection, self.study, keys, self.as_of)
        rows = self._rows(stored, _KEY.in_(keys), ("age",))
        rows.reasons.pop("age", None)
        return rows

    def _in_order(self) -> Iterator[Rows]:
        for stored in records.read_all(self.connection, self.study, self.as_of, BATCH):
            if not all(stored.voided):
                yield self._rows(stored, _KEY.between(stored.keys[0], stored.keys[-1]))

    def _rows(self, stored: Stored, keys: ColumnElement[bool], implied: Sequence[str] = ()) -> Rows:
        derived = ("status", "rule", *implied)
        ours = column("study_id") + 0 == self.study.id  # or SQLite would go through the whole study
        classified = self._fetch(pick("classified", *derived).where(keys, ours).order_by(_KEY))
        live = pa.array([not voided for voided in stored.voided])
        rows = Rows(len(classified), {}, {}, {})
        for field in self.study.form:
            kind = ARROW_TYPES.get(field.kind, pa.string())
            values = stored.answers.values.get(field.name)
            blank = values is None or values.count(None) == len(values)
            rows.values[field.name] = (
                pa.nulls(rows.size, kind) if blank else pa.array(values, kind).filter(live)
            )
            if marks := stored.answers.marks.get(field.name):
                own = pa.array(marks, pa.string()).filter(live)
                is_bound = pc.is_in(own, pa.array(BOUNDS))
                rows.bounds[field.name] = pc.if_else(is_bound, own, None)
                rows.reasons[field.name] = pc.if_else(is_bound, None, own)
        for name, values in zip(derived, zip(*classified, strict=True), strict=True):
            rows.values[name] = pa.array(values, pa.int64() if name == "age" else pa.string())
        rows.values["study"] = pa.repeat(self.study.name, rows.size)
        rows.values["origin"] = pa.repeat(self.study.origin, rows.size)
        return rows

    def _fetch(self, query: bulk.Query) -> list[tuple[Any, ...]]:
        return bulk.fetch(self.connection, rewound(self.connection, query, self.as_of))


def counted(extract: Extract, progress: Callable[[int, int], None]) -> Iterator[Rows]:
    """The extract's batches, with a report after each."""
    done = 0
    for rows in extract.batches:
        yield rows
        progress(done := done + rows.size, extract.size)
