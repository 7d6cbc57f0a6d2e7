"""The tables that every fitted curve has, whatever the method."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np

from reprodb.analyses.shared.rows import References, Row, estimate, not_estimable, number
from reprodb.counts.tallies import Group, Tally
from reprodb.stats.curves import Curve
from reprodb.stats.design import Sample
from reprodb.stats.estimates import ChiSquare, Estimate, Floats, NotEstimableError

PERCENTS = (10, 25, 50, 75, 90)


@dataclass(frozen=True)
class Fitted:
    """One group's curve, or the reason that it has none."""

    group: Group
    curve: Curve | None
    note: str | None = None

    @classmethod
    def of(cls, group: Group, fit: Callable[[Sample], Curve]) -> Self:
        try:
            return cls(group, fit(group.sample))
        except NotEstimableError as error:
            return cls(group, None, not_estimable(error))

    def result(self, ages: Floats, test: ChiSquare, own: Row) -> Row:
        """Its row of `results`. `ages` are those observed, and `own` is the method's columns."""
        curve, notes = self.curve, [self.note] if self.note else []
        median, slope = (curve.median, curve.slope) if curve else (Estimate(), Estimate())
        fieller = curve.fieller() if curve else (math.nan, math.nan)
        extrapolated = not ages.min() <= median.value <= ages.max() if curve else None
        if extrapolated:
            notes.append("The median is outside the ages observed: an extrapolation.")
        if curve and self.group.sample.survey and math.isnan(median.se):
            notes.append("There are too few PSUs for a standard error.")
        return {
            **self.group.key,
            "n": number(self.group.sample.n.sum()),
            **estimate("median", median),
            **estimate("slope", slope),
            **asdict(test),
            "fieller_lower": fieller[0],
            "fieller_upper": fieller[1],
            "log_likelihood": curve.log_likelihood if curve else None,
            **own,
            "extrapolated": extrapolated,
            "note": " ".join(notes) or None,
        }


def references(asked: Sequence[str], tally: Tally) -> References:
    groups = {term.name: list(term.labels) for term, _ in tally.terms}
    for group in tally.groups[1:]:
        groups.setdefault(str(group.by), []).append(group.name)
    return References(asked, groups)


def describe(fits: Sequence[Fitted], ages: Floats) -> dict[str, list[Row]]:
    """`quantiles`, and the `curve` over these exact ages."""
    tables: dict[str, list[Row]] = {"quantiles": [], "curve": []}
    for group, curve in ((fit.group, fit.curve) for fit in fits if fit.curve):
        tables["quantiles"] += [group.key | _quantile(curve, percent) for percent in PERCENTS]
        tables["curve"] += [group.key | point for point in _points(curve, grid(ages))]
    return tables


def grid(ages: Floats) -> Floats:
    """Exact ages at which to draw a curve through these: close enough to look smooth."""
    first, last = math.floor(ages.min()), math.ceil(ages.max())
    step = 1 if last - first > 20 else 0.5 if last - first > 10 else 0.25
    return np.arange(first, last + step / 2, step, dtype=float)


def _quantile(curve: Curve, percent: int) -> Row:
    lower, upper = curve.fieller(percent / 100)
    age = estimate("age", curve.quantile(percent / 100))
    return {"percent": percent, **age, "fieller_lower": lower, "fieller_upper": upper}


def _points(curve: Curve, ages: Floats) -> list[Row]:
    names = ("age", "share", "share_lower", "share_upper", "hazard")
    points = np.column_stack([ages, curve.share(ages), *curve.band(ages), curve.hazard(ages)])
    return [dict(zip(names, point, strict=True)) for point in points.tolist()]
