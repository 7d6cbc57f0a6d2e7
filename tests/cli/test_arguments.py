"""Every argument of every command, present and future, takes awkward values without a traceback."""

import io
import shutil
import sys
from enum import Enum
from functools import cache
from pathlib import Path
from typing import get_args, get_type_hints

import pytest
import typer.main

import reprodb
from reprodb import cli as commands

NINES = "9" * 25
AWKWARD = {
    int: [NINES, f"-{NINES}", str(2**63 - 1), str(2**31), "-1", "0"],
    float: ["nan", "inf", "-inf", "1e308", "-1e308", "1e-320", "0"],
    Path: ["~typo/t.csv", "n" * 300 + ".csv", "loop/t.csv", "women.csv/t.csv", "", "caf\udce9.csv"],
    str: ["caf\udce9", "9" * 5000, ""],
}
EVERYWHERE = ("study", "reason", "respondent_id")  # tried in one command, to save time
# What takes a command as far as its work. A required argument that is not here is given "1".
USUAL = {
    "study": "s",
    "paths": "women.csv",
    "outcome": "menopause",
    "path": "out.csv",
    "file": "out.db",
    "out": "out.html",
    "folder": "out",
    "role": "clerk",
    "proportion": "0.5",
    "margin": "0.1",
    "type": "number",
    "status": "natural",
}
USUAL_IN = {
    "fit": {"study": "s"},
    "table": {"study": "s", "name": "status"},
    "lifetable": {"location": "13", "scale": "1"},
    "simulate": {"study": "new", "n": "5"},
    "study add-variable": {"name": "own"},
    "report": {"study": "absent"},  # a whole report takes seconds
}


def leaves(command, words=()):
    for name, each in command.commands.items():
        if hasattr(each, "commands"):
            yield from leaves(each, (*words, name))
        else:
            yield " ".join((*words, name)), each


@cache
def tree():
    return typer.main.get_command(commands.application())


def kinds(hint):
    return {hint} | {kind for inner in get_args(hint) for kind in kinds(inner)}


def spelled(command, values):
    options, arguments = [], []
    for parameter in command.params:
        if parameter.name in values:
            flag, value = parameter.opts[0], values[parameter.name]
            options += [f"{flag}={value}"] if flag.startswith("-") else []
            arguments += [] if flag.startswith("-") else [value]
    return [*options, "--", *arguments]


def trials(name, command):
    usual = {each.name: USUAL.get(each.name, "1") for each in command.params if each.required}
    usual |= USUAL_IN.get(name, {})
    hints = get_type_hints(command.callback)
    for parameter in command.params:
        found = kinds(hints[parameter.name])
        awkward = [value for kind in AWKWARD.keys() & found for value in AWKWARD[kind]]
        assert awkward or any(isinstance(k, type) and issubclass(k, bool | Enum) for k in found)
        if parameter.name in EVERYWHERE and name != "edit":
            continue
        for value in awkward:
            # With a run to read, `lifetable` takes no curve.
            others = {} if (name, parameter.name) == ("lifetable", "run") else usual
            yield spelled(command, others | {parameter.name: value})


@pytest.fixture(scope="module")
def template(sqlite_factory):
    with reprodb.connect(target := sqlite_factory.new()) as db:
        reprodb.simulate(db, study="s", n=200, seed=1)
        reprodb.enter(db, {"respondent_id": "1", "age": 50}, study="s")
        reprodb.raise_query(db, "1", study="s", note="Is it?")
        reprodb.lifetable(db, location=13, scale=1)
    return target


@pytest.fixture
def prepared(cli, template, write, monkeypatch):
    """`cli` in a folder with a study, with nothing to read and with the slow endings cut off."""
    from reprodb import demonstration
    from reprodb.analyses import catalogue
    from reprodb.web import server

    def no_socket(*_, **__):
        raise OSError

    shutil.copyfile(template, "reprodb.db")
    write("respondent_id,age\n1,50\n")
    Path("loop").symlink_to("loop")
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    monkeypatch.setattr(commands, "application", lambda _: tree())
    monkeypatch.setattr(server, "create_server", no_socket)
    monkeypatch.setattr(catalogue, "figures", lambda _: [])
    monkeypatch.setattr(
        demonstration, "demo", lambda _, out: out.mkdir(parents=True) or sys.exit(0)
    )
    return cli


@pytest.mark.parametrize("name", dict(leaves(tree())))
def test_no_value_gives_a_traceback(prepared, name):
    faults = []
    for arguments in trials(name, dict(leaves(tree()))[name]):
        try:
            outcome = prepared(*name.split(), *arguments)
            assert outcome.code == 0 or outcome.err.strip() or outcome.out, "it says nothing"
            assert "Is the terminal" not in outcome.err, "the argument is not named"
        except Exception as error:
            faults.append(f"{[each[:40] for each in arguments]}: {repr(error)[:200]}")
    assert not faults, "\n".join(faults)
    assert not Path("~typo").exists()


@pytest.mark.parametrize(
    "option",
    ["--ages=0-#", "--ages=#+", "--by=height_cm:#", "--where=age>#", "--where=parity=#"],
)
def test_nor_does_a_number_inside_a_value(prepared, option):
    for number in (NINES, "9" * 5000, "nan", "1e999"):
        outcome = prepared("table", "status", "--study", "s", option.replace("#", number))
        assert outcome.code == 0 or "Error: " in outcome.err


@pytest.mark.parametrize("value", AWKWARD[Path])
def test_nor_does_any_database_or_user(prepared, value):
    for arguments in (["--db", value, "init"], ["restore", value], ["--user", value, "init"]):
        outcome = prepared(*arguments)
        assert outcome.code == 0 or outcome.err.startswith("Error: ")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--db", "~typo/t.db", "init"], "no home folder ~typo"),
        (["export", "~typo/t.csv", "--study", "s"], "no home folder ~typo"),
        (["simulate", "--study", "t", "--strata", NINES], "--strata has too many digits"),
        (["simulate", "--study", "t", "--strata", 10**12], "--strata must be from 1 to"),
        (["lifetable", "--location", "nan", "--scale", "1"], "--location must be a finite"),
        (["show", "caf\udce9", "--study", "s"], "ID holds bytes that are not text"),
    ],
)
def test_the_error_names_the_argument(prepared, arguments, words):
    outcome = prepared(*arguments)
    assert (outcome.code, words in outcome.err) == (2, True)


def test_what_is_odd_but_sound_is_taken(prepared, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv("USERPROFILE", str(home))
    assert prepared("simulate", "--study", "t", "--n", 1, "--seed", NINES).code == 0
    assert prepared("study", "add-variable", "t", "own", "number", "--maximum", "inf").code == 0
    assert prepared("export", "~/t.csv", "--study", "t").code == 0
    assert (home / "t.csv").exists()
