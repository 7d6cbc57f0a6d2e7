import random

import pytest

from reprodb import managing
from reprodb.analyses.functions import fit, table
from reprodb.entry import keying
from reprodb.errors import ReprodbError
from reprodb.intake.importing import import_files
from reprodb.intake.simulating import simulate
from reprodb.provenance import diff_runs, get_run, list_runs, rerun
from reprodb.review import sampling
from reprodb.store import rules, runs
from tests.helpers import rows, tamper


@pytest.fixture(params=["nhanes", "simulated"])
def survey(request, db):
    if request.param == "nhanes":
        folder = request.getfixturevalue("shared_data") / "nhanes" / "J"
        import_files(db, folder, study="s", preset="nhanes")
    else:
        simulate(db, study="s", n=1500, seed=2)
    return db


def test_a_run_reruns_to_the_same_numbers_after_a_hundred_edits(survey, run):
    first = fit(survey, "menopause", study="s", by="race")
    table(survey, "status", study="s")
    rng = random.Random(1)
    women = [
        row["respondent_id"]
        for row in sampling.sample(survey, study="s", n=60, seed=1, ages=(40, 55))
    ]
    for weight in range(1, 101):
        answers = {"periods_stopped": rng.choice(["yes", "no"]), "sample_weight": weight * 100}
        keying.edit(survey, rng.choice(women), answers, study="s", reason="Checked")
    keying.void(survey, women[0], study="s", reason="Duplicate")
    keying.enter(survey, {"respondent_id": "late", "age": 9, "sample_weight": 1}, study="s")
    keying.edit(survey, "late", {"stratum": "x", "psu": 1}, study="s", reason="r")
    keying.void(survey, "late", study="s", reason="r")

    assert fit(survey, "menopause", study="s").results[0]["median"] != first.results[0]["median"]
    assert [row["stale"] for row in list_runs(survey)] == [True, True, False]
    for number in (1, 2):
        assert (run("runs", "rerun", number).code, rerun(survey, number).causes) == (0, [])
    then = fit(survey, "menopause", study="s", as_of=first.change_seen)
    assert then.results[0]["median"] == pytest.approx(first.results[0]["median"], rel=1e-9)


@pytest.fixture
def fitted(db):
    simulate(db, study="s", n=600, seed=2)
    fit(db, "menopause", study="s")
    return db


def test_a_run_keeps_its_provenance_where_analysts_can_query_it(fitted, run):
    shown = run("runs", "show", 1, "--format", "json").json
    assert (shown["made_by"], shown["change_seen"], shown["stale"]) == ("tester", 1, False)
    assert (shown["studies"], shown["request"]["study"]) == ({"s": "simulated"}, ["s"])
    assert {"reprodb", "duckdb", "scipy"} <= shown["versions"].keys()
    assert shown["results"][0]["n"] + sum(row["n"] for row in shown["exclusions"]) == 600
    assert rows(fitted, "SELECT studies, origins, group_name, median FROM results") == [
        ("s", "simulated", "all", shown["results"][0]["median"])
    ]
    assert "as of change 1 (current)" in run("runs", "show", 1).out
    assert run("runs", "show", 2).code == 1


def test_only_changes_to_its_own_records_make_a_run_stale(fitted, run):
    simulate(fitted, study="another", n=10, seed=1)
    assert not get_run(fitted, 1).stale
    keying.edit(fitted, "sim-001", {"parity": 9}, study="s", reason="r")
    assert "stale" in run("runs", "list").out


def test_a_rerun_says_whether_data_rules_or_versions_differ(fitted, run, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(rules, "analysis_digest", lambda: "later")
        patch.setattr(runs, "VERSION", "9.9")
        again = rerun(fitted, 1)
    assert again.equal
    assert [cause.split(":")[0] for cause in again.causes] == ["rules", "versions"]

    tamper(fitted, "UPDATE respondents SET periods_stopped = 'no' WHERE age = 52")
    failed = run("runs", "rerun", 1)
    assert failed.code == 1
    assert "data:" in failed.out
    assert "median" in failed.out


def test_a_diff_names_the_edits_between_two_runs(fitted, run):
    (drawn,) = sampling.sample(fitted, study="s", n=1, seed=1, status="natural", ages=(50, 55))
    her = drawn["respondent_id"]
    keying.edit(fitted, her, {"periods_stopped": "no"}, study="s", reason="Misread")
    fit(fitted, "menopause", study="s")
    keying.edit(fitted, her, {"parity": 11}, study="s", reason="Afterwards")

    found = diff_runs(fitted, 1, 2)
    assert [(row["action"], row["records"]) for row in found.changes] == [("edit", 1)]
    assert found.edits.values == ((3, her, "periods_stopped", "yes", "no", "tester", "Misread"),)
    assert "median" in {row["name"] for row in found.differences}
    assert "Misread" in run("runs", "diff", 2, 1).out


def test_a_rerun_uses_the_categories_of_its_day(db, write):
    for name, races in (("s", "white black"), ("t", "white hispanic asian")):
        lines = (f"{n},{40 + n},{race}\n" for n, race in enumerate(races.split()))
        import_files(db, write("respondent_id,age,race\n" + "".join(lines)), study=name)
    run = table(db, "status", study=["s", "t"], by="race")
    managing.add_categories(db, "s", "race", ["hispanic"])
    assert rerun(db, run.id).equal
    with pytest.raises(ReprodbError, match="made in change 2"):
        table(db, "status", study="t", as_of=1)


def test_a_table_that_leaves_by_itself_says_that_it_is_simulated(fitted, run):
    for command in ("runs show 1", "check --study s", "sample --study s --n 2 --seed 1"):
        header, first, *_ = run(*command.split(), "--format", "csv").out.splitlines()
        assert (header.split(",")[-1], first.split(",")[-1]) == ("origin", "simulated")
    assert set(get_run(fitted, 1).frame()["origin"]) == {"simulated"}
