"""The commands in the pages on methods and on the papers, and the simulation of coverage."""

import re
import runpy
import shlex
import sys

import pytest

from reprodb.intake.simulating import simulate
from reprodb.store.database import connect


@pytest.fixture(scope="module")
def demo(sqlite_factory, rebuild_papers):
    with connect(target := sqlite_factory.new()) as db:
        rebuild_papers(db)
        simulate(db, study="simulated", n=2000, seed=1)
    return target


@pytest.mark.parametrize("page", ["methods.md", "papers.md"])
def test_every_command_runs(cli, demo, reference, monkeypatch, page):
    monkeypatch.chdir(reference.parent)
    text = (reference.parent / "docs" / page).read_text("utf-8").replace("\\\n", "")
    commands = re.findall(r"^    reprodb (.*)", text, re.MULTILINE)
    assert len(commands) > 10
    for command in commands:
        printed = cli("--db", demo, *shlex.split(command))
        assert printed.code == 0 and "no women to count" not in printed.err, command


def test_the_page_on_coverage_has_the_rows_that_the_script_prints(reference, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["coverage.py", "--replicates", "2"])
    runpy.run_path(str(reference.parent / "benchmarks" / "coverage.py"), run_name="__main__")
    rows = re.findall(r"^\| .*? \|", capsys.readouterr().out, re.MULTILINE)
    page = (reference.parent / "docs" / "coverage.md").read_text("utf-8")
    assert len(rows) > 30 and [row for row in rows if row not in page] == []
