"""Natural and operative menopause as competing risks, from each woman's status at interview.

MacMahon and Worcester 1966 (Appendix I) name this as the better model. The age at natural
menopause is logistic (or normal), and an operation comes independently of it, at a hazard that
is constant within each of a few spans of age.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from reprodb.stats import status_quo
from reprodb.stats.curves import LOGIT, Curve, Link
from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import Estimate, Floats, Ints, critical
from reprodb.stats.newton import Likelihood, maximise

MENSTRUATING, OPERATIVE, NATURAL = range(3)
STARTS = (25.0, 35.0, 45.0)

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(48)


@dataclass(frozen=True)
class CompetingRisks:
    curve: Curve
    """Of natural menopause if there were no operations. Its further parameters are the hazards."""
    starts: Floats
    """The age from which each hazard holds. There are no operations before the first."""

    @property
    def hazards(self) -> list[Estimate]:
        """Operations a year, per woman still menstruating."""
        spread = self.curve.spread
        pairs = zip(self.curve.parameters[2:], spread.variances[2:], strict=True)
        return [Estimate.positive(hazard, variance, spread.df) for hazard, variance in pairs]

    def cumulative(self, status: int, ages: Floats) -> list[Estimate]:
        """The share of all women in a status at each age, with an interval on the logit scale."""
        curve = self.curve
        shares, gradients = _shares(curve.link, curve.parameters, self.starts, ages)
        share = np.clip(shares[status], 0, 1)
        se = np.sqrt(np.maximum(curve.spread.through(gradients[status]).variances, 0))
        reach = critical(curve.spread.df) * se / np.maximum(share * (1 - share), 1e-300)
        lower, upper = (special.expit(special.logit(share) + side * reach) for side in (-1, 1))
        return [Estimate(*map(float, row)) for row in zip(share, se, lower, upper, strict=True)]


def fit(age: Floats, status: Ints, sample: Sample, link: Link = LOGIT) -> CompetingRisks:
    """Fit by maximum likelihood, with standard errors from the expected information.

    The hazard changes at those of `STARTS` that have women on both sides.
    """
    first = status_quo.fit(age, status == NATURAL, sample.keeping(status != OPERATIVE), link)
    present = sample.present
    ages, place = np.unique(age[present], return_inverse=True)
    status, women = status[present], total(place, sample.weight[present])
    later = [start for start in STARTS[1:] if ages[0] < start < ages[-1]]
    starts = np.array([min(STARTS[0], np.ceil(ages[0]) - 1), *later])

    def likelihood(parameters: Floats) -> Likelihood:
        shares, gradients = _shares(link, parameters, starts, ages)
        seen = shares[status, place]
        # A status that cannot yet occur, under a hazard of zero, says nothing.
        precision = np.where(shares > 1e-14, women / shares, 0.0)
        information = np.einsum("sa,sai,saj->ij", precision, gradients, gradients)
        return Likelihood(np.log(seen), gradients[status, place] / seen[:, None], information)

    start = np.array([*first.parameters, *np.full(len(starts), 0.01)])
    best = maximise(likelihood, start, sample, non_negative=np.arange(len(start)) >= 2)
    return CompetingRisks(Curve(link, *best), starts)


def _shares(link: Link, parameters: Floats, starts: Floats, ages: Floats) -> tuple[Floats, Floats]:
    """The share in each status at each age, and its gradient: by status, age and parameter."""
    (median, slope), hazards = parameters[:2], parameters[2:]
    lengths = np.diff(starts, append=np.inf)

    def menstruating(t: Floats) -> tuple[Floats, Floats]:
        exposure = np.clip(t[..., None] - starts, 0, lengths)
        z, spared = slope * (t - median), np.exp(-exposure @ hazards)
        share, density = link.cdf(-z) * spared, np.exp(link.log_density(z)) * spared
        by_curve = np.stack([slope * density, (median - t) * density], axis=-1)
        return share, np.concatenate([by_curve, -exposure * share[..., None]], axis=-1)

    # Operations are the hazard times the years spent menstruating, span by span.
    spans = np.clip(ages[:, None] - starts, 0, lengths)
    inside, inside_gradient = menstruating(starts[:, None] + spans[..., None] * (_NODES + 1) / 2)
    steps = spans[..., None] * _NODE_WEIGHTS / 2
    years = (inside * steps).sum(axis=-1)
    operative = years @ hazards
    operative_gradient = np.einsum("asn,s,asnp->ap", steps, hazards, inside_gradient)
    operative_gradient[:, 2:] += years

    still, still_gradient = menstruating(ages)
    return (
        np.array([still, operative, 1 - still - operative]),
        np.array([still_gradient, operative_gradient, -still_gradient - operative_gradient]),
    )
