"""What a report says. Expected values are the papers', R's, or counted from the test's women."""

import csv
import re
import shlex
import shutil

import pytest

from reprodb import managing, provenance
from reprodb.custody import verifying
from reprodb.entry import double_entry, keying
from reprodb.report import evidence
from reprodb.report.document import write_report
from reprodb.review import findings, queries
from tests.report.reading import Page, svg_texts

TO = "\N{EN DASH}"
LESS = "\N{MINUS SIGN}"
MEDIAN = "Median (95% CI)"


def test_the_1966_report_comes_out_again(hes_report):
    page = Page(hes_report.path)
    assert "49.76 years 95% CI 49.34 to 50.19" in page.text["summary"]  # 49.7649, SE 0.2152
    fit = page.row("menopause", "Status quo")
    assert (fit["Women"], fit["Slope (SE)"]) == ("1,405", "0.433 (0.024)")
    assert "14.7 (23)" in page.text["natural"]
    assert page.row("menopause", "Periods begun to stop")[MEDIAN].startswith("49.66")
    assert page.row("operative", f"60{TO}64")["% (95% CI)"].startswith("27.8")
    assert page.row("status", "all")["Total"] == "3,581"
    flow = page.text["women"]
    assert f"{LESS}1,847 not aged 35{TO}59 {LESS}329 operative menopause" in flow


def test_it_says_only_what_was_done_and_why_the_rest_was_not(hes_report):
    page = Page(hes_report.path)
    assert "No variable divides these women" in page.text["natural"]
    assert "No record has an age at menarche" in page.text["menarche"]
    assert "was asked Question 5" in page.text["quality"]
    assert "no women to count" not in page.source
    for done in ("status-quo", "competing-risks", "Clopper-Pearson", "Pearson's chi-square"):
        assert done in page.text["methods"]
    for not_done in ("menarche", "Taylor", "score tests", "Heaping", "another cause"):
        assert not_done not in page.text["methods"]


def test_reconstructed_records_say_so_at_the_top_and_in_every_figure(hes_report):
    page = Page(hes_report.path)
    assert "reconstructed from published counts" in page.text["header"]
    assert {"status", "menopause-curve", "menopause-cumulative-incidence"} <= set(page.figures)
    for svg in page.figures.values():
        assert any("reconstructed from published counts" in text for text in svg_texts(svg))


def test_each_run_that_is_cited_is_listed_with_a_command_that_gives_it(hes_report, papers, cli):
    page = Page(hes_report.path)
    links = {tag["href"] for name, tag in page.tags if name == "a"}
    assert links <= {f"#{tag['id']}" for _, tag in page.tags if "id" in tag}
    assert [int(row[0]) for row in page.tables["runs"][1:]] == list(hes_report.runs)
    shared = f"--study hes-1960 --as-of {hes_report.change_seen}"
    assert shared in page.text["runs"]
    for number, command, *_ in page.tables["runs"][1:4]:
        again = cli("--db", papers.path, *shlex.split(f"{command} {shared} --format json")).json
        saved = provenance.get_run(papers, int(number)).results
        assert again["results"] == [pytest.approx(row) for row in saved]


def test_the_head_hash_is_one_that_verify_accepts(hes_report, papers):
    head = Page(hes_report.path).text["quality"].split(f"change {hes_report.change_seen} is ")[1]
    assert verifying.verify(papers, head=head[:64]).ok


def test_a_study_of_menarche_alone(papers, read):
    page = read(papers, "varanasi-2019")
    assert "13.76 years 95% CI 13.61 to 13.91" in page.text["summary"]  # R: 13.7642, SE 0.0762
    assert page.row("menarche", "Recalled ages, least squares")[MEDIAN].startswith("13.85")
    assert page.row("menarche-subgroups", f"18{TO}21")["Women"] == "120"
    assert page.text["natural"] == "Natural menopause No record says whether periods have stopped."
    assert set(page.figures) == {"menarche-distribution", "menarche-subgroups"}
    assert "menopause" not in page.text["methods"]


