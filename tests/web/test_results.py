import csv
import io
from xml.etree import ElementTree
from zipfile import ZipFile

import pytest

from reprodb.analyses import catalogue
from reprodb.analyses.cell_records import counted_in
from reprodb.analyses.functions import fit, lifetable, table
from reprodb.entry import keying
from reprodb.entry.forms import load_form
from reprodb.intake import reconstructing
from reprodb.intake.simulating import simulate
from reprodb.intake.storing import store_sheet
from reprodb.store import studies
from reprodb.store.changes import changing
from tests.helpers import rows
from tests.questionnaire.making import row, workbook
from tests.web.visiting import HOME, STUDY, words

STATUS_TABLE = "Menstrual status by age: numbers of women"


@pytest.fixture
def hes(site):
    with changing(site.db, "reconstruct") as change:
        study = studies.create(change, "hes", "reconstructed")
        store_sheet(change, study, reconstructing.hes_1960())
    return site.visitor("owner").get("/studies/hes")


def test_the_overview_gives_the_1966_median_from_a_saved_run(site, hes):
    page = hes.press("Fit the curve").follow("Overview")
    assert "49.76 years is the median" in page.text  # MacMahon and Worcester 1966, Table I
    figure = page.visitor.get(page.all("figure/img")[0].get("src")).response
    assert ElementTree.fromstring(figure.data).tag.endswith("svg")
    assert "sandbox" in figure.headers["Content-Security-Policy"]

    keying.edit(site.db, "hes-0001", {"age": 50}, study="hes", reason="Misread")
    page = page.follow("Overview")
    assert "Run 1 stale" in page.text
    run = page.follow("Run 1")
    assert "every number is the same" in run.press("Compute it again").said("notice")
    (row,) = csv.DictReader(io.StringIO(run.follow("results").response.text))
    assert (round(float(row["slope"]), 3), row["origins"]) == (0.433, "reconstructed")
    assert "Run 2" in page.press("Fit it again, to today's records").text


def test_a_reconstructed_study_says_so_on_every_page(hes):
    run = hes.press("Tabulate by age")
    record = hes.follow("Findings").visitor.get("/studies/hes/records/1")
    query = record.press("Raise the query", note="Why?").follow("Query 1")
    pages = [hes.follow(words(tab)) for tab in hes.all("*[@class='tabs']/a")]
    pages += [run, run.follow("534"), record, record.follow("Edit the answers"), query]
    assert len(pages) == 16
    for page in pages:
        assert "reconstructed from published counts" in page.said("caution"), page.path


def test_a_cell_of_table_1_leads_to_its_records_even_after_an_edit(site, hes):
    run = hes.press("Tabulate by age")
    assert ["50", "72", "22", "13", "32", "18"] in run.rows(STATUS_TABLE)  # as printed in 1966
    (link,) = [a for a in run.all("td/a") if a.get("href").endswith("/19/natural")]
    listed = run.visitor.get(link.get("href")).rows("Records")
    assert [row[1:3] for row in listed] == [["50", "natural"]] * 32
    keying.edit(site.db, listed[0][0], {"age": 51}, study="hes", reason="Misread")
    later = run.visitor.get(link.get("href")).rows("Records")
    assert ([row[0] for row in later], later[0][1]) == ([row[0] for row in listed], "51")
    everyone = run.follow("3,581")
    assert everyone.follow("Next page").rows("Records")[0][0] == "hes-0051"


def test_every_cell_lists_as_many_records_as_it_counts(db):
    simulate(db, study="s", n=60, seed=2)
    for number, age in enumerate(["21+", "80+", "<=19", "<=10"]):
        woman = {"respondent_id": number, "age": age, "periods_stopped": "no", "parity": "1+"}
        keying.enter(db, woman | {"sample_weight": 1, "stratum": 1, "psu": 1}, study="s")
    keying.enter(db, {"respondent_id": "unweighted", "age": 50}, study="s")
    run = table(db, "status", study="s", band=40, by="height_cm:halves", where="psu!=2")
    assert {"21+", "80+", "0-39"} <= {row["ages"] for row in run.results}
    cells = [(line, "total") for line in range(1, len(run.results) + 1)]
    cells += [(2, "natural"), (2, "begun_to_stop")]
    found = [len(counted_in(db, run, line, column, limit=100)) for line, column in cells]
    assert found == [run.results[line - 1][column] for line, column in cells]


def test_a_fit_by_subgroup_keeps_its_options_when_refused(site):
    simulate(site.db, study="simulated", n=1500, seed=1)
    form = site.visitor("owner").get("/studies/simulated/runs")
    form = form.press("Run the fit", by=["smoking"], more_by="parity:2\n", ages="old")
    assert "is not a range" in form.said("refusal")
    page = form.press("Run the fit", ages="40-59", where="race=white")
    found = page.rows("Age at natural menopause, by subgroup")
    counted = "status IN ('natural', 'menstruating') AND age BETWEEN 40 AND 59 AND race = 'white'"
    ((women,),) = rows(site.db, f"SELECT COUNT(*) FROM responses WHERE {counted}")
    assert found[0][:2] == ["all", str(women)]
    assert [row[0] for row in found[1:]] == [
        *("Smoking", "yes", "no"),
        *("Children ever born", "under 2", "2 and over"),
    ]
    assert rows(site.db, "SELECT made_by FROM run_log") == [("owner",)]


