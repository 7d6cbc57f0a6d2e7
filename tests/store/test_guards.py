"""What the database itself refuses."""

import sqlite3

import psycopg
import pytest

from reprodb import managing
from reprodb.custody.verifying import verify
from reprodb.entry import double_entry, keying
from reprodb.errors import ReprodbError
from reprodb.questionnaire.field import Answer
from reprodb.review import findings, queries
from reprodb.store import runs, studies, writing
from reprodb.store.changes import changing
from reprodb.store.models import Base, QueryRow
from reprodb.store.querying import sql
from tests.helpers import bare_client, rows, value

REFUSALS = (sqlite3.DatabaseError, psycopg.errors.RaiseException)


@pytest.fixture
def busy(db):
    """A database with a row in nearly every table."""
    managing.create_study(db, "s")
    managing.add_variable(db, "s", "school", "category", categories=["a", "b"])
    form = {"respondent_id": "1", "age": 30, "periods_stopped": "yes", "school": "a"}
    keying.enter(db, form | {"parity": "refused"}, study="s")
    double_entry.enter_second(db.acting(source="python", user="other"), form, study="s")
    keying.edit(db, "1", {"school": "b", "parity": "dont_know"}, study="s", reason="r")
    queries.close_query(db, queries.raise_query(db, "1", study="s", note="n"))
    findings.accept(db, "1", "natural_under_35", study="s", reason="r")
    with db.read() as connection:
        output = runs.Output({"results": [{"n": 1}]}, studies=[studies.get(connection, "s")])
    runs.save(db, "test", {}, output)
    return db


def test_a_bare_client_cannot_write_to_any_table(busy, target):
    before = verify(busy)
    filled = [t for t in Base.metadata.sorted_tables if rows(busy, f"SELECT 1 FROM {t.name}")]
    assert len(filled) >= 19
    with bare_client(target) as client:
        for table in filled:
            name, column = table.name, table.c.keys()[-1]
            statements = [
                f"UPDATE {name} SET {column} = {column}",
                f"DELETE FROM {name}",
                f"INSERT {'OR REPLACE' if busy.path else ''} INTO {name} SELECT * FROM {name}",
                *([] if busy.path else [f"TRUNCATE {name} CASCADE"]),
                "INSERT INTO respondents (id, study_id, respondent_id, age, voided, change_id) "
                "SELECT 99, 1, 'new', 30, 0, MAX(id) FROM changes",
            ]
            for statement in statements:
                with pytest.raises(REFUSALS, match=r"reprodb|cannot be altered"):
                    client.execute(statement)
    assert verify(busy) == before
    assert before.ok


def test_a_bare_client_cannot_open_a_change_of_its_own(busy, target):
    opening = (
        "INSERT INTO changes (id, made_at, made_by, action, source) "
        "SELECT MAX(id) + 1, MAX(made_at), 'x', 'edit', 'sql' FROM changes"
    )
    with bare_client(target) as client, pytest.raises(REFUSALS, match="reprodb"):
        client.execute(opening)


@pytest.mark.parametrize("state", ["frozen", "locked"])
def test_the_triggers_hold_a_study_to_its_state(busy, state):
    with busy.read() as connection:
        study = studies.get(connection, "s")
    managing.set_study_state(busy, "s", state, reason="Data entry is over")

    # These go beneath the library's own check, to the database's.
    for answers in ({"age": Answer(31)}, {"school": Answer("a")}):
        with (
            pytest.raises(ReprodbError, match="frozen or locked"),
            changing(busy, "edit") as change,
        ):
            writing.amend(change, study, {1: answers})
    if state == "locked":
        with pytest.raises(ReprodbError, match="frozen or locked"), changing(busy, "q") as change:
            change.update(QueryRow, QueryRow.id == 1, state="open")
    else:
        queries.reopen_query(busy, 1, "Queries go on")

    with pytest.raises(ReprodbError, match=f"is {state}"):
        keying.enter(busy, {"respondent_id": "2", "age": 30}, study="s")
    managing.set_study_state(busy, "s", "open", reason="One more form")
    keying.enter(busy, {"respondent_id": "2", "age": 30}, study="s")
    assert value(busy, "SELECT SUM(age) FROM responses") == 60


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM alembic_version",
        "DROP VIEW findings",
        "CREATE TABLE mine (x INTEGER)",
        "SELECT 1; DROP VIEW findings",
        "COMMIT; DROP VIEW findings",
        "SELECT * INTO mine FROM responses",
        "WITH gone AS (DELETE FROM alembic_version RETURNING *) SELECT * FROM gone",
        "ATTACH DATABASE '{file}' AS other",
        "VACUUM INTO '{file}'",
        "COPY (SELECT 1) TO '{file}'",
        "PRAGMA writable_schema = ON",
    ],
)
def test_sql_is_read_only(db, tmp_path, statement):
    with pytest.raises(ReprodbError):
        sql(db, statement.format(file=tmp_path / "out"))
    assert verify(db).ok
    assert value(db, "SELECT COUNT(*) FROM alembic_version") == 1
    assert not (tmp_path / "out").exists()


def test_sql_prints_objects_and_leaves_the_query_alone(run):
    query = "SELECT 1 AS n, ':a 100%' AS n, NULL AS empty;"
    assert run("sql", query, "--format", "json").json == [{"n": 1, "n_": ":a 100%", "empty": None}]
    assert run("sql", "SELECT * FROM responses", "--format", "json").json == []
    assert run("sql", "SELECT '=1+1' AS f", "--format", "csv").out == "f\n'=1+1\n"
    assert "\x1b" not in run("sql", "SELECT '\x1b[2J' AS f").out
    failed = run("sql", "SELECT nothing_of_the_kind FROM responses")
    assert (failed.code, failed.out) == (1, "")
    assert "nothing_of_the_kind" in failed.err
