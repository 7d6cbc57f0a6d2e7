"""Own answers that format 0002 stored, a row each, across the upgrade that shelves them.

formats/0002-variables.db.gz is a backup that the first release made of three simulated studies. It
has two blocks of women and two shelves of awkwardly named variables, with edits, blanked answers,
bounds, missing reasons, voided records, a double entry, an erasure and three runs.
formats/0002-postgresql.sql.gz has that release's views and triggers for PostgreSQL.
"""

import gzip
import shutil
import signal
from collections import Counter
from pathlib import Path

import pytest
from sqlalchemy import inspect

import reprodb
from reprodb.store import copying, schema
from reprodb.store.database import Database
from reprodb.store.engines import driver
from tests.custody.test_erase import files, holding
from tests.helpers import bare_client, rows, tamper, value
from tests.store import victims
from tests.store.test_durability import child, processes

FORMATS = Path(__file__).parent / "formats"
HEAD = "c54d3f59f5c03421291cd8d1b788a94d112e7e389c8bf4d5e9afc9469b89b59d"
VIEWS = (
    *("responses", "variable_responses", "missing_responses", "operations", "findings"),
    *("query_notes", "history", "change_log", "run_log", "results", "result_values"),
)
ZOE = "respondent_key = (SELECT id FROM respondents WHERE respondent_id = 'Zoë')"
only_sqlite = pytest.mark.parametrize("factory", ["sqlite"], indirect=True)


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


@pytest.fixture(scope="module")
def backup(tmp_path_factory):
    path = tmp_path_factory.mktemp("old") / "old.db"
    path.write_bytes(gzip.decompress((FORMATS / "0002-variables.db.gz").read_bytes()))
    return path


@pytest.fixture(scope="module")
def released(factory, backup):
    """The database as the first release left it. Tests take copies."""
    if factory.name == "sqlite":
        return factory.copy(backup)
    with (
        Database(shutil.copy(backup, backup.with_name("source.db")), "t") as file,
        Database(target := factory.absent(), "t") as server,
        file.read() as source,
        server.write(restructure=True) as connection,
    ):
        schema.migrate(connection, tables_of="0002")
        tables = [name for name, _ in inspect(connection).get_sorted_table_and_fkc_names() if name]
        copying._copy_rows(source, connection, tables)
        driver(connection).execute(
            gzip.decompress((FORMATS / "0002-postgresql.sql.gz").read_bytes())
        )
    return target


@pytest.fixture(scope="module")
def upgraded(factory, released, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("upgrade"))
        reprodb.upgrade(target := factory.copy(released))
    return target


@pytest.fixture
def target(factory, upgraded):
    return factory.copy(upgraded)


def contents(target, names):
    """The columns and rows of views or tables, as any client sees them. 1 is not 1.0 here."""
    with bare_client(target) as client:
        cursors = {name: client.execute(f"SELECT * FROM {name}") for name in names}
        return {
            name: ([column[0] for column in cursor.description], Counter(map(repr, cursor)))
            for name, cursor in cursors.items()
        }


def test_the_views_keep_every_row_and_the_head_still_holds(released, target, db):
    assert contents(target, VIEWS) == contents(released, VIEWS)
    checked = reprodb.verify(db, head=HEAD)
    assert (checked.problems, checked.head, checked.changes) == ([], HEAD, 66)
    wide = 'SELECT "order", weight, smoking, q9, late FROM wide_responses_village'
    assert rows(db, f"{wide} WHERE respondent_id = 'Zoë'") == [(5, 61.5, "current", 3, None)]


