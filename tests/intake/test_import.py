import hashlib

import pytest

from reprodb import managing
from reprodb.custody.verifying import verify
from reprodb.entry import keying, viewing
from reprodb.errors import ReprodbError
from reprodb.files.columns import BadFileError
from reprodb.intake.importing import import_files
from reprodb.intake.simulating import simulate
from reprodb.store.sealing import BLOCK
from tests.helpers import rows, value

TWO = "respondent_id,age,periods_stopped,parity\n001017,50,yes,2\n1017,40,no,\n"


def test_the_change_records_who_and_which_file(run, db, write):
    path = write(TWO.replace("parity", "colour"))
    done = run("--user", "ann", "import", path, "--study", "s")
    assert "2 new" in done.out
    assert "Ignored columns: colour" in done.err
    assert "2 of 2 records" in done.err
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert rows(db, "SELECT made_by, action, study, source, files FROM change_log") == [
        ("ann", "import", "s", "command", f"{digest}  women.csv")
    ]


def test_the_same_file_again_changes_nothing(db, write):
    import_files(db, write(TWO), study="s")
    before = verify(db)
    again = import_files(db, write(TWO), study="s")
    assert (again.change, again.new, again.unchanged) == (None, 0, 2)
    assert verify(db) == before


def test_a_bad_file_gets_every_problem_and_stores_nothing(db, write):
    text = (
        "respondent_id,age,periods_stopped,birth_date,interview_date\n"
        "good,50,yes,,\n"
        "old,250,perhaps,,\n"
        ",40,no,,\n"
        "ageless,,no,1920-01-01,\n"
        "twice,30,no,,\n"
        "twice,31,no,,\n"
        "unborn,,no,1970-03-04,1960-05-06\n"
    )
    with pytest.raises(BadFileError) as caught:
        import_files(db, write(text), study="s")
    assert [(row, column) for row, column, _ in caught.value.problems] == [
        (3, "age"),
        (3, "periods_stopped"),
        (4, "respondent_id"),
        (5, "age"),
        (6, "respondent_id"),
        (7, "respondent_id"),
        (8, "birth_date"),
    ]
    assert value(db, "SELECT COUNT(*) FROM changes") == 0

    skipped = import_files(db, write(text), study="s", skip_bad_rows=True)
    assert (skipped.new, skipped.skipped) == (1, 6)
    assert rows(db, "SELECT respondent_id FROM responses") == [("good",)]


def test_a_first_import_adopts_categories_and_later_ones_are_held_to_them(db, write):
    text = (
        "respondent_id,age,region,race,marital_status\n1,50,Terai,White,Married\n"
        "2,50, São  Paulo ,white,Living Together\n3,50,TERAI,,\n0,50,Terai,,\n"
    )
    first = import_files(db, write(text), study="s")
    assert first.adopted == {
        "region": ["São Paulo", "Terai"],
        "race": ["white"],
        "marital_status": ["married", "living_together"],
    }
    with pytest.raises(BadFileError, match=r"row 2, column region: .*Did you mean 'Terai'"):
        import_files(db, write("respondent_id,age,region\n4,50,tarai\n"), study="s")
    managing.add_categories(db, "s", "region", ["mountains"])
    import_files(db, write("respondent_id,age,region,race\n4,50,Mountains,black\n"), study="s")
    assert value(db, "SELECT COUNT(DISTINCT region) FROM responses") == 3


def test_stored_answers_change_only_on_request_and_with_a_reason(db, write):
    import_files(db, write(TWO), study="s")
    later = write("respondent_id,periods_stopped,parity\n001017,,3\n1017,no,\n")
    with pytest.raises(ReprodbError, match="--update --reason"):
        import_files(db, later, study="s")
    with pytest.raises(ReprodbError, match="reason is required"):
        import_files(db, later, study="s", update=True, reason=" ")

    done = import_files(db, later, study="s", update=True, reason="Second visit")
    assert (done.unchanged, done.differences) == (1, [("001017", "parity", "2", "3")])
    import_files(db, later, study="s", update=True, reason="Cleared", blank_overwrites=True)
    edits = [row for row in viewing.history(db, "001017", study="s") if row["old_answer"]]
    assert [(e["field"], e["old_answer"], e["new_answer"], e["reason"]) for e in edits] == [
        ("parity", "2", "3", "Second visit"),
        ("periods_stopped", "yes", None, "Cleared"),
    ]


def test_an_update_cannot_take_away_her_age_or_alter_a_voided_record(db, write):
    import_files(db, write(TWO), study="s")
    keying.void(db, "1017", study="s", reason="Wrong study")
    with pytest.raises(BadFileError, match=r"(?s)row 2, column age: is required.*row 3.*voided"):
        path = write("respondent_id,age\n001017,\n1017,41\n")
        import_files(db, path, study="s", update=True, reason="r", blank_overwrites=True)


def test_a_dry_run_shows_what_would_happen(db, write):
    import_files(db, write(f"{TWO}known,70,no,\n"), study="s")
    before = verify(db)
    text = "respondent_id,age,periods_stopped\n001017,30,yes\n1017,40,no\nnew,65,no\n"
    seen = import_files(db, write(text), study="s", dry_run=True)
    assert (seen.change, seen.new, seen.changed, seen.unchanged) == (None, 1, 1, 1)
    assert seen.differences == [("001017", "age", "50", "30")]
    assert [(row["respondent_id"], row["check_name"]) for row in seen.findings] == [
        ("001017", "natural_under_35"),
        ("new", "menstruating_at_60"),
    ]
    assert verify(db) == before


def test_a_dry_run_creates_no_database(cli, write, tmp_path):
    assert "2 new" in cli("import", write(TWO), "--study", "s", "--dry-run").out
    assert [path.name for path in tmp_path.iterdir()] == ["women.csv"]


def test_an_import_across_blocks_that_also_updates_is_sealed_rightly(db, write):
    managing.create_study(db, "s")
    managing.add_variable(db, "s", "years", "integer")

    def text(count, age):
        lines = (f"{n},{age},{'refused' if n % 3 else n},dont_know\n" for n in range(count))
        return "respondent_id,age,years,parity\n" + "".join(lines)

    import_files(db, write(text(10, 40)), study="s")
    done = import_files(db, write(text(2 * BLOCK + 5, 41)), study="s", update=True, reason="r")
    assert (done.changed, done.new) == (10, 2 * BLOCK - 5)
    assert verify(db).ok
    assert value(db, "SELECT SUM(number) FROM variable_responses") == sum(
        range(0, 2 * BLOCK + 5, 3)
    )


def test_a_large_load_leaves_the_indexes_as_they_were(sqlite_db, monkeypatch):
    indexes = "SELECT sql FROM sqlite_master WHERE name LIKE 'ix_respondents_%' ORDER BY name"
    before = [sql.split() for (sql,) in rows(sqlite_db, indexes)]
    monkeypatch.setattr("reprodb.store.writing._LARGE_LOAD", 10)
    simulate(sqlite_db, study="s", n=100, seed=1)
    assert [sql.split() for (sql,) in rows(sqlite_db, indexes)] == before