def test_an_empty_study(db, read):
    managing.create_study(db, "s")
    page = read(db)
    for section in ("summary", "women", "natural", "operative", "menarche", "quality"):
        assert page.text[section].endswith(" There are no records.")
    assert not page.figures


def test_a_curve_that_cannot_be_fitted_gives_its_reason(sqlite_db, load, read):
    women = [{"age": 40, "periods_stopped": "no"}, {"age": 55, "periods_stopped": "yes"}]
    load(sqlite_db, women)
    page = read(sqlite_db)
    assert "Not estimable: age separates" in page.text["natural"]
    assert "nothing was estimated" in page.text["methods"]
    assert "No woman passes the filter" in read(sqlite_db, where="age>70").text["summary"]


def test_women_too_old_for_a_curve_still_give_their_recalled_ages(sqlite_db, load, read):
    old = {"age": 70, "periods_stopped": "yes", "sample_weight": 3}
    load(sqlite_db, [old | {"age_stopped": age} for age in (46, 49, 52)])
    page = read(sqlite_db)
    assert "so there is no curve" in page.text["natural"]
    assert "recall a mean age of 49.00" in page.text["natural"]
    assert "of one woman each" in page.text["methods"]


def test_a_lonely_psu_stops_the_estimates_until_a_rule_is_chosen(sqlite_db, load, read, midlife):
    units = [("a", 1), ("a", 2), ("alone", 1)] * 16
    design = ({"sample_weight": 2, "stratum": stratum, "psu": psu} for stratum, psu in units)
    load(sqlite_db, [her | drawn for her, drawn in zip(midlife, design, strict=True)])
    page = read(sqlite_db)
    assert "one PSU in stratum alone" in page.text["summary"]
    assert "Not estimated" in page.text["natural"]
    assert page.row("status", "all")["Natural menopause"] == "24"
    page = read(sqlite_db, lonely_psu="certainty")
    assert "50.00 years" in page.text["summary"]
    assert "3 primary sampling units (PSUs) in 2 strata" in page.text["methods"]
    assert "one PSU added no variance" in page.text["methods"]


def test_pooled_studies_are_compared_and_a_filter_is_shown(sqlite_db, load, read, midlife):
    load(sqlite_db, [*midlife, {"age": 30, "periods_stopped": "no"}], "one")
    load(sqlite_db, [her | {"age": her["age"] + 2} for her in midlife], "two")
    page = read(sqlite_db, ["one", "two"], where="age>=40")
    assert page.row("menopause-subgroups", "one")[MEDIAN].startswith("50.00")
    assert page.row("menopause-subgroups", "two")["Difference (95% CI)"].startswith("2.00")
    assert f"{LESS}1 outside the filter" in page.text["women"]
    assert "limited to the 96 women with age>=40" in page.text["methods"]


def test_a_grouping_is_chosen_only_if_it_has_data(sqlite_db, load, read, midlife):
    women = [her | {"region": region, "race": "white"} for region in "ab" for her in midlife]
    load(sqlite_db, [*women, midlife[0] | {"race": "black"}])
    assert [row[0] for row in read(sqlite_db).tables["menopause-tests"][1:]] == ["Region"]


def test_an_edit_while_it_is_being_made_reaches_none_of_it(
    sqlite_db, load, read, midlife, monkeypatch
):
    load(sqlite_db, midlife)
    fit = evidence.fit

    def fit_after_an_edit(db, *arguments, **options):
        keying.edit(db, "secret-0", {"age": 20}, study="s", reason="misread")
        return fit(db, *arguments, **options)

    monkeypatch.setattr(evidence, "fit", fit_after_an_edit)
    page = read(sqlite_db)
    assert page.row("menopause", "Status quo")["Women"] == "48"
    assert "found nothing" in page.text["quality"]  # or it would find a menopause at 20
    assert {run["change_seen"] for run in provenance.list_runs(sqlite_db)} == {1}


