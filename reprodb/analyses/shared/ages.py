"""Ranges and bands of age, in completed years with both ends included."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from reprodb.counts.published import OLDEST
from reprodb.counts.tallies import Tally
from reprodb.errors import UsageError
from reprodb.questionnaire import digits
from reprodb.stats.estimates import Ints

Ages = str | Sequence[int] | None
"""`35-59`, `50`, `18+`, or a pair of numbers."""

EVERY_AGE = (0, OLDEST)
VAGUE = "age not known closely enough"


def parse(ages: str | Sequence[int]) -> tuple[int, int]:
    text = digits.plain(ages) if isinstance(ages, str) else "-".join(map(str, ages))
    if match := re.fullmatch(r"([0-9]{1,3})(?:-([0-9]{1,3})|([+-]))?", text.replace(" ", "")):
        first, last = int(match[1]), OLDEST if match[3] else int(match[2] or match[1])
        if first <= last <= OLDEST:
            return first, last
    raise UsageError(f"--ages {text!r} is not a range of completed years, such as 35-59 or 18+.")


def label(first: int, last: int) -> str:
    if last >= OLDEST:
        return f"{first}+"
    return str(first) if first == last else f"{first}-{last}"


def columns(first: int, last: int) -> dict[str, Any]:
    """How a row gives its ages. An open band has no `age_to`."""
    first, last = int(first), int(last)
    return {
        "ages": label(first, last),
        "age_from": first,
        "age_to": last if last < OLDEST else None,
    }


ALL_AGES = {"ages": "all", "age_from": None, "age_to": None}


@dataclass(frozen=True)
class Bands:
    """Adjoining bands of age."""

    edges: Sequence[int]
    """The first age of each, and then the age after the last."""

    @classmethod
    def within(cls, ages: tuple[int, int], starts: Iterable[int], width: int | None = None) -> Self:
        """Divide a range at `starts`; or, if a `width` is given, evenly from its first age."""
        first, last = ages
        inner = range(first, last + 1, width) if width else starts
        return cls([first, *(start for start in inner if first < start <= last), last + 1])

    def __len__(self) -> int:
        return len(self.edges) - 1

    def span(self, band: int) -> tuple[int, int]:
        return self.edges[band], self.edges[band + 1] - 1

    def of(self, first: Ints, last: Ints) -> Ints:
        """The band that holds every age from `first` to `last`, or -1 if none does."""
        band, end = (np.searchsorted(self.edges, ages, "right") - 1 for ages in (first, last))
        return np.where((band == end) & (band < len(self)), band, -1)

    def columns(self, band: Ints) -> dict[str, Ints]:
        """The first and last age of each of these bands."""
        edges = np.array(self.edges)
        return {"age_from": edges[band], "age_to": edges[band + 1] - 1}

    def place(self, tally: Tally) -> tuple[Tally, Ints]:
        """Each kind's band, leaving out women whose age could be in either of two."""
        band = self.of(tally.kinds["age_from"], tally.kinds["age_to"])
        return tally.without(band < 0, VAGUE), np.maximum(band, 0)


def spans(first: Ints, last: Ints) -> tuple[list[tuple[int, int]], Ints]:
    """The different ranges that there are, in order, and which of them each kind has."""
    codes, index = np.unique(first * 1000 + last, return_inverse=True)
    return [divmod(code, 1000) for code in codes.tolist()], index
