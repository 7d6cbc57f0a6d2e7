"""The commands, the files that they write, and the files that they must leave alone."""

import csv
import warnings

import openpyxl
import pytest

from reprodb import managing, provenance
from reprodb.analyses.functions import fit
from reprodb.display.figures import Figure
from reprodb.errors import ReprodbError
from reprodb.report.document import write_report
from reprodb.report.saving import save_run
from tests.report.reading import Page, svg_texts

AWKWARD = ["<script>alert(1)</script>", "=1+1", r"$\frac$ & $5", "../up", "北京", "वाराणसी", "{0}"]


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def empty(sqlite_db):
    managing.create_study(sqlite_db, "s")
    return sqlite_db


def test_every_figure_and_table_is_saved_and_says_that_it_is_reconstructed(papers, cli, tmp_path):
    options = ("--study", "varanasi-2019", "--out", "out/report.html", "--files", "out")
    done = cli("--db", papers.path, "report", *options)
    assert done.code == 0
    assert "reconstructed" in done.err
    out = tmp_path / "out"
    page = Page(out / "report.html")
    saved = {f"figure-{name}.{kind}" for name in page.figures for kind in ("svg", "png")}
    saved |= {f"table-{name}.{kind}" for name in page.tables for kind in ("csv", "xlsx")}
    assert {path.name for path in out.iterdir()} == {*saved, "report.html", "contents.csv"}
    assert {row["file"] for row in rows(out / "contents.csv")} == saved
    for name in page.tables:
        assert {row["origins"] for row in rows(out / f"table-{name}.csv")} == {"reconstructed"}
    headings, recall, _ = openpyxl.load_workbook(out / "table-menarche.xlsx").active.values
    assert recall[headings.index("median")] == pytest.approx(13.764207, abs=1e-6)  # R's survreg
    assert recall[headings.index("origins")] == "reconstructed"


def test_users_text_stays_text(sqlite_db, load, midlife, tmp_path):
    managing.create_study(sqlite_db, "s", title="</title><img src=x onerror=alert(1)>")
    managing.add_categories(sqlite_db, "s", "region", AWKWARD)
    load(sqlite_db, [her | {"region": region} for region in AWKWARD for her in midlife])
    out, where = tmp_path / "out", f"region!={AWKWARD[0]},nowhere"
    managing.add_categories(sqlite_db, "s", "region", ["nowhere"])
    with warnings.catch_warnings(action="error", category=UserWarning):
        write_report(sqlite_db, tmp_path / "a.html", study="s", files=out)
    page = Page(tmp_path / "a.html")
    assert "</title><img src=x onerror=alert(1)>" in page.text["header"]
    assert [row[0] for row in page.tables["menopause-subgroups"][3:]] == AWKWARD
    assert set(AWKWARD) <= set(svg_texts((out / "figure-menopause-subgroups.svg").read_bytes()))
    assert "'=1+1" in [row["group"] for row in rows(out / "table-menopause-subgroups.csv")]
    sheet = openpyxl.load_workbook(out / "table-menopause-subgroups.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["B"][2:]] == [(t, "s") for t in AWKWARD]

    filtered = Page(
        write_report(sqlite_db, tmp_path / "a.html", study="s", where=[where, "age<5"]).path
    )
    assert where in filtered.text["methods"]
    for tag, attributes in page.tags + filtered.tags:
        assert tag != "script"
        assert attributes.get("src", attributes.get("href", "#")).startswith(("#", "data:"))


def test_only_an_earlier_report_is_replaced_unasked(empty, cli, write):
    mine = write("<p>Minutes</p>", "notes.html")
    command = ("--db", empty.path, "report", "--study", "s", "--out", mine)
    refused = cli(*command)
    assert (refused.code, mine.read_text()) == (1, "<p>Minutes</p>")
    assert "--overwrite" in refused.err
    assert cli(*command, "--overwrite").code == 0
    assert cli(*command).code == 0
    assert Page(mine).tables["runs"][1][0] == "2"


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        (("--out", "a.db", "--overwrite"), 2, "must end in .html"),
        (("--out", "nowhere/a.html"), 1, "no folder nowhere"),
        (("--out", "a.html", "--files", "no/where"), 1, "no folder no"),
        (("--out", "a.html", "--by", "rase"), 1, "Did you mean 'race'"),
        (("--out", "a.html", "--where", "rase=white"), 1, "Did you mean 'race'"),
        (("--out", "a.html", "--lonely-psu", "ignore"), 2, "--lonely-psu"),
        (("--out", "a.html", "--study", "t"), 1, "no study 't'"),
    ],
)
def test_a_mistake_leaves_no_file_and_no_run(empty, cli, tmp_path, options, code, words):
    refused = cli("--db", empty.path, "report", "--study", "s", *options)
    assert (refused.code, words in refused.err) == (code, True)
    assert not list(tmp_path.iterdir())
    assert not provenance.list_runs(empty)


def test_a_failure_part_way_leaves_the_earlier_files(empty, load, midlife, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    out = tmp_path / "out"
    write_report(empty, out / "a.html", study="s", files=out)
    before = {path: path.read_bytes() for path in out.iterdir()}
    load(empty, midlife[:1])
    monkeypatch.setattr(Figure, "png", full_disk)
    with pytest.raises(OSError, match="No space"):
        write_report(empty, out / "a.html", study="s", files=out)
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_a_folder_loses_only_its_own_untouched_files(sqlite_db, load, tmp_path):
    def again(**options):
        write_report(sqlite_db, tmp_path / "a.html", study="s", files=out, **options)

    out = tmp_path / "out"
    load(sqlite_db, [{"age": 40}])
    again()
    (out / "notes.txt").write_text("mine")
    (out / "table-status.xlsx").write_text("my edit")
    with pytest.raises(ReprodbError, match=r"table-status\.xlsx exists"):
        again()
    again(where="age>50", overwrite=False)  # this one has no table of status
    assert not (out / "table-status.csv").exists()
    assert [(out / n).read_text() for n in ("notes.txt", "table-status.xlsx")] == [
        "mine",
        "my edit",
    ]
    again(overwrite=True)
    assert openpyxl.load_workbook(out / "table-status.xlsx").active["B2"].value == 1


def test_any_run_can_be_saved_beside_another(papers, cli, tmp_path):
    run, other = (fit(papers, "menopause", study=s).id for s in ("hes-1960", "varanasi-2019"))
    done = cli("--db", papers.path, "runs", "save", run, "out")
    out = tmp_path / "out"
    assert {tmp_path / line for line in done.out.splitlines()} == set(out.iterdir())
    save_run(papers, other, out)
    (row,) = rows(out / f"run-{run}-results.csv")
    assert float(row["median"]) == pytest.approx(49.7649, abs=1e-4)
    assert (row["run"], row["studies"], row["origins"]) == (str(run), "hes-1960", "reconstructed")
    assert (out / f"run-{run}-curve.png").read_bytes().startswith(b"\x89PNG")
    assert cli("--db", papers.path, "runs", "save", 9999, "new").code == 1
    assert not (tmp_path / "new").exists()
