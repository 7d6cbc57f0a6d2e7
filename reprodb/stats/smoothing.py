"""A rising curve through shares by age, with no formula assumed.

It stands in for the curve that MacMahon and Worcester 1966 drew by eye (Figure 1).
"""

import math
from dataclasses import dataclass

import numpy as np

from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import Bools, Floats, NotEstimableError


@dataclass(frozen=True)
class Smoothed:
    """Straight lines between points that rise with age, level beyond the first and the last."""

    ages: Floats
    shares: Floats

    def share(self, ages: Floats) -> Floats:
        return np.interp(ages, self.ages, self.shares)

    def age_at(self, share: float) -> float:
        """Where the curve first reaches a share. NaN if that is outside the ages observed."""
        if not self.shares[0] <= share <= self.shares[-1]:
            return math.nan
        after = int(np.searchsorted(self.shares, share))
        stretch = slice(max(after - 1, 0), after + 1)
        return float(np.interp(share, self.shares[stretch], self.ages[stretch]))


def smooth(age: Floats, event: Bools, sample: Sample) -> Smoothed:
    """Centred isotonic regression.

    Neighbouring ages whose shares fall are pooled until none do, and each pool becomes one point
    at its mean age. A run of shares of 0 or of 1 stays level, since no noise made it so.
    """
    from scipy.optimize import isotonic_regression

    present = sample.present
    ages, index = np.unique(age[present], return_inverse=True)
    if len(ages) < 2:
        raise NotEstimableError("there are fewer than two ages")
    weight = total(index, sample.weight[present])
    fitted = isotonic_regression(
        total(index, (sample.weight * event)[present]) / weight, weights=weight
    )
    shares = np.clip(fitted.x, 0, 1)
    starts = np.union1d(fitted.blocks[:-1], np.flatnonzero((shares == 0) | (shares == 1)))
    centres = np.add.reduceat(ages * weight, starts) / np.add.reduceat(weight, starts)
    return Smoothed(centres, shares[starts])
