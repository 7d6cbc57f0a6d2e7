"""Behind another writer, reprodb says that it waits, and can be stopped."""

import logging
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

import reprodb
from reprodb.errors import BusyError
from reprodb.store import waiting
from tests.helpers import bare_client, value

posix = pytest.mark.skipif(sys.platform == "win32", reason="It sends POSIX signals")


@pytest.fixture
def on_notice(monkeypatch):
    """Do something at the moment that reprodb says it is waiting."""
    monkeypatch.setattr(waiting, "QUIET", 0.05)
    handler = logging.Handler()
    logging.getLogger("reprodb").addHandler(handler)
    yield lambda act: setattr(handler, "emit", lambda _: act())
    logging.getLogger("reprodb").removeHandler(handler)


@contextmanager
def held(hold):
    """Another thread has a lock, until the block ends or calls what it is given."""
    taken, release = threading.Event(), threading.Event()

    def holder():
        with hold:
            taken.set()
            release.wait(60)

    (thread := threading.Thread(target=holder)).start()
    taken.wait()
    try:
        yield release.set
    finally:
        release.set()
        thread.join()


@contextmanager
def everything_locked(target):
    with bare_client(target) as client:
        if "://" in target:
            client.execute("BEGIN; LOCK TABLE installation, changes")
        else:
            client.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        yield


@posix
def test_a_command_says_that_it_waits_and_ctrl_c_ends_it(db, target):
    command = [sys.executable, "-m", "reprodb", "--db", target, "study", "create", "s"]
    with (
        db.write(),
        subprocess.Popen(
            command,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as waiter,
    ):
        (watchdog := threading.Timer(60, waiter.kill)).start()
        said = waiter.stderr.readline()
        waiter.send_signal(signal.SIGINT)
        rest, code = waiter.stderr.read(), waiter.wait()
        watchdog.cancel()
    assert said.startswith(f"Waiting for other work on {db.name}")
    assert (code, rest.replace(said, "")) == (130, "")  # a write that is interrupted is repeated
    assert value(db, "SELECT COUNT(*) FROM changes") == 0


@pytest.mark.parametrize("same_program", [True, False])
def test_it_says_so_once_and_goes_on_when_its_turn_comes(
    db, target, on_notice, caplog, same_program
):
    with reprodb.connect(target) as other, held((db if same_program else other).write()) as release:
        on_notice(release)
        reprodb.create_study(db, "s")
    assert caplog.text.count("Waiting") == 1
    assert value(db, "SELECT name FROM studies") == "s"


def test_a_reader_that_is_locked_out_says_so_too(target, on_notice, caplog):
    with held(everything_locked(target)) as release:
        on_notice(release)
        reprodb.connect(target).close()
    assert caplog.text.count("Waiting") == 1


def test_a_reader_beside_a_writer_neither_waits_nor_says_so(db, target, on_notice, caplog):
    on_notice(lambda: None)
    with reprodb.connect(target) as other, other.write(), db.read():
        assert reprodb.verify(db).ok
    assert not caplog.text


def test_patience_ends(db, target):
    hasty = db.acting(source="python", patience=0.2)
    with reprodb.connect(target) as other:
        for writer in (other, db):
            with writer.write(), pytest.raises(BusyError, match="nothing was saved"):
                reprodb.create_study(hasty, "s")
    reprodb.create_study(hasty, "s")


@posix
def test_ctrl_c_ends_a_long_query(db):
    query = (
        "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 200000000) "
        "SELECT COUNT(*) FROM n"
    )
    reprodb.sql(db, "SELECT 1")  # so that the signal meets no import
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.3)
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            reprodb.sql(db, query)
    finally:
        signal.signal(signal.SIGALRM, before)
    if db.path:  # and not by running to its end
        assert caught.value.__context__.sqlite_errorname == "SQLITE_INTERRUPT"
    else:
        running = "SELECT COUNT(*) FROM pg_stat_activity WHERE state = 'active' AND datname ="
        assert value(db, f"{running} current_database()") == 1
    reprodb.create_study(db, "s")


def test_threads_write_in_the_order_that_they_asked(sqlite_db, on_notice):
    in_line, served = threading.Semaphore(0), []
    on_notice(in_line.release)

    def write(number):
        with sqlite_db.write():
            served.append(number)

    threads = [threading.Thread(target=write, args=(number,)) for number in range(8)]
    with sqlite_db.write():
        for thread in threads:
            thread.start()
            assert in_line.acquire(timeout=30)
        with pytest.raises(BusyError), sqlite_db.acting(source="form", patience=0).write():
            pass  # one that gives up must not hold up the rest, or any that come later
    for thread in threads:
        thread.join(30)
    write(8)
    assert served == list(range(9))
