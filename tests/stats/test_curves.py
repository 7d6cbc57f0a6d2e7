"""Fitted curves and their variances, against R and statsmodels."""

import math

import numpy as np
import pytest
from pytest import approx

from reprodb.stats import comparisons, least_squares, recall, status_quo
from reprodb.stats.curves import LOGIT, PROBIT
from reprodb.stats.design import Sample
from reprodb.stats.estimates import NotEstimableError
from tests.stats.invented import INDEPENDENT, NONE, D, W, age, g, i, psu, rec, stratum, survey, w, y

ONE_LONELY = np.where(stratum == 0, 0, psu)


def figures(curve):
    return curve.median.value, curve.median.se, curve.slope.value, curve.slope.se


# m <- svyglm(y ~ age, design, family = quasibinomial); svycontrast(m, quote(-`(Intercept)` / age))
@pytest.mark.parametrize(
    ("sample", "median_se", "slope_se"),
    [
        pytest.param(D, 0.162789578, 0.0335406023, id="strata and PSUs"),
        pytest.param(W, 0.380100835, 0.0316819942, id="weights alone"),
        pytest.param(survey(psu=None), 0.381248753, 0.0317744073, id="strata alone"),
        pytest.param(survey(NONE), 0.186336185, 0.0158057592, id="PSUs alone"),
        pytest.param(survey(weight=w * 1e9), 0.162789578, 0.0335406023, id="large weights"),
        pytest.param(survey(weight=w * 1e-9), 0.162789578, 0.0335406023, id="small weights"),
        # options(survey.lonely.psu = ...), with d$psu[d$stratum == 0] <- 0
        (survey(psu=ONE_LONELY, lonely="adjust"), 0.135100986, 0.026544941),
        (survey(psu=ONE_LONELY, lonely="average"), 0.155809879, 0.0305969002),
        (survey(psu=ONE_LONELY, lonely="certainty"), 0.134935313, 0.0264976929),
    ],
)
def test_designs_agree_with_svyglm(sample, median_se, slope_se):
    expected = (49.590712, median_se, 0.374338516, slope_se)
    assert figures(status_quo.fit(age, y, sample)) == approx(expected, rel=1e-6)


def test_probit_agrees_with_svyglm():
    expected = (49.5959697, 0.172718191, 0.21906408, 0.015121663)
    assert figures(status_quo.fit(age, y, D, PROBIT)) == approx(expected, rel=1e-6)


def test_a_subgroup_keeps_the_whole_design():
    # subset(D, g == 1 & psu != 0), and subset(W, g == 1)
    clustered = status_quo.fit(age, y, D.keeping((g == 1) & (psu != 0)))
    assert figures(clustered) == approx((49.060453, 0.601472328, 0.392171968, 0.0462208307))
    weighted = status_quo.fit(age, y, W.keeping(g == 1))
    assert figures(weighted) == approx((49.2186347, 0.668138228, 0.380906674, 0.0561831353))


def test_a_subgroup_inside_one_psu_has_no_standard_error():
    curve = status_quo.fit(age, y, D.keeping((stratum == 1) & (psu == 1)))
    assert math.isfinite(curve.median.value) and math.isnan(curve.median.se)


# svyglm(y ~ 0 + factor(g) + factor(g):age, ...), with the delta method
@pytest.mark.parametrize(("sample", "se"), [(D, 0.767216203), (W, 0.918883605)])
def test_groups_are_compared_with_their_covariance(sample, se):
    curves = [status_quo.fit(age, y, sample.keeping(g == group)) for group in range(2)]
    difference, _ = comparisons.difference(curves[1], curves[0], comparisons.MEDIAN)
    assert (difference.value, difference.se) == approx((-0.0524115685, se))


def test_covariates_are_shifts_in_years():
    # svyglm(y ~ age + factor(g) + psu, D, ...), and svycontrast(m, quote(-term / age))
    curve = status_quo.fit(age, y, D, terms=np.column_stack([g == 1, g == 2, psu]))
    assert curve.parameters[2:] == approx([-0.0509905737, 1.0620211, -0.171079553])
    errors = [curve.estimate(place).se for place in (2, 3, 4)]
    assert errors == approx([0.779266777, 0.475107272, 0.135531789])


