"""Maximise a likelihood by Newton's method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reprodb.stats.design import Sample, Spread
from reprodb.stats.estimates import Bools, Floats, NotEstimableError

_MOST_STEPS = 100
_MOST_BOUNDED_STEPS = 5000  # the expected information soars near a bound, and steps there are short
_TOLERANCE = 1e-9
_NO_MAXIMUM = "the likelihood has no maximum"


class Likelihood(NamedTuple):
    """At one value of the parameters, with a row for each kind that is present in the sample."""

    logs: Floats
    scores: Floats
    information: Callable[[Floats], Floats]
    """Summed over those kinds, given a weight for each."""

    def height(self, weight: Floats) -> "Height":
        return Height(float(weight @ self.logs), weight @ self.scores, self.information(weight))


class Height(NamedTuple):
    """The same, of all the women together."""

    log: float
    gradient: Floats
    information: Floats


class Maximum(NamedTuple):
    parameters: Floats
    spread: Spread
    log_likelihood: float
    """NaN if the women are weighted, when it would depend on the scale of the weights."""


def maximise(
    likelihood: Callable[[Floats], Likelihood],
    start: Floats,
    sample: Sample,
    *,
    non_negative: Bools | None = None,
) -> Maximum:
    """The parameters' variance is the inverse information, or under a design the sandwich around
    it. A `non_negative` parameter that ends at zero is taken as known."""
    present, weight = sample.present, sample.weight[sample.present]
    parameters, inverse = climb(lambda at: likelihood(at).height(weight), start, non_negative)
    with np.errstate(all="ignore"):
        top = likelihood(parameters)
    influence = np.zeros((len(present), len(start)))
    influence[present] = top.scores @ inverse
    model = inverse
    if sample.survey:
        model = inverse @ top.information(sample.squares[present]) @ inverse
    height = np.nan if sample.weighted else float(weight @ top.logs)
    return Maximum(parameters, sample.spread(influence, model=model), height)


def climb(
    height: Callable[[Floats], Height], start: Floats, non_negative: Bools | None = None
) -> tuple[Floats, Floats]:
    """The top and the inverse information there, halving any step that goes downhill or too far."""
    least = np.where(False if non_negative is None else non_negative, 0.0, -np.inf)
    with np.errstate(all="ignore"):  # a trial step may overflow, and is then halved
        parameters, here = start, height(start)
        for _ in range(_MOST_STEPS if non_negative is None else _MOST_BOUNDED_STEPS):
            inverse = _inverse(here.information, (parameters > least) | (here.gradient > 0))
            step = inverse @ here.gradient
            if np.abs(step).max() < _TOLERANCE:
                return np.maximum(parameters + step, least), inverse
            for halvings in range(40):
                trial = np.maximum(parameters + step / 2**halvings, least)
                there = height(trial)
                # Near the top, heights differ by less than rounding, but gradients still show
                # a step that went well past it, as the expected information's can.
                moved = trial - parameters
                overshot = there.gradient @ moved < -abs(here.gradient @ moved) / 2
                if there.log >= here.log - 1e-12 * abs(here.log) and not overshot:
                    break
            else:
                break
            parameters, here = trial, there
    raise NotEstimableError(_NO_MAXIMUM)


def _inverse(information: Floats, free: Bools) -> Floats:
    block = np.ix_(free, free)
    scale = np.sqrt(np.outer(np.diag(information), np.diag(information)))[block]
    correlation = information[block] / scale
    if not np.isfinite(correlation).all() or np.linalg.cond(correlation) > 1e12:
        raise NotEstimableError(_NO_MAXIMUM)
    inverse = np.zeros_like(information)
    inverse[block] = np.linalg.inv(correlation) / scale
    return inverse
