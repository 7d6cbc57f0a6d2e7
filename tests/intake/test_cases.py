"""Small invented files that are easy to misread. `cases/README.md` gives their format."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest
from pytest import approx

from reprodb.store.database import connect
from tests.helpers import rows, value

CASES = sorted(path.parent for path in (Path(__file__).parent / "cases").glob("*/case.toml"))
KEYS = {"right", "steps", "query", "rows", "results", "says", "never_says", "refusal"}


def plain(cell):
    return "" if cell is None else round(cell, 6) if isinstance(cell, float) else cell


def run_steps(cli, target, steps):
    """The outcome of each step, as far as the first that fails."""
    for step in steps:
        saved = step[-2:-1] == [">"]
        outcome = cli("--db", target, *(step[:-2] if saved else step))
        yield outcome
        if outcome.code:
            return
        if saved:
            Path(step[-1]).write_text(outcome.out, encoding="utf-8")


@pytest.mark.parametrize("folder", CASES, ids=lambda folder: folder.name)
def test_a_case(cli, sqlite_factory, tmp_path, folder):
    case = tomllib.loads((folder / "case.toml").read_text("utf-8"))
    assert case.keys() <= KEYS and case.keys() & {"query", "results", "refusal"}
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    *_, last = outcomes = list(run_steps(cli, target := sqlite_factory.new(), case["steps"]))
    said = "".join(outcome.out + outcome.err for outcome in outcomes).casefold()
    assert not [words for words in case.get("never_says", ()) if words.casefold() in said]
    with connect(target) as db:
        if last.code:
            assert last.code == 1 and "refusal" in case, last.err
            assert all(words.casefold() in last.err.casefold() for words in case["refusal"])
            assert value(db, "SELECT count(*) FROM respondents") == 0
            return
        assert case.keys() & {"query", "results"}, "only a refusal is right"
        assert all(words.casefold() in said for words in case.get("says", ())), said
        if "query" in case:
            found = [list(map(plain, row)) for row in rows(db, case["query"])]
            assert found == [list(map(plain, row)) for row in case["rows"]]
    if expected := case.get("results"):
        first = json.loads(last.out)["results"][0]
        assert {name: first[name] for name in expected} == approx(expected, abs=0.001)
