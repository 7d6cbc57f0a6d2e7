import csv
from collections import Counter

import pytest

from reprodb import managing
from reprodb.demonstration import demo
from reprodb.entry import keying
from reprodb.errors import ReprodbError
from reprodb.store.database import connect
from tests.helpers import rows, value


@pytest.fixture(scope="module")
def made(factory, tmp_path_factory):
    with connect(factory.new()) as db:
        yield db, demo(db, out=tmp_path_factory.mktemp("demo"))


def test_the_records_add_up_to_table_1_and_hold_nothing_else(made, reference):
    db, _ = made
    women = rows(db, "SELECT age, status, begun_to_stop FROM responses WHERE study = 'hes-1960'")
    with (reference / "hes-table-1.csv").open() as file:
        for printed in csv.DictReader(file):
            band = range(int(printed.pop("age_from")), int(printed.pop("age_to")) + 1)
            counted = Counter(status for age, status, _ in women if age in band)
            counted["total"] = counted.total()
            counted["begun_to_stop"] = sum(age in band and e == "yes" for age, _, e in women)
            assert {name: counted[name] for name in printed} == {
                k: int(n) for k, n in printed.items()
            }
    ages = Counter(age for age, _, _ in women)
    assert {ages[age] for age in range(18, 25)} <= {75, 76, 77}
    answered = "SELECT DISTINCT field FROM answer_versions WHERE respondent_key <= 3581"
    assert set(rows(db, answered)) == {
        (name,)
        for name in (
            "respondent_id",
            "age",
            "periods_stopped",
            "stopped_by_operation",
            "begun_to_stop",
        )
    }


def test_varanasi_has_its_ages_only_as_bounds(made):
    query = "SELECT origin, age, age_bound, COUNT(*) FROM responses WHERE study = 'varanasi-2019'"
    assert rows(made[0], f"{query} GROUP BY origin, age, age_bound ORDER BY age") == [
        ("reconstructed", 18, "or_more", 120),
        ("reconstructed", 21, "or_more", 188),
    ]


def test_the_only_findings_of_1960_are_those_that_its_authors_noted(made):
    query = "SELECT check_name, COUNT(*) FROM findings WHERE origin = 'reconstructed'"
    assert dict(rows(made[0], f"{query} GROUP BY check_name")) == {
        "natural_under_35": 9,
        "menstruating_at_60": 1,
    }


def test_again_it_prints_the_headline_and_overwrites_nothing(made, cli):
    db, first = made
    keying.edit(db, "hes-0001", {"parity": 3}, study="hes-1960", reason="Trying it")
    first.report.write_text("mine")
    target = db.engine.url.render_as_string(hide_password=False)
    printed = cli("--db", target, "demo", "--out", first.report.parent).out
    assert ["reprodb", "49.7649", "0.2152", "0.4335"] in [
        line.split()[:4] for line in printed.splitlines()
    ]
    assert "printed in 1966    49.76" in printed
    assert first.report.read_text() == "mine"
    assert value(db, "SELECT parity FROM responses WHERE respondent_id = 'hes-0001'") == 3


def test_a_users_study_of_the_same_name_stops_it(db, tmp_path):
    managing.create_study(db, "simulated")
    with pytest.raises(ReprodbError, match="not the demo's"):
        demo(db, out=tmp_path)
    assert value(db, "SELECT COUNT(*) FROM changes") == 1