@pytest.mark.parametrize("n", [0, 800])
def test_every_kind_of_run_has_a_page(site, reference, n):
    db = site.db
    simulate(db, study="s", n=n, seed=1)
    runs = [table(db, name, study="s", by="race") for name in catalogue.under("table")]
    runs += [
        fit(db, "menarche", study="s", method=m, by="race") for m in ("recall", "least-squares")
    ]
    runs += [fit(db, "menopause", study="s", method="competing-risks")]
    runs += [fit(db, "menopause", study="s", adjust=["smoking", "parity"])]
    runs += [fit(db, "menarche", counts=reference / "warsaw-menarche.csv")]
    runs += [table(db, "status", counts=reference / "hes-table-1.csv")]
    runs += [lifetable(db, run=runs[-2].id)]
    owner = site.visitor("owner")
    for run in runs:
        page = owner.get(f"/runs/{run.id}")
        assert page.status == 200, run.analysis
        assert run.rules_digest in page.text
        assert page.all("table") or not n, run.analysis
    assert owner.get("/studies/s/runs").status == 200
    assert site.visitor("admin1").get(f"/runs/{runs[-1].id}").status == 403


def test_an_export_is_logged_under_her_name(both):
    keying.enter(both.db, {"respondent_id": "007", "age": 50}, study=STUDY)
    form = both.visitor("analyst1").get(f"{HOME}/export")
    assert form.press("Export the records", as_of="then").status == 422
    with form.press("Export the records").response as response:
        assert "%E6%9D%B1%E9%83%A8%202.0" in response.headers["Content-Disposition"]
        with ZipFile(io.BytesIO(response.data)) as archive:
            assert len(archive.namelist()) == 2
            (row,) = csv.DictReader(io.StringIO(archive.read(f"{STUDY}.csv").decode("utf-8-sig")))
    assert (row["respondent_id"], row["age"]) == ("007", "50")
    logged = "SELECT made_by, source, study FROM change_log WHERE action = 'export'"
    assert rows(both.db, logged) == [("analyst1", "form", STUDY)]


def test_the_report_has_a_policy_of_its_own(site):
    keying.enter(site.db, {"respondent_id": "1", "age": 50, "periods_stopped": "no"}, study=STUDY)
    form = site.visitor("analyst1").get(f"{HOME}/export").form("Show the report")
    shown = form.visitor.client.post(form.action, data=form.values)
    assert f"Menarche and menopause: {STUDY}" in shown.text
    policy = shown.headers["Content-Security-Policy"]
    assert policy.startswith("default-src 'none'; style-src 'unsafe-inline'; img-src data:;")
    assert "script" not in policy
    saved = form.visitor.client.post(form.action, data={**form.values.to_dict(), "download": "yes"})
    assert saved.headers["Content-Disposition"].startswith("attachment")


def test_the_form_pools_adjusts_and_makes_life_tables(site):
    for study in ("one", "two"):
        simulate(site.db, study=study, n=600, seed=len(study) + ord(study[0]))
    form = site.visitor("owner").get("/studies/one/runs")
    assert "--" not in form.text
    page = form.press("Run the fit", study=["two"], adjust=["smoking"], last_period="yes")
    expected = fit(site.db, "menopause", study=["one", "two"], adjust="smoking")
    (shift,) = page.rows("Shifts of the median in years, each adjusted for the others")
    assert shift[4].startswith(f"{abs(expected.tables['shifts'][0]['years']):.2f} ")
    assert page.rows("The curve of all the women")[0][0] == str(expected.results[0]["n"])
    life = form.press("Make the life table", ages="10-15").rows("Life table")
    assert [row[0] for row in life[1:3]] == ["10\N{EN DASH}11", "11\N{EN DASH}12"]


def test_a_refusal_names_an_option_as_the_form_does(site):
    form = site.visitor("analyst1").get(f"{HOME}/runs")
    said = form.press("Run the fit", outcome="menarche", method="recall", band="5").said("refusal")
    assert "\u201cYears in a band\u201d does not go with \u201cMethod\u201d recall" in said


def test_nobody_pools_a_study_in_which_she_has_no_role(site):
    simulate(site.db, study="theirs", n=50, seed=1)
    form = site.visitor("analyst1").get(f"{HOME}/runs").form("Run the fit")
    sent = {**form.values.to_dict(), "study": "theirs"}
    assert "theirs" not in site.visitor("analyst1").get(f"{HOME}/runs").text
    assert form.visitor.client.post(form.action, data=sent).status_code == 404
    assert rows(site.db, "SELECT * FROM run_log") == []


def test_only_a_reviewer_exports_identifiers_and_runs_have_the_form_s_words(site):
    survey = row("integer", "age"), row("text", "name", identifier="yes", label="Her name")
    fuel = row("select_one fuels", "fuel", label="Cooks <with>")
    load_form(site.db, workbook(*survey, fuel, fuels="dung gas"), study=STUDY)
    hers = {"respondent_id": "1", "age": 50, "name": "Sita", "fuel": "gas"}
    keying.enter(site.db, hers, study=STUDY)

    def exported(who, **more):
        form = site.visitor(who).get(f"{HOME}/export").form("Export the records")
        with form.visitor.client.post(form.action, data=form.values.to_dict() | more) as sent:
            if sent.status_code != 200:
                return sent.status_code
            return ZipFile(io.BytesIO(sent.data)).read(f"{STUDY}.csv").decode()

    assert "Sita" not in exported("analyst1")
    assert ",Gas," in exported("analyst1", labels="yes")
    assert exported("analyst1", identifiers="yes") == 403
    assert "Sita" in exported("admin1", identifiers="yes")

    run = table(site.db, "status", study=STUDY, by=["fuel"])
    assert "Cooks <with>: Gas" in site.visitor("analyst1").get(f"/runs/{run.id}").text
    offered = site.visitor("analyst1").get(f"{HOME}/runs").text
    assert ("Cooks <with>" in offered, "Her name" in offered) == (True, False)
