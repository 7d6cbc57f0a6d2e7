"""The surveys whose files are read with no mapping."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from reprodb.questionnaire.sheets import Sheet
from reprodb.surveys.nhanes import release_files


class Preset(NamedTuple):
    title: str
    """What the pages call its files."""
    read: Callable[[Sequence[Path]], tuple[Sheet, str | None]]
    """Gives their answers, and their release if they are NHANES."""


PRESETS = {"nhanes": Preset("NHANES, one release", release_files.read_release)}
