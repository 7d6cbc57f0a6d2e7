"""Bring numbers to a decimal point, no thousands marks, and the field's own unit."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow as pa

from reprodb.files.columns import Mask
from reprodb.files.readers.cells import as_text
from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.units import converter
from reprodb.questionnaire import digits
from reprodb.questionnaire.fields import AGES

_GAPS = "[ '\u066c\u2019\xa0\u2009\u202f]"
_DECIMAL = r"^[-+]?\d*[{0}]\d+([eE][-+]?\d+)?$"
# The pairs are for lakhs and crores: 1,23,456.
_GROUPED = r"^[-+]?[1-9]\d{{0,2}}([{0}]\d\d)*([{0}]\d{{3}})+([{1}]\d+)?$"
_NUMBER = re.compile(r"(\D*?)(-?(?:\d{1,30}\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)(\D*)")


@dataclass(frozen=True)
class _Readings:
    """Which texts are numbers with a decimal comma, and which with a point. `1,234` is both."""

    comma: Mask
    point: Mask

    @classmethod
    def of(cls, draft: Draft) -> "_Readings":
        comma = draft.where(f"{_DECIMAL.format(',')}|{_GROUPED.format('.', ',')}")
        point = draft.where(f"{_DECIMAL.format('.')}|{_GROUPED.format(',', '.')}")
        typed = draft.among(draft.table.typed.get(draft.header, pa.array([], pa.string())))
        return cls(comma & ~typed, point & ~typed)

    @property
    def marks(self) -> set[str]:
        """The marks that some text can only be read with."""
        sure = {"comma": self.comma & ~self.point, "point": self.point & ~self.comma}
        return {mark for mark, texts in sure.items() if texts.any()}


def settle_decimals(drafts: Sequence[Draft], decimal: str | None) -> None:
    """Read `1,234` by its column's other numbers, else by `decimal`, else by the other columns'."""
    commas = False
    for draft in drafts:
        if draft.where(r"[^0-9.]|\..*\.").any():
            draft.rewrite(draft.where(r"[^\x00-\x7f]"), digits.plain)
            spaced = draft.where(rf"^[-+]?\d{{1,3}}({_GAPS}\d{{3}})+([.,]\d+)?$")
            draft.substitute(spaced, _GAPS, "")
            commas = commas or bool(draft.where(r",|\..*\.").any())
    if not commas and decimal != "comma":
        return
    readings = [_Readings.of(draft) for draft in drafts]
    own = [reading.marks for reading in readings]
    in_file = set().union(*own)
    for draft, reading, marks in zip(drafts, readings, own, strict=True):
        either = reading.comma & reading.point
        mark = next(iter(marks)) if len(marks) == 1 else decimal
        if mark is None:
            with_point = either & draft.where(r"\.")
            # Beside decimal commas, 1.234 may still be a computed column's decimal point.
            unsure = with_point if "comma" in in_file else with_point & False
            if len(in_file) != 1:
                unsure = unsure | (either & ~with_point)
            for index, text in draft.each(unsure):
                draft.doubt(
                    index,
                    f"{text!r} is ambiguous: its mark may be for decimals or for thousands. "
                    "Give --decimal point or --decimal comma.",
                )
                break
            mark = "comma" if in_file == {"comma"} else "point"
        by_comma = reading.comma & (~either | (mark == "comma"))
        draft.substitute(by_comma, r"\.", "")
        draft.substitute(by_comma, ",", ".")
        draft.substitute(reading.point & ~by_comma, ",", "")


def convert_unit(draft: Draft) -> None:
    """Convert each number, within any top or bottom code. Other texts are left to the parser."""
    if draft.rule.unit is None:
        return
    convert = converter(draft.field, draft.rule.unit)
    low, high = draft.field.possible or (float("-inf"), float("inf"))
    for index, text in draft.each():
        if match := _NUMBER.fullmatch(text):
            value = convert(float(match[2]))
            if draft.field.name in AGES and (match[1] or match[3]):
                value = math.floor(value)  # a top code is in completed years
            if low <= value <= high:
                draft.settle(index, f"{match[1]}{as_text(value)}{match[3]}")
            else:
                draft.refuse(
                    index,
                    f"{text} {draft.rule.unit} is impossible: it is {value:g} {draft.field.unit}, "
                    f"and must be from {low:g} to {high:g}.",
                )
