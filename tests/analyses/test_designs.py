"""Weights, strata, PSUs and pooling. The figures are R's, as in tests/stats/test_curves.py."""

import pytest
from pytest import approx

from reprodb.analyses.functions import fit, table
from reprodb.errors import ReprodbError
from reprodb.questionnaire.field import Field, Kind
from reprodb.store import studies
from reprodb.store.changes import changing
from tests.stats.invented import age, g, psu, stratum, w, y


def women(*design):
    parts = {"sample_weight": w, "stratum": stratum, "psu": psu}
    return [
        {"age": int(age[i]), "periods_stopped": "yes" if y[i] else "no", "parity": g[i]}
        | {name: parts[name][i] for name in design or parts}
        for i in range(len(age))
    ]


def median(db, study="s", **options):
    result = fit(db, "menopause", study=study, **options).results[0]
    return result["median"], result["median_se"]


def release(db, name, nhanes, rows, load):
    with changing(db, "import") as change:
        study = studies.create(change, name, "imported", nhanes_release=nhanes)
        studies.add_variable(change, study, Field("four_year_weight", Kind.NUMBER, "WTMEC4YR"))
    return load(db, rows, name)


@pytest.mark.parametrize(
    ("design", "se", "df"),
    [
        (("sample_weight", "stratum", "psu"), 0.162789578, 8),
        (("sample_weight", "stratum"), 0.381248753, 476),
        (("sample_weight", "psu"), 0.186336185, 2),
        (("sample_weight",), 0.380100835, 479),
    ],
)
def test_whatever_of_a_design_there_is_is_used(db, load, design, se, df):
    run = fit(db, "menopause", study=load(db, women(*design)))
    assert (run.results[0]["median"], run.results[0]["median_se"]) == approx((49.590712, se))
    assert run.tables["sample"][0]["design_df"] == df


def test_groups_are_tested_by_the_design(sqlite_db, load):
    run = fit(sqlite_db, "menopause", study=load(sqlite_db, women()), by="parity", reference="1")
    test, difference = run.tables["tests"][0], run.tables["differences"][0]
    assert (test["equal"], test["chi2"], test["p"]) == (
        "median",
        approx(1.801407385),
        approx(0.425917170),
    )
    assert (difference["group"], difference["reference"]) == ("0", "1")
    found = difference["median_difference"], difference["median_difference_se"]
    assert found == approx((0.0524115685, 0.767216203))


def test_a_group_in_few_psus_gets_a_warning(sqlite_db, load):
    assert not fit(sqlite_db, "menopause", study=load(sqlite_db, women()), by="parity").warnings
    (warning,) = fit(sqlite_db, "menopause", study="s", by="stratum").warnings
    assert warning.endswith("widened for it: stratum 0, stratum 1, stratum 2, stratum 3.")


def test_a_lonely_psu_is_named_and_needs_a_rule(sqlite_db, load):
    load(sqlite_db, [row | {"psu": 0} if row["stratum"] == 0 else row for row in women()])
    with pytest.raises(ReprodbError, match=r"only one PSU in stratum 0 of s.*--lonely-psu"):
        median(sqlite_db)
    run = fit(sqlite_db, "menopause", study="s", lonely_psu="average")
    assert run.results[0]["median_se"] == approx(0.155809879)
    assert run.request["lonely_psu"] == "average"


def test_women_outside_the_design_are_counted_as_left_out(sqlite_db, load):
    rows = women()
    rows += [rows[0] | {name: ""} for name in ("sample_weight", "stratum", "psu", "psu")]
    run = fit(sqlite_db, "menopause", study=load(sqlite_db, rows))
    left_out = {row["reason"]: row["n"] for row in run.tables["exclusions"]}
    assert left_out == {"no PSU": 2, "no sample weight": 1, "no stratum": 1}
    assert (
        run.results[0]["median_se"] == approx(0.162789578) and "4 of the women" in run.warnings[0]
    )
    assert fit(sqlite_db, "menopause", study="s", unweighted=True).results[0]["n"] == 484


def test_psus_without_weights_are_still_clusters(sqlite_db, load):
    run = fit(sqlite_db, "menopause", study=load(sqlite_db, women("stratum", "psu")))
    load(sqlite_db, [row | {"sample_weight": 7} for row in women()], "equal")
    assert median(sqlite_db) == approx(median(sqlite_db, "equal"))
    assert "no sample weights" in run.warnings[0]


def test_pooling_keeps_strata_apart(db, load):
    pooled = [load(db, women(), name) for name in "ab"]
    assert median(db, pooled) == approx((49.590712, 0.162789578 / 2**0.5))


def test_a_study_with_psus_pools_with_one_that_has_only_weights(sqlite_db, load):
    pooled = [load(sqlite_db, women(), "a"), load(sqlite_db, women("sample_weight"), "b")]
    assert median(sqlite_db, pooled)[1] == approx((0.162789578**2 + 0.380100835**2) ** 0.5 / 2)


def test_a_weighted_study_does_not_pool_with_an_unweighted_one(sqlite_db, load):
    pooled = [load(sqlite_db, women(), "a"), load(sqlite_db, women("psu"), "b")]
    with pytest.raises(ReprodbError, match="a has sample weights and b has none"):
        median(sqlite_db, pooled)
    assert fit(sqlite_db, "menopause", study=pooled, unweighted=True).results[0]["n"] == 960


def test_nhanes_weights_are_shared_out_by_years(sqlite_db, load):
    rows = [{"age": 50, "sample_weight": 100, "four_year_weight": 10}] * 2
    for name in ("1999-2000", "2001-2002", "2015-2016", "2017-2018", "2017-2020"):
        release(sqlite_db, name, name, rows, load)

    def weights(*pooled):
        rows = table(sqlite_db, "status", study=pooled, by="study").tables["weighted"]
        return [row["total"] / 2 for row in rows if row["by"] and row["ages"] == "all"]

    assert weights("1999-2000") == [100]
    assert weights("1999-2000", "2001-2002") == [10, 10]
    assert weights("1999-2000", "2015-2016") == [50, 50]
    assert weights("1999-2000", "2001-2002", "2015-2016") == approx([20 / 3, 20 / 3, 100 / 3])
    assert weights("2015-2016", "2017-2020") == approx([200 / 5.2, 320 / 5.2])
    with pytest.raises(ReprodbError, match="count them twice"):
        fit(sqlite_db, "menopause", study=["2017-2018", "2017-2020"], unweighted=True)
