"""Tests and intervals for small groups, against "independent women with the same weights" in R.

The score tests' figures are from the formulas of docs/methods.md on R's fits, with `invented`:

m <- glm(y ~ age, quasibinomial, d, weights = w); q <- fitted(m) * (1 - fitted(m))
e <- lm.wfit(model.matrix(m), model.matrix(~ factor(g), d)[, -1], d$w * q)$residuals
U <- svytotal(e * (d$y - fitted(m)), D); V0 <- crossprod(e * d$w * sqrt(q))
"""

import importlib
from collections import defaultdict

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit, logit
from scipy.stats import t

from reprodb.stats import comparisons, competing_risks, proportions, recall, status_quo
from reprodb.stats.comparisons import HYPOTHESES, MEDIAN
from reprodb.stats.curves import LOGIT, PROBIT
from reprodb.stats.design import Sample
from reprodb.stats.estimates import NotEstimableError
from tests.stats.invented import INDEPENDENT, D, W, age, g, i, psu, rec, stratum, survey, w, y


def split(sample, group=g):
    return [sample.keeping(group == code) for code in np.unique(group)]


def equality(hypothesis, sample, group=g, link=LOGIT):
    members = status_quo.members(age, y, split(sample, group), link)
    test = comparisons.equality(members, hypothesis)
    return test.chi2, test.df, test.p


@pytest.mark.parametrize(
    ("sample", "link", "hypothesis", "expected"),
    [
        (D, LOGIT, "median", (1.801407385, 2, 0.425917170)),
        (D, LOGIT, "slope", (0.121994628, 2, 0.941043468)),
        (D, LOGIT, "both", (1.891207202, 4, 0.755301233)),
        (W, LOGIT, "median", (1.791917833, 2, 0.408557742)),  # a design effect over 1
        (survey(weight=w * 1e9), LOGIT, "both", (1.891207202, 4, 0.755301233)),
        (D, PROBIT, "median", (1.543410437, 2, 0.47868263)),
        (D, PROBIT, "slope", (0.313206622, 2, 0.85633790)),
    ],
)
def test_score_tests_agree_with_r(sample, link, hypothesis, expected):
    assert equality(hypothesis, sample, link=link) == approx(expected, rel=1e-5)


def test_without_a_design_it_is_raos_test():
    # anova(glm(y ~ age, binomial, d), glm(y ~ age + factor(g), binomial, d), test = "Rao")
    assert equality("median", INDEPENDENT) == approx((4.329588, 2, 0.11477), abs=1e-5)


