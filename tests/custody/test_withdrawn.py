"""An erased woman neither comes back nor stays on disk, whatever is killed, damaged or running."""

import gzip
import os
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import forkserver
from pathlib import Path

import duckdb
import pytest

from reprodb import managing
from reprodb.counts.snapshot import snapshot
from reprodb.custody import backups, withdrawals
from reprodb.custody.erasing import erase
from reprodb.custody.verifying import verify
from reprodb.entry import keying
from reprodb.errors import ReprodbError
from reprodb.intake.importing import import_files
from reprodb.store import engines
from reprodb.store.database import connect
from tests.custody.test_erase import HERS, ID, files, holding
from tests.helpers import bare_client, rows, tamper
from tests.store import victims
from tests.store.test_durability import processes

WOMEN = f"respondent_id,age,periods_stopped,stratum\na,45,no,x\nb,55,yes,x\n{ID},50,no,{HERS}\n"
OTHERS = ["a", "b"]
UNSURE = "cannot know of every erasure"
on_sqlite = pytest.mark.parametrize("factory", ["sqlite"], indirect=True)


@pytest.fixture
def target(factory, tmp_path, monkeypatch, write):
    """A closed database that holds her, and its backup old.db. All else goes under `tmp_path`."""
    forkserver.ensure_running()  # its socket belongs in the real temporary folder
    for variable, name in (("XDG_CACHE_HOME", "home"), ("TMPDIR", "temp")):
        (tmp_path / name).mkdir()
        monkeypatch.setenv(variable, str(tmp_path / name))
    monkeypatch.setattr(tempfile, "tempdir", None)
    monkeypatch.chdir(tmp_path)
    target = factory.new()
    if factory.name == "sqlite":
        (tmp_path / "data").mkdir()
        target = str(shutil.move(target, tmp_path / "data" / "study.db"))
    with connect(target) as db:
        import_files(db, write(WOMEN), study="s")
        backups.backup(db, "old.db")
    Path("women.csv").unlink()
    yield target
    factory.drop(target)


def withdraw(target, respondent_id=ID, study="s"):
    with connect(target) as db:
        return erase(db, respondent_id, study=study, reason="Consent withdrawn")


def ids(target):
    with connect(target) as db:
        assert verify(db).ok
        return sorted(each for (each,) in rows(db, "SELECT respondent_id FROM responses"))


def traces(target=None, factory=None):
    """The files that hold her, but for the backup. Parquet is compressed, so it is read."""
    found = [path for path in Path.cwd().rglob("*") if path.name != "old.db"]
    if target:
        with connect(target) as db:
            found += files(db, factory)
    snapshots = [path for path in found if path.suffix == ".parquet"]
    read = [p for p in snapshots if HERS in repr(duckdb.read_parquet(str(p)).fetchall())]
    return sorted({*holding(found, HERS), *read})


def forget_ledger(target):
    """As if she had been erased by the first release, or from another computer."""
    withdrawals.ledger(engines.locate(target)).unlink()


@contextmanager
def stopped_after(function, target, *arguments):
    """A command in a process of its own, held at one point. It is killed unless it is resumed."""
    theirs, ours = processes.Pipe()
    environment = {name: os.environ[name] for name in ("XDG_CACHE_HOME", "TMPDIR", "REPRODB_USER")}
    process = processes.Process(
        target=victims.command_stopped_after,
        args=(f"reprodb.{function}", ["--db", target, *arguments], Path.cwd(), environment, theirs),
    )
    process.start()
    theirs.close()

    def resume():
        ours.send("go on")
        process.join()
        return process.exitcode, Path("said.txt").read_text()

    try:
        assert ours.recv() == "stopped"
        yield resume
    finally:
        process.kill()
        process.join()


def kill_after(function, target, *arguments):
    with stopped_after(function, target, *arguments):
        pass


def zero(target, table=None):
    """Wipe the first page of a table, or of the file."""
    with bare_client(target) as client:
        (size,) = client.execute("PRAGMA page_size").fetchone()
        page = client.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [table])
        (number,) = page.fetchone() or (1,)
    with Path(target).open("rb+") as file:
        file.seek((number - 1) * size)
        file.write(bytes(size))


