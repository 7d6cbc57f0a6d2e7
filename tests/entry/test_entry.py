import io

import pytest

from reprodb import managing
from reprodb.entry import keying, viewing
from reprodb.errors import ReprodbError
from reprodb.questionnaire.form import InvalidAnswersError
from tests.helpers import process, rows, value


@pytest.fixture
def study(db):
    managing.create_study(db, "s")
    managing.add_variable(db, "s", "smoking", "yes_no", label="Does she smoke?")
    return db


@pytest.fixture
def one(study):
    keying.enter(study, {"respondent_id": "a", "age": 50, "periods_stopped": "yes"}, study="s")
    return study


def test_a_form_is_keyed_from_a_script(study, run):
    pairs = ["respondent_id=007", "age=30", "periods_stopped=Y", "smoking=?", "caesarean_words=a=b"]
    record = run("enter", "--study", "s", *pairs, "--format", "json").json
    assert (record["status"], record["rule"]) == ("natural", "stopped")
    assert [finding["check_name"] for finding in record["findings"]] == ["natural_under_35"]
    assert run("show", "007", "--study", "s", "--format", "json").json["answers"] == {
        "respondent_id": "007",
        "age": "30",
        "periods_stopped": "yes",
        "caesarean_words": "a=b",
        "smoking": "dont_know",
    }


def test_every_impossible_value_is_named_at_once(one):
    with pytest.raises(InvalidAnswersError) as caught:
        keying.enter(one, {"age": 250, "race": "whtie", "colour": "red"}, study="s")
    assert set(caught.value.problems) == {"respondent_id", "age", "race", "colour"}
    with pytest.raises(InvalidAnswersError, match="already"):
        keying.enter(one, {"respondent_id": " a ", "age": 20}, study="s")
    with pytest.raises(InvalidAnswersError, match="age: is required"):
        keying.edit(one, "a", {"age": ""}, study="s", reason="r")


def test_a_doubtful_value_needs_confirming(study):
    form = {"respondent_id": "a", "age": 50, "age_at_menarche": 25}
    with pytest.raises(keying.DoubtfulAnswersError, match="25 is unusual"):
        keying.enter(study, form, study="s")
    with pytest.raises(keying.DoubtfulAnswersError, match="in the future"):
        keying.enter(study, {"respondent_id": "b", "age": 9, "birth_date": "2199-01-01"}, study="s")
    assert keying.enter(study, form, study="s", confirm=True).answers["age_at_menarche"] == "25"


def keyed(run, monkeypatch, lines, *options):
    monkeypatch.setattr("sys.stdin", io.StringIO("".join(f"{line}\n" for line in lines)))
    return run("enter", "--study", "s", *options)


AFTER_QUESTION_5 = ["2", "", "d", "", "", "", "", "", "", "", "y", "", "", ""]


def test_the_prompts_follow_the_skips(study, run, monkeypatch):
    lines = ["a", "250", "52", "", "", "y", "25", "n", "r", "y", "41", "y", "", ""]
    lines += ["y", "y", "41", "womb taken out", "n", "n", "", "n", *AFTER_QUESTION_5, "", ""]
    done = keyed(run, monkeypatch, lines)
    assert done.code == 0
    assert "250 is impossible" in done.err
    assert "begun to stop" not in done.err
    assert viewing.show(study, "a", study="s").answers == {
        "respondent_id": "a",
        "age": "52",
        "periods_started": "yes",
        "age_at_menarche": "refused",
        "periods_stopped": "yes",
        "age_stopped": "41",
        "stopped_by_operation": "yes",
        "operations_asked": "yes",
        "hysterectomy": "yes",
        "hysterectomy_age": "41",
        "hysterectomy_words": "womb taken out",
        "both_ovaries_removed": "no",
        "one_ovary_removed": "no",
        "other_operation": "no",
        "race": "black",
        "parity": "dont_know",
        "smoking": "yes",
    }


def test_a_form_that_breaks_its_skips_is_keyed_as_written(study, run, monkeypatch):
    lines = ["a", "44", "<", "45", "", "", "y", "13", "n", "!", "43", "", "", "", "", "n"]
    keyed(run, monkeypatch, [*lines, *AFTER_QUESTION_5, "other_cause=y", ""])
    record = viewing.show(study, "a", study="s")
    assert [record.answers[name] for name in ("age", "age_stopped", "other_cause")] == [
        "45",
        "43",
        "yes",
    ]
    assert [finding["check_name"] for finding in record.findings] == ["skipped_branch"]


