"""Parse a sheet's columns into answers, each distinct text once, gathering every problem."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from reprodb.files.columns import Codes, Column
from reprodb.questionnaire.field import BLANK, Answer, Field, Kind
from reprodb.questionnaire.fields import AGES, ID
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.parsing import LONGEST_LABEL, BadAnswerError, parse
from reprodb.questionnaire.sheets import ARROW_TYPES, Sheet
from reprodb.store.records import Batch

_NUMBER, _FRACTION = r"^[0-9]{1,15}(\.[0-9]{1,30})?$", r"^[0-9]{1,3}\.[0-9]{0,20}[1-9]$"
_FEW = 2**17
"""Up to so many distinct values are kept as Python objects, which are quicker to hand out."""


@dataclass(frozen=True)
class ParsedColumn:
    """Cell `i` has the value `values[codes[i]]`, and likewise its mark."""

    values: pa.Array
    marks: NDArray[np.object_] | None
    codes: Codes
    errors: Mapping[int, str]
    """Why a text is no answer, by its index."""

    def at(self, places: Codes) -> list[Any]:
        codes = self.codes[places]
        many = len(self.values) > _FEW
        found: list[Any] = (
            self.values.take(codes).to_pylist() if many else self._objects[codes].tolist()
        )
        return found

    @cached_property
    def _objects(self) -> NDArray[np.object_]:
        return np.array(self.values.to_pylist(), object)


@dataclass(frozen=True)
class Parsed:
    """A sheet's answers by field. A cell that could not be parsed is blank here."""

    columns: Mapping[str, ParsedColumn]
    sheet: Sheet

    def ids(self) -> pa.Array:
        column = self.columns.get(ID)
        return (
            column.values.take(column.codes) if column else pa.nulls(len(self.sheet), pa.string())
        )

    def values(self, name: str, places: Codes) -> list[Any]:
        return self.columns[name].at(places) if name in self.columns else [None] * len(places)

    def blank(self, name: str) -> NDArray[np.bool_]:
        """Which rows have no value for a field."""
        if (column := self.columns.get(name)) is None:
            return np.ones(len(self.sheet), bool)
        blank: NDArray[np.bool_] = column.values.is_null().to_numpy(zero_copy_only=False)
        return blank[column.codes]

    def batch(self, places: Codes) -> Batch:
        """The answers in these rows."""
        batch = Batch(len(places))
        for name, column in self.columns.items():
            batch.values[name] = column.at(places)
            if column.marks is not None:
                batch.marks[name] = column.marks[column.codes[places]].tolist()
        return batch

    def bad_cells(self) -> Iterator[tuple[int, str, str]]:
        """The place, field and fault of each cell that could not be parsed."""
        for name, column in self.columns.items():
            if column.errors:
                for place in np.flatnonzero(np.isin(column.codes, list(column.errors))).tolist():
                    yield place, name, column.errors[int(column.codes[place])]


def parse_sheet(sheet: Sheet, form: Form) -> Parsed:
    return Parsed({c.name: _parse_column(c, form[c.name]) for c in sheet.columns}, sheet)


def _parse_column(column: Column, field: Field) -> ParsedColumn:
    errors = dict(column.errors)
    values = _plain(column.texts, field)
    rest = values.is_null().to_numpy(zero_copy_only=False).copy()
    rest[list(errors)] = True
    indices = np.flatnonzero(rest)
    answers = []
    for index, text in zip(indices.tolist(), column.texts.take(indices).to_pylist(), strict=True):
        try:
            answers.append(BLANK if index in errors else parse(field, text))
        except BadAnswerError as error:
            answers.append(BLANK)
            errors[index] = str(error)
    if field.name in AGES and not _has_fractions(values, answers):
        values = values.cast(pa.int64())
    if answers:
        parsed = pa.array([answer.value for answer in answers], values.type)
        values = pc.replace_with_mask(values, pa.array(rest), parsed)
    marks = None
    if any(answer.mark for answer in answers):
        marks = np.full(len(values), None, object)
        marks[indices] = [answer.mark for answer in answers]
    return ParsedColumn(values, marks, column.codes, errors)


def _has_fractions(plain: pa.Array, answers: Iterable[Answer]) -> bool:
    return bool(plain.null_count < len(plain) or any(isinstance(a.value, float) for a in answers))


def _plain(texts: pa.Array, field: Field) -> pa.Array:
    """The values of the texts that `parse` would take just as they are, and null for the rest.

    Ids, weights and exact ages can all differ, and Arrow sees to a million of them in a moment.
    """
    if field.name == ID:
        plain = pc.match_substring_regex(texts, f"^[!-~]{{1,{LONGEST_LABEL}}}$")
        return texts if plain.false_count == 0 else pc.if_else(plain, texts, None)
    if field.kind is Kind.NUMBER or field.name in AGES:
        low, high = field.possible or (0, 1e15)
        plain = pc.match_substring_regex(texts, _FRACTION if field.name in AGES else _NUMBER)
        numbers = pc.if_else(plain, texts, None).cast(pa.float64())
        within = pc.and_(pc.greater_equal(numbers, float(low)), pc.less_equal(numbers, float(high)))
        return pc.if_else(within, numbers, None)
    return pa.nulls(len(texts), ARROW_TYPES.get(field.kind, pa.string()))
