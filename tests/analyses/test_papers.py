"""The three papers, from their printed counts.

The exact values were computed from reference/ with statsmodels, scipy and R, apart from reprodb.
"""

import csv

import pytest
from pytest import approx

from reprodb.analyses.functions import fit, lifetable, table
from reprodb.store.database import connect

CURVE = ("median", "median_se", "slope", "slope_se")
SINGH = {
    "aged_18_21": ((13.7521, 0.6669), (1.684, 2, 0.431), 12.435),
    "aged_21_plus": ((13.8467, 0.8192), (5.631, 4, 0.228), 12.722),
    "all": ((13.8538, 0.7494), (5.660, 4, 0.226), 12.763),
}


@pytest.fixture(scope="module")
def papers(factory, rebuild_papers):
    with connect(factory.new()) as db:
        rebuild_papers(db)
        yield db


@pytest.fixture(params=["records", "counts"])
def table_1(request, reference):
    records = request.param == "records"
    return {"study": "hes-1960"} if records else {"counts": reference / "hes-table-1.csv"}


def pick(row, *names):
    return tuple(row[name] for name in names)


def by_group(run, part="results"):
    return {row["group"]: row for row in run.tables[part]}


def printed(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("outcome", "options", "curve", "chi2", "df"),
    [
        ("menopause", {}, (49.7649, 0.2152, 0.4335, 0.0237), 14.714, 23),
        ("menopause", {"band": 5}, (49.9231, 0.2192, 0.4163, 0.0223), 7.112, 3),
        ("menopause", {"link": "probit"}, (49.7047, 0.2179, 0.2368, 0.0114), 29.555, 23),
        ("begun-to-stop", {}, (49.6586, 0.4974, 0.2757, 0.0231), 27.653, 21),
        ("begun-to-stop", {"ages": "38-59"}, (49.4240, 0.4547, 0.3042, 0.0280), 13.595, 18),
        ("any-menopause", {}, (47.4840, 0.2320, 0.2795, 0.0128), 43.322, 23),
    ],
)
def test_the_curves_of_1966(papers, table_1, outcome, options, curve, chi2, df):
    run = fit(papers, outcome, **table_1, **options)
    (result,) = run.results
    assert pick(result, *CURVE) == approx(curve, abs=5e-5)
    assert pick(result, "chi2", "df") == approx((chi2, df), abs=5e-4)
    assert result["n"] + sum(row["n"] for row in run.tables["exclusions"]) == 3581
    assert sum(row["n"] for row in run.tables["counts"]) == result["n"]


def test_table_b_and_the_correction_to_the_last_period(papers):
    run = fit(papers, "menopause", study="hes-1960")
    assert run.results[0]["n"] == 1405 and "reconstructed" in run.warnings[0]
    rows = {row["age_from"]: row for row in run.tables["observed"]}
    for age, observed, computed in [
        (40, 1.4, 1.8),
        (45, 15.2, 13.6),
        (50, 59.3, 57.9),
        (55, 96.2, 92.3),
    ]:
        assert 100 * rows[age]["share"] == approx(observed, abs=0.05)
        assert 100 * rows[age]["fitted"] == approx(computed, abs=0.15)
    moved = fit(papers, "menopause", study="hes-1960", last_period=True).results[0]
    assert pick(moved, *CURVE) == approx((49.0149, 0.2152, 0.4335, 0.0237), abs=5e-5)


def test_table_1(papers, table_1, reference):
    *rows, total = table(papers, "status", **table_1).results
    expected = [
        {k: int(v) for k, v in row.items()} for row in printed(reference / "hes-table-1.csv")
    ]
    assert [{name: row[name] for name in expected[0]} for row in rows] == expected
    assert pick(total, "total", "operative", "natural", "begun_to_stop") == (3581, 473, 897, 178)


def test_the_percentages_of_table_1(papers):
    shares = table(papers, "status", study="hes-1960").tables["shares"]
    found = {row["of"]: round(100 * row["share"], 1) for row in shares if row["ages"] == "49"}
    assert list(found.values()) == [30.3, 28.8, 59.1, 41.3, 59.3]


def test_table_2_has_no_standard_errors(sqlite_db, reference):
    counts = reference / "hes-table-2-thousands.csv"
    (result,) = fit(sqlite_db, "menopause", counts=counts, weighted=True).results
    assert pick(result, "median", "slope") == approx((49.7296, 0.4546), abs=5e-5)
    assert set(pick(result, "median_se", "slope_se", "fieller_lower", "chi2", "df", "p")) == {None}


