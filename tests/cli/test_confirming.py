"""What every command owes a reader of its help, and a script that reads its output."""

import csv
import io
import re
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
import typer

import reprodb
from reprodb.cli import application
from reprodb.store import first_use
from tests.helpers import bare_client


def commands(command=None, words=()):
    command = command or typer.main.get_command(application())
    if not getattr(command, "commands", None):
        yield words, command
    for word, each in getattr(command, "commands", {}).items():
        yield from commands(each, (*words, word))


def test_every_command_takes_a_format_but_those_that_print_something_else():
    without = [words for words, each in commands() if "format" not in (p.name for p in each.params)]
    assert without == [("mapping", "suggest"), ("serve",)]


@pytest.mark.parametrize("words", ["", "fit", "import", "study add-variable", "serve", "backup"])
def test_the_help_names_no_type_of_python(cli, words):
    shown = cli(*words.split(), "--help").out
    assert "--help" in shown and not re.search(r"<[a-z]+|\b(str|int|bool|float)\b", shown)


def test_a_confirmation_can_be_read_by_a_script(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("a long enough password\n"))
    for command, facts in {
        "init": {"database": "reprodb.db"},
        "study create s": {"study": "s", "state": "open"},
        "study add-variable s smokes yes_no": {"study": "s", "variable": "smokes"},
        "enter respondent_id=1 age=70 periods_stopped=no --study s": {"version": 3},
        "accept 1 menstruating_at_60 --study s --reason r": {"accepted": "menstruating_at_60"},
        "query raise 1 --study s --note Why": {"query": 1},
        "query close 1": {"query": 1, "state": "closed"},
        "user add ana --role clerk --study s": {"name": "ana", "granted": "clerk"},
        "user disable ana": {"disabled": True},
        "report --study s --out s.html": {"path": "s.html", "studies": ["s"]},
        "upgrade": {"upgraded": False, "backup": None},
    }.items():
        said = cli(*command.split(), "--format", "json").json
        assert Path(said.pop("database", "reprodb.db")).name == facts.pop("database", "reprodb.db")
        assert facts.items() <= said.items(), command
    locked = cli("study", "lock", "s", "--reason", "Done", "--format", "csv").out
    assert list(csv.DictReader(locked.splitlines())) == [{"study": "s", "state": "locked"}]


@pytest.mark.parametrize(
    "command",
    [
        "import women.csv --study s",
        "import absent.csv --study s",
        "study create no/name",
        "simulate --study s --n -1",
        "fit menopause --counts women.csv",
    ],
)
def test_a_refused_first_command_leaves_no_database(cli, write, tmp_path, command):
    write("respondent_id,age\n1,250\n")
    assert cli(*command.split()).code in (1, 2)
    assert [path.name for path in tmp_path.iterdir()] == ["women.csv"]


def test_a_refused_first_import_leaves_a_server_as_it_was(cli, write, postgresql_factory):
    target = postgresql_factory.absent()
    command = ("--db", target, "import", write("respondent_id,age\n1,250\n"), "--study", "s")
    assert cli(*command).code == 1
    with bare_client(target) as client:
        ours = "SELECT COUNT(*) FROM {} WHERE {}namespace = 'public'::regnamespace"
        for catalogue in (("pg_class", "rel"), ("pg_proc", "pro")):
            assert client.execute(ours.format(*catalogue)).fetchone() == (0,)
    write("respondent_id,age\n1,50\n")
    assert cli(*command).code == 0


def test_a_database_that_was_there_or_that_another_has_open_is_kept(cli, write, tmp_path):
    cli("init")
    assert cli("import", write("respondent_id,age\n1,250\n"), "--study", "s").code == 1
    assert (tmp_path / "reprodb.db").exists()
    with first_use.opened(path := tmp_path / "new.db", None):
        other = sqlite3.connect(path)
        other.execute("SELECT * FROM studies").fetchall()
    with closing(other), reprodb.connect(path) as db:
        assert reprodb.verify(db).ok
