"""Answers on their way in. Mappings, presets and the simulator make a `Sheet` for the import."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from reprodb.files.columns import Columns, Problem
from reprodb.questionnaire.field import Field, Kind

ARROW_TYPES = {Kind.INTEGER: pa.int64(), Kind.NUMBER: pa.float64()}


@dataclass(frozen=True)
class Sheet(Columns):
    """Columns that are named for fields, and hold answers as a clerk would type them."""

    variables: Sequence[Field] = ()
    """Variables of the study's own that the mapping or the preset declares."""
    categories: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By field, categories that the mapping or the preset declares, in their order."""
    mapping: str | None = None
    """The text of the mapping that was applied, which is saved with the change."""
    ambiguities: Sequence[Problem] = ()
    """A cell of each column that could be read in two ways. No skipping of rows gets past one."""
    origin: str | None = None
    """`simulated` or `reconstructed`, where the file says that its records are."""
