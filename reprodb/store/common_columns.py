"""How the answers to a common field lie in the columns of `respondents`.

An age's own column has completed years, and `exact_NAME` has the age if it is exact. A date's own
column has the first day that it may be, and `NAME_until` has the last, if that is another.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from reprodb.questionnaire.field import BOUNDS, EXACT, Field
from reprodb.questionnaire.fields import AGES, DATES
from reprodb.questionnaire.spans import Span, is_partial

Cells = Sequence[Any]


def exact_column(name: str) -> str:
    return f"exact_{name}"


def until_column(name: str) -> str:
    return f"{name}_until"


def split(field: Field, values: Cells, marks: Cells | None) -> dict[str, Cells]:
    """The columns for many answers. Given `marks`, even those that are all null, to clear them."""
    name, columns = field.name, {field.name: values}
    if field.boundable and marks:
        columns[field.bound_column] = [mark if mark in BOUNDS else None for mark in marks]
    if name in AGES and (marks or float in map(type, values)):
        columns[name] = [None if age is None else math.floor(age) for age in values]
        columns[exact_column(name)] = [
            float(age) if age is not None and (age % 1 or mark == EXACT) else None
            for age, mark in zip(values, marks or [None] * len(values), strict=True)
        ]
    if name in DATES:
        whole = set(map(len, filter(None, values))) <= {len("1972-03-04")}
        spans = {} if whole else {day: Span.of(day) for day in set(values) if is_partial(day)}
        if marks or spans:
            firsts = {value: span.first.isoformat() for value, span in spans.items()}
            lasts = {value: span.last.isoformat() for value, span in spans.items()}
            columns[name] = [firsts.get(value, value) for value in values]
            columns[until_column(name)] = list(map(lasts.get, values))
    return columns


def joined(field: Field, columns: Mapping[str, Cells]) -> tuple[Cells, list[str | None] | None]:
    """A field's values, and its marks if it has any but missing reasons."""
    name, values = field.name, columns[field.name]
    bounds = columns[field.bound_column] if field.boundable else ()
    marks = list(bounds) if any(bounds) else None
    if name in AGES and (exact := columns[exact_column(name)]).count(None) < len(values):
        pairs = list(zip(values, exact, strict=True))
        marks = [
            EXACT if age is not None and age == years else bound
            for (years, age), bound in zip(pairs, bounds, strict=True)
        ]
        values = [years if age in (None, years) else age for years, age in pairs]
    if name in DATES and any(lasts := columns[until_column(name)]):
        values = [
            str(Span.of(f"{first}/{last}")) if last else first
            for first, last in zip(values, lasts, strict=True)
        ]
    return values, marks