def garble(target, old, new):
    content = Path(target).read_bytes()
    assert old in content
    Path(target).write_bytes(content.replace(old, new))


DAMAGE = {
    "a column's name": lambda target: garble(target, b"id_digest", b"id_dIgesu"),
    "header": zero,
    "records": lambda target: zero(target, "respondents"),
    "erasures": lambda target: zero(target, "erasures"),
    "noise": lambda target: Path(target).write_bytes(b"noise" * 1000),
    "emptied": lambda target: Path(target).write_bytes(b""),
    "deleted": lambda target: Path(target).unlink(),
}


@on_sqlite
@pytest.mark.parametrize(
    ("damage", "ledger"),
    [*((name, True) for name in DAMAGE), ("header", False), ("records", False)],
)
def test_a_restore_over_a_damaged_file_leaves_her_out_and_says_what_it_cannot_know(
    target, run, damage, ledger
):
    withdraw(target)
    if not ledger:
        forget_ledger(target)
    DAMAGE[damage](target)
    restored = run("restore", "old.db", "--replace")
    assert (restored.code, ids(target), traces()) == (0, OTHERS, [])
    assert UNSURE in restored.err
    assert "read the warning" in restored.out


@on_sqlite
def test_damage_that_sqlite_does_not_report_does_not_stop_a_restore(target):
    withdraw(target)
    garble(target, b"RAISE(ABORT, '", b"RAISE(ABORT,'\xff")
    assert backups.restore("old.db", target, replace=True).erased_again == 1
    assert ids(target) == OTHERS


@pytest.mark.parametrize("ledger", [True, False])
def test_a_restore_over_a_database_that_lost_its_erasures_says_so(target, ledger):
    withdraw(target)
    with connect(target) as db:
        tamper(db, "DELETE FROM erasures")
    if not ledger:
        forget_ledger(target)
    (warning,) = backups.restore("old.db", target, replace=True).warnings
    assert UNSURE in warning and "damaged" in warning
    assert ids(target) == OTHERS + [ID] * (not ledger)


@pytest.mark.parametrize("factory", ["postgresql"], indirect=True)
def test_a_restore_into_a_database_that_was_dropped_and_made_again(target, factory):
    withdraw(target)
    factory.drop(target)
    factory.execute(f"CREATE DATABASE {factory.names[target]}")
    assert UNSURE in backups.restore("old.db", target).warnings[0]
    assert (ids(target), traces(target, factory)) == (OTHERS, [])


@pytest.mark.parametrize(
    "function",
    [
        "store.copying.replace_contents",
        "custody.known.Known.carry_into",
        "custody.backups._clear_what_was_replaced",
    ],
)
def test_a_restore_that_is_killed_never_shows_her_and_can_be_run_again(target, factory, function):
    withdraw(target)
    forget_ledger(target)
    kill_after(function, target, "restore", "old.db", "--replace")
    assert ids(target) == OTHERS
    again = backups.restore("old.db", target, replace=True)
    assert (again.erased_again, again.warnings, ids(target)) == (1, (), OTHERS)
    assert traces(target, factory) == []


@on_sqlite
@pytest.mark.parametrize("function", ["_set_damaged_aside", "_clear_what_was_replaced"])
def test_a_killed_restore_over_a_damaged_file_loses_neither_erasure_nor_warning(target, function):
    withdraw(target)
    forget_ledger(target)
    zero(target)
    kill_after(f"custody.backups.{function}", target, "restore", "old.db", "--replace")
    assert UNSURE in backups.restore("old.db", target, replace=True).warnings[0]
    assert (ids(target), traces()) == (OTHERS, [])
    assert backups.restore("old.db", target, replace=True).warnings == ()


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_a_restore_to_a_new_place_warns_unless_it_is_told_where_to_ask(
    target, cli, sqlite_factory, postgresql_factory, kind
):
    other = {"sqlite": sqlite_factory, "postgresql": postgresql_factory}[kind]
    withdraw(target)
    unsure, named = cli("--db", other.absent(), "restore", "old.db", "--format", "json").json[
        "warnings"
    ]
    assert UNSURE in unsure
    assert f"{ID} (study s)" in named
    told = cli("--db", new := other.absent(), "restore", "old.db", "--erasures-from", target)
    assert (told.code, ids(new), "Warning" in told.err) == (0, OTHERS, False)


