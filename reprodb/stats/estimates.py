"""What every estimator shares: an estimate with its interval, and the reason for having none."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from reprodb.errors import ReprodbError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

TAIL = 0.025
"""Every interval is a 95% interval, with this much beyond each end."""


class NotEstimableError(ReprodbError):
    """The data cannot give this estimate. The message is a clause that says why."""


@dataclass(frozen=True)
class Estimate:
    """A value, its standard error and its 95% interval. What cannot be known is NaN."""

    value: float = math.nan
    se: float = math.nan
    lower: float = math.nan
    upper: float = math.nan

    @classmethod
    def symmetric(cls, value: float, variance: float, df: float) -> Self:
        """With a t interval on `df` degrees of freedom, which may be infinite."""
        se = root(variance)
        reach = critical(df) * se
        return cls(float(value), se, float(value - reach), float(value + reach))

    @classmethod
    def positive(cls, value: float, variance: float, df: float) -> Self:
        """With an interval that is symmetric on the log scale, as suits a ratio."""
        if not value > 0:
            return cls(float(value))
        se = root(variance)
        with np.errstate(over="ignore"):
            factor = float(np.exp(critical(df) * se / value))
        return cls(float(value), se, float(value) / factor, float(value) * factor)

    @classmethod
    def poisson(cls, rate: float, variance: float, exposure: float) -> Self:
        """With the exact interval of a count of `rate` times `exposure`, whole or not."""
        lower, upper = poisson_interval(rate * exposure)
        return cls(float(rate), root(variance), float(lower / exposure), float(upper / exposure))

    def with_variance(self, variance: float) -> Self:
        """The same interval, beside the standard error of this variance."""
        return replace(self, se=root(variance))


def poisson_interval(count: float) -> tuple[float, float]:
    """The exact 95% interval of a Poisson mean."""
    lower = float(special.gammaincinv(count, TAIL)) if count else 0.0
    return lower, float(special.gammaincinv(count + 1, 1 - TAIL))


def root(variance: float) -> float:
    """A standard error. Rounding can leave a variance of nothing just below zero."""
    return float(np.sqrt(np.maximum(variance, 0.0)))


@lru_cache(maxsize=4096)
def critical(df: float) -> float:
    """The 97.5th percentile of t, or NaN without degrees of freedom."""
    return float(special.ndtri(1 - TAIL) if math.isinf(df) else special.stdtrit(df, 1 - TAIL))


def two_sided_p(estimate: Estimate, df: float) -> float:
    """Of the hypothesis that the true value is zero."""
    if not estimate.se > 0:
        return math.nan
    t = -abs(estimate.value / estimate.se)
    return float(2 * (special.ndtr(t) if math.isinf(df) else special.stdtr(df, t)))


@dataclass(frozen=True)
class ChiSquare:
    """Pearson's test of fit. It is empty where the test does not hold."""

    chi2: float = math.nan
    df: int | None = None
    p: float = math.nan

    @classmethod
    def of(cls, chi2: float, df: int) -> Self:
        return cls(float(chi2), df, float(special.chdtrc(df, chi2))) if df > 0 else cls()