def test_a_form_broken_off_stores_nothing(study, run, monkeypatch):
    assert keyed(run, monkeypatch, ["a", "44"]).code == 1
    assert value(study, "SELECT COUNT(*) FROM responses") == 0


def test_history_has_field_old_new_who_when_and_why(one, run):
    edit = ["edit", "a", "age=51", "periods_stopped=", "smoking=no", "--study", "s"]
    assert run(*edit).code == 2
    assert run(*edit, "--reason", " ").code == 1
    assert run("--user", "bea", *edit, "--reason", "Misread").code == 0
    found = run("history", "a", "--study", "s", "--format", "json").json[3:]
    assert [(row["field"], row["old_answer"], row["new_answer"]) for row in found] == [
        ("age", "50", "51"),
        ("periods_stopped", "yes", None),
        ("smoking", None, "no"),
    ]
    assert {(row["made_by"], row["reason"], row["made_at"][-1]) for row in found} == {
        ("bea", "Misread", "Z")
    }


def test_an_edit_that_changes_nothing_makes_no_change(one):
    version = viewing.show(one, "a", study="s").version
    assert keying.edit(one, "a", {"age": "50.0"}, study="s", reason="r").version == version
    assert value(one, "SELECT MAX(id) FROM changes") == version


def test_an_edit_from_a_stale_copy_is_refused_and_shows_the_other(one):
    mine = viewing.show(one, "a", study="s")
    bea = one.acting(source="form", user="bea")
    keying.edit(bea, "a", {"smoking": "yes"}, study="s", reason="Phoned", version=mine.version)
    with pytest.raises(
        keying.StaleEditError, match=r"bea at .*smoking \(blank\) -> yes \(Phoned\)"
    ):
        keying.edit(one, "a", {"age": 51}, study="s", reason="r", version=mine.version)
    assert value(one, "SELECT age FROM responses") == 50


def test_a_voided_record_is_out_of_the_views_until_restored(one):
    assert keying.void(one, "a", study="s", reason="Wrong study").status is None
    assert not rows(one, "SELECT 1 FROM responses")
    with pytest.raises(ReprodbError, match="is voided"):
        keying.edit(one, "a", {"age": 51}, study="s", reason="r")
    assert keying.unvoid(one, "a", study="s", reason="Right after all").status == "natural"
    assert rows(
        one, "SELECT old_answer, new_answer FROM history WHERE field = 'voided' ORDER BY change_id"
    ) == [(None, "yes"), ("yes", None)]


def test_adjudication_overrides_the_rules_until_withdrawn(one, run):
    run("adjudicate", "a", "other", "--study", "s", "--reason", "Chemotherapy")
    assert rows(one, "SELECT status, rule FROM responses") == [("other", "adjudicated")]
    run("adjudicate", "a", "none", "--study", "s", "--reason", "Wrong woman")
    assert value(one, "SELECT status FROM responses") == "natural"
    assert run("adjudicate", "a", "naturel", "--study", "s", "--reason", "r").code == 2


def test_as_of_takes_a_change_a_day_or_a_time(one):
    first = viewing.show(one, "a", study="s").version
    keying.edit(one, "a", {"age": 51}, study="s", reason="r")
    for as_of, age in ((first, "50"), ("2199-01-01", "51"), ("2199-01-01T00:00+05:45", "51")):
        assert viewing.show(one, "a", study="s", as_of=as_of).answers["age"] == age
    for as_of in (1, 99, "1999-01-01", "yesterday"):
        with pytest.raises(ReprodbError):
            viewing.show(one, "a", study="s", as_of=as_of)


def test_help_show_and_edit_load_no_heavy_library(sqlite_db, monkeypatch):
    managing.create_study(sqlite_db, "s")
    keying.enter(sqlite_db, {"respondent_id": "a", "age": 50}, study="s")
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    for command in ("--help", "show a --study s", "edit a age=51 --study s --reason r"):
        done = process("--db", sqlite_db.path, *command.split())
        loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
        assert done.returncode == 0
        assert "typer" in loaded
        assert not loaded & {"pandas", "scipy", "matplotlib", "numpy", "pyarrow", "duckdb"}