def test_recalled_ages_are_tested_by_their_likelihood():
    # Numerical scores and optimHess, with weights w and w^2, at survreg's fit to all the women.
    members = recall.members(rec, rec + 1, split(D, i % 5 // 2))
    tests = [comparisons.equality(members, hypothesis) for hypothesis in ("median", "both")]
    found = [figure for test in tests for figure in (test.chi2, test.p)]
    assert found == approx([0.177850155, 0.915363083, 0.327043598, 0.987416618], rel=1e-4)


def test_a_group_with_no_curve_takes_part_as_far_as_it_can():
    none_stopped = np.where(~y & (i % 7 == 0), 3, g)
    assert [equality(name, D, none_stopped)[1] for name in HYPOTHESES] == [3, 2, 6]
    assert equality("median", W, none_stopped)[2] < 0.01
    one_age = np.where(age == 49.5, 3, g)
    assert [equality(name, D, one_age)[1] for name in HYPOTHESES] == [3, 2, 5]


def test_women_of_one_psu_are_not_tested():
    with pytest.raises(NotEstimableError, match="too few PSUs"):
        equality("median", D.keeping((stratum == 1) & (psu == 1)), i // 12 % 2)


@pytest.mark.parametrize(("later", "differ"), [(0, False), (0.1, True)])
def test_groups_that_differ_only_in_operations_have_the_same_curve(later, differ):
    """Their counts are those expected of a million women at each age."""
    years, times = np.arange(25.5, 59), np.arange(25.0005, 59, 0.001)

    def women(hazard, median):
        still = expit(0.45 * (median - times)) * np.exp(-hazard * (times - 25))
        still, operative = (
            np.interp(years, times, x) for x in (still, hazard * still.cumsum() / 1e3)
        )
        return 1e6 * np.concatenate([still, operative, 1 - still - operative])

    ages, fate = np.tile(years, 3), np.repeat(range(3), len(years))
    samples = [Sample.of_counts(n) for n in (women(0.005, 50), women(0.03, 50 + later))]
    models = [competing_risks.fit(ages, fate, sample) for sample in samples]
    members = competing_risks.members(ages, fate, samples, models)
    p = comparisons.equality(members, "median").p
    assert p < 1e-6 if differ else p > 0.5


# The floors are from A <- solve(crossprod(X * sqrt(w * q))); A %*% crossprod(X * w * sqrt(q)) %*% A
def test_no_interval_is_narrower_than_that_of_independent_women():
    curve, reach = status_quo.fit(age, y, D), t.ppf(0.975, 8)
    for found, se, floor in (
        (curve.median, 0.162789578, 0.378834747),
        (curve.slope, 0.0335406023, 0.035626386),
        (curve.quantile(0.1), 0.553573245, 0.673675587),
    ):
        assert (found.se, found.upper - found.value) == approx((se, reach * floor))
    assert np.ravel(curve.band(np.array([45.0]))) == approx([0.0982653339, 0.2278816173])
    assert logit(curve.band(np.array(curve.fieller()))[1][0]) == approx(0, abs=1e-9)


def test_a_group_has_its_own_degrees_of_freedom_and_two_have_the_lesser():
    few = status_quo.fit(age, y, D.keeping((g == 1) & (psu != 0)))
    assert few.median.upper - few.median.value == approx(t.ppf(0.975, 4) * 0.789988930)
    found, p = comparisons.difference(few, status_quo.fit(age, y, D.keeping(g == 0)), MEDIAN)
    floor = np.hypot(0.789988930, 0.655988554)
    assert found.upper - found.value == approx(t.ppf(0.975, 4) * floor)
    assert p == approx(2 * t.cdf((49.060453002 - 49.271046315) / floor, 4))


def test_shifts_have_the_floor():
    curve = status_quo.fit(age, y, D, terms=np.column_stack([g == 1, g == 2, psu]))
    found, p = curve.shift(1, 8)
    assert (found.se, found.upper - found.value) == approx((0.475107272, 2.306004 * 0.922784034))
    assert p == approx(2 * t.sf(1.062021095 / 0.922784034, 8))


def test_a_shares_effective_size_is_at_most_its_women():
    # svyciprop takes 1,502 for these 480, and gives 0.4654 to 0.5256. These are qbeta's.
    found = proportions.proportion(y, D)
    assert (found.se, found.lower, found.upper) == approx((0.012902642, 0.441794957, 0.549260804))


# options(survey.lonely.psu = rule), with d$psu[d$stratum == 0] <- 0. The SEs are of svyglm's median
# and of svymean(~y) and svymean(~rec), in a subset.
@pytest.mark.parametrize(
    ("rule", "subset", "expected"),
    [
        *(
            (rule, stratum != 0, (0.1811175857, 0.0154401003, 0.3809929744))
            for rule in ("adjust", "average", "certainty")
        ),
        ("adjust", stratum < 2, (0.17477605051, 0.00856583584, 0.35462111975)),
        ("average", stratum < 2, (0.2398506395, 0.0110848544, 0.5013534174)),
        ("certainty", stratum < 2, (0.16960001368, 0.00783817573, 0.35451040122)),
    ],
)
def test_lonely_psus_in_a_subgroup_agree_with_r(rule, subset, expected):
    whole = survey(psu=np.where(stratum == 0, 0, psu), lonely=rule)
    sample, share = whole.keeping(subset), proportions.proportions(y, subset * 1, 2, whole)[1]
    found = status_quo.fit(age, y, sample).median.se, share.se, proportions.mean(rec, sample).se
    assert found == approx(expected)


@pytest.mark.parametrize(
    ("rule", "se"), [("adjust", 0.396110243), ("average", 0.482370431), ("certainty", 0.393853807)]
)
def test_lonely_psus_in_a_difference_agree_with_r(rule, se):
    # svyglm(y ~ 0 + factor(stratum < 2) + factor(stratum < 2):age, subset(L, stratum < 3), ...)
    whole = survey(psu=np.where(stratum == 0, 0, psu), lonely=rule)
    curves = [status_quo.fit(age, y, whole.keeping(s)) for s in (stratum < 2, stratum == 2)]
    assert comparisons.difference(*curves, MEDIAN)[0].se == approx(se)


@pytest.mark.parametrize(
    ("method", "replicates"), [("by_status_quo", 50), ("by_recall", 25), ("of_digits", 100)]
)
def test_simulated_small_groups_keep_their_levels(reference, monkeypatch, method, replicates):
    """A quick part of benchmarks/coverage.py, pooled over its rows."""
    monkeypatch.syspath_prepend(reference.parent / "benchmarks")
    simulation, wrong = importlib.import_module("small_groups"), defaultdict(list)
    for rng in np.random.default_rng(1).spawn(replicates):
        for table, _, truth, found, _ in getattr(simulation, method)(rng, simulation.SETTINGS[0]):
            if "tests" in table:
                wrong["tests"].append(found.value < truth)
            elif not np.isnan(found.lower):
                wrong["intervals"].append(not found.lower <= truth <= found.upper)
    assert np.mean(wrong["tests"]) <= 0.06 and 0 < np.mean(wrong["intervals"]) <= 0.07
