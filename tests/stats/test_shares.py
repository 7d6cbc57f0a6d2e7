"""Proportions, and the tables that are made of them, against R and by arithmetic."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit

from reprodb.errors import UsageError
from reprodb.stats import heaping, incidence, proportions, smoothing, standardising
from reprodb.stats.design import Sample
from reprodb.stats.estimates import NotEstimableError, poisson_interval
from reprodb.stats.sample_size import sample_size
from tests.stats.invented import D, W, age, g, psu, rec, stratum, survey, y

OLD = (age > 50).astype(int)
YES_NO = np.array([True, False])


def figures(found):
    return found.value, found.se, found.lower, found.upper


# svyciprop(~y, subset(design, age < 45 & !(stratum == 0 & psu == 0)), method = "beta")
@pytest.mark.parametrize(
    ("sample", "expected"),
    [
        (D, (0.0628571429, 0.0293949923, 0.0131911819, 0.172691763)),
        # Its effective size is 139, so these are qbeta's limits for the 115 women that there are.
        (W, (0.0628571429, 0.0205860084, 0.026100312, 0.123946795)),
    ],
)
def test_korn_graubard_agrees_with_svyciprop(sample, expected):
    young = (age < 45) & ~((stratum == 0) & (psu == 0))
    assert figures(proportions.proportion(y, sample.keeping(young))) == approx(expected)
    assert figures(proportions.proportions(y, young.astype(int), 2, sample)[1]) == approx(expected)


def test_independent_women_get_the_exact_binomial_interval():
    found = proportions.proportion(YES_NO, Sample.of_counts([25, 1]))
    assert (found.lower, found.upper) == approx((0.803630353, 0.999026712))  # binom.test(25, 26)
    none, every = (proportions.proportion(YES_NO, Sample.of_counts(n)) for n in ([0, 40], [40, 0]))
    assert (none.lower, none.upper) == approx((0, 1 - 0.025 ** (1 / 40)))
    assert (every.lower, every.upper) == approx((0.025 ** (1 / 40), 1))


def test_weighted_totals_have_no_interval():
    found = proportions.proportion(YES_NO, Sample.of_totals([300, 900]))
    assert found.value == 0.25 and math.isnan(found.lower) and found.reliable is None


@pytest.mark.parametrize(
    ("share", "width", "n", "effective", "reliable"),
    [
        (0.5, 0.2, 30, 30, True),
        (0.5, 0.2, 29, 100, False),
        (0.5, 0.2, 100, 29.9, False),
        (0.5, 0.299, 100, 100, True),
        (0.5, 0.30, 100, 100, False),
        (0.001, 0.05, 100, 100, True),
        (0.001, 0.051, 100, 100, False),
        (0.1, 0.129, 100, 100, True),
        (0.1, 0.131, 100, 100, False),
    ],
)
def test_the_nchs_standard_at_each_edge(share, width, n, effective, reliable):
    assert proportions.is_reliable(share, width, n, effective) is reliable


def test_means():
    assert figures(proportions.mean(rec, D))[:2] == approx((13.6072172, 0.357914062))  # svymean
    found = proportions.mean(np.array([1.0, 2, 3]), Sample.of_counts([1, 1, 1]))
    assert figures(found) == approx((2, 3**-0.5, -0.4841377, 4.4841377))  # t.test(1:3)


def test_the_smoother_pools_a_fall_at_its_mean_age():
    # Shares of 0, 0, .4, .2 and 1, with 30 women at 42 and 10 at each other age.
    sample = Sample.of_counts([0, 0, 12, 2, 10, 10, 10, 18, 8, 0])
    curve = smoothing.smooth(np.tile(np.arange(40.0, 45), 2), np.arange(10) < 5, sample)
    assert curve.ages == approx([40, 41, 42.25, 44]) and curve.shares == approx([0, 0, 0.35, 1])
    assert curve.age_at(0.675) == approx(43.125)
    assert math.isnan(smoothing.Smoothed(curve.ages[:3], curve.shares[:3]).age_at(0.5))


def test_a_smooth_peak_is_not_heaping():
    ages = np.arange(20.0, 70)
    counts = 5000 * np.diff(expit((np.arange(20, 71) - 50.5) / 1.2))
    assert counts[ages % 5 == 0].sum() / counts.sum() > 0.23  # Whipple's index would be over 115
    assert heaping.heaping(ages, Sample.of_counts(counts)).p > 0.05


def test_the_heaping_of_table_3_is_natural_and_not_operative():
    ages = np.arange(40.0, 58)
    natural = [30, 12, 33, 35, 27, 88, 32, 54, 66, 53, 126, 41, 68, 30, 21, 27, 6, 3]
    assert heaping.heaping(ages, Sample.of_counts(natural)).p < 1e-6
    operative = [14, 12, 18, 22, 19, 25, 20, 12, 26, 12]
    assert heaping.heaping(np.arange(30.0, 40), Sample.of_counts(operative)).p > 0.05


@pytest.mark.parametrize("scale", [1.5, 2.3, 4])
@pytest.mark.parametrize(
    ("step", "rounding"),
    [(5, [0, 0.25, 0.25]), (5, [0, 0.6, 0]), (5, [0, 0, 0]), (10, [0, 0.2, 0.2, 0.2, 0.2, 0])],
    ids=["a quarter", "neighbours only", "none", "to tens"],
)
def test_the_ratio_is_that_of_the_answers_to_the_true_ages(scale, step, rounding):
    ages = np.arange(20, 71)
    true = 1e5 * np.diff(expit((np.arange(20, 72) - 49.3) / scale))
    nearest = (ages + step // 2) // step * step
    moved = true * np.array(rounding)[abs(ages - nearest)]
    said = true - moved + np.bincount(nearest - 20, moved, len(ages))
    within = (ages >= 23) & (ages <= 57)
    shares = [n[within & (ages % 5 == 0)].sum() / n[within].sum() for n in (said, true)]
    found = heaping.heaping(ages.astype(float), Sample.of_counts(said))
    assert found.ratio.value == approx(shares[0] / shares[1], rel=0.005 if step == 5 else 0.03)


def test_ages_in_one_run_are_expected_to_be_even():
    found = heaping.heaping(np.array([49.0, 50.0]), Sample.of_counts([10, 30]))
    assert found.ratio.value == approx(0.75 / 0.2)


def test_heaping_follows_the_design():
    # svyratio(~I(a == m), ~e, subset(D, a <= 57)), where m is the nearest round age, and e its
    # share of m - 2.5 to m + 2.5 under survreg's weighted logistic fit to those intervals
    a = np.floor(age) - 3 * (rec % 2) * (np.floor(age) % 5 == 3)
    assert figures(heaping.heaping(a, D).ratio)[:2] == approx((1.517392388, 0.07076976518))


def test_the_exact_poisson_interval():
    expected = (1.00875954 * 58.48, 1.60761199 * 58.48)  # poisson.test(75, 58.48)
    assert poisson_interval(75) == approx(expected)
    assert poisson_interval(0) == approx((0, -math.log(0.025)))


def test_standardising_follows_the_design():
    # svycontrast on the svytotal of each band's women and cases, in the group and in all
    arguments = (OLD, y, g == 0, g >= 0, D)
    assert figures(standardising.indirect(*arguments).ratio)[:2] == approx(
        (1.02549504, 0.0362013307)
    )
    assert figures(standardising.direct(*arguments))[:2] == approx((0.507907884, 0.0196736475))


def test_a_weighted_ratio_has_an_interval_without_any_case():
    found = standardising.indirect(
        OLD, y, ~y & (g == 0), g >= 0, survey(weight=g * 0 + 2.0, psu=None)
    )
    assert found.ratio.value == found.ratio.lower == 0
    assert found.ratio.upper == approx(-math.log(0.025) / (found.expected / 2), rel=0.01)


def test_a_group_without_old_women_cannot_be_adjusted_directly():
    with pytest.raises(NotEstimableError, match="age band"):
        standardising.direct(OLD, y, OLD == 0, g >= 0, D)


@pytest.mark.parametrize(
    ("convention", "expected"),
    [("sum", (0.636827657, 0.114904931)), ("product", (0.558206398, 0.106075898))],
)
def test_incidence_follows_the_design(convention, expected):
    # svycontrast on the svytotal of each band's operations and women at risk
    operated = np.select([y & (rec < 13), y & (rec >= 15) & (OLD == 1)], [0, 1], -1)
    first, last = incidence.incidence(OLD, operated, D, np.array([0.5, 0]), convention)
    assert figures(first.rate)[:2] == approx((0.167529412, 0.0609761083))
    assert figures(first.rate_menstruating)[:2] == approx((2 * 0.167529412, 2 * 0.0609761083))
    assert figures(last.cumulative)[:2] == approx(expected)
    assert math.isnan(last.rate_menstruating.value)


def test_singhs_sample_size():
    size = sample_size(proportion=0.75, margin=0.05)
    assert (size.n, size.n_with_extra) == (288, 317)
    assert sample_size(proportion=0.75, margin=0.05, design_effect=2).n == 576
    assert sample_size(proportion=0.5, margin=0.03, confidence=0.99, extra=0).n_with_extra == 1843


@pytest.mark.parametrize(
    "wrong", [{"proportion": 75}, {"margin": 0}, {"design_effect": math.nan}, {"extra": 10}]
)
def test_a_sample_size_needs_fractions(wrong):
    with pytest.raises(UsageError, match=next(iter(wrong)).replace("_", "-")):
        sample_size(**{"proportion": 0.75, "margin": 0.05} | wrong)
