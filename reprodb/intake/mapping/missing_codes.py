"""Catch the likes of 99 and -9 in a numeric column, where no mapping or label explains them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.units import converter
from reprodb.questionnaire.field import Section

USUAL_CODES = r"^(0|77+|88+|9+[6-9]|999\.9|-[1-9]|-(77+|88+|9+[6-9]))(\.0+)?$"

_NEARBY = 10
"""An age with no other within this many years below it stands apart."""


def catch_missing_codes(draft: Draft) -> None:
    """Refuse a usual code that would be an unusual answer. `missing = []` says it is no code.

    A study's own variable has no usual range, so there a code that stands apart gets a note.
    """
    field, rule = draft.field, draft.rule
    if rule.exported or rule.missing == {} or field.section is Section.DESIGN:
        return
    suspects = draft.where(USUAL_CODES)
    if not suspects.any():
        return
    numeric = draft.where(r"^-?\d{1,15}(\.\d{1,30})?$") & ~suspects
    others = pc.cast(draft.texts.filter(numeric), pa.float64()).to_numpy()
    convert = converter(field, rule.unit) if rule.unit else float
    for index, text in draft.each(suspects):
        code = float(text[:30])
        value = convert(code)
        advice = f"If it is a missing code, say so in a --mapping: missing = [{code:g}]"
        if field.possible and not field.possible[0] <= value <= field.possible[1]:
            if code and not rule.unit:
                low, high = field.possible
                draft.refuse(
                    index, f"{text} is impossible: it must be from {low:g} to {high:g}. {advice}"
                )
        elif field.section is Section.OWN:
            if code and len(others) and _far_from(code, others):
                draft.notes.append(f"{draft.header}: {text} was read as a number. {advice}")
        elif _unusual(draft, code, value, others):
            draft.refuse(
                index, f"{text} looks like a missing code. {advice} (or, if not, missing = [])"
            )


def _far_from(code: float, others: np.ndarray) -> bool:
    return bool(others.min() >= 0 if code < 0 else code > 1.5 * others.max())


def _unusual(draft: Draft, code: float, value: float, others: np.ndarray) -> bool:
    field = draft.field
    alone = not np.any((others >= code - _NEARBY) & (others <= code + _NEARBY))
    if field.name == "age":  # women of 77 and 88 are interviewed, and households have infants
        return value >= 98 and alone
    if field.plausible:
        return not field.plausible[0] <= value <= field.plausible[1]
    return field.unit == "years" and (value == 0 or (value >= 77 and alone))