def test_every_past_state_and_run_is_reached(db):
    def then(change, *names):
        answers = reprodb.show(db, "Zoë", study="village", as_of=change).answers
        return [answers.get(name) for name in names]

    reprodb.edit(db, "Zoë", {"order": 7, "weight": "refused"}, study="village", reason="r")
    assert [then(change, "order", "weight", "q9") for change in (*range(40, 49), 67)] == [
        ["5", "61.5", "dont_know"],
        ["6", "61.5", "dont_know"],
        ["6", "61.5", "dont_know"],
        ["6+", "61.5", "3"],
        ["refused", "61.5", "3"],
        ["dont_know", "61.5", "3"],
        ["dont_know", None, "3"],
        ["5", None, "3"],
        ["5", "61.5", "3"],
        ["7", "refused", "3"],
    ]
    assert reprodb.rerun(db, 2).equal
    # Of the fit by a variable, only the tests between groups have been corrected since.
    assert {row["table"] for row in reprodb.rerun(db, 3).differences} == {"tests"}
    assert reprodb.verify(db, head=HEAD).ok


def test_an_erasure_reaches_what_was_stored_before(db, factory):
    reprodb.edit(db, "v0006", {"mark_0": "zanzibar four"}, study="village", reason="r")
    reprodb.edit(db, "v0007", {"order": 1, "parity": 1}, study="village", reason="r")
    others = "SELECT * FROM history WHERE respondent_id <> 'v0006' ORDER BY 1, 3, 4, 7"
    before = rows(db, others)
    hers = "change_id = 52 AND table_name NOT LIKE '%history'"
    digests = [digest for (digest,) in rows(db, f"SELECT digest FROM seals WHERE {hers}")]
    assert len(digests) == 3
    assert holding(files(db, factory), "zanzibar")

    erased = reprodb.erase(db, "v0006", study="village", reason="Consent withdrawn")

    left = [path for path in files(db, factory) if "before-upgrade" not in path.name]
    assert not [word for word in ("zanzibar", "v0006", *digests) if holding(left, word)]
    assert reprodb.verify(db, head=erased.head).ok
    assert rows(db, others) == before
    tamper(db, "UPDATE own_answers SET text_0 = 'never' WHERE respondent_key = 1 AND shelf = 0")
    assert not reprodb.verify(db).ok


def test_an_old_backup_is_restored_over_a_later_database(backup, upgraded, db, target):
    reprodb.create_study(db, "later")
    reprodb.add_variable(db, "later", "gone", "text")
    assert reprodb.restore(backup, target, replace=True).verification.head == HEAD
    names = ("variable_responses", "missing_responses", "wide_responses_hill_school_2")
    assert contents(target, names) == contents(upgraded, names)
    with pytest.raises(reprodb.ReprodbError, match="wide_responses_later"):
        rows(db, "SELECT * FROM wide_responses_later")


@only_sqlite
@pytest.mark.parametrize(
    "statement",
    [
        f"UPDATE own_answers SET number_1 = 4 WHERE {ZOE} AND shelf = 0",
        f"UPDATE own_answers SET text_24 = 'planted' WHERE {ZOE} AND shelf = 1",
        f"UPDATE own_answers SET repeat_row = 1 WHERE {ZOE} AND shelf = 1",
        f"UPDATE own_answers SET study_id = 2 WHERE {ZOE} AND shelf = 0",
        f"UPDATE own_answers SET change_id = 'x' WHERE {ZOE} AND shelf = 0",
        f"DELETE FROM own_answers WHERE {ZOE} AND shelf = 1",
        "UPDATE own_answers_history SET text_0 = 'former' WHERE change_id = 43",  # not edited then
        "UPDATE own_answers_history SET mark_1 = 'not_asked' WHERE change_id = 44",
        "UPDATE own_answers_history SET mark_1 = NULL WHERE change_id = 43",
        "UPDATE own_answers_history SET replaced_by = 42 WHERE change_id = 41",
        "UPDATE own_answers_history SET replaced_by = 99 WHERE change_id = 41",
        "DELETE FROM own_answers_history WHERE change_id = 44",
        "INSERT INTO own_answers_history (respondent_key, shelf, repeat_row, study_id, change_id, "
        "replaced_by) VALUES (500, 1, 0, 1, 36, 40)",
        "DELETE FROM missing_reasons WHERE respondent_key = 7",
        "UPDATE installation SET old_seals_until = NULL",
        "UPDATE installation SET old_seals_until = 64",
    ],
)
def test_verify_finds_an_old_answer_that_was_altered_afterwards(db, statement):
    tamper(db, statement)
    assert not reprodb.verify(db).ok


