"""Competing risks, against numerical integration and other routes to the same maximum."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.special import expit

from reprodb.stats import competing_risks, nonparametric, status_quo
from reprodb.stats.competing_risks import MENSTRUATING, NATURAL, OPERATIVE
from reprodb.stats.design import Sample
from tests.stats import invented

AGES = np.arange(25.5, 59)
KINDS = np.tile(AGES, 3), np.repeat([MENSTRUATING, OPERATIVE, NATURAL], len(AGES))


def true_shares(hazards):
    def menstruating(t):
        return expit(0.4 * (50 - t)) * np.exp(-np.clip(t - [25, 35, 45], 0, [10, 10, 99]) @ hazards)

    def operations(t):
        return hazards[(t > 35) + (t > 45)] * menstruating(np.array(t))

    still = np.array([menstruating(x) for x in AGES])
    operative = np.array([quad(operations, 25, x, points=(35, 45))[0] for x in AGES.tolist()])
    return np.array([still, operative, 1 - still - operative])


@pytest.mark.parametrize("hazards", [(0.005, 0.012, 0.03), (0, 0.01, 0.02), (0.01, 0, 0.02)])
def test_the_model_is_recovered_from_its_own_shares(hazards):
    shares = true_shares(hazards)
    model = competing_risks.fit(*KINDS, Sample.of_counts(1000 * shares.ravel()))
    assert model.curve.parameters == approx([50, 0.4, *hazards], abs=1e-6)
    for status in (OPERATIVE, NATURAL):
        assert [e.value for e in model.cumulative(status, AGES)] == approx(shares[status], abs=1e-6)


def test_small_weighted_samples_reach_a_maximum():
    shares, rng = true_shares((0.005, 0.012, 0.02)), np.random.default_rng(3)
    for _ in range(40):
        weights = rng.multinomial(5, shares.T).T.ravel() * rng.lognormal(0, 0.7, shares.size)
        median = competing_risks.fit(*KINDS, Sample.of_counts(weights)).curve.median
        assert 45 < median.value < 55


def test_without_operations_it_is_the_status_quo_fit_under_the_same_design():
    age, status = invented.age, invented.y * NATURAL
    model = competing_risks.fit(age, status, invented.D)
    median = status_quo.fit(age, invented.y, invented.D).median
    assert (model.curve.median.value, model.curve.median.se) == approx((median.value, median.se))
    assert [hazard.value for hazard in model.hazards] == [0, 0]


@pytest.mark.parametrize("seed", range(4))
def test_the_nonparametric_curves_are_as_likely_as_those_that_em_reaches(seed):
    rng = np.random.default_rng(seed)
    counts = rng.multinomial(3 + 5 * seed, true_shares((0.01, 0.02, 0.03)).T).T.ravel()
    found = nonparametric.fit(*KINDS, Sample.of_counts(counts))
    assert (found.operative + found.natural).max() <= 1 + 1e-12

    by_then, none = np.tri(len(AGES)), np.zeros((len(AGES), len(AGES)))
    last = np.ones((len(AGES), 1))
    agrees = np.block(
        [[1 - by_then, 1 - by_then, last], [by_then, none, 0 * last], [none, by_then, 0 * last]]
    )[counts > 0]
    seen, masses = counts[counts > 0], np.full(agrees.shape[1], 1 / agrees.shape[1])
    for _ in range(5000):
        masses *= (seen / (agrees @ masses)) @ agrees / seen.sum()
    assert -1e-9 <= found.log_likelihood - seen @ np.log(agrees @ masses) < 1e-3
