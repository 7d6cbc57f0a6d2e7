import hashlib

import pytest

from reprodb.analyses.functions import table
from reprodb.custody import backups
from reprodb.custody.verifying import stored_changes, stored_seals, verify
from reprodb.entry import keying
from reprodb.intake.importing import import_files
from reprodb.store import runs, schema, sealing
from tests.helpers import bare_client, tamper, value


@pytest.fixture
def logged(db, write):
    """Change 1 imports 1,100 women, 2 edits one, and 3 saves a run."""
    lines = (f"w{n:04},50,refused\n" for n in range(1, 1101))
    import_files(db, write("respondent_id,age,parity\n" + "".join(lines)), study="s")
    keying.edit(db, "w0007", {"age": 51}, study="s", reason="Misread")
    runs.save(db, "test", {}, runs.Output({"results": [{"median": 49.5}]}))
    return db


def test_a_sound_database_verifies_and_prints_its_head(logged, run):
    done = run("verify")
    assert done.code == 0
    assert done.out.split()[-1] == value(logged, "SELECT hash FROM changes WHERE id = 3")


@pytest.mark.parametrize(
    ("statement", "change", "words"),
    [
        ("UPDATE respondents SET age = 49 WHERE id = 1050", 1, "'w1024' to 'w1100'"),
        ("UPDATE respondents SET age = 49 WHERE id = 7", 2, "respondent 'w0007'"),
        ("UPDATE respondents SET voided = 1 WHERE id = 3", 1, "'w0001' to 'w1023'"),
        ("UPDATE respondents_history SET age = 49", 1, "rows of respondents differ"),
        ("UPDATE respondents_history SET replaced_by = 3", 2, "respondents_history are missing"),
        ("DELETE FROM respondents_history", 1, "differ"),
        ("DELETE FROM missing_reasons WHERE respondent_key = 9", 1, "missing_reasons"),
        ("INSERT INTO missing_reasons VALUES (9, 'race', 'refused', 1, 2)", 2, "not written by it"),
        ("UPDATE studies SET origin = 'collected'", 1, "studies"),
        ("UPDATE changes SET reason = 'Something else' WHERE id = 2", 2, "entry in the log"),
        ("UPDATE changes SET made_by = 'nobody' WHERE id = 3", 3, "entry in the log"),
        ("UPDATE run_cells SET number = 50.5", 3, "run 1"),
    ],
)
def test_verify_finds_what_was_altered_behind_the_triggers(logged, run, statement, change, words):
    tamper(logged, statement)
    assert verify(logged).first_bad_change == change
    failed = run("verify")
    assert failed.code == 1
    assert failed.out.splitlines()[1].startswith(f"Change {change}:")
    assert words in failed.out


def test_a_missing_trigger_or_an_altered_view_is_found(logged, target, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with bare_client(target) as client:
        if logged.path:
            client.execute("DROP TRIGGER respondents_update")
        else:
            client.execute("ALTER TABLE respondents DISABLE TRIGGER respondents_update")
        client.execute("DROP VIEW findings")
        client.execute("CREATE VIEW findings AS SELECT * FROM open_checks WHERE 1 = 0")
        client.execute("DROP VIEW operations")
    assert [problem.split()[1:3] for problem in verify(logged).problems[:-1]] == [
        ["trigger", "respondents_update"],
        ["view", "findings"],
        ["view", "operations"],
    ]
    assert backups.upgrade(target).exists()
    assert verify(logged).ok
    assert "operations is missing" in value(logged, "SELECT reason FROM changes WHERE id = 4")


def test_an_altered_classification_is_found_and_reaches_no_fit(sqlite_db, write):
    import_files(sqlite_db, write("respondent_id,age,age_stopped\n1,50,48\n"), study="s")
    sql = value(sqlite_db, "SELECT sql FROM sqlite_master WHERE name = 'classified'")
    # The same words, but a rule has slid onto the end of the comment above it.
    start, end = sql.index("-- From here on"), sql.index("'answered_as_stopped'") + 21
    with bare_client(sqlite_db.name) as client:
        client.execute("DROP VIEW classified")
        client.execute(sql[:start] + sql[start:end].replace("\n", " ") + sql[end:])
    assert value(sqlite_db, "SELECT status FROM responses") == "unclassified"
    assert "classified has been altered" in verify(sqlite_db).problems[0]
    assert table(sqlite_db, "status", study="s").results[-1]["natural"] == 1


def test_only_a_kept_head_shows_a_shortened_log(logged):
    earlier, head = value(logged, "SELECT hash FROM changes WHERE id = 1"), verify(logged).head
    tables = ("run_cells", "runs", "seals")
    deletes = [f"DELETE FROM {table} WHERE change_id = 3" for table in tables]
    tamper(logged, *deletes, "DELETE FROM changes WHERE id = 3")
    assert verify(logged).ok
    assert verify(logged, head=earlier).ok
    assert "cut short" in verify(logged, head=head).problems[0]


def test_only_a_kept_head_shows_a_rewritten_log(logged, run):
    head = verify(logged).head
    tamper(logged, "UPDATE changes SET made_by = 'nobody' WHERE id = 2")
    with logged.read() as connection:
        link, seals, forged = schema.identity(connection), stored_seals(connection), []
        for change in stored_changes(connection):
            link = sealing.link(link, change, seals[change["id"]])
            forged.append(f"UPDATE changes SET hash = '{link}' WHERE id = {change['id']}")
    tamper(logged, *forged)
    assert run("verify").code == 0
    assert run("verify", "--head", head).code == 1
    assert run("verify", "--head", "").code == 2


def test_the_hashes_are_the_documented_ones():
    """A stored format: if this fails, no existing database would verify."""
    columns = {"id": [1, 2], "race": ["é", None], "weight_kg": [None, 0.5]}
    seal = sealing.seal_block(1, "respondents", columns | {"added_later": [None, None]})
    documented = (
        b"id number 0 16\n" + bytes.fromhex("000000000000f03f 0000000000000040"),
        b"race text 1 4\n" + bytes.fromhex("c3a9 00 ff"),
        b"weight_kg number 1 16\n" + bytes.fromhex("000000000000f07f 000000000000e03f"),
    )
    assert seal == (1, "respondents", 1, 2, hashlib.sha256(b"".join(documented)).hexdigest())

    change = {"made_by": "é", "id": 1, "reason": None, "hash": "its own"}
    text = f'["before",[["id",1],["made_by","\\u00e9"]],[[1,"respondents",1,2,"{seal.digest}"]]]'
    assert sealing.link("before", change, [seal]) == hashlib.sha256(text.encode()).hexdigest()


def test_text_planted_in_a_number_is_found(sqlite_db, write):
    import_files(sqlite_db, write("respondent_id,age\n1,50\n2,50\n"), study="s")
    tamper(sqlite_db, "UPDATE respondents SET voided = x'00' WHERE id = 2")
    assert verify(sqlite_db).first_bad_change == 1
