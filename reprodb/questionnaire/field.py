"""What a field is, and what an answer to it is."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

Value = int | float | str

BOUND, MISSING_REASON = "bound", "missing_reason"
"""In a codebook, the types of the columns that hold a field's marks beside its own."""


class Kind(StrEnum):
    """The type of a field's values. Dates are as `Span` spells them; yes or no is those words."""

    YES_NO = "yes_no"
    INTEGER = "integer"
    NUMBER = "number"
    DATE = "date"
    CATEGORY = "category"
    TEXT = "text"


class Section(StrEnum):
    """The parts of the form, in order."""

    RESPONDENT = "Respondent"
    QUESTION_74 = "Question 74: periods"
    QUESTION_5 = "Question 5: operations"
    DEMOGRAPHICS = "Demographics"
    ANTHROPOMETRY = "Anthropometry"
    OWN = "This study's own variables"
    DESIGN = "Survey design"


MISSING_REASONS = ("refused", "dont_know", "not_asked")
OR_MORE, OR_LESS = BOUNDS = ("or_more", "or_less")
EXACT = "exact"
"""The mark of an exact age that is a whole number. Any other shows itself by its fraction.

In a codebook, it is the type of the column that has exact ages beside completed ones.
"""


class Answer(NamedTuple):
    """A value, the reason that there is none, or a value that is only a bound (a top code)."""

    value: Value | None = None
    mark: str | None = None
    """One of `MISSING_REASONS` where there is no value; one of `BOUNDS`, or `EXACT`, beside one."""

    def __str__(self) -> str:
        """The plain spelling, which reads back as the same answer: `13`, `80+`, `refused`."""
        if self.value is None:
            return self.mark or ""
        text = str(self.value)
        if isinstance(self.value, float):
            text = text.removesuffix(".0")
        marked = {OR_MORE: f"{text}+", OR_LESS: f"<={text}", EXACT: f"{text} exactly"}
        return marked[self.mark] if self.mark else text


BLANK = Answer()
_IN_ROW = re.compile(r"([^\[]+)((?:\[[1-9][0-9]{0,8}\])+)")


def row_key(name: str, row: tuple[int, ...]) -> str:
    """`name[2]` in the second row of a repeat, and `name[2][1]` in a repeat within that."""
    return name + "".join(f"[{number}]" for number in row) if row else name


def split_key(key: str) -> tuple[str, tuple[int, ...]]:
    match = key.endswith("]") and _IN_ROW.fullmatch(key)
    return (match[1], tuple(map(int, match[2][1:-1].split("][")))) if match else (key, ())


@dataclass(frozen=True)
class Field:
    """One item of the questionnaire. Columns, prompts, forms and codebooks derive from this."""

    name: str
    kind: Kind
    label: str
    """The wording on the form."""
    section: Section = Section.OWN
    note: str = ""
    unit: str = ""
    possible: tuple[float, float] | None = None
    """A value outside this range is refused."""
    plausible: tuple[float, float] | None = None
    """A value outside this range is confirmed on entry, and stored."""
    categories: tuple[str, ...] = ()
    boundable: bool = False
    """Whether the value may be a top or bottom code."""
    precision: str = "day"
    """`month` or `year`, for a date that is asked no more closely."""
    picker: str = "gregorian"
    """The calendar in which a tablet asks for a date. It sends a Gregorian one."""
    labels: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The wording of its codes, where a form gives any."""
    options: tuple[str, ...] = ()
    """Those of a multiple choice, whose answer is a text: the chosen ones, with spaces between."""
    repeats: int = 0
    """How many repeats it is within. Its answers are then those of `name[1]`, `name[2]`..."""
    identifier: bool = False
    """Whether it says who she is, so that analysts never see it."""
    retired: bool = False
    """Whether the form has dropped it. Its answers stay."""
    calculated: bool = False

    @property
    def numeric(self) -> bool:
        return self.kind in (Kind.INTEGER, Kind.NUMBER)

    @property
    def choices(self) -> tuple[str, ...]:
        """The codes of a yes-or-no question or a category; otherwise empty."""
        return ("yes", "no") if self.kind is Kind.YES_NO else self.categories

    @property
    def bound_column(self) -> str:
        return f"{self.name}_bound"

    @property
    def takes_missing_reason(self) -> bool:
        """An id or a design label is no one's answer, so `refused` there is only a label."""
        return self.section is not Section.DESIGN and self.name != "respondent_id"
