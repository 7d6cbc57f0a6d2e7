"""The figures of single runs."""

import io
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from matplotlib.figure import Figure as Canvas
from PIL import Image
from scipy.special import logit

from reprodb.analyses.catalogue import figures
from reprodb.analyses.functions import fit, lifetable, table
from reprodb.intake.simulating import simulate
from reprodb.store.database import connect
from tests.report.reading import svg_texts


@pytest.fixture(scope="module")
def simulated(sqlite_factory):
    with connect(sqlite_factory.new()) as db:
        simulate(db, study="s", n=1500, seed=1)
        yield db


@pytest.fixture(scope="module")
def curve(papers):
    (figure,) = figures(fit(papers, "menopause", study="hes-1960"))
    return figure


def test_the_logit_panel_draws_the_papers_line(curve):
    curve.draw(canvas := Canvas())
    ages, heights = canvas.axes[1].lines[0].get_data()
    assert heights == pytest.approx(0.4335 * (ages - 49.7649), abs=0.002)
    assert canvas.axes[1].get_yticks()[:2] == pytest.approx(logit([0.01, 0.05]))
    assert "49.76 (49.34 to 50.19)" in curve.alt


@pytest.mark.parametrize(
    ("analysis", "subject", "options", "names"),
    [
        (fit, "menopause", {"link": "probit", "adjust": ["race", "parity"]}, ["curve", "shifts"]),
        (table, "digits", {}, ["digits"]),
        (table, "recalled", {}, ["recalled"]),
        (table, "operative", {}, ["prevalence"]),
        (table, "incidence", {}, ["incidence"]),
    ],
)
def test_each_figure_of_a_run_names_it_and_its_origin(simulated, analysis, subject, options, names):
    run = analysis(simulated, subject, study="s", **options)
    assert [figure.name for figure in figures(run)] == names
    for figure in figures(run):
        texts = svg_texts(figure.svg())
        assert figure.title in texts
        assert "The records of s are simulated, not real women." in texts
        assert texts[texts.index("The records of s are simulated, not real women.") + 1].endswith(
            f"run {run.id}"
        )


def test_runs_without_records_have_figures_too(sqlite_db, reference):
    (printed,) = figures(fit(sqlite_db, "menopause", counts=reference / "hes-table-1.csv"))
    assert any(text.startswith("hes-table-1.csv") for text in svg_texts(printed.svg()))
    (waiting,) = figures(lifetable(sqlite_db, location=13.5, scale=0.7))
    assert "13.50 years" in waiting.alt
    assert "Still waiting" in svg_texts(waiting.svg())


def test_a_run_with_nothing_to_show_has_no_figure(papers):
    assert figures(fit(papers, "menopause", study="varanasi-2019", by="age_group")) == []
    for name in ("status", "smoothed", "digits", "recalled", "operative", "incidence"):
        assert figures(table(papers, name, study="varanasi-2019")) == []


def test_many_groups_are_spread_over_pages_and_none_is_lost(sqlite_db, load, midlife):
    regions = [f"region {n}" for n in range(50)]
    load(sqlite_db, [her | {"region": region} for region in regions for her in midlife[::3]])
    _, *forests = figures(fit(sqlite_db, "menopause", study="s", by="region"))
    assert [figure.name for figure in forests] == ["subgroups", "subgroups-2"]
    texts = [text for figure in forests for text in svg_texts(figure.svg())]
    assert sorted(text for text in texts if text.startswith("region ")) == sorted(regions)


def test_a_png_is_seven_inches_wide_and_described(curve):
    image = Image.open(io.BytesIO(curve.png(dpi=50)))
    assert (image.format, image.width) == ("PNG", 350)
    assert image.text["Description"] == curve.alt


def test_threads_get_the_same_bytes_whatever_the_callers_settings(curve, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)  # so that importing it fails
    alone, theirs = curve.svg(), {"text.usetex": True, "font.size": 30, "svg.fonttype": "path"}
    with matplotlib.rc_context(theirs):
        with ThreadPoolExecutor(2) as pool:
            assert set(pool.map(lambda _: curve.svg(), range(2))) == {alone}
        assert {name: matplotlib.rcParams[name] for name in theirs} == theirs
