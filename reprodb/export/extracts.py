"""A study's records, as of one change, in batches that every format is written from."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from dataclasses import field as default
from itertools import compress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import ColumnElement, Connection, Integer, column, func

from reprodb.export.form_columns import FormColumns
from reprodb.files.columns import Codes
from reprodb.questionnaire.field import BOUNDS, MISSING_REASONS, OR_MORE, Field, Kind, row_key
from reprodb.questionnaire.fields import AGES, DATES, FIELDS, STATUSES
from reprodb.questionnaire.sheets import ARROW_TYPES
from reprodb.store import bulk, records
from reprodb.store.as_of import rewound
from reprodb.store.common_columns import exact_column, until_column
from reprodb.store.models.own_answers import row_of
from reprodb.store.records import Stored
from reprodb.store.rows import pick
from reprodb.store.studies import Study

BATCH = 8192
_WHOLE = len("1972-03-04")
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
    """Some records, by field. A field that has no marks may have no entry for them.

    Dates are ISO text, and one without its day is not among the values but among the `bounds`.
    """

    size: int
    values: dict[str, pa.Array]
    bounds: dict[str, pa.Array]
    reasons: dict[str, pa.Array]
    exact: dict[str, pa.Array] = default(default_factory=dict)
    """Beside the ages among the values, which are in completed years."""

    def bound(self, name: str) -> pa.Array:
        return self.bounds.get(name, pa.nulls(self.size, pa.string()))

    def reason(self, name: str) -> pa.Array:
        return self.reasons.get(name, pa.nulls(self.size, pa.string()))


@dataclass(frozen=True)
class Extract:
    """What is to be written. `batches` can be gone through once."""

    fields: Sequence[Field]
    bounded: frozenset[str]
    """The fields in which some record has a top or bottom code, or a date without its day."""
    explained: frozenset[str]
    """The fields in which some record has a missing reason."""
    size: int
    title: str
    batches: Iterable[Rows]
    exact: frozenset[str] = frozenset()
    """The ages that some record has exactly."""
    labelled: bool = False
    """Whether a format without value labels is to have the labels in its cells."""


class Records:
    """Reads the records that are not voided, as of a change (None: now)."""

    def __init__(
        self, connection: Connection, study: Study, as_of: int | None, columns: FormColumns
    ) -> None:
        self.connection, self.study, self.as_of = connection, study, as_of
        self.columns = columns
        self._live = pick("respondents", "id", study_id=study.id, voided=0)

    def extract(self, title: str) -> Extract:
        """Every record, in the order in which they were stored."""
        size, bounded, exact = self._survey()
        marks = self._fetch(
            pick("answer_marks", "field", "mark", study_id=self.study.id).distinct()
        )
        return Extract(
            [*self.columns.fields, *DERIVED],
            frozenset({*bounded, *self._partial(), *(n for n, mark in marks if mark in BOUNDS)}),
            frozenset(name for name, mark in marks if mark in MISSING_REASONS),
            size,
            title,
            self._in_order(exact),
            exact,
        )

    def _survey(self) -> tuple[int, set[str], frozenset[str]]:
        """The number of records, the common fields that need a `_bound`, and the exact ages."""
        signs = {field.name: field.bound_column for field in FIELDS if field.boundable}
        signs |= {name: until_column(name) for name in DATES}
        counts = (func.count(column(name)) for name in (*signs.values(), *map(exact_column, AGES)))
        size, *used = self._fetch(self._live.with_only_columns(func.count(), *counts))[0]
        return size, set(compress(signs, used)), frozenset(compress(AGES, used[len(signs) :]))

    def _partial(self) -> Iterator[str]:
        """The study's own dates of which some lack their day."""
        for name, slot in self.study.slots.items():
            if self.study.form[name].kind is Kind.DATE:
                shelf = pick("own_answers", "repeat_row", study_id=self.study.id, shelf=slot.shelf)
                partial = shelf.where(func.length(column(slot.value)) != _WHOLE).distinct()
                yield from (row_key(name, row_of(number)) for (number,) in self._fetch(partial))

    def keys(self) -> Codes:
        query = rewound(self.connection, self._live, self.as_of)
        found = [np.array(rows, np.int64)[:, 0] for rows in bulk.batches(self.connection, query)]
        return np.concatenate([np.empty(0, np.int64), *found])

    def by_keys(self, keys: Sequence[int]) -> Rows:
        """These records, in order of key, each with her completed age, if only from her dates."""
        stored = records.read(self.connection, self.study, keys, self.as_of)
        rows, ages = self._rows(stored, _KEY.in_(keys), ("youngest", "oldest"))
        least, most = (pa.array(own, pa.int64()) for own in ages)
        rows.values["age"] = least
        rows.bounds["age"] = pc.if_else(pc.less(least, most), OR_MORE, rows.bound("age"))
        rows.reasons.pop("age", None)
        return rows

    def _in_order(self, exact: Collection[str]) -> Iterator[Rows]:
        for stored in records.read_all(self.connection, self.study, self.as_of, BATCH):
            if not all(stored.voided):
                keys = _KEY.between(stored.keys[0], stored.keys[-1])
                rows, ages = self._rows(stored, keys, list(map(exact_column, exact)))
                for name, own in zip(exact, ages, strict=True):
                    rows.exact[name] = pa.array(own, pa.float64())
                yield rows

    def _rows(
        self, stored: Stored, keys: ColumnElement[bool], more: Sequence[str]
    ) -> tuple[Rows, list[tuple[Any, ...]]]:
        """With them come `more` columns of `classified`."""
        derived = ("status", "rule", *more)
        ours = column("study_id") + 0 == self.study.id  # or SQLite would go through the whole study
        classified = self._fetch(pick("classified", *derived).where(keys, ours).order_by(_KEY))
        live = pa.array([not voided for voided in stored.voided])
        rows = Rows(len(classified), {}, {}, {})
        for field in self.columns.answers:
            kind = ARROW_TYPES.get(field.kind, pa.string())
            values = stored.answers.values.get(field.name)
            blank = values is None or values.count(None) == len(values)
            if blank:
                rows.values[field.name] = pa.nulls(rows.size, kind)
            elif field.name in AGES:
                rows.values[field.name] = (
                    pc.floor(pa.array(values, pa.float64())).cast(kind).filter(live)
                )
            else:
                rows.values[field.name] = pa.array(values, kind).filter(live)
            if marks := stored.answers.marks.get(field.name):
                own = pa.array(marks, pa.string()).filter(live)
                for kept, wanted in ((rows.bounds, BOUNDS), (rows.reasons, MISSING_REASONS)):
                    kept[field.name] = pc.if_else(pc.is_in(own, pa.array(wanted)), own, None)
            if field.kind is Kind.DATE and not blank:
                days = rows.values[field.name]
                whole = pc.equal(pc.utf8_length(days), _WHOLE)
                rows.values[field.name] = pc.if_else(whole, days, None)
                rows.bounds[field.name] = pc.if_else(whole, None, days)
        rows.values.update(list(self.columns.worked_out(rows.values, stored.answers, live)))
        status, rule, *others = zip(*classified, strict=True)
        rows.values["status"], rows.values["rule"] = pa.array(status), pa.array(rule)
        rows.values["study"] = pa.repeat(self.study.name, rows.size)
        rows.values["origin"] = pa.repeat(self.study.origin, rows.size)
        return rows, others

    def _fetch(self, query: bulk.Query) -> list[tuple[Any, ...]]:
        return bulk.fetch(self.connection, rewound(self.connection, query, self.as_of))


def counted(extract: Extract, progress: Callable[[int, int], None]) -> Iterator[Rows]:
    """The extract's batches, with a report after each."""
    done = 0
    for rows in extract.batches:
        yield rows
        progress(done := done + rows.size, extract.size)
