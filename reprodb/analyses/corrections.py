"""The corrections to the methods, and which figures of an earlier run each can move.

A saved run is never rewritten. It notes the edition of the methods that made it, so a rerun can
tell a figure that a correction moved from one that nothing should have. A new correction raises
`version.METHODS` once for its release, and adds itself here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from reprodb.counts.groupings import QUANTILES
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
        counted = self.name in _COUNTS and self.part not in ("incidence", "nonparametric")
        return counted or self.part in ("counts", "exclusions", "sample")

    @property
    def has_quantiles(self) -> bool:
        """Whether its groups are cut where the women who are counted divide."""
        asked = (*self.asked.get("by", ()), *self.asked.get("adjust", ()))
        return any(f":{cut}" in text for text in asked for cut in QUANTILES)

    @property
    def is_a_limit(self) -> bool:
        """Of an interval, or the p that goes with one."""
        tested = self.part in ("differences", "shifts") and self.name.split("_")[-1] == "p"
        return tested or self.name.endswith(("_lower", "_upper"))

    @property
    def is_of_a_share(self) -> bool:
        """What follows from a share's effective size."""
        share, _, end = self.name.rpartition("_")
        return share in _SHARES and end in ("lower", "upper", "reliable") and self.part != "curve"

    @property
    def had_unknown_reference(self) -> bool:
        return any(
            "unknown" in str(row["reference"]).lower().split(" / ")
            for row in self.run.tables[self.part]
        )

    @property
    def had_shifts_fail(self) -> bool:
        notes = " ".join(row["note"] or "" for row in self.run.tables["shifts"])
        return any(why in notes for why in ("no maximum", "no women", "follows from"))


@dataclass(frozen=True)
class Correction:
    edition: int
    """The first that has it."""
    words: str
    moves: Callable[[Moved], bool]


_COUNTS = (
    *("(the row)", "n", "events", "n_other", "natural", "operative", "age_unknown"),
    *("sample_n", "not_yet", "forgotten"),
)
_SHARES = ("share", "adjusted", "rate", "cumulative", "rate_menstruating")


def edition(run: Run) -> int:
    return int(run.versions.get("methods", 1))


def is_current(run: Run) -> bool:
    """Whether today's words on the methods are true of it."""
    return not since(edition(run))


def since(earlier: int) -> list[Correction]:
    return [correction for correction in _CORRECTIONS if correction.edition > earlier]


_CORRECTIONS = (
    Correction(
        2,
        "women whose sample weight is zero are not counted in an estimate by design",
        lambda m: "sample weight of zero" in m.reasons and (m.is_a_count or m.has_quantiles),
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
    Correction(
        2,
        "groups are compared by score tests, without the group unknown, in place of Wald tests",
        lambda m: m.part == "tests",
    ),
    Correction(
        2,
        "the group unknown is never the default reference",
        lambda m: m.part in ("differences", "shifts") and m.had_unknown_reference,
    ),
    Correction(
        2,
        "the shifts go on without any category that is one-sided among the women in the model",
        lambda m: m.part == "shifts" and m.had_shifts_fail and not (m.by_design and m.is_a_limit),
    ),
    Correction(
        2,
        "an interval by design takes no variance below that of independent women with the same "
        "weights, and t on its group's own PSUs",
        lambda m: (
            m.by_design
            and (m.is_a_limit or m.is_of_a_share)
            and not (m.is_of_a_share and m.name.startswith("share_"))
        ),
    ),
    Correction(
        2,
        "intervals of least squares allow for a stray answer in a tail",
        lambda m: m.asked.get("method") == "least-squares" and m.is_a_limit and not m.is_of_a_share,
    ),
    Correction(
        2,
        "intervals of competing risks allow for few operations and for an unsure slope",
        lambda m: m.asked.get("method") == "competing-risks" and m.is_a_limit,
    ),
    Correction(
        2,
        "a share's effective size is at most its number of women",
        lambda m: m.is_of_a_share and (m.by_design or not m.name.startswith("share_")),
    ),
    Correction(
        2,
        "--lonely-psu average looks only at the strata that hold a group's women, as R does",
        lambda m: (
            m.asked.get("lonely_psu") == "average"
            and (m.is_a_limit or m.is_of_a_share or m.name.endswith("_se") or m.name == "p")
        ),
    ),
)
