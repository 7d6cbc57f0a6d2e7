"""Status-quo curves: each woman says only whether the event has happened yet.

Source: MacMahon and Worcester 1966, Appendix I. The fit is R's `glm`, or `svyglm` under a design.
"""

from collections.abc import Callable, Sequence

import numpy as np

from reprodb.stats.comparisons import Member, pooled
from reprodb.stats.curves import LOGIT, Curve, Link, predictors
from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import Bools, ChiSquare, Floats, Ints, NotEstimableError
from reprodb.stats.newton import Likelihood, maximise


def fit(
    age: Floats, event: Bools, sample: Sample, link: Link = LOGIT, terms: Floats | None = None
) -> Curve:
    """Fit by maximum likelihood, with standard errors from the expected information.

    `age` is exact, in years. Each column of `terms` shifts the median, under one common slope.
    It assumes that the age at the event has not changed between birth cohorts.
    """
    present = sample.present
    age, event, weight = age[present], event[present], sample.weight[present]
    _check(age, event)
    centre = float(np.average(age, weights=weight))
    x = predictors(age - centre, None if terms is None else terms[present])
    line = maximise(_likelihood(x, event, link), np.zeros(x.shape[1]), sample)
    return Curve.from_line(link, centre, line)


def members(
    age: Floats, event: Bools, samples: Sequence[Sample], link: Link = LOGIT
) -> list[Member]:
    """These groups, ready for `comparisons.equality`."""
    median, slope = fit(age, event, pooled(samples), link).parameters

    def member(sample: Sample) -> Member:
        x, had = predictors(age[sample.present] - median, None), event[sample.present]
        two_sided = bool(had.any() and not had.all())
        return Member(sample, _likelihood(x, had, link), np.array([0, slope]), two_sided)

    return list(map(member, samples))


def expected_events(curve: Curve, age: Floats, group: Ints, sample: Sample) -> Floats:
    """The weight of the women in each age group who would have had the event, by the curve."""
    return total(group, sample.weight * curve.share(age))


def pearson(curve: Curve, age: Floats, event: Bools, group: Ints, sample: Sample) -> ChiSquare:
    """The test of fit over the age groups, on two degrees of freedom fewer than there are.

    It does not hold for weighted counts, and is then empty.
    """
    if sample.weighted:
        return ChiSquare()
    women, events = total(group, sample.n), total(group, sample.n * event)
    expected = expected_events(curve, age, group, sample)
    variance = expected * (1 - expected / np.maximum(women, 1))
    terms = (events - expected)[variance > 0] ** 2 / variance[variance > 0]
    return ChiSquare.of(terms.sum(), int(np.count_nonzero(women)) - 2)


def _likelihood(x: Floats, event: Bools, link: Link) -> Callable[[Floats], Likelihood]:
    sign = np.where(event, 1.0, -1.0)

    def likelihood(coefficients: Floats) -> Likelihood:
        z = sign * (x @ coefficients)
        seen, unseen, density = link.log_cdf(z), link.log_cdf(-z), link.log_density(z)
        scores = x * (sign * np.exp(density - seen))[:, None]
        expected = np.exp(2 * density - seen - unseen)
        return Likelihood(seen, scores, lambda weight: (x.T * (weight * expected)) @ x)

    return likelihood


def _check(age: Floats, event: Bools) -> None:
    if not len(age):
        raise NotEstimableError("there are no women to count")
    if not event.any():
        raise NotEstimableError("no woman has had the event")
    if event.all():
        raise NotEstimableError("every woman has had the event")
    if age.min() == age.max():
        raise NotEstimableError("there are fewer than two ages")
    if age[~event].max() <= age[event].min() or age[event].max() <= age[~event].min():
        raise NotEstimableError("age separates the women with the event from those without")