@on_sqlite
def test_erasures_are_taken_from_a_lost_copy_and_not_from_a_stranger(target, cli):
    withdraw(target)
    Path(target).unlink()
    assert UNSURE in backups.restore("old.db", "new.db", erasures_from=target).warnings[0]
    assert ids("new.db") == OTHERS
    cli("--db", "stranger.db", "init")
    for name, problem in (("stranger.db", "not copies of one"), ("typo.db", "no reprodb database")):
        with pytest.raises(ReprodbError, match=problem):
            backups.restore("old.db", "other.db", erasures_from=name)
    assert not Path("other.db").exists()


def test_an_erasure_outlives_a_restore_to_before_she_was_entered(target, write):
    with connect(target) as db:
        keying.enter(db, {"respondent_id": "late", "age": 30}, study="s")
        backups.backup(db, "later.db")
    withdraw(target, "late")
    assert backups.restore("old.db", target, replace=True).warnings == ()
    forget_ledger(target)
    with connect(target) as db, pytest.raises(ReprodbError, match="withdrew her consent"):
        import_files(db, write("respondent_id,age\nlate,30\n"), study="s")
    assert backups.restore("later.db", target, replace=True).erased_again == 1
    assert "late" not in ids(target)


def test_she_is_found_in_a_backup_from_before_her_id_was_corrected(target):
    with connect(target) as db:
        keying.enter(db, {"respondent_id": "mistyped", "age": 30}, study="s")
        backups.backup(db, "later.db")
        keying.edit(db, "mistyped", {"respondent_id": "c"}, study="s", reason="r")
    withdraw(target, "c")
    assert backups.restore("later.db", target, replace=True).erased_again == 1
    assert ids(target) == [*OTHERS, ID]


@on_sqlite
def test_a_woman_of_another_study_with_the_same_key_and_id_is_not_taken_for_her(target):
    def begin(study):
        with connect(target) as db:
            managing.create_study(db, study)
            keying.enter(db, {"respondent_id": "1", "age": 30}, study=study)

    begin("pilot")
    withdraw(target, "1", "pilot")
    assert "study pilot" in backups.restore("old.db", target, replace=True).warnings[0]
    begin("main")
    with connect(target) as db:
        backups.backup(db, "later.db")
    assert backups.restore("later.db", target, replace=True).erased_again == 0
    assert "1" in ids(target)


@on_sqlite
def test_a_restore_leaves_nothing_of_a_woman_whom_only_the_backup_had_erased(target):
    backups.restore("old.db", "copy.db")
    withdraw("copy.db")
    with connect(target) as db, snapshot(db, ["s"]):
        long = {"stratum": HERS * 20, "age": 40}
        for number in range(8):
            keying.edit(db, ID, long | {"age": 20 + number}, study="s", reason="r")
    saved = backups.restore("copy.db", target, replace=True).replaced
    assert traces() == [saved]
    assert str(saved) in withdraw(target).warnings[0]


@on_sqlite
def test_verify_notices_a_backup_that_was_copied_over_the_database(target, run):
    withdraw(target)
    assert run("verify").err == ""
    shutil.copyfile("old.db", target)
    assert f"{ID} (study s)" in run("verify").err
    withdraw(target)
    assert run("verify").err == ""


@on_sqlite
def test_an_erasure_names_the_copies_that_it_does_not_reach(target, run, tmp_path):
    with bare_client(target) as client:
        client.execute("DROP VIEW history")
    saved = backups.upgrade(target)
    (draft := tmp_path / ".x.db-k3_9abcd").mkdir()  # as the first release named them
    (draft / "x.db").touch()
    Path(f"{target}-erasures").mkdir()
    said = run("erase", ID, "--study", "s", "--reason", "r", "--yes")
    assert (said.code, "could not be noted" in said.err) == (0, True)
    assert all(str(path) in said.err for path in (saved, tmp_path / "old.db", draft))


def erase_meanwhile(target, resume):
    """Erase her while a command holds its read open. An erasure waits for it, so runs beside it."""
    waiting = "SELECT 1 FROM pg_locks WHERE mode = 'AccessExclusiveLock' AND NOT granted"
    begun = waiting if "://" in target else "SELECT 1 FROM erasures"
    with ThreadPoolExecutor(1) as thread, bare_client(target) as client:
        erasure = thread.submit(withdraw, target)
        while not (client.execute(begun).fetchall() or erasure.done()):
            time.sleep(0.01)
        resume()
        return erasure.result()


