"""Compare a group's prevalence with a reference group's, allowing for age.

Source: MacMahon and Worcester 1966, Tables 4 and 5. `band` numbers each kind's age band from 0.
The group may be part of the reference.
"""

import math
from dataclasses import dataclass

from scipy import special

from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import TAIL, Bools, Estimate, Floats, Ints, NotEstimableError
from reprodb.stats.proportions import Proportion, korn_graubard


@dataclass(frozen=True)
class Indirect:
    """Cases observed, and expected at the reference's rates. Both are weighted if the women are."""

    observed: float
    expected: float
    ratio: Estimate


def indirect(band: Ints, event: Bools, group: Bools, reference: Bools, sample: Sample) -> Indirect:
    """Observed over expected, with an exact Poisson interval that takes the rates as known.

    Weighted counts are not Poisson, so under a design the interval is linearised instead.
    """
    if not sample.present[group].any():
        raise NotEstimableError("there are no women to count")
    expected, influence = _at_rates_of(reference, group, band, event, sample)
    observed = float(sample.weight[group & event].sum())
    if expected == 0:
        return Indirect(observed, expected, Estimate())
    ratio = observed / expected
    if sample.weighted:
        spread = sample.spread((((group & event) - ratio * influence) / expected)[:, None])
        return Indirect(
            observed, expected, Estimate.positive(ratio, spread.variances[0], spread.df)
        )
    lower, upper = poisson_interval(observed)
    se = math.sqrt(observed) / expected
    return Indirect(observed, expected, Estimate(ratio, se, lower / expected, upper / expected))


def direct(band: Ints, event: Bools, group: Bools, reference: Bools, sample: Sample) -> Proportion:
    """The group's prevalence if it had the reference's ages, which are taken as known."""
    standard = sample.weight[reference].sum()
    if standard == 0:
        raise NotEstimableError("the reference group has no women")
    cases, influence = _at_rates_of(group, reference, band, event, sample, known_ages=True)
    own = sample.keeping(group)
    variance = own.spread((influence / standard)[:, None]).variances[0]
    return korn_graubard(min(cases / standard, 1.0), variance, own.n.sum(), own.df())


def poisson_interval(count: float) -> tuple[float, float]:
    """The exact 95% interval of a Poisson mean."""
    lower = float(special.gammaincinv(count, TAIL)) if count else 0.0
    return lower, float(special.gammaincinv(count + 1, 1 - TAIL))


def _at_rates_of(
    source: Bools,
    target: Bools,
    band: Ints,
    event: Bools,
    sample: Sample,
    *,
    known_ages: bool = False,
) -> tuple[float, Floats]:
    """The cases that `target` would have at the rates of `source`, and each kind's influence."""
    women, applied_to = total(band, sample.weight * source), total(band, sample.weight * target)
    if (applied_to[women == 0] > 0).any():
        raise NotEstimableError("an age band has women of only one of the two groups")
    women[women == 0] = 1
    rates = total(band, sample.weight * (source & event)) / women
    influence = source * (event - rates[band]) * (applied_to / women)[band]
    return float(applied_to @ rates), influence + (0 if known_ages else target * rates[band])
