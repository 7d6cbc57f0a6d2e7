"""Real NHANES files, against R's survey package (reference/nhanes.csv)."""

import csv

import pytest
from pytest import approx

from reprodb.analyses import catalogue
from reprodb.analyses.functions import fit, table
from reprodb.intake.importing import import_files
from reprodb.surveys.nhanes import editions, recoding

NEWER = {"RHQ160", "RHQ166", "RHQ169"}
_SHARE = {"share": "share", "share_se": "se", "share_lower": "lower", "share_upper": "upper"}


@pytest.mark.parametrize("cycle", ["B", "E", "I", "J", "L", "I+J"])
def test_every_figure_of_r(nhanes, reference, cycle):
    study, found = cycle.split("+"), {}
    for outcome, by in (("menopause", "race"), ("menarche", None)):
        for basis in ("design", "unweighted"):
            run = fit(nhanes, outcome, study=study, by=by, adjust=by, unweighted=basis != "design")
            found |= {(f"{outcome}_{basis}", row["group"]): row for row in run.results}
            for row in run.tables["shifts"]:
                found[f"{outcome}_shift_from_{row['reference']}_{basis}", row["level"]] = row
    share = table(nhanes, "operative", study=study, ages="50-64").results[-1]
    found["operative_share_50_64_design", "all"] = {_SHARE[name]: share[name] for name in _SHARE}

    with (reference / "nhanes.csv").open(encoding="utf-8") as file:
        rows = [
            r for r in csv.DictReader(file) if r["cycle"] == cycle and r["analysis"] != "status"
        ]
    expected = {(r["analysis"], r["group"], r["statistic"]): float(r["value"]) for r in rows}
    assert len(expected) == 55
    assert {key: found[key[:2]][key[2]] for key in expected} == approx(expected, abs=1e-5)


def test_the_median_is_given_with_and_without_other_causes(nhanes):
    (result,) = fit(nhanes, "menopause", study="L").results
    assert (result["median"], result["median_with_other"]) == approx((52.44, 50.88), abs=0.005)
    assert result["chi2"] is None


def test_a_filter_keeps_the_whole_design(nhanes):
    (result,) = fit(nhanes, "menopause", study="J", where="race=black").results
    assert (result["median"], result["median_se"]) == approx((51.871981, 0.550665233), abs=1e-5)


@pytest.mark.parametrize("name", catalogue.under("table"))
def test_each_table_accounts_for_every_woman(nhanes, name):
    run = table(nhanes, name, study="J", by="marital_status:paper")
    (sample,) = run.tables["sample"]
    assert sample["n"] + sum(row["n"] for row in run.tables["exclusions"]) == 3858
    for by in (None, "marital_status:paper"):
        assert sum(row["n"] for row in run.tables["counts"] if row["by"] == by) == sample["n"] > 0


@pytest.mark.parametrize("cycle", ["B", "E", "I", "J", "L", "I+J"])
def test_women_who_had_no_birth(nhanes, reference, cycle):
    with (reference / "nhanes-parity.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["cycle"] == cycle]
    expected = {row["statistic"]: float(row["value"]) for row in rows}
    chosen = {"study": cycle.split("+"), "where": "parity=0"}
    run = fit(nhanes, "menopause", **chosen)
    found = run.results[0] | {"women": table(nhanes, "status", **chosen).results[-1]["total"]}
    assert len(expected) == 4
    assert {name: found[name] for name in expected} == approx(expected, abs=1e-5)
    assert not [warning for warning in run.warnings if "parity" in warning]


def test_women_of_weight_zero_are_not_in_a_designs_n(nhanes):
    run = fit(nhanes, "menarche", study="J")
    assert run.results[0]["n"] == run.tables["sample"][0]["n"] == 779
    assert {"reason": "sample weight of zero", "n": 25} in run.tables["exclusions"]
    assert fit(nhanes, "menarche", study="J", unweighted=True).results[0]["n"] == 804


def test_the_last_period_is_twelve_months_back(nhanes):
    run = fit(nhanes, "menopause", study="J", last_period=True)
    assert run.results[0]["median"] == approx(50.635, abs=5e-4)
    assert "12 months" in " ".join(run.warnings)


def test_a_study_recoded_by_the_first_edition_says_so_until_it_is_updated(
    sqlite_db, shared_data, monkeypatch
):
    def cautions(**options):
        run = table(sqlite_db, "operative", study="j", **options)
        return [warning for warning in run.warnings if "left parity blank" in warning]

    files = {"paths": shared_data / "nhanes" / "J", "study": "j", "preset": "nhanes"}
    with monkeypatch.context() as first:
        first.setattr(editions, "CURRENT", editions.FIRST)
        first.setitem(recoding.VARIABLES, "RHQ", set(recoding.VARIABLES["RHQ"]) - NEWER)
        import_files(sqlite_db, **files)
    assert cautions(by="parity:paper") and not cautions(by="race")
    assert import_files(sqlite_db, **files, update=True, reason="Parity").changed == 105
    assert not cautions(by="parity:paper") and cautions(where="parity=0", as_of=1)