TABLE = ("table", "status", "--study", "s", "--unweighted")


@pytest.mark.parametrize(
    "function", ["counts.snapshot._Builder.__init__", "counts.extracting.Extractor.everything"]
)
def test_a_snapshot_that_was_being_built_is_not_kept(target, factory, function):
    with stopped_after(function, target, *TABLE) as resume:
        erase_meanwhile(target, resume)
    assert traces(target, factory) == []


@on_sqlite
def test_an_analysis_deletes_its_own_snapshot_if_the_erasure_is_killed(target):
    erasure = ("erase", ID, "--study", "s", "--reason", "r", "--yes")
    with stopped_after("counts.extracting.Extractor.everything", target, *TABLE) as resume:
        kill_after("store.cache.clear", target, *erasure)
        assert resume()[0] == 1
    assert list(Path(f"{target}-cache").iterdir()) == []


@pytest.mark.parametrize("moved", ["renamed", "cache elsewhere"])
@on_sqlite
def test_snapshots_are_found_where_the_database_no_longer_keeps_them(target, monkeypatch, moved):
    with monkeypatch.context() as patch, connect(target) as db:
        if moved == "cache elsewhere":
            patch.setenv("REPRODB_CACHE", "elsewhere")
        with snapshot(db, ["s"]):
            pass
    if moved == "renamed":
        target = Path(target).rename("data/renamed.db")
        shutil.rmtree("home")
    assert any(path.suffix == ".parquet" for path in traces())
    withdraw(target)
    assert traces() == []


def test_a_backup_that_was_being_written_is_made_again_without_her(target):
    with stopped_after("store.copying.dump", target, "backup", "new.db") as resume:
        assert "still running" in " ".join(withdraw(target).warnings)
        assert resume()[0] == 0
    assert (ids("new.db"), traces()) == (OTHERS, [])


EXPORT = ("export", "out/women.csv", "--study", "s")


def test_an_export_that_was_being_written_is_refused(target):
    Path("out").mkdir()
    with stopped_after("export.files.fingerprint", target, *EXPORT) as resume:
        withdraw(target)
        code, said = resume()
    assert (code, "Export again" in said, list(Path("out").iterdir())) == (1, True, [])


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("store.copying.dump", ("backup", "out/new.db")),
        ("export.files.fingerprint", EXPORT),
        ("counts.extracting.Extractor.everything", TABLE),
        ("files.readers.sources._unpacked", ("import", "women.csv.gz", "--study", "t")),
    ],
)
def test_an_erasure_removes_what_a_killed_command_left(target, factory, function, arguments):
    Path("out").mkdir()
    Path("women.csv.gz").write_bytes(gzip.compress(WOMEN.encode()))
    before = set(traces())
    kill_after(function, target, *arguments)
    assert any(path.parent.name != "data" for path in set(traces()) - before)
    withdraw(target)
    assert (traces(target, factory), list(Path("out").iterdir())) == ([], [])


@on_sqlite
def test_an_erasure_removes_the_uploads_of_a_killed_server(target):
    with stopped_after("web.server.create_app", target, "serve", "--port", "0"):
        (uploads,) = (path for path in Path("temp").iterdir() if path.is_dir())
        (uploads / "women.csv").write_text(WOMEN)
        assert str(uploads) in " ".join(withdraw(target).warnings)
        assert traces() == [uploads.absolute() / "women.csv"]
    withdraw(target)
    assert list(Path("temp").iterdir()) == []


def test_an_erasure_that_is_killed_is_finished_by_running_it_again(target, factory):
    with connect(target) as db, snapshot(db, ["s"]):
        pass
    arguments = ("erase", ID, "--study", "s", "--reason", "r", "--yes")
    kill_after("custody.withdrawals.remember", target, *arguments)
    assert ids(target) == [*OTHERS, ID]
    kill_after("store.cache.clear", target, *arguments)
    assert withdraw(target).change is None
    assert (ids(target), traces(target, factory)) == (OTHERS, [])
