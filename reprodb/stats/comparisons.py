"""Compare the curves of subgroups, which under a design are correlated through shared PSUs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from reprodb.stats.curves import Curve
from reprodb.stats.design import Spread
from reprodb.stats.estimates import Estimate, Floats

MEDIAN, SLOPE = 0, 1


@dataclass(frozen=True)
class Wald:
    """A test that several differences are all zero."""

    chi2: float
    df: int
    p: float
    """From chi-square; under a design, from the adjusted F on df and design df - df + 1."""


def difference(curve: Curve, reference: Curve, parameter: int) -> Estimate:
    """One subgroup's `MEDIAN` or `SLOPE` less another's."""
    values, spread = _contrasts([reference, curve], [parameter])
    return Estimate.symmetric(values[0], spread.variances[0], spread.df)


def equality(curves: Sequence[Curve], parameters: Sequence[int]) -> Wald:
    """Test that these parameters are the same in every subgroup.

    The statistic is NaN if the design has too few PSUs to tell that many differences apart.
    """
    values, spread = _contrasts(curves, parameters)
    count, covariance = len(values), spread.covariance
    usable = np.isfinite(covariance).all() and np.linalg.matrix_rank(covariance) == count
    if not usable or spread.df < count:
        return Wald(math.nan, count, math.nan)
    chi2 = float(values @ np.linalg.solve(covariance, values))
    if math.isinf(spread.df):
        return Wald(chi2, count, float(special.chdtrc(count, chi2)))
    left = spread.df - count + 1
    return Wald(chi2, count, float(special.fdtrc(count, left, chi2 * left / (spread.df * count))))


def _contrasts(curves: Sequence[Curve], parameters: Sequence[int]) -> tuple[Floats, Spread]:
    """Each later curve's parameters less the first's."""
    chosen = list(parameters)
    values = np.concatenate([curve.parameters[chosen] for curve in curves])
    spreads = [curve.spread.through(np.eye(len(curve.parameters))[chosen]) for curve in curves]
    against_first = np.eye(len(curves))[1:] - np.eye(len(curves))[0]
    contrasts = np.kron(against_first, np.eye(len(chosen))).astype(float)
    return contrasts @ values, Spread.joint(spreads).through(contrasts)
