"""Groupings and filters by a form's questions, and its labels in what is shown."""

import pytest

from reprodb.analyses import catalogue
from reprodb.analyses.functions import fit, table
from reprodb.entry.forms import load_form
from reprodb.errors import ReprodbError
from reprodb.intake.importing import import_files
from reprodb.provenance import get_run, rerun
from reprodb.report import html, text
from reprodb.report.document import write_report
from reprodb.store.database import connect
from tests.forms import study_of
from tests.questionnaire.making import row, workbook


def survey(question="What do you cook with?"):
    return (
        row("integer", "age"),
        row("select_one yes_no", "periods_stopped"),
        row("select_one fuels", "fuel", label=question),
        row("select_multiple aches", "aches", label="Where does it hurt?"),
        row("calculate", "ache_count", calculation="count-selected(${aches})"),
        row("calculate", "sore", calculation="if(${ache_count} > 1, 'very', 'hardly')"),
        row("begin_repeat", "children"),
        row("integer", "born_at"),
        row("end_repeat"),
    )


def lists(wood="Firewood <dry>", aches="head back it's"):
    fuels = [{"name": "f1", "label": wood}, {"name": "f2", "label": "Bottled gas"}]
    return {"yes_no": "yes no", "fuels": fuels, "aches": aches}


@pytest.fixture(scope="module")
def cooks(factory, tmp_path_factory):
    """120 women. Of each four, one has every ache, two have one each, and one gave no answer."""
    aches = ["head back it's", "head", "back", ""]
    lines = [
        f"w{n},{40 + n % 19},{'yes' if 40 + n % 19 + n % 7 > 52 else 'no'},"
        f"f{n % 3 // 2 + 1},{aches[n % 4]},20,22"
        for n in range(120)
    ]
    path = tmp_path_factory.mktemp("cooks") / "cooks.csv"
    header = "respondent_id,age,periods_stopped,fuel,aches,born_at[1],born_at[2]"
    path.write_text("\n".join([header, *lines]))
    with connect(target := factory.new()) as db:
        study_of(db, *survey(), **lists())
        import_files(db, path, study="s")
    return target


@pytest.fixture
def db(factory, cooks):
    with connect(factory.copy(cooks)) as db:
        yield db


def sizes(db, *by, where=()):
    found = table(db, "status", study="s", by=by, where=where).results
    return {(r["by"], r["group"]): r["total"] for r in found if r["ages"] == "all"}


def test_each_choice_is_a_yes_or_no_and_calculates_group(db):
    found = sizes(db, "aches", "sore", "ache_count")
    assert [found["aches/head", group] for group in ("yes", "no", "unknown")] == [60, 30, 30]
    assert [found["aches/it's", group] for group in ("yes", "no", "unknown")] == [30, 60, 30]
    assert (found["sore", "very"], found["ache_count", "1"], found[None, "all"]) == (30, 60, 120)
    assert sizes(db, "aches/head*fuel")["aches/head*fuel", "yes / f2"] == 20

    wanted = {
        "aches/back=yes": 60,
        "aches/back=no": 30,
        "aches/back=unknown": 30,
        "aches=head,back": 90,
        "aches!=head": 30,
        "aches=unknown": 30,
        "fuel=bottled gas": 40,
    }
    assert {each: sizes(db, where=[each])[None, "all"] for each in wanted} == wanted


def test_what_has_no_one_value_is_refused(db):
    for asked, said in (
        ({"by": ["born_at"]}, "in a repeat.*Add a calculate"),
        ({"where": ["born_at[1]>20"]}, "in a repeat"),
        ({"by": ["aches*fuel"]}, "Name one choice, as in aches/head"),
        ({"by": ["aches/hed"]}, "no choice 'aches/hed'.*aches/head"),
        ({"where": ["fuel/f1=yes"]}, "not a multiple choice"),
        ({"where": ["aches>head"]}, "has no order"),
    ):
        with pytest.raises(ReprodbError, match=said):
            table(db, "status", study="s", **asked)


def test_a_choice_that_she_was_not_offered_is_not_a_no(db, write):
    load_form(db, workbook(*survey(), **lists(aches="head knee")), study="s", reason="Knees")
    import_files(db, write("respondent_id,age,aches\na,50,knee\nb,50,head\n"), study="s")
    found = sizes(db, "aches")
    assert [found["aches/knee", group] for group in ("yes", "no", "unknown")] == [1, 1, 120]
    assert [found["aches/back", group] for group in ("yes", "no", "unknown")] == [60, 30, 32]


def shown(run):
    tables = [each for _, each in catalogue.of(run).tables(run)]
    page = [
        [heading, *(html.cell(column, row) for row in rows for column in each.shown)]
        for each in tables
        for heading, rows in html.bodies(each)
    ]
    figures = [f.svg() for f in catalogue.figures(run) if f.name in ("subgroups", "shifts")]
    return ["\n".join(text.of_run(run, None)), str(page), *map(str, figures)]


def test_a_run_is_shown_in_the_words_of_its_time(db):
    run = fit(db, "menopause", study="s", by=["fuel", "aches/head"], adjust=["fuel"])
    assert [(r["by"], r["group"]) for r in run.results[1:3]] == [("fuel", "f1"), ("fuel", "f2")]
    before = shown(run)
    assert len(before) == 4
    for medium in before:
        assert "What do you cook with?" in medium
        assert "Bottled gas" in medium
    assert "Where does it hurt? Head (aches/head)" in before[0]

    later = workbook(*survey("Which fuel?"), **lists(wood="Wood"))
    load_form(db, later, study="s", reason="Shorter")
    assert shown(get_run(db, run.id))[:2] == before[:2]
    assert rerun(db, run.id).equal
    assert "Which fuel?" in shown(table(db, "status", study="s", by=["fuel"]))[0]


@pytest.mark.parametrize("factory", ["sqlite"], indirect=True)
def test_the_report_has_the_labels_as_text(db, tmp_path):
    page = write_report(db, tmp_path / "report.html", study="s").path.read_text("utf-8")
    assert "Firewood &lt;dry&gt;" in page
    assert "<dry>" not in page
    assert "Where does it hurt? Back" in page
