"""Test whether recalled ages heap on those that end in 0 and 5.

Whipple's index expects a fifth of the answers there, which holds only if every age is as common
as its neighbours. Ages at menopause peak sharply, so the expectation here follows their curve.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from reprodb.stats.design import Sample
from reprodb.stats.estimates import Estimate, Floats, NotEstimableError, two_sided_p

AGES = (23, 57)
"""Whole runs of five around 25 to 55, which stay clear of the usual top and bottom codes."""

# The cubic through the counts at two ages either side of a round one gives each this weight.
_BY_DISTANCE = np.array([0, 4, -1, -1, 4]) / 6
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
    """Compare the count at each round age with the cubic through its four neighbours' counts."""
    sample = sample.keeping((age >= AGES[0]) & (age <= AGES[1]))
    if sample.n[sample.present].sum() < _FEWEST:
        raise NotEstimableError(
            f"fewer than {_FEWEST} women gave an age from {AGES[0]} to {AGES[1]}"
        )
    remainder = age.astype(int) % 5
    round_age, smooth = (remainder == 0).astype(float), _BY_DISTANCE[remainder]
    weight = sample.weight.sum()
    observed, expected = sample.weight @ round_age / weight, sample.weight @ smooth / weight
    spread = sample.spread(np.column_stack([round_age - observed, smooth - expected]) / weight)

    excess = spread.through(np.array([[1.0, -1.0]])).variances[0]
    p = two_sided_p(Estimate.symmetric(observed - expected, excess, spread.df), spread.df)
    ratio = Estimate()
    if expected > 0:
        variance = spread.through(np.array([[1, -observed / expected]]) / expected).variances[0]
        ratio = Estimate.positive(observed / expected, variance, spread.df)
    return Heaping(float(sample.n.sum()), float(observed), max(float(expected), 0.0), ratio, p)
