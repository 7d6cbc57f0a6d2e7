"""Natural and operative menopause as competing risks, from each woman's status at interview.

MacMahon and Worcester 1966 (Appendix I) name this as the better model. The age at natural
menopause is logistic (or normal), and an operation comes independently of it, at a hazard that
is constant within each of a few spans of age.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from reprodb.stats import status_quo
from reprodb.stats.comparisons import Member, pooled
from reprodb.stats.curves import LOGIT, Curve, Link
from reprodb.stats.design import Sample, Spread, total
from reprodb.stats.estimates import Estimate, Floats, Ints, critical
from reprodb.stats.newton import Likelihood, Maximum, maximise

MENSTRUATING, OPERATIVE, NATURAL = range(3)
STARTS = (25.0, 35.0, 45.0)

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)
_FEW_DEGREES = 30


@dataclass(frozen=True)
class CompetingRisks:
    curve: Curve
    """Of natural menopause if there were no operations. Its further parameters are the hazards."""
    starts: Floats
    """The age from which each hazard holds. There are no operations before the first."""

    @property
    def hazards(self) -> list[Estimate]:
        """Operations a year, per woman still menstruating.

        The interval is that of the Poisson count which would be as precise.
        """
        spread = self.curve.spread
        each = np.column_stack([self.curve.parameters, spread.variances, spread.guarded])[2:]
        caution = (critical(math.inf) / critical(spread.group_df)) ** 2
        return [
            Estimate.poisson(hazard, variance, caution * hazard / guarded)
            if hazard > 0
            else Estimate(0.0)
            for hazard, variance, guarded in each
        ]

    def cumulative(self, status: int, ages: Floats) -> list[Estimate]:
        """The share of all women in a status at each age, with an interval on the logit scale."""
        curve = self.curve
        shares, gradients = _shares(curve.link, curve.parameters, self.starts, ages)
        share = np.clip(shares[status], 0, 1)
        spread = curve.spread.through(gradients[status])
        se, guarded = np.sqrt(np.maximum([spread.variances, spread.guarded], 0))
        reach = critical(spread.group_df) * guarded / np.maximum(share * (1 - share), 1e-300)
        lower, upper = (special.expit(special.logit(share) + side * reach) for side in (-1, 1))
        return [Estimate(*map(float, row)) for row in zip(share, se, lower, upper, strict=True)]


def fit(age: Floats, status: Ints, sample: Sample, link: Link = LOGIT) -> CompetingRisks:
    """Fit by maximum likelihood, with standard errors from the expected information.

    The hazard changes at those of `STARTS` that have women on both sides.
    """
    first = status_quo.fit(age, status == NATURAL, sample.keeping(status != OPERATIVE), link)
    ages = age[sample.present]
    later = [start for start in STARTS[1:] if ages.min() < start < ages.max()]
    starts = np.array([min(STARTS[0], np.ceil(ages.min()) - 1), *later])
    start = np.array([*first.parameters, *np.full(len(starts), 0.01)])
    likelihood = _likelihood(age, status, sample, link, starts)
    best = maximise(likelihood, start, sample, non_negative=np.arange(len(start)) >= 2)
    return CompetingRisks(Curve(link, best.parameters, _wary(best), best.log_likelihood), starts)


def members(
    age: Floats,
    status: Ints,
    samples: Sequence[Sample],
    models: Sequence[CompetingRisks | None],
    link: Link = LOGIT,
) -> list[Member]:
    """These groups, ready for `comparisons.equality`, given the model of each that has one.

    Groups that differ only in their operations have the same curve, so each keeps its own hazards.
    """
    together = fit(age, status, pooled(samples), link)

    def member(sample: Sample, own: CompetingRisks | None) -> Member:
        model, found = own or together, status[sample.present]
        start = np.append(together.curve.parameters[:2], model.curve.parameters[2:])
        likelihood = _likelihood(age, status, sample, link, model.starts)
        return Member(sample, likelihood, start, NATURAL in found and MENSTRUATING in found)

    return list(map(member, samples, models))


def _wary(best: Maximum) -> Spread:
    """Few women are near the median here, and a slope that is too steep by chance makes every
    variance too low. So t has no more degrees of freedom than the slope has precision: its squared
    ratio to its standard error, if that is small."""
    precision = float(best.parameters[1] ** 2 / best.spread.floor[1, 1])
    if not precision < _FEW_DEGREES:
        return best.spread
    return replace(best.spread, group_df=max(min(best.spread.group_df, precision), 1))


def _likelihood(
    age: Floats, status: Ints, sample: Sample, link: Link, starts: Floats
) -> Callable[[Floats], Likelihood]:
    ages, place = np.unique(age[sample.present], return_inverse=True)
    status = status[sample.present]

    def likelihood(parameters: Floats) -> Likelihood:
        shares, gradients = _shares(link, parameters, starts, ages)
        seen = shares[status, place]

        def information(weight: Floats) -> Floats:
            # A status that cannot yet occur, under a hazard of zero, says nothing.
            precision = total(place, weight) / np.where(shares > 1e-14, shares, np.inf)
            return np.asarray(np.einsum("sa,sai,saj->ij", precision, gradients, gradients))

        return Likelihood(np.log(seen), gradients[status, place] / seen[:, None], information)

    return likelihood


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

    # Operations are the hazard times the years spent menstruating, in steps of a year at most.
    years = np.arange(starts[0], max(ages.max(), starts[-1]) + 1)
    edges = np.unique(np.concatenate([years, starts, ages[ages > starts[0]]]))
    widths, span = np.diff(edges), np.searchsorted(starts, edges[:-1], "right") - 1
    inside, inside_gradient = menstruating(edges[:-1, None] + widths[:, None] * (_NODES + 1) / 2)
    spent, at_risk = inside @ _NODE_WEIGHTS * widths / 2, hazards[span]
    by_step = _NODE_WEIGHTS @ inside_gradient * (at_risk * widths / 2)[:, None]
    by_step[np.arange(len(span)), 2 + span] += spent
    before = edges[1:] <= ages[:, None]
    operative, operative_gradient = before @ (at_risk * spent), before @ by_step

    still, still_gradient = menstruating(ages)
    return (
        np.array([still, operative, 1 - still - operative]),
        np.array([still_gradient, operative_gradient, -still_gradient - operative_gradient]),
    )