@pytest.mark.parametrize("seed", range(4))
def test_random_counts_agree_with_statsmodels(seed):
    from statsmodels.genmod.families import Binomial, links
    from statsmodels.genmod.generalized_linear_model import GLM

    link, theirs = [(LOGIT, links.Logit()), (PROBIT, links.Probit())][seed % 2]
    rng = np.random.default_rng(seed)
    ages, women = np.sort(rng.uniform(40, 60, 12)), rng.integers(5, 60, 12)
    events = rng.binomial(women, link.cdf(0.25 * (ages - 50)))
    counts, x = np.column_stack([events, women - events]), np.column_stack([ages**0, ages])
    oracle = GLM(counts, x, Binomial(theirs)).fit(tol=1e-13)

    age, event, sample = np.tile(ages, 2), np.arange(24) < 12, Sample.of_counts(counts.T.ravel())
    curve = status_quo.fit(age, event, sample, link)
    assert (curve.slope.value, curve.slope.se) == approx((oracle.params[1], oracle.bse[1]), 1e-5)
    band = oracle.get_prediction(x).conf_int()
    assert np.column_stack(curve.band(ages)) == approx(band, abs=1e-6)
    test = status_quo.pearson(curve, age, event, np.arange(24) % 12, sample)
    assert (test.chi2, test.df) == approx((oracle.pearson_chi2, 10))


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_fiellers_limits_are_where_the_band_holds_the_share(share):
    curve = status_quo.fit(age, y, D)
    lower, upper = curve.band(np.array(curve.fieller(share)))
    assert (upper[0], lower[1]) == approx((share, share))


def test_fiellers_interval_has_no_ends_if_the_slope_could_be_zero():
    ages, event = np.array([45.0, 45, 55, 55]), np.array([False, True, False, True])
    curve = status_quo.fit(ages, event, Sample.of_counts([3, 2, 2, 3]))
    assert curve.median.value == approx(50) and np.isnan(curve.fieller()).all()


@pytest.mark.parametrize(
    ("not_yet", "events", "reason"),
    [
        ([0, 0, 0], [0, 0, 0], "no women"),
        ([5, 5, 5], [0, 0, 0], "no woman has had"),
        ([0, 0, 0], [5, 5, 5], "every woman has had"),
        ([0, 5, 0], [0, 5, 0], "fewer than two ages"),
        ([5, 5, 0], [0, 0, 5], "separates"),
        ([5, 2, 0], [0, 3, 5], "separates"),
        ([0, 2, 5], [5, 3, 0], "separates"),
        ([1, 2, 4], [4, 3, 1], "does not rise"),
        ([3, 3, 3], [2, 2, 2], "does not rise"),
    ],
)
def test_what_cannot_be_estimated_says_why(not_yet, events, reason):
    ages, event = np.tile([45.0, 50, 55], 2), np.arange(6) >= 3
    with pytest.raises(NotEstimableError, match=reason):
        status_quo.fit(ages, event, Sample.of_counts(not_yet + events))


# lo <- ifelse(i %% 10 == 0, NA, d$rec); hi <- ifelse(i %% 10 == 1, NA, d$rec + 1)
# survreg(Surv(lo, hi, type = "interval2") ~ 1, dist = ...), and svysurvreg with D.
# That SE is svytotal of numerical scores over optimHess. svysurvreg's own is 0.379211, because
# residuals.survreg here gives an interval's score for the scale the wrong sign.
@pytest.mark.parametrize(
    ("sample", "link", "expected"),
    [
        (INDEPENDENT, LOGIT, (14.1015446, 0.0743529581, 0.870667019, -768.254403)),
        (INDEPENDENT, PROBIT, (14.1211374, 0.0722547454, 1.48208072, -759.350962)),
        (D, LOGIT, (14.094895, 0.379322855, 0.857501322, math.nan)),
    ],
)
def test_censored_recall_agrees_with_survreg(sample, link, expected):
    earliest, latest = np.where(i % 10 == 0, -np.inf, rec), np.where(i % 10 == 1, np.inf, rec + 1)
    curve = recall.fit(earliest, latest, sample, link)
    found = (curve.median.value, curve.median.se, 1 / curve.slope.value, curve.log_likelihood)
    assert found == approx(expected, nan_ok=True)


def test_recalled_ages_that_hardly_vary_are_not_estimable():
    ages, sample = np.array([12.0, 13.0]), Sample.of_counts([9, 4])
    with pytest.raises(NotEstimableError, match="one age would fit"):
        recall.fit(ages, ages + 1, sample)
    with pytest.raises(NotEstimableError, match="fewer than three years"):
        least_squares.fit(ages, ages + 1, sample)


def test_least_squares_takes_its_variance_from_the_shares():
    # lm(qlogis(p) ~ I(12:17)) for p <- svymean of rec <= 11, ..., 16, by the delta method
    median = least_squares.fit(rec, rec + 1, D).median
    assert (median.value, median.se) == approx((14.0577623, 0.374877968))


def test_least_squares_uses_no_share_that_a_top_code_leaves_in_doubt():
    earliest = np.array([10.0, 11, 12, 13, 14, 15, 13])
    latest = np.append(earliest[:-1] + 1, np.inf)
    assert list(least_squares.birthdays(earliest, latest, Sample.of_counts([1] * 7))) == [
        11,
        12,
        13,
    ]