@only_sqlite
def test_the_mark_of_the_upgrade_cannot_be_moved_to_hide_a_later_answer(db):
    reprodb.edit(db, "Zoë", {"order": 7}, study="village", reason="r")
    tamper(db, "UPDATE installation SET old_seals_until = 67")
    assert reprodb.verify(db).first_bad_change == 67


@only_sqlite
@pytest.mark.parametrize(
    ("statement", "change"),
    [
        (f"UPDATE variable_values SET number = 4 WHERE {ZOE} AND field = 'order'", 47),
        ("UPDATE variable_values_history SET number = 4 WHERE change_id = 41", 41),
        ("DELETE FROM missing_reasons_history WHERE change_id = 45", 45),
        # The rest have no place on a shelf, and would simply vanish.
        ("INSERT INTO variable_values VALUES (9, 'nothing', 1, NULL, NULL, 1, 36)", 36),
        ("INSERT INTO variable_values VALUES (500, 'q9', NULL, NULL, NULL, 1, 36)", 36),
        ("INSERT INTO variable_values_history VALUES (500, 'q9', 1, NULL, NULL, 1, 40, 40)", 40),
        (f"UPDATE variable_values SET study_id = 2 WHERE {ZOE} AND field = 'order'", 47),
        ("UPDATE variable_values_history SET replaced_by = 44 WHERE change_id = 41", 43),
        (
            "INSERT INTO variable_values_history SELECT respondent_key, field, number, text, bound,"
            " study_id, 42, replaced_by FROM variable_values_history WHERE change_id = 41;"
            "UPDATE variable_values_history SET replaced_by = 42 WHERE change_id = 41",
            42,
        ),
    ],
)
def test_an_upgrade_does_not_launder_tampering(factory, released, statement, change):
    with bare_client(target := factory.copy(released)) as client:
        triggers = client.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'")
        drops = "".join(f"DROP TRIGGER {name};" for (name,) in triggers.fetchall())
        client.executescript(f"BEGIN; {drops} {statement}; COMMIT")
    reprodb.upgrade(target)
    with reprodb.connect(target) as db:
        assert reprodb.verify(db).first_bad_change == change


def test_an_analysts_own_view_of_the_old_table_still_works(factory, released):
    with bare_client(target := factory.copy(released)) as client:
        client.execute(
            "CREATE VIEW mine AS SELECT respondent_key, field, text FROM variable_values"
        )
    before = contents(target, ["mine"])
    reprodb.upgrade(target)
    assert contents(target, ["mine"]) == before


def test_kill_9_during_the_upgrade_loses_nothing(factory, released, tmp_path):
    shutil.copytree(schema.MIGRATIONS, tmp_path / "migrations")
    tables = [
        name + suffix
        for name in ("variable_values", "missing_reasons")
        for suffix in ("", "_history")
    ]

    def killed_at(step):
        target, steps = factory.copy(released), processes.RawValue("i", 0)
        code = child(victims.work_until_killed, "upgrade", target, tmp_path, step, steps)
        assert code == (-signal.SIGKILL if step else 0)
        return target, steps.value

    _, total = killed_at(0)
    for step in (total * 9 // 10, total - 300):  # among the answers, and with the old tables gone
        target, _ = killed_at(step)
        assert contents(target, tables) == contents(released, tables)
    reprodb.upgrade(target)
    with reprodb.connect(target) as db:
        assert reprodb.verify(db, head=HEAD).ok
        assert value(db, "SELECT COUNT(*) FROM wide_responses_village") == 1041
