"""Measure how recalled ages heap on those that end in 0 and 5.

A woman who rounds leaves a neighbouring age, so the neighbours cannot say what to expect. But she
stays within her run of five years, such as 48 to 52. So the runs' totals are taken as true, and a
curve through them says what share of each belongs to its middle. Whipple's index takes a fifth,
which is too little under a sharp peak.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit

from reprodb.stats import recall
from reprodb.stats.design import Sample
from reprodb.stats.estimates import Estimate, Floats, NotEstimableError

AGES = (23, 57)
"""Whole runs of five around 25 to 55, which stay clear of the usual top and bottom codes."""

_FEWEST = 30


@dataclass(frozen=True)
class Heaping:
    n: float = 0
    observed: float = math.nan
    """The share of the answers that end in 0 or 5."""
    expected: float = math.nan
    ratio: Estimate = field(default_factory=Estimate)
    p: float = math.nan


def heaping(age: Floats, sample: Sample) -> Heaping:
    """Compare the answers at round ages with those that the smooth curve puts there."""
    within = sample.keeping((age >= AGES[0]) & (age <= AGES[1]))
    if within.n.sum() < _FEWEST:
        raise NotEstimableError(
            f"fewer than {_FEWEST} women gave an age from {AGES[0]} to {AGES[1]}"
        )
    nearest = np.round(age / 5) * 5
    round_age, smooth = (age == nearest).astype(float), _middle_shares(nearest, sample)
    weight = within.weight.sum()
    observed, expected = within.weight @ round_age / weight, within.weight @ smooth / weight
    spread = within.spread(np.column_stack([round_age - observed, smooth - expected]) / weight)

    # Few answers at round ages make a low variance too. So neither the test nor the interval takes
    # one below that of independent women who do not round.
    floor = np.array([[within.squares @ (smooth * (1 - smooth)) / weight**2]])
    p = replace(spread.through(np.array([[1.0, -1.0]])), floor=floor).p(observed - expected)
    spread = spread.through(np.array([[1, -observed / expected]]) / expected)
    spread = replace(spread, floor=floor * observed / expected**3)
    ratio = Estimate.positive(observed / expected, spread.guarded[0], spread.group_df)
    ratio = ratio.with_variance(spread.variances[0]) if observed else ratio
    return Heaping(float(within.n.sum()), float(observed), float(expected), ratio, p)


def _middle_shares(middle: Floats, sample: Sample) -> Floats:
    """The middle year's share of each run, under a logistic curve fitted to the runs' totals.

    The variances take these as known: they barely move with the curve.
    """
    try:
        curve = recall.fit(middle - 2.5, middle + 2.5, Sample.of_counts(sample.weight))
    except NotEstimableError:  # one run, or two, show no shape
        return np.full(len(middle), 1 / 5)
    slope = curve.slope.value
    z = -slope * np.abs(middle - curve.median.value)  # the lower tail keeps its digits
    year, run = (expit(z + slope * half) - expit(z - slope * half) for half in (0.5, 2.5))
    return np.asarray(year / run)
