"""An analysis is declared once: toy/ holds all there is of one, and every medium shows it."""

import inspect
import shutil
import sys
from pathlib import Path

import openpyxl
import pytest

import reprodb
from reprodb import analyses, resources
from reprodb.analyses import catalogue
from reprodb.analyses.commands import COMMANDS
from reprodb.display.tables import Kind
from tests.web.conftest import _cheap_hashes, site, staffed  # noqa: F401
from tests.web.visiting import HOME, STUDY

TOY = Path(__file__).parent / "toy"
EVERY = [analysis for command in COMMANDS for analysis in catalogue.under(command).values()]


@pytest.fixture
def toy(monkeypatch, tmp_path):
    """As if its module were in reprodb/analyses, and its SQL in sql/counts/measures."""
    shutil.copytree(resources.SQL, tmp_path / "sql")
    shutil.copy(TOY / "pregnant.sql", tmp_path / "sql" / "counts" / "measures")
    monkeypatch.setattr(resources, "SQL", tmp_path / "sql")
    monkeypatch.setattr(analyses, "__path__", [*analyses.__path__, str(TOY)])
    catalogue.under.cache_clear()
    yield
    catalogue.under.cache_clear()
    sys.modules.pop("reprodb.analyses.pregnant", None)


@pytest.fixture
def women(site, toy):  # noqa: F811
    for number, said in enumerate(["yes", "no", "no", "no", ""]):
        her = {"respondent_id": number, "age": 30, "pregnant": said}
        reprodb.enter(site.db, her, study=STUDY)
    return site


def test_a_new_analysis_is_in_the_terminal(women, cli):
    assert "pregnant      the share who are pregnant" in cli("table", "--help").out
    command = ("--db", women.db.path, "table", "pregnant", "--study", STUDY)
    lines = [" ".join(line.split()) for line in cli(*command).out.splitlines()]
    assert lines[0].startswith("Women who are pregnant") and "Women Pregnant % 95% CI" in lines
    assert "4 25.0* 0.6 to 80.6" in lines  # R's binom.test(1, 4)
    assert "Left out: 1 did not say." in lines
    assert cli(*command, "--opposite", "--format", "json").json["results"][0]["share"] == 0.75
    assert reprodb.rerun(women.db, 2).equal
    refused = cli(*command[:3], "status", "--study", STUDY, "--opposite")
    assert refused.code == 2 and "--opposite does not go with the table status" in refused.err


def test_a_new_analysis_is_on_the_pages(women):
    form = women.visitor("analyst1").get(f"{HOME}/runs")
    assert "Count those who are not Only for: Women who are pregnant." in form.text
    page = form.press("Make the table", name="pregnant", opposite="yes")
    assert page.rows("Pregnancies") == [["4", "*75.0 (19.4 to 99.4)"]]
    assert "Pregnant women were counted." in page.text
    assert page.visitor.get(page.all("figure/img")[0].get("src")).status == 200


def test_a_new_analysis_is_in_a_sheet(women, tmp_path):
    run = reprodb.table(women.db, "pregnant", study=STUDY)
    saved = {path.name: path for path in reprodb.save_run(women.db, run.id, tmp_path / "out")}
    book = openpyxl.load_workbook(saved["run-1-results.xlsx"])
    keys, values = book["table"].values
    assert dict(zip(keys, values, strict=True))["share"] == 0.25
    headings = dict(book["columns"].values)
    assert (headings["n"], headings["share_se"]) == ("Women", "Pregnant share: standard error")
    assert "run-1-bar.svg" in saved


@pytest.mark.parametrize("command", COMMANDS)
def test_a_function_takes_its_commands_options(command):
    taken = inspect.signature(getattr(reprodb, command)).parameters
    options = catalogue.options(command)
    assert taken.keys() - {"db", "as_of"} == options.keys()
    for name, parameter in taken.items():
        if isinstance(parameter.default, str):
            assert parameter.default == options[name].default


@pytest.fixture(scope="module")
def simulated(sqlite_factory):
    with reprodb.connect(sqlite_factory.new()) as db:
        reprodb.simulate(db, study="s", n=1500, seed=1)
        yield db


@pytest.mark.parametrize("analysis", EVERY, ids=lambda analysis: analysis.name)
def test_a_run_has_the_parts_and_columns_that_are_declared(simulated, analysis):
    own = {option.name: option for option in analysis.options}
    given = {"study": "s", "by": "smoking", COMMANDS[analysis.command].chosen_by: analysis.name}
    given |= {"outcome": next(iter(own["outcome"].choices))} if "outcome" in own else {}
    given |= {"adjust": "race"} if "adjust" in own else {}
    given.pop(None, None)
    run = catalogue.run(analysis.command, simulated, **given)
    filled = {part for part, rows in run.tables.items() if rows}
    assert filled <= catalogue.parts(analysis).keys() <= run.tables.keys()
    for layout, table in analysis.tables(run):
        keys = {key for row in (*run.tables[layout.part], *table.rows) for key in row}
        needed = [c for c in layout.columns if not c.wide and c.kind is not Kind.TEST]
        assert not keys or {key for column in needed for key in column.keys} <= keys, layout.name
    assert {figure.name for figure in catalogue.figures(run)} == analysis.figures.keys()