def test_figure_1_is_close_to_the_curve_drawn_by_eye(papers, table_1):
    (result,) = table(papers, "smoothed", **table_1).results
    assert [round(result[f"age_at_{p}"]) for p in (10, 20, 50, 90)] == [38, 43, 49, 54]


def test_tables_4_and_5(sqlite_db, reference):
    counts = reference / "hes-table-4.csv"
    prevalence = table(sqlite_db, "operative", counts=counts).results
    black = [round(100 * row["share"], 1) for row in prevalence if row["group"] == "black"]
    assert black == [0.0, 7.7, 12.3, 25.0, 29.4, 29.8, 30.4, 41.7, 20.5, 16.0]
    rows = by_group(table(sqlite_db, "expected", counts=counts))
    assert pick(rows["black"], "observed", "expected") == approx((75, 58.48), abs=0.005)
    assert pick(rows["white"], "observed", "expected") == approx((395, 409.14), abs=0.005)
    # R's poisson.test(75, 58.48)
    assert pick(rows["black"], "ratio_lower", "ratio_upper") == approx((1.0088, 1.6076), abs=2e-4)
    rows = by_group(table(sqlite_db, "expected", counts=counts, reference="white"))
    assert rows["black"]["adjusted"] == approx(0.1737, abs=5e-5)


def test_table_a(sqlite_db, reference):
    counts = reference / "hes-table-a.csv"
    assert table(sqlite_db, "incidence", counts=counts).results[-1]["cumulative"] == approx(
        0.2817, abs=5e-5
    )
    rows = table(sqlite_db, "incidence", counts=counts, convention="product").results
    assert rows[-1]["cumulative"] == approx(0.2513, abs=5e-5)
    for row, theirs in zip(rows, printed(counts), strict=True):
        assert 0 <= row["at_risk"] - float(theirs["printed_at_risk"]) <= 1.5
        assert 100 * row["rate"] == approx(float(theirs["printed_percent"]), abs=0.06)
    second = [round(100 * row["rate_menstruating"], 1) for row in rows[:-1]]
    assert second == [0.5, 1.6, 3.8, 5.6, 7.6, 10.4, 10.6, 7.7]


def test_competing_risks(sqlite_db, reference):
    counts = reference / "hes-table-1.csv"
    run = fit(sqlite_db, "menopause", counts=counts, method="competing-risks")
    (result,) = run.results
    assert result["n"] == 2423 and result["median_se"] == approx(0.22, abs=0.005)
    assert pick(result, "median", "log_likelihood") == approx((50.0186, -1280.2079), abs=5e-5)
    rates = [result["slope"], *(row["hazard"] for row in run.tables["hazards"])]
    assert rates == approx([0.42046, 0.00674, 0.01271, 0.03098], abs=5e-6)
    assert result["nonparametric_log_likelihood"] == approx(-1270.459438, abs=1e-6)  # MLEcens
    last = run.tables["nonparametric"][-1]
    assert pick(last, "operative", "natural") == approx((0.3102, 0.6898), abs=5e-5)


@pytest.mark.parametrize(
    ("link", "curve", "chi2"),
    [
        ("logit", (13.006622, 0.038666, 1.631968, 0.058953), 21.8699),
        ("probit", (13.018993, 0.038552, 0.907823, 0.029553), 21.9010),
    ],
)
def test_warsaw(sqlite_db, reference, link, curve, chi2):
    (result,) = fit(
        sqlite_db, "menarche", counts=reference / "warsaw-menarche.csv", link=link
    ).results
    assert pick(result, *CURVE) == approx(curve, abs=1e-6)
    assert pick(result, "chi2", "df") == approx((chi2, 23), abs=5e-5)


def test_warsaws_quantiles(sqlite_db, reference):
    run = fit(sqlite_db, "menarche", counts=reference / "warsaw-menarche.csv")
    tenth, *_, ninetieth = (pick(row, "age", "age_se") for row in run.tables["quantiles"])
    assert (*tenth, *ninetieth) == approx((11.660257, 0.062762, 14.352986, 0.061498), abs=1e-6)
    limits = pick(run.results[0], "fieller_lower", "fieller_upper")
    assert limits == approx((12.930535, 13.082483), abs=1e-6)


