"""The corrections to the methods, and which figures of an earlier run each can move.

A saved run is never rewritten. It notes the edition of the methods that made it, so a rerun can
tell a figure that a correction moved from one that nothing should have. A new correction raises
`version.METHODS` once for its release, and adds itself here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from reprodb.store.runs import Run


class Moved(NamedTuple):
    """A figure of a saved run that came out otherwise."""

    run: Run
    part: str
    name: str
    """Its column, or `(the row)` if a whole row has come or gone."""
    reasons: frozenset[str]
    """Why women are left out now, who were not then."""

    @property
    def asked(self) -> Mapping[str, Any]:
        return self.run.request

    @property
    def by_design(self) -> bool:
        return any(row["basis"] == "survey design" for row in self.run.tables.get("sample", ()))

    @property
    def is_a_count(self) -> bool:
        return self.part in ("counts", "exclusions", "sample") or self.name in _COUNTS


@dataclass(frozen=True)
class Correction:
    edition: int
    """The first that has it."""
    words: str
    moves: Callable[[Moved], bool]


_COUNTS = ("n", "events")


def edition(run: Run) -> int:
    return int(run.versions.get("methods", 1))


def since(earlier: int) -> list[Correction]:
    return [correction for correction in _CORRECTIONS if correction.edition > earlier]


_CORRECTIONS = (
    Correction(
        2,
        "women whose sample weight is zero are not counted in an estimate by design",
        lambda m: "sample weight of zero" in m.reasons,
    ),
    Correction(
        2,
        "ages go back to the last period by the study's own months, such as twelve in NHANES, "
        "and not always by nine",
        lambda m: bool(m.asked.get("last_period")) and not m.is_a_count,
    ),
    Correction(
        2,
        "a recalled age at menarche ends no later than the age at interview",
        lambda m: (
            m.asked.get("method") == "recall"
            and (not m.is_a_count or "recalled age is above her age" in m.reasons)
        ),
    ),
    Correction(
        2,
        "heaping is measured against a curve through the totals of five years, and not against "
        "the neighbouring ages that rounding empties",
        lambda m: m.part == "heaping" and not m.is_a_count,
    ),
)
