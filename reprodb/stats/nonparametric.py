"""The cumulative incidences of operative and natural menopause, with no formula assumed.

This is the joint maximum-likelihood estimate from current status, as R's `MLEcens` gives it.
Smoothing each cause by itself is simpler, but the two curves can then add up to more than 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from reprodb.stats.competing_risks import NATURAL, OPERATIVE
from reprodb.stats.design import Sample
from reprodb.stats.estimates import Floats, Ints, NotEstimableError


@dataclass(frozen=True)
class Incidences:
    """Step curves. They converge more slowly than the root of n, and have no standard errors."""

    ages: Floats
    operative: Floats
    natural: Floats
    log_likelihood: float
    """NaN if the women are weighted."""


def fit(age: Floats, status: Ints, sample: Sample) -> Incidences:
    """Share the women among fates: either cause just before each age observed, or neither yet."""
    present = sample.present
    if not present.any():
        raise NotEstimableError("there are no women to count")
    age, status, weight = age[present, None], status[present, None], sample.weight[present]
    ages = np.unique(age)
    when = np.concatenate([ages, ages, [np.inf]])
    cause = np.repeat([OPERATIVE, NATURAL, -1], [len(ages), len(ages), 1])
    stopped = (status == OPERATIVE) | (status == NATURAL)
    agrees = np.where(stopped, (cause == status) & (when <= age), when > age)
    # A cause needs mass only at an age where it was seen: any earlier would do no better.
    useful = ((cause == status) & (when == age)).any(axis=0) | np.isinf(when)
    masses = np.zeros(len(when))
    masses[useful] = _mixture(agrees[:, useful].astype(float), weight / weight.sum())
    operative, natural = np.cumsum(masses[:-1].reshape(2, -1), axis=1)
    height = math.nan if sample.weighted else float(weight @ np.log(agrees @ masses))
    return Incidences(ages, operative, natural, height)


def _mixture(agrees: Floats, shares: Floats) -> Floats:
    """The masses that maximise sum(shares log(agrees masses)), by constrained Newton steps.

    Subtracting the total mass from that objective makes the masses add up to 1 by themselves.
    """
    from scipy.optimize import nnls

    def height(masses: Floats) -> float:
        with np.errstate(divide="ignore"):
            return float(shares @ np.log(agrees @ masses) - masses.sum())

    fates = agrees.shape[1]
    masses = np.full(fates, 1 / fates)
    for _ in range(200):
        scaled = agrees / (agrees @ masses)[:, None]
        gradient = shares @ scaled - 1
        if gradient.max() < 1e-10 and np.abs(gradient * masses).max() < 1e-10:
            break
        # The ridge keeps fates that the data cannot tell apart from making this singular.
        factor = np.linalg.cholesky((scaled.T * shares) @ scaled + 1e-8 * np.eye(fates))
        target = factor.T @ masses + np.linalg.solve(factor, gradient)
        step = nnls(factor.T, target, maxiter=100 * fates)[0] - masses
        while height(masses + step) < height(masses) - 1e-14:
            step /= 2
        masses = masses + step
    masses /= masses.sum()
    return masses
