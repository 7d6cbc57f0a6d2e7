"""Parse a sheet's columns into answers, each distinct text once, gathering every problem."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from reprodb.intake.sheet import Codes, Column, Sheet
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.parsing import LONGEST_LABEL, BadAnswerError, parse
from reprodb.store.records import Batch

Objects = NDArray[np.object_]


@dataclass(frozen=True)
class ParsedColumn:
    """Cell `i` has the value `values[codes[i]]`, and likewise its mark."""

    values: Objects
    marks: Objects | None
    codes: Codes
    errors: Mapping[int, str]
    """Why a text is no answer, by its index."""


@dataclass(frozen=True)
class Parsed:
    """A sheet's answers by field. A cell that could not be parsed is blank here."""

    columns: Mapping[str, ParsedColumn]
    sheet: Sheet

    def values(self, name: str, places: Codes | slice = slice(None)) -> Objects:
        if column := self.columns.get(name):
            return column.values[column.codes[places]]
        return np.full(len(self.sheet.rows[places]), None, object)

    def batch(self, places: Codes) -> Batch:
        """The answers in these rows."""
        batch = Batch(len(places))
        for name, column in self.columns.items():
            codes = column.codes[places]
            batch.values[name] = column.values[codes].tolist()
            if column.marks is not None:
                batch.marks[name] = column.marks[codes].tolist()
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
    values = np.full(len(column.texts), None, object)
    marks = np.full(len(column.texts), None, object)
    errors = dict(column.errors)
    plain, plain_values = _plain(column.texts, field)
    values[plain] = plain_values
    rest = np.flatnonzero(~plain)
    marked = False
    for index, text in zip(rest.tolist(), column.texts.take(rest).to_pylist(), strict=True):
        try:
            values[index], marks[index] = parse(field, text)
            marked = marked or marks[index] is not None
        except BadAnswerError as error:
            errors.setdefault(index, str(error))
    values[list(errors)] = None
    return ParsedColumn(values, marks if marked else None, column.codes, errors)


def _plain(texts: pa.Array, field: Field) -> tuple[NDArray[np.bool_], Any]:
    """The texts that `parse` would take just as they are, and their values.

    Ids and weights can be all different, and Arrow sees to a million of them in a moment.
    """
    if field.name == ID:
        pattern = f"^[!-~]{{1,{LONGEST_LABEL}}}$"
        plain = pc.match_substring_regex(texts, pattern).to_numpy(zero_copy_only=False)
        return plain, texts.filter(plain).to_numpy(zero_copy_only=False)
    if field.kind is Kind.NUMBER and field.possible:
        matches = pc.match_substring_regex(texts, r"^[0-9]{1,15}(\.[0-9]{1,30})?$")
        numbers = pc.if_else(matches, texts, "nan").cast(pa.float64()).to_numpy()
        plain = (numbers >= field.possible[0]) & (numbers <= field.possible[1])
        return plain, numbers[plain]
    return np.zeros(len(texts), bool), None
