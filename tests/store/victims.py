"""What the child processes of test_durability.py and test_withdrawn.py do."""

import os
import pkgutil
import resource
import signal
import sys
import tempfile
from pathlib import Path

from reprodb.cli import main
from reprodb.custody import backups
from reprodb.entry import keying, viewing
from reprodb.intake.importing import import_files
from reprodb.store import schema
from reprodb.store.database import connect


def work(kind, target, folder):
    os.chdir(folder)
    if kind == "upgrade":
        schema.MIGRATIONS = Path(folder, "migrations")
        backups.upgrade(target)
        return
    with connect(target) as db:
        if kind == "import":
            import_files(db, "more.csv", study="s", update=True, reason="r")
        else:
            keying.edit(db, "1", {"age": 60, "parity": 3, "race": "refused"}, study="s", reason="r")


def work_until_killed(kind, target, folder, fatal_step, steps):
    """A step is a line of the store being run. `steps` counts them, for the parent to see."""

    def count(frame, event, _):
        steps.value += 1
        if steps.value == fatal_step:
            os.kill(os.getpid(), signal.SIGKILL)
        return count

    def enter(frame, *_):
        path = Path(frame.f_code.co_filename)
        return count if path.stem in WRITERS or path.parent.name == "versions" else None

    sys.settrace(enter)
    work(kind, target, folder)


WRITERS = {"engines", "changes", "bulk", "copying", "installing", "backups", "database"}


def work_on_a_full_disk(kind, target, folder, room, outcome):
    """No file may grow past `room` bytes, which SQLite meets just as it does a full disk."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    try:
        work(kind, target, folder)
        outcome.send("done")
    except Exception as error:
        outcome.send(type(error).__name__)


def command_stopped_after(function, arguments, folder, environment, parent):
    """Run a command, and once it has first called a function, wait for the parent's word."""
    os.chdir(folder)
    os.environ.update(environment)
    tempfile.tempdir = None
    owner, _, name = function.rpartition(".")
    original = getattr(owner := pkgutil.resolve_name(owner), name)

    def stop(*given, **options):
        setattr(owner, name, original)
        result = original(*given, **options)
        parent.send("stopped")
        parent.recv()
        return result

    setattr(owner, name, stop)
    with Path("said.txt").open("w") as sys.stderr:
        main(arguments)


def write_at_once(target, clerk, start):
    with connect(target, user=clerk) as db:
        start.wait()
        for number in range(5):
            keying.enter(db, {"respondent_id": f"{clerk}-{number}", "age": 30}, study="s")
        while True:  # add one to a shared record, trying again if another got there first
            seen = viewing.show(db, "1", study="s")
            try:
                parity = int(seen.answers["parity"]) + 1
                keying.edit(
                    db, "1", {"parity": parity}, study="s", reason="r", version=seen.version
                )
                return
            except keying.StaleEditError:
                continue
