"""A crash or a full disk leaves the old state or the new one, and writers at once lose nothing."""

import multiprocessing
import random
import shutil
import signal
import subprocess
import time

import psycopg
import pytest
from sqlalchemy import inspect

from reprodb.custody.verifying import verify
from reprodb.errors import ReprodbError
from reprodb.intake.importing import import_files
from reprodb.store import schema
from reprodb.store.database import Database, connect
from tests.helpers import rows, value
from tests.store import victims

processes = multiprocessing.get_context("forkserver")
processes.set_forkserver_preload(
    ["tests.store.victims", "alembic.command", "psycopg", "pandas", "jinja2"]
)
KINDS = ["import", "edit", "upgrade"]


@pytest.fixture
def start(factory, write, add_migration):
    """Makes a closed database to copy, ready for one kind of work."""

    def prepare(kind):
        with connect(target := factory.new()) as db:
            import_files(db, write("respondent_id,age,parity\n1,50,0\n"), study="s")
        lines = (f"{number},40,refused\n" for number in range(1, 2500))
        write("respondent_id,age,parity\n" + "".join(lines), "more.csv")
        if kind == "upgrade":
            add_migration(
                "op.add_column('respondents', sa.Column('later', sa.Text))",
                "op.add_column('respondents_history', sa.Column('later', sa.Text))",
            )
        return target

    return prepare


def state(target):
    """Everything that the work alters, from a database that must verify."""
    with Database(target, "t") as db:
        assert verify(db).ok
        with db.read() as connection:
            widths = [
                len(inspect(connection).get_columns(table))
                for table in ("respondents", "respondents_history")
            ]
            revision = schema.revision(connection)
        answers = rows(db, "SELECT COUNT(*), SUM(age), SUM(parity) FROM responses")
        counts = [value(db, f"SELECT COUNT(*) FROM {t}") for t in ("changes", "missing_reasons")]
        return revision, *widths, *answers, *counts


def child(function, *arguments):
    process = processes.Process(target=function, args=arguments)
    process.start()
    process.join()
    return process.exitcode


@pytest.mark.parametrize("kind", KINDS)
def test_kill_9_leaves_the_old_state_or_the_new(factory, start, tmp_path, kind):
    template = start(kind)

    def killed_at(step):
        target, steps = factory.copy(template), processes.RawValue("i", 0)
        code = child(victims.work_until_killed, kind, target, tmp_path, step, steps)
        assert code == (-signal.SIGKILL if step else 0)
        return state(target), steps.value

    old, (new, total) = state(template), killed_at(0)
    assert old != new
    chosen = random.Random(kind).sample(range(total // 4, total), 4)
    assert {killed_at(step)[0] for step in (*chosen, total)} == {old, new}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("factory", ["sqlite"], indirect=True)
def test_a_full_disk_leaves_a_sqlite_file_old_or_new(factory, start, tmp_path, kind):
    template = start(kind)
    old, outcomes = state(template), {}
    for room in (33_000, 50_000, 250_000, 10**9):
        target, (theirs, ours) = factory.copy(template), processes.Pipe()
        child(victims.work_on_a_full_disk, kind, target, tmp_path, room, theirs)
        outcomes[ours.recv(), state(target) == old] = room
    assert set(outcomes) == {("ReprodbError", True), ("done", False)}


@pytest.mark.skipif(not shutil.which("prlimit"), reason="needs prlimit, from util-linux")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("factory", ["postgresql"], indirect=True)
def test_a_full_disk_leaves_postgresql_as_it_was(factory, start, tmp_path, monkeypatch, kind):
    """The server process that does the work can write nothing. It may well crash, and recover."""
    target = start(kind)
    old, write = state(target), Database.write

    def starved(db, **options):
        with db.read() as connection:
            backend = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
        limit = ["prlimit", f"--pid={backend}", "--fsize=0"]
        subprocess.run(limit, user=factory.server.system_user, check=True)
        return write(db, **options)

    with monkeypatch.context() as patch, pytest.raises(ReprodbError):
        patch.setattr(Database, "write", starved)
        victims.work(kind, target, tmp_path)
    for _ in range(300):
        try:
            time.sleep(0.1)
            factory.execute("CHECKPOINT")
            break
        except psycopg.Error:
            continue
    assert state(target) == old


def test_eight_writers_at_once_lose_nothing(start):
    target, together = start("edit"), processes.Barrier(8)
    writers = [
        processes.Process(target=victims.write_at_once, args=(target, f"clerk{number}", together))
        for number in range(8)
    ]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    assert [writer.exitcode for writer in writers] == [0] * 8
    with connect(target) as db:
        assert rows(db, "SELECT COUNT(*), SUM(parity) FROM responses") == [(41, 8)]
        assert (verify(db).ok, verify(db).changes) == (True, 49)
