"""The curve of a recalled age, by censored maximum likelihood, as R's `survreg` fits it."""

from collections.abc import Callable, Sequence

import numpy as np

from reprodb.stats.comparisons import Member, pooled
from reprodb.stats.curves import LOGIT, Curve, Link, predictors
from reprodb.stats.design import Sample
from reprodb.stats.estimates import Floats, NotEstimableError
from reprodb.stats.newton import Likelihood, maximise


def fit(
    earliest: Floats,
    latest: Floats,
    sample: Sample,
    link: Link = LOGIT,
    terms: Floats | None = None,
) -> Curve:
    """Fit to the exact ages between which each woman's event lies.

    `latest` is infinite if she has not had it yet, and `earliest` is minus infinity if she has
    forgotten when. Forgetting is assumed to have nothing to do with the age forgotten. Standard
    errors come from the observed information.
    """
    present = sample.present
    ends, weight = np.array([earliest[present], latest[present]]), sample.weight[present]
    if not len(weight):
        raise NotEstimableError("there are no women to count")
    if ends[0].max() <= ends[1].min():
        raise NotEstimableError("one age would fit every answer")
    known = np.isfinite(ends)
    centre = float(np.average(np.where(known[0], ends[0], ends[1]), weights=weight))
    likelihood = _likelihood(ends - centre, None if terms is None else terms[present], link)
    start = np.zeros(2 if terms is None else 2 + terms.shape[1])
    start[1] = 1 / ends[known].std()
    return Curve.from_line(link, centre, maximise(likelihood, start, sample))


def members(
    earliest: Floats, latest: Floats, samples: Sequence[Sample], link: Link = LOGIT
) -> list[Member]:
    """These groups, ready for `comparisons.equality`."""
    median, slope = fit(earliest, latest, pooled(samples), link).parameters

    def member(sample: Sample) -> Member:
        ends = np.array([earliest[sample.present], latest[sample.present]]) - median
        two_sided = bool(np.isfinite(ends).any(axis=1).all())
        return Member(sample, _likelihood(ends, None, link), np.array([0, slope]), two_sided)

    return list(map(member, samples))


def _likelihood(ends: Floats, terms: Floats | None, link: Link) -> Callable[[Floats], Likelihood]:
    known = np.isfinite(ends)
    x = np.array([predictors(end, terms) for end in np.where(known, ends, 0.0)])

    def likelihood(coefficients: Floats) -> Likelihood:
        z = x @ coefficients
        logs = _log_between(link, *np.where(known, z, ends))
        pull = np.where(known, np.exp(link.log_density(z) - logs), 0.0) * [[-1], [1]]
        scores = (x * pull[:, :, None]).sum(axis=0)

        def information(weight: Floats) -> Floats:
            bend = weight * pull * link.log_density_slope(z)
            curvature = (x[0].T * bend[0]) @ x[0] + (x[1].T * bend[1]) @ x[1]
            return np.asarray((scores.T * weight) @ scores - curvature)

        return Likelihood(logs, scores, information)

    return likelihood


def _log_between(link: Link, low: Floats, high: Floats) -> Floats:
    """log(F(high) - F(low)), taken in the lower tail, where F keeps its digits."""
    low, high = np.where(low > 0, [-high, -low], [low, high])
    top = link.log_cdf(high)
    return top + np.log1p(-np.exp(link.log_cdf(low) - top))
