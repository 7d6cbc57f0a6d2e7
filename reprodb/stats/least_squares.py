"""The curve of a recalled age, by least squares on its cumulative shares (Singh 2021)."""

import math
from dataclasses import replace

import numpy as np

from reprodb.stats.curves import LOGIT, Curve, Link, predictors
from reprodb.stats.design import Sample
from reprodb.stats.estimates import ChiSquare, Estimate, Floats, NotEstimableError
from reprodb.stats.newton import Maximum

_LEAST_EXPECTED = 5


class _Curve(Curve):
    @property
    def slope(self) -> Estimate:
        """Sparse tails make it too flat, so its interval is on the log scale, and leans upwards."""
        spread = self.spread
        wide = Estimate.positive(self.parameters[1], spread.guarded[1], spread.group_df)
        return wide.with_variance(spread.variances[1])


def fit(earliest: Floats, latest: Floats, sample: Sample, link: Link = LOGIT) -> Curve:
    """Regress the link of C(x) on x + 1, where C(x) is the share who recall x or less.

    A recalled age x is given as the exact ages x and x + 1, and a top or bottom code has one
    infinite end. Shares of 0 and 1 are left out, and so is one that a code leaves in doubt.

    The paper gives no standard errors, and the regression's own would be wrong, since cumulative
    shares are correlated. These are linearised from the shares.
    """
    weight = sample.weight
    if not sample.present.any():
        raise NotEstimableError("there are no women to count")
    ages = birthdays(earliest, latest, sample)
    if len(ages) < 2:
        raise NotEstimableError("the recalled ages span fewer than three years")
    by_then = latest[:, None] <= ages
    shares = weight @ by_then / weight.sum()
    z, x = link.quantile(shares), predictors(ages - ages.mean(), None)
    regression = np.linalg.pinv(x)
    influence = (by_then - shares) / weight.sum() / np.exp(link.log_density(z))
    # A stray answer in a tail flattens the line and shrinks its variance at once. So the floor has
    # each share as far out as the line puts it, if that is further.
    fitted = x @ regression @ z
    far = np.sort(np.where(np.abs(fitted) > np.abs(z), fitted, z))
    floor = regression @ _of_one_woman(far, link) @ regression.T
    floor *= sample.squares.sum() / weight.sum() ** 2
    spread = replace(sample.spread(influence @ regression.T), floor=floor)
    return _Curve.from_line(link, float(ages.mean()), Maximum(regression @ z, spread, math.nan))


def _of_one_woman(z: Floats, link: Link) -> Floats:
    """The covariance of the links of cumulative shares at these rising points, times n."""
    density = np.exp(link.log_density(z))
    joint = link.cdf(np.minimum.outer(z, z)) * link.cdf(-np.maximum.outer(z, z))
    return np.asarray(joint / np.outer(density, density))


def birthdays(earliest: Floats, latest: Floats, sample: Sample) -> Floats:
    """The whole ages that have some of the events before them, some after, and none in doubt."""
    earliest, latest = earliest[sample.present, None], latest[sample.present, None]
    first, last = latest.min(initial=np.inf), earliest.max(initial=-np.inf)
    ages = np.arange(first, last + 1, dtype=float) if first <= last else np.zeros(0)
    certain: Floats = ages[~((earliest < ages) & (ages < latest)).any(axis=0)]
    return certain


def expected_shares(curve: Curve, edges: Floats) -> Floats:
    """The share in each cell that these ages divide, the first and the last being open."""
    return np.diff(curve.share(edges), prepend=0, append=1)


def pearson(observed: Floats, expected: Floats) -> ChiSquare:
    """The test of fit, pooling each tail until it expects 5, on cells - 3 degrees of freedom."""
    below, above = np.cumsum(expected)[:-1], np.cumsum(expected[::-1])[::-1][1:]
    starts = [0, *(np.flatnonzero(np.minimum(below, above) >= _LEAST_EXPECTED) + 1)]
    observed, expected = np.add.reduceat(observed, starts), np.add.reduceat(expected, starts)
    return ChiSquare.of(((observed - expected) ** 2 / expected).sum(), len(starts) - 3)
