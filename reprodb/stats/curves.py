"""The curve that every method fits: P(x) = F(slope (x - median)), at exact age x in years."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from reprodb.stats.design import Spread
from reprodb.stats.estimates import Estimate, Floats, NotEstimableError, critical
from reprodb.stats.newton import Maximum

Function = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Link:
    """A distribution F that is symmetric about zero."""

    cdf: Function
    log_cdf: Function
    quantile: Function
    log_density: Function
    log_density_slope: Function
    tail_area: Function
    """The integral of 1 - F from a point onwards."""


def _log_normal_density(z: Floats) -> Floats:
    return -(z**2 + math.log(2 * math.pi)) / 2


LOGIT = Link(
    cdf=special.expit,
    log_cdf=special.log_expit,
    quantile=special.logit,
    log_density=lambda z: special.log_expit(z) + special.log_expit(-z),
    log_density_slope=lambda z: -np.tanh(z / 2),
    tail_area=lambda z: np.logaddexp(0, -z),
)
PROBIT = Link(
    cdf=special.ndtr,
    log_cdf=special.log_ndtr,
    quantile=special.ndtri,
    log_density=_log_normal_density,
    log_density_slope=np.negative,
    tail_area=lambda z: np.exp(_log_normal_density(z)) - z * special.ndtr(-z),
)
LINKS = {"logit": LOGIT, "probit": PROBIT}


@dataclass(frozen=True)
class Curve:
    """A fitted curve of the share of women who have had an event, by age."""

    link: Link
    parameters: Floats
    """The median, the slope, and any others that the model has."""
    spread: Spread
    log_likelihood: float = math.nan

    @classmethod
    def from_line(cls, link: Link, centre: float, line: Maximum) -> Self:
        """From the coefficients of 1, age - `centre` and any terms, on the link's scale.

        Each term becomes the years by which one unit of it moves the median.
        """
        slope = line.parameters[1]
        if slope < 1e-9:
            raise NotEstimableError("the share does not rise with age")
        parameters = -line.parameters / slope
        jacobian = -np.eye(len(parameters)) / slope
        jacobian[:, 1] = -parameters / slope
        jacobian[1, 1] = 1
        parameters[:2] = centre + parameters[0], slope
        return cls(link, parameters, line.spread.through(jacobian), line.log_likelihood)

    def estimate(self, place: int) -> Estimate:
        return self.spread.estimate(self.parameters[place], place)

    def shift(self, term: int, df: float) -> tuple[Estimate, float]:
        """A term's years and their p, given the degrees of freedom of the women compared."""
        spread, place = replace(self.spread, group_df=max(df, 1)), 2 + term
        years = self.parameters[place]
        return spread.estimate(years, place), spread.p(years, place)

    @property
    def median(self) -> Estimate:
        return self.estimate(0)

    @property
    def slope(self) -> Estimate:
        return self.estimate(1)

    def quantile(self, share: float) -> Estimate:
        """The age by which this share have had the event, with a delta-method interval."""
        (median, slope), z = self.parameters[:2], float(self.link.quantile(np.array(share)))
        return self._own.through(np.array([[1, -z / slope**2]])).estimate(median + z / slope)

    def fieller(self, share: float = 0.5) -> tuple[float, float]:
        """The ages at which the curve's 95% band holds this share.

        They are NaN if the slope is too uncertain for that stretch to have ends.
        """
        (median, slope), z = self.parameters[:2], float(self.link.quantile(np.array(share)))
        ends = []
        # The band is the wider of two at each age, so the stretch is the union of theirs.
        for covariance in (self._own.covariance, self._own.floor):
            (vmm, vms), (_, vss) = critical(self.spread.group_df) ** 2 * covariance
            a, b, c = slope**2 - vss, slope * (z - vms), z**2 - slope**2 * vmm
            if not (a > 0 and b**2 >= a * c):
                return math.nan, math.nan
            ends += [float(median + (b + side * math.sqrt(b**2 - a * c)) / a) for side in (-1, 1)]
        return min(ends), max(ends)

    def share(self, ages: Floats) -> Floats:
        return self.link.cdf(self._line(ages))

    def band(self, ages: Floats) -> tuple[Floats, Floats]:
        """The pointwise 95% interval of the share, symmetric on the link's scale."""
        median, slope = self.parameters[:2]
        gradients = np.column_stack([np.full(len(ages), -slope), ages - median])
        variances = self._own.through(gradients).guarded
        reach = critical(self.spread.group_df) * np.sqrt(np.maximum(variances, 0))
        return self.link.cdf(self._line(ages) - reach), self.link.cdf(self._line(ages) + reach)

    def hazard(self, ages: Floats) -> Floats:
        """The yearly rate of the event among those who have not had it."""
        z = self._line(ages)
        return float(self.parameters[1]) * np.exp(self.link.log_density(z) - self.link.log_cdf(-z))

    def _line(self, ages: Floats) -> Floats:
        median, slope = map(float, self.parameters[:2])
        return slope * (ages - median)

    @cached_property
    def _own(self) -> Spread:
        """Of the median and the slope alone."""
        return self.spread.through(np.eye(2, len(self.parameters)))


def predictors(ages: Floats, terms: Floats | None) -> Floats:
    """The columns of 1, age and any terms."""
    return np.column_stack([np.ones(len(ages)), ages, *([] if terms is None else terms.T)])
