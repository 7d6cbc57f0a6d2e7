"""What a mapping says, whether it came from a TOML file, a codebook or the headers alone."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from reprodb.files.readers.options import ReadOptions
from reprodb.intake.mapping.ranges import Span, span
from reprodb.questionnaire import digits
from reprodb.questionnaire.field import Field
from reprodb.questionnaire.parsing import spelling

_WHOLE = re.compile(r"\+?(-?)0*([0-9]+)(\.0+|,00?)?")


@dataclass(frozen=True)
class Rule:
    """How one field is filled."""

    column: str
    codes: Mapping[str, str] = field(default_factory=dict)
    """By `code_key`, the answer that a code stands for."""
    missing: Mapping[str, str] | None = None
    """By `code_key`, a missing reason or "". Empty, unlike None, says that there are no codes."""
    otherwise: str | None = None
    """The answer for any other cell that is not blank."""
    unit: str | None = None
    exact: bool | None = None
    """Whether an age that is a whole number is exact, rather than completed years."""
    calendar: str | None = None
    """That of this column's dates, if it is not the file's."""
    precision: str | None = None
    """`month` or `year`, if the rest of each date was only filled in."""
    bound_column: str | None = None
    """Where an export says that a value is a top or bottom code, or has a date with no day."""
    reason_column: str | None = None
    """Where Parquet says why a value is missing."""
    exact_column: str | None = None
    """Where an export has an age with its fraction."""
    cells: Mapping[str, str] = field(default_factory=dict)
    """The choice that each cell of an export stands for, where it is a label or has one."""
    exported: bool = False
    """Whether reprodb wrote the column, so that an odd value in it is no code."""


@dataclass(frozen=True)
class Condition:
    """Which of a column's values keep a row: those listed, and the numbers in `numbers`."""

    values: frozenset[str] = frozenset()
    """By `code_key`. One may be a range."""
    numbers: Span | None = None

    @cached_property
    def ranges(self) -> dict[str, Span]:
        return {value: own for value in self.values if (own := span(value)) and own.is_range}


@dataclass(frozen=True)
class FileMapping:
    """The empty mapping matches headers to field names, and does nothing else."""

    name: str = ""
    text: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    rules: Mapping[str, Rule] = field(default_factory=dict)
    constants: Mapping[str, str] = field(default_factory=dict)
    variables: Sequence[Field] = ()
    categories: Mapping[str, Sequence[str]] = field(default_factory=dict)
    keep: Mapping[str, Condition] = field(default_factory=dict)
    ignore: Sequence[str] = ()


def code_key(text: str) -> str:
    """What the ways of writing one code share: `5`, `05` and `5.0`; `Yes` and `YES `."""
    key = spelling(digits.plain(text))
    return "".join(match.group(1, 2)) if (match := _WHOLE.fullmatch(key)) else key


def header_key(header: str) -> str:
    """What the ways of writing one header share: `Height (cm)`, `height.cm` and `height_cm`."""
    folded = unicodedata.normalize("NFKC", header).casefold()
    spaced = "".join(" " if unicodedata.category(char)[0] in "PZC" else char for char in folded)
    return "_".join(spaced.split()) or folded
