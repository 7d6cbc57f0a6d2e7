"""Who takes part in tests, differences and shifts, and the account of those who do not."""

import csv

import pytest
from pytest import approx

from reprodb.analyses.functions import fit
from reprodb.report import tables
from tests.stats.invented import age, g, i, psu, rec, stratum, w, y

METHODS = [
    ("menopause", "status-quo"),
    ("menopause", "competing-risks"),
    ("menarche", "recall"),
    ("menarche", "least-squares"),
]
ADJUSTED = [("menopause", "status-quo"), ("menarche", "recall")]
RACES = ["white", "black", ""]


def women(**columns):
    return [
        {"age": int(age[k]), "periods_stopped": "yes" if y[k] else "no"}
        | {"age_at_menarche": int(rec[k]), "race": RACES[g[k]]}
        | {"sample_weight": w[k], "stratum": stratum[k], "psu": psu[k]}
        | {name: value(k) for name, value in columns.items()}
        for k in i
    ]


def test_small_groups_of_nhanes_agree_with_r(nhanes, reference):
    run = fit(nhanes, "menopause", study="J", by="race")
    found = {("groups", row["group"]): row for row in run.results}
    found |= {("groups_tests", row["equal"]): row for row in run.tables["tests"]}
    with (reference / "nhanes-groups.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    expected = {(r["analysis"], r["group"], r["statistic"]): float(r["value"]) for r in rows}
    assert len(expected) == 29
    assert {key: found[key[:2]][key[2]] for key in expected} == approx(expected, abs=1e-4)


@pytest.mark.parametrize(("outcome", "method"), METHODS)
def test_the_unknown_are_not_tested(sqlite_db, load, outcome, method):
    load(sqlite_db, women(parity=lambda k: k // 36 % 2))
    options = {"study": "s", "method": method, "by": ["race", "race*parity"]}
    tests = fit(sqlite_db, outcome, **options).tables["tests"]
    known = fit(sqlite_db, outcome, where="race!=unknown", **options).tables["tests"]
    assert [test["df"] for test in tests] == [1, 1, 2, 3, 3, 6]
    assert [test["p"] for test in tests] == approx([test["p"] for test in known])
    assert {(test["n"], test["left_out"]) for test in tests} == {(324, 156)}
    assert "leave out 156 women of unknown group" in tests[0]["note"] and not known[0]["note"]


def test_one_known_group_is_not_tested_against_the_unknown(sqlite_db, load):
    load(sqlite_db, women(race=lambda k: "white" if g[k] else ""))
    assert fit(sqlite_db, "menopause", study="s", by="race").tables["tests"] == []


def test_the_unknown_of_a_file_of_counts_are_not_tested(sqlite_db, tmp_path):
    lines = [f"{name},{a},10,{a - 44}" for name in ("Unknown", "a", "b") for a in (46, 49, 52)]
    (tmp_path / "counts.csv").write_text("\n".join(["group,age,total,events", *lines]))
    run = fit(sqlite_db, "menopause", counts=tmp_path / "counts.csv")
    assert (run.tables["tests"][0]["df"], run.tables["tests"][0]["left_out"]) == (1, 30)
    assert {row["reference"] for row in run.tables["differences"]} == {"a"}


def test_the_unknown_are_a_reference_only_if_asked(sqlite_db, load):
    load(sqlite_db, women(parity=lambda k: "" if g[k] == 0 else 1))
    options = {"study": "s", "by": "race*parity", "adjust": "race*parity"}
    for asked, expected in ((None, "black / 1"), ("white / unknown", "white / unknown")):
        tables = fit(sqlite_db, "menopause", reference=asked, **options).tables
        rows = [*tables["differences"], *(row for row in tables["shifts"] if not row["by"])]
        assert [row["reference"] for row in rows] == [expected] * 4


def test_a_reference_with_no_curve_is_named(sqlite_db, load):
    load(sqlite_db, women(race=lambda k: "other" if not y[k] and k % 7 == 0 else RACES[g[k] % 2]))
    run = fit(sqlite_db, "menopause", study="s", by="race", reference="other")
    assert run.tables["differences"] == [] and "reference group, other, has no" in run.warnings[0]
    lost = int((~y & (i % 7 == 0)).sum())
    assert [(test["df"], test["left_out"]) for test in run.tables["tests"]] == [
        (2, 0),
        (1, lost),
        (4, 0),
    ]
    tests = tables.comparisons("", run)
    assert f"slopes leaves out {lost} women" in tests.key


@pytest.mark.parametrize(("outcome", "method"), ADJUSTED)
def test_the_women_left_out_of_the_shifts_add_up(db, load, outcome, method):
    rows = women(parity=lambda k: ["", "5+", "5+", 0, 1, 2, 3, 1, 2, 4][k % 10])
    past = {"periods_started": "yes", "age_at_menarche": "", "periods_stopped": "yes"}
    load(db, [*rows, *(row | past | {"race": "other", "parity": 1} for row in rows[:2])])
    run = fit(db, outcome, study="s", method=method, adjust=["parity", "race"], by="psu")
    lost = run.tables["shift_exclusions"]
    assert [(row["variable"], row["reason"], row["n"]) for row in lost if not row["by"]] == [
        ("parity", "value unknown", 48),
        ("parity", "top or bottom code", 96),
        ("race", "category in which all or none have had the event", 2),
    ]
    assert any("leave out 146 of the 482 women" in warning for warning in run.warnings)
    for result in run.results:
        shifts, own = (
            [row for row in part if row["group"] == result["group"]]
            for part in (run.tables["shifts"], lost)
        )
        assert shifts[0]["model_n"] + sum(row["n"] for row in own) == result["n"]


def test_a_category_that_another_leaves_one_sided_does_not_stop_the_shifts(sqlite_db, load):
    rows = women(parity=lambda k: k // 36 % 2)
    stopped, still = rows[0] | {"periods_stopped": "yes"}, rows[0] | {"periods_stopped": "no"}
    rows += [stopped | {"race": "other", "parity": 2}, still | {"race": "other", "parity": 1}]
    run = fit(sqlite_db, "menopause", study=load(sqlite_db, rows), adjust=["race", "parity:1,2"])
    estimated = {row["level"]: row["years"] is not None for row in run.tables["shifts"]}
    assert estimated == {"black": True, "other": False, "unknown": True, "1": True} | {
        "2 and over": False
    }


def test_the_top_coded_poverty_ratios_of_nhanes_are_reported(nhanes):
    run = fit(nhanes, "menopause", study="J", adjust="poverty_ratio")
    assert [row["n"] for row in run.tables["shift_exclusions"]] == [93, 138]
    assert "138 for poverty_ratio (top or bottom code)" in run.warnings[0]
    cut = fit(nhanes, "menopause", study="J", adjust="poverty_ratio:tertiles")
    assert cut.tables["shifts"][0]["model_n"] == 802 and not cut.warnings
