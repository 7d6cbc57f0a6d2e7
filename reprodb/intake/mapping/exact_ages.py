"""Tell whether the whole numbers in a column of ages are completed years or exact ages.

Among ages such as 12.47 and 13.81, a 13 is a girl on her birthday, and is no 13.5.
"""

import math
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reprodb.files.columns import Column, Mask
from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.units import known_unit
from reprodb.questionnaire.fields import AGES

_WHOLE, _FRACTIONAL = r"^\d{1,3}(\.0*)?$", r"^\d{0,3}\.\d*[1-9]\d*$"
_STEPS = (2, 4, 10, 12)
"""The parts of a year to which ages are usually given."""
_FINEST = 100
_FEW = 3


def wholes_are_exact(draft: Draft) -> bool:
    """By the mapping's `exact`, else by a unit finer than years, else by how few they are."""
    rule = draft.rule
    if draft.field.name not in AGES or rule.exported:
        return False
    if rule.exact is not None:
        return rule.exact
    if rule.unit and known_unit(draft.field, rule.unit) != "years":
        return True
    if not (fractional := draft.where(_FRACTIONAL)).any():
        return False
    wholes, fractions = _rows(draft, draft.where(_WHOLE)), _rows(draft, fractional)
    chance, rows = 1 / _steps(draft.texts.filter(fractional)), wholes + fractions
    most = rows * chance + 3 * math.sqrt(rows * chance * (1 - chance)) + 1
    exact = fractions >= _FEW and wholes <= min(most, 2 * fractions)
    if wholes:
        reading = "exact too" if exact else "completed years"
        draft.notes.append(
            f"{draft.header}: {fractions:,} age(s) with a fraction were read as exact, and "
            f"{wholes:,} whole number(s) as {reading}. If that is wrong, say so in a --mapping: "
            f"exact = {str(not exact).lower()}"
        )
    return exact


def marked(column: Column) -> Column:
    """The column with each whole number said to be exact."""
    return replace(column, texts=pc.replace_substring_regex(column.texts, _WHOLE, r"\0 exactly"))


def _rows(draft: Draft, texts: Mask) -> int:
    return int(np.count_nonzero(texts[draft.column.codes]))


def _steps(texts: pa.Array) -> int:
    """Into how many parts these ages divide a year. Months are often rounded, as 13.08 is."""
    ages = pc.cast(texts, pa.float64()).to_numpy()
    fits = (n for n in _STEPS if np.all(np.abs(ages - np.round(ages * n) / n) < 0.005))
    return next(fits, _FINEST)