def test_singhs_least_squares(papers, reference):
    options = {"outcome": "menarche", "method": "least-squares"}
    records = fit(papers, study="varanasi-2019", by="age_group", **options)
    counts = fit(papers, counts=reference / "singh-table-1.csv", **options)
    for run in (records, counts):
        everyone, *groups = run.results
        for row, (curve, test, _) in zip([*groups, everyone], SINGH.values(), strict=True):
            assert pick(row, "location", "scale") == approx(curve, abs=5e-5)
            assert pick(row, "chi2", "df", "p") == approx(test, abs=5e-4)
        moments = pick(everyone, "sample_mean", "sample_variance", "variance", "mean_completed_age")
        assert moments == approx((13.295, 1.838, 1.848, 13.354), abs=5e-4)
        cells = [row for row in run.tables["observed"] if row["by"] is None]
        assert [row["n"] for row in cells] == [6, 16, 62, 99, 69, 39, 12, 5]
        theirs = [6.70, 17.28, 50.77, 94.30, 84.13, 38.20, 12.06, 4.56]
        assert [row["expected"] for row in cells] == approx(theirs, abs=0.1)


def test_singhs_women_by_likelihood(papers):
    (result,) = fit(papers, "menarche", study="varanasi-2019", method="recall").results
    expected = (13.764207, 0.076192, 0.746645, -531.642466)  # R's survreg
    assert pick(result, "median", "median_se", "scale", "log_likelihood") == approx(
        expected, abs=1e-6
    )


def test_the_exact_life_table_from_each_source(papers):
    saved = fit(papers, "menarche", study="varanasi-2019", method="least-squares")
    for source in (
        {"study": "varanasi-2019", "method": "least-squares"},
        {"run": saved.id},
        {"location": 13.853847, "scale": 0.749386},
    ):
        run = lifetable(papers, **source)
        waits = {row["age_from"]: row["e"] for row in run.results}
        assert (waits[0], waits[12]) == approx((13.8538, 2.0758), abs=5e-5)
        assert any("reconstructed" in words for words in run.warnings) == ("scale" not in source)


def test_a_probit_life_table_waits_for_the_mean(sqlite_db, reference):
    saved = fit(sqlite_db, "menarche", counts=reference / "warsaw-menarche.csv", link="probit")
    assert lifetable(sqlite_db, run=saved.id).results[0]["e"] == approx(13.018993, abs=1e-6)


def test_singhs_life_tables(sqlite_db, reference):
    saved = fit(
        sqlite_db, "menarche", counts=reference / "singh-table-1.csv", method="least-squares"
    )
    run = lifetable(sqlite_db, run=saved.id, convention="singh")
    assert "a year too short" in run.warnings[0]
    for group, (*_, wait) in SINGH.items():
        ours = [row for row in run.results if row["group"] == group]
        theirs = [
            row for row in printed(reference / "singh-life-tables.csv") if row["group"] == group
        ]
        assert ours[0]["e"] == approx(wait, abs=5e-4)
        assert [row["age_from"] for row in ours] == [int(row["age_from"]) for row in theirs]
        assert [row["l"] for row in ours] == approx([float(row["l"]) for row in theirs], abs=200)


def test_aryals_life_tables(sqlite_db, reference):
    path = reference / "aryal-life-tables.csv"
    run = lifetable(sqlite_db, cumulative=path)
    at_birth = [round(row["e"], 2) for row in run.results if row["age_from"] == 0]
    assert at_birth == [15.13, 14.87, 14.38, 14.75] and not run.warnings
    pairs = zip(run.results, printed(path), strict=True)
    apart = [
        pick(ours, "group", "age_from")
        for ours, theirs in pairs
        if abs(ours["e"] - float(theirs["e"])) > 0.02
    ]
    assert apart == [("born_1980_on", 23)]  # five decimals are too few for that last row


@pytest.mark.parametrize(
    ("group", "location", "scale"),
    [
        ("born_before_1970", 15.1033, 1.0053),
        ("born_1970_1979", 14.8342, 0.9206),
        ("born_1980_on", 14.3340, 0.8125),
        ("all", 14.7032, 0.9890),
    ],
)
def test_aryals_columns_are_logistic_but_for_age_12(sqlite_db, reference, group, location, scale):
    run = lifetable(sqlite_db, location=location, scale=scale, convention="aryal", ages="10-23")
    ours = {row["age_from"]: row["l"] for row in run.results}
    theirs = [
        float(r["l"]) for r in printed(reference / "aryal-life-tables.csv") if r["group"] == group
    ]
    assert [ours[age] for age in (0, 10, *range(13, 24))] == approx(theirs, abs=3)