def test_data_quality_now_and_as_it_was_names_nobody(db, load, read):
    twin = {"age": 30, "age_at_menarche": "", "periods_stopped": "no", "parity": 1}
    twin |= {"height_cm": 160, "weight_kg": 60, "skinfold_cm": 3}
    old = {"age": 70, "periods_stopped": "no"}
    load(db, [twin, twin, old | {"parity": "refused"}, old, {"age": 9, "periods_started": "no"}])
    findings.accept(db, "secret-2", "menstruating_at_60", study="s", reason="on hormones")
    query = queries.raise_query(db, "secret-3", study="s", note="Is secret-3 really 70?")
    second = old | {"respondent_id": "secret-3", "age": 40}
    double_entry.enter_second(db.acting(source="python", user="other"), second, study="s")
    then = verifying.verify(db).changes
    double_entry.reconcile(db, "secret-3", {"age": 40}, study="s", reason="the form has 40")
    queries.close_query(db, query)
    keying.void(db, "secret-1", study="s", reason="a duplicate")

    before, after = read(db, as_of=then), read(db)
    check = "Still menstruating at 60 or over"
    assert [before.row("findings", check)[key] for key in ("Open", "Accepted")] == ["1", "1"]
    assert [after.row("findings", check)[key] for key in ("Open", "Accepted")] == ["0", "1"]
    assert "repeats an earlier one" in before.text["quality"]
    assert "repeats an earlier one" not in after.text["quality"]
    assert "Queries on records: 1 open." in before.text["quality"]
    assert "Queries on records: 1 closed." in after.text["quality"]
    assert "differed in 1 of 2 answers, with 1 yet" in before.text["quality"]
    assert "differed in 1 of 2 answers, with 0 yet" in after.text["quality"]
    assert "4 records (and 1 voided" in after.text["women"]
    assert list(before.row("missing", "Children ever born").values())[1:] == [
        *("5", "2", "1", "2", "60.0")  # applies to, answered, refused, blank, missing %
    ]
    # The form takes the girl past this question.
    stopped = before.row("missing", "Have periods stopped? (not counting pregnancy)")
    assert (stopped["Applies to"], stopped["Missing %"]) == ("4", "0.0")
    assert "secret" not in before.source + after.source


def test_nhanes_agrees_with_r(sqlite_db, shared_data, reference, read, cli):
    folder = shared_data / "nhanes" / "J"
    assert cli("--db", sqlite_db.path, "import", folder, "--preset=nhanes", "--study=j").code == 0
    with (reference / "nhanes.csv").open() as file:
        in_r = {tuple(key): value for *key, value in csv.reader(file)}
    median = float(in_r["J", "menopause_design", "all", "median"])
    page = read(sqlite_db, "j")
    assert page.row("menopause", "Status quo")[MEDIAN].startswith(f"{median:.2f} ")
    assert "30 primary sampling units (PSUs) in 15 strata" in page.text["methods"]
    assert "chi-square" not in page.text["methods"]
    assert {"menopause-subgroups", "menopause-digits", "menarche-curve"} <= set(page.figures)
    said = page.text["menarche"]
    assert f"11.97, is of girls aged 8{TO}17" in said and "They are different women" in said
    assert re.search(r"The same girls' recalled ages give 12\.[45]", said)


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the PATH")
def test_a_browser_shows_it_whole_and_fetches_nothing(hes_report):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, fetched, complaints = browser.new_page(viewport={"width": 380, "height": 700}), [], []
        page.on("request", lambda request: fetched.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(hes_report.path.as_uri())
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert widths and all(widths)
        assert page.evaluate("document.documentElement.scrollWidth") == 380
        assert (fetched, complaints) == ([hes_report.path.as_uri()], [])
        page.evaluate(
            "document.body.append(Object.assign(document.createElement('script'),"
            "{textContent: 'document.title = 1'}))"
        )
        assert page.title() == "Menarche and menopause: hes-1960"


def test_its_result_names_what_was_written(papers, tmp_path):
    made = write_report(papers, tmp_path / "a.html", study="varanasi-2019", where="age<5")
    assert (made.studies, made.files) == ({"varanasi-2019": "reconstructed"}, ())
    assert "reconstructed" in made.warnings[0]
    assert [path.name for path in tmp_path.iterdir()] == ["a.html"]
