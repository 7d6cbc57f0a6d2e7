"""The months that a study calls stopped, weights of zero, and where a recalled year ends."""

import pytest
from pytest import approx

import reprodb
from reprodb import fit, table
from tests.conftest import ROOT

# The shares stopped, 1, 2, 4 and 5 in 6, are symmetric about exact age 50.
MIDLIFE = [
    {"age": age, "periods_stopped": "yes" if n < stopped else "no"}
    for age, stopped in {45: 2, 48: 4, 51: 8, 54: 10}.items()
    for n in range(12)
]


def medians(run):
    return [row["median"] for row in run.results]


@pytest.mark.parametrize("band", [None, 1])
def test_each_study_goes_back_by_its_own_months(db, load, run, band):
    assert run("study", "create", "six", "--stopped-months", 6).code == 0
    for study in ("six", "unsaid", "year"):
        load(db, MIDLIFE, study)
    assert run("study", "edit", "year", "--stopped-months", 12, "--reason", "Q7").code == 0
    studies = ["six", "unsaid", "year"]
    moved = fit(db, "menopause", study=studies, by="study", band=band, last_period=True)
    assert medians(moved) == approx([49.25, 49.5, 49.25, 49])
    assert ["6 months" in said for said in moved.warnings] == [True, False, False]
    assert "nine months" in moved.warnings[1]
    assert medians(fit(db, "menopause", study="year")) == approx([50])


def test_a_run_keeps_the_months_of_its_day(db, load):
    first = fit(db, "menopause", study=load(db, MIDLIFE), last_period=True)
    reprodb.edit_study(db, "s", stopped_months=12, reason="Question 7")
    second = fit(db, "menopause", study="s", last_period=True)
    reprodb.edit_study(db, "s", stopped_months=6, reason="Misread")
    assert medians(first) + medians(second) == approx([49.25, 49])
    assert reprodb.rerun(db, first.id).equal and reprodb.rerun(db, second.id).equal
    assert reprodb.verify(db).ok


@pytest.mark.parametrize("months", [0, -1, 61, 10**25])
def test_impossible_months_make_no_study(sqlite_db, months):
    with pytest.raises(reprodb.UsageError, match="from 1 to 60"):
        reprodb.create_study(sqlite_db, "s", stopped_months=months)
    assert not reprodb.list_studies(sqlite_db)


def test_a_woman_of_weight_zero_is_a_record_and_no_part_of_an_estimate(sqlite_db, load):
    women = [her | {"sample_weight": 2, "psu": n % 4} for n, her in enumerate(MIDLIFE)]
    women += [{"age": 45, "periods_stopped": "yes", "sample_weight": 0, "psu": 9}] * 3
    load(sqlite_db, women)
    fitted = fit(sqlite_db, "menopause", study="s")
    assert (fitted.results[0]["n"], fitted.results[0]["events"]) == (48, 24)
    assert fitted.tables["exclusions"] == [{"reason": "sample weight of zero", "n": 3}]
    assert fitted.tables["sample"][0]["psus"] == 5
    assert table(sqlite_db, "operative", study="s").results[-1]["n"] == 48
    assert fit(sqlite_db, "menopause", study="s", unweighted=True).results[0]["n"] == 51
    status = table(sqlite_db, "status", study="s")
    assert (status.results[-1]["total"], status.tables["shares"][-1]["n"]) == (51, 48)


def test_a_recalled_year_ends_at_the_interview(sqlite_db, load):
    recalled = "11 12 12 - 11 12 13 13 12 13 14 14 12 13 14 15 11 13 14 16 12 13 15 17"
    girls = [
        {"age": 12 + n // 4} | ({"periods_started": "no"} if a == "-" else {"age_at_menarche": a})
        for n, a in enumerate(recalled.split())
    ]
    load(sqlite_db, [*girls, {"age": 12, "age_at_menarche": 14}])
    run = fit(sqlite_db, "menarche", study="s", method="recall")
    found = [run.results[0][name] for name in ("median", "slope", "median_se")]
    # R's survreg, logistic, from the recalled age to pmin(recalled + 1, age + 0.5)
    assert found == approx([13.4507372096, 1.2052030965, 0.3047301402], abs=1e-6)
    assert run.tables["exclusions"] == [{"reason": "recalled age is above her age", "n": 1}]


def test_a_girl_interviewed_on_the_birthday_that_she_recalls_is_counted(sqlite_db, load):
    girls = [{"age": 20, "age_at_menarche": age} for age in (11, 12, 12, 13, 13, 14)]
    dated = {"birth_date": "2010-03-01", "interview_date": "2023-03-01", "age_at_menarche": 13}
    run = fit(sqlite_db, "menarche", study=load(sqlite_db, [*girls, dated]), method="recall")
    # Her day lies at the centre of the others' years, so the median stays there.
    assert (run.results[0]["n"], run.results[0]["median"]) == (7, approx(13, abs=0.001))


def test_nsfg_2002_by_recall_agrees_with_r(sqlite_db, shared_data):
    mapping = ROOT / "docs" / "nsfg-2002.toml"
    reprodb.import_files(sqlite_db, shared_data / "nsfg-2002.csv", study="s", mapping=mapping)
    (found,) = fit(sqlite_db, "menarche", study="s", method="recall").results
    expected = {"n": 7613, "median": 13.04073, "median_se": 0.0277635588, "slope": 1.13477542}
    assert {name: found[name] for name in expected} == approx(expected, abs=1e-5)
