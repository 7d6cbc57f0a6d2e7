import threading

import pytest

from reprodb.custody import backups
from reprodb.custody.verifying import verify
from reprodb.entry import keying, viewing
from reprodb.errors import ReprodbError
from reprodb.intake.simulating import simulate
from reprodb.review import findings
from reprodb.store.database import connect
from tests.helpers import rows, tamper, value


@pytest.fixture
def filled(db):
    simulate(db, study="s", n=200, seed=1, errors=0)
    answers = {"height_cm": 63, "last_period_date": "2020-02-29", "caesarean_words": "a\t\\N\n月"}
    keying.edit(db, "sim-001", answers, study="s", reason="r", confirm=True)
    findings.accept(db, "sim-001", "implausible_measurement", study="s", reason="r")
    return db


def everything(db):
    return (
        verify(db),
        sorted(rows(db, "SELECT * FROM responses"), key=str),
        list(findings.check(db, study="s")),
        list(viewing.history(db, "sim-001", study="s")),
    )


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_a_database_moves_with_its_history(filled, target, request, kind):
    other = request.getfixturevalue(f"{kind}_factory").absent()
    backups.restore(target, other)
    with connect(other) as moved:
        assert everything(moved) == everything(filled)
        keying.enter(moved, {"respondent_id": "next", "age": 20}, study="s")
        assert verify(moved, head=verify(filled).head).ok


def test_a_backup_made_while_another_writes_is_one_whole_state(filled, tmp_path):
    stop = threading.Event()

    def keep_editing():
        for number in range(2000):
            keying.edit(filled, "sim-002", {"sample_weight": number}, study="s", reason="r")
            if stop.is_set():
                return

    writer = threading.Thread(target=keep_editing)
    writer.start()
    try:
        made = [backups.backup(filled, tmp_path / f"{number}.db") for number in range(2)]
    finally:
        stop.set()
        writer.join()
    assert all(backup.ok and verify(filled, head=backup.head).ok for backup in made)
    assert made[0].changes < verify(filled).changes
    assert sorted(path.name for path in tmp_path.iterdir()) == ["0.db", "1.db"]


def test_nothing_is_overwritten_silently(filled, run, tmp_path):
    assert run("backup", "old.db").code == 0
    assert "exists already" in run("backup", "old.db").err
    keying.enter(filled, {"respondent_id": "later", "age": 20}, study="s")
    later = verify(filled)

    refused = run("restore", "old.db")
    assert (refused.code, verify(filled)) == (1, later)
    assert "--replace" in refused.err
    saved = backups.restore("old.db", filled.engine.url.render_as_string(False), replace=True)
    assert value(filled, "SELECT COUNT(*) FROM responses") == 200
    with connect(saved.replaced) as replaced:
        assert verify(replaced) == later


def test_a_damaged_file_is_set_aside_and_replaced(filled, tmp_path):
    backups.backup(filled, tmp_path / "good.db")
    (tmp_path / "lost.db").write_bytes(b"noise" * 1000)
    restored = backups.restore(tmp_path / "good.db", tmp_path / "lost.db", replace=True)
    assert restored.verification == verify(filled)
    assert restored.replaced.read_bytes() == b"noise" * 1000


def test_a_tampered_database_is_backed_up_with_a_warning_and_never_restored(filled, run, tmp_path):
    tamper(filled, "UPDATE respondents SET age = 99 WHERE id = 5")
    assert run("backup", "bad.db").code == 1
    with pytest.raises(ReprodbError, match="fails verification"):
        backups.restore(tmp_path / "bad.db", tmp_path / "new.db")
    assert not (tmp_path / "new.db").exists()
