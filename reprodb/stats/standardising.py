"""Compare a group's prevalence with a reference group's, allowing for age.

Source: MacMahon and Worcester 1966, Tables 4 and 5. `band` numbers each kind's age band from 0.
The group may be part of the reference.
"""

import math
from dataclasses import dataclass

import numpy as np

from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import Bools, Estimate, Floats, Ints, NotEstimableError
from reprodb.stats.proportions import Proportion, allowance, korn_graubard


@dataclass(frozen=True)
class Indirect:
    """Cases observed, and expected at the reference's rates. Both are weighted if the women are."""

    observed: float
    expected: float
    ratio: Estimate


def indirect(band: Ints, event: Bools, group: Bools, reference: Bools, sample: Sample) -> Indirect:
    """Observed over expected, with an exact Poisson interval that takes the rates as known.

    Weighted counts are not Poisson. Under a design the standard error is linearised, and the
    interval is that of the Poisson count which would be as precise.
    """
    if not sample.present[group].any():
        raise NotEstimableError("there are no women to count")
    expected, by_rates, rates = _at_rates_of(reference, group, band, event, sample)
    observed = float(sample.weight[group & event].sum())
    if expected == 0:
        return Indirect(observed, expected, Estimate())
    ratio = observed / expected
    if not sample.weighted:
        return Indirect(observed, expected, Estimate.poisson(ratio, ratio / expected, expected))

    # What a woman's having the event does to the ratio, and her chance of having it.
    pull, chance = (group - ratio * by_rates) / expected, rates * np.where(group, ratio, 1)
    influence = pull * event - ratio * (group - by_rates) * rates / expected
    floor = sample.squares @ (pull**2 * chance * np.maximum(1 - chance, 0))
    spread = sample.spread(influence[:, None], model=np.array([[floor]]))
    variance, guarded = float(spread.variances[0]), float(spread.guarded[0])
    if math.isnan(variance):
        return Indirect(observed, expected, Estimate(ratio))
    if ratio > 0 and guarded < 1e-20:  # the group is its own reference
        return Indirect(observed, expected, Estimate(ratio, 0.0, ratio, ratio))
    own = sample.keeping(group)
    size = ratio / guarded if ratio > 0 else expected**2 / float(own.squares @ rates)
    size *= allowance(own.n.sum(), own.df())
    return Indirect(observed, expected, Estimate.poisson(ratio, variance, size))


def direct(band: Ints, event: Bools, group: Bools, reference: Bools, sample: Sample) -> Proportion:
    """The group's prevalence if it had the reference's ages, which are taken as known."""
    standard = sample.weight[reference].sum()
    if standard == 0:
        raise NotEstimableError("the reference group has no women")
    cases, by_rates, rates = _at_rates_of(group, reference, band, event, sample)
    own, influence = sample.keeping(group), (by_rates * (event - rates) / standard)[:, None]
    spread = own.spread(influence, model=own.unclustered(influence))
    share = min(cases / standard, 1.0)
    return korn_graubard(share, spread.variances[0], own.n.sum(), own.df(), spread.guarded[0])


def _at_rates_of(
    source: Bools, target: Bools, band: Ints, event: Bools, sample: Sample
) -> tuple[float, Floats, Floats]:
    """The cases that `target` would have at the rates of `source`. Then, by kind, how many of them
    one of its own cases makes, and the rate of its band."""
    women, applied_to = total(band, sample.weight * source), total(band, sample.weight * target)
    if (applied_to[women == 0] > 0).any():
        raise NotEstimableError("an age band has women of only one of the two groups")
    women[women == 0] = 1
    rates = total(band, sample.weight * (source & event)) / women
    return float(applied_to @ rates), source * (applied_to / women)[band], rates[band]
