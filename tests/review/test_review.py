import io
from itertools import pairwise

import pytest

from reprodb import managing
from reprodb.entry import double_entry, keying, viewing
from reprodb.errors import ReprodbError
from reprodb.intake.importing import import_files
from reprodb.intake.simulating import simulate
from reprodb.review import findings, queries, sampling
from tests.helpers import rows

FORM = {"respondent_id": "a", "age": "30", "periods_stopped": "yes", "parity": "2"}


@pytest.fixture
def ann(db):
    managing.create_study(db, "s")
    keying.enter(ann := db.acting(source="form", user="ann"), FORM, study="s")
    return ann


@pytest.fixture
def bea(ann):
    return ann.acting(source="form", user="bea")


def test_an_accepted_finding_is_quiet_until_its_answers_change(ann):
    findings.accept(ann, "a", "natural_under_35", study="s", reason="Ovarian insufficiency")
    keying.edit(ann, "a", {"parity": 3}, study="s", reason="Nothing to do with it")
    assert not findings.check(ann, study="s")
    assert len(findings.check(ann, study="s", include_accepted=True)) == 1
    keying.edit(ann, "a", {"age": 31}, study="s", reason="Misread")
    assert len(findings.check(ann, study="s")) == 1
    findings.accept(ann, "a", "natural_under_35", study="s", reason="Still so")
    with pytest.raises(ReprodbError, match="no open finding"):
        findings.accept(ann, "a", "natural_under_35", study="s", reason="Again")


def test_check_lists_what_the_view_has_in_the_order_of_the_records(db, monkeypatch):
    monkeypatch.setattr(findings, "_WINDOW", 64)
    simulate(db, study="s", n=500, seed=3, errors=0.05)
    expected = sorted(rows(db, "SELECT respondent_id, check_name, severity FROM findings"))
    assert [row[:3] for row in findings.check(db, study="s").values] == expected
    errors = [row[:3] for row in findings.check(db, study="s", severity="error").values]
    assert errors == [row for row in expected if row[2] == "error"] != []


def test_a_query_from_raising_to_reopening(ann, run):
    run("query", "raise", "a", "--study", "s", "--check", "natural_under_35")
    run("--user", "bea", "query", "answer", 1, "--note", "The form says 30")
    assert run("query", "answer", 1, "--note", "Twice").code == 1
    run("query", "close", 1)
    run("query", "reopen", 1, "--note", "Ask her")
    run("query", "raise", "a", "--study", "s", "--field", "parity", "--note", "2 or 7?")
    run("query", "close", 2)

    thread = run("query", "show", 1, "--format", "json").json
    assert [(note["state"], note["made_by"]) for note in thread] == [
        ("open", "tester"),
        ("answered", "bea"),
        ("closed", "tester"),
        ("open", "tester"),
    ]
    assert "rare under 35" in thread[0]["note"]
    waiting = run("query", "list", "--study", "s", "--state", "open", "--format", "json").json
    assert [(query["query"], query["note"]) for query in waiting] == [(1, "Ask her")]
    with pytest.raises(ReprodbError, match="required"):
        queries.raise_query(ann, "a", study="s")


def test_a_second_entry_is_by_another_user_once_and_alters_nothing(ann, bea, run):
    with pytest.raises(ReprodbError, match="Another user"):
        double_entry.enter_second(ann, FORM, study="s")
    with pytest.raises(ReprodbError, match="no first entry"):
        double_entry.enter_second(bea, FORM | {"respondent_id": "b"}, study="s")
    blind = run("--user", "bea", "enter", "--second", "--study", "s", "respondent_id=a", "age=50")
    assert blind.out.endswith("first: 3.\n")
    assert "30" not in blind.out + blind.err
    assert viewing.show(ann, "a", study="s").answers == FORM
    with pytest.raises(ReprodbError, match="keyed twice already"):
        double_entry.enter_second(bea, FORM, study="s")


def test_reconciliation_field_by_field_gives_error_rates(ann, bea, run, monkeypatch):
    second = FORM | {"age": "50", "parity": "7", "race": "white"}
    assert double_entry.enter_second(bea, second, study="s") == 3
    assert [
        (d["field"], d["first"], d["second"]) for d in double_entry.list_differences(ann, study="s")
    ] == [
        ("age", "30", "50"),
        ("race", "", "white"),
        ("parity", "2", "7"),
    ]
    with pytest.raises(ReprodbError, match="no difference in periods_stopped"):
        double_entry.reconcile(ann, "a", {"periods_stopped": "no"}, study="s", reason="r")
    double_entry.reconcile(ann, "a", {"age": 50}, study="s", reason="Paper")
    monkeypatch.setattr("sys.stdin", io.StringIO("b\n1\n"))
    settled = run("double-entry", "reconcile", "a", "--study", "s", "--reason", "Paper")
    assert settled.out.strip() == "a: 2 settled, 0 left."

    assert viewing.show(ann, "a", study="s").answers == second | {"parity": "1"}
    by_clerk = double_entry.error_rates(ann, study="s", by="clerk")
    assert [(row["clerk"], row["keyings"], row["errors"], row["rate"]) for row in by_clerk] == [
        ("ann", 4, 3, 0.75),
        ("bea", 4, 1, 0.25),
    ]
    by_field = {row["field"]: row["rate"] for row in double_entry.error_rates(ann, study="s")}
    assert by_field == {"age": 0.5, "race": 0.5, "parity": 1, "periods_stopped": 0}


def test_a_systematic_sample_is_evenly_spaced_and_seeded(db, write):
    lines = (f"{n},{30 + n % 2 * 20},yes\n" for n in range(200))
    import_files(db, write("respondent_id,age,stopped_by_operation\n" + "".join(lines)), study="s")

    def draw(seed, n=10, **filters):
        found = sampling.sample(db, study="s", n=n, seed=seed, **filters)
        return [int(row["respondent_id"]) for row in found]

    assert draw(1) == draw(1) != draw(2)
    assert {b - a for a, b in pairwise(draw(1))} == {20}
    assert {b - a for a, b in pairwise(draw(1, n=30))} == {6, 7}
    assert {n % 2 for n in draw(1, status="operative", ages=(35, 79))} == {1}
    assert len(draw(1, n=500)) == 200
    assert draw(1, status="natural") == []
