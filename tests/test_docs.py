"""The manual's examples are run, its links lead somewhere, and its generated pages are current."""

import re
import runpy
import shlex

import pytest

from reprodb.custody.verifying import verify
from reprodb.store.database import connect
from tests.conftest import ROOT
from tests.helpers import bare_client
from tests.questionnaire.making import VILLAGE

DOCS = ROOT / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text("utf-8"), re.M | re.S)


def follow(page, cli):
    """Run a page's commands in order. A comment under one is part of what it must print."""
    lines = "".join(blocks(page, "sh")).splitlines()
    assert lines
    for line in lines:
        if not line.startswith("# "):
            done = cli(*shlex.split(line)[1:])
            assert done.code == 0, (line, done.err)
        else:
            assert line[2:] in done.out


def test_running_a_study(cli):
    follow("running-a-study.md", cli)
    with connect("valley-locked.db") as db:
        assert verify(db).ok


def test_a_studys_own_form(cli, tmp_path):
    (tmp_path / "village.xlsx").write_bytes(VILLAGE.read_bytes())
    follow("forms.md", cli)


def test_printing_a_form(cli):
    follow("editor.md", cli)


def test_the_tutorial(cli, shared_data, tmp_path):
    (tmp_path / "J").symlink_to(shared_data / "nhanes" / "J")
    follow("tutorial.md", cli)
    assert "51.6" in (tmp_path / "j.html").read_text("utf-8")


def test_sql_for_analysts_and_the_python_examples(cli, capsys):
    follow("sql.md", cli)
    for code in (
        *blocks("sql.md", "python"),
        *blocks("report.md", "python"),
        *blocks("python.md", "python"),
    ):
        exec(code, {})
    assert "menstruating" in capsys.readouterr().out


def test_the_read_only_analyst(postgresql_factory, cli):
    target = postgresql_factory.new()
    cli("--db", target, "simulate", "--study", "s", "--n", 10)
    with bare_client(target) as client:
        client.execute(blocks("postgresql.md", "sql")[1])
    hers = target.replace("//postgres:", "//analyst:")
    assert (
        cli("--db", hers, "sql", "SELECT COUNT(*) AS n FROM responses", "--format=csv").out
        == "n\n10\n"
    )
    for command in (
        ["sql", "SELECT * FROM accounts"],
        ["void", "sim-01", "--study=s", "--reason=r"],
    ):
        assert "permission denied" in cli("--db", hers, *command).err


@pytest.mark.parametrize("page", ["data-dictionary.md", "commands.md", "analyses.md", "python.md"])
def test_a_generated_page_is_current(page):
    lines = runpy.run_path(str(DOCS / "generate.py"))["PAGES"][page]()
    assert (DOCS / page).read_text("utf-8") == "\n".join(lines) + "\n", "run docs/generate.py"


def test_every_link_leads_to_a_file_and_the_readme_to_every_page():
    linked = {
        page: {
            (page.parent / link).resolve()
            for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8"))
        }
        for page in (ROOT / "README.md", *DOCS.glob("*.md"))
    }
    assert not [path for paths in linked.values() for path in paths if not path.exists()]
    assert set(DOCS.resolve().glob("*.md")) <= linked[ROOT / "README.md"]
