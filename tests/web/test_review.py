import pytest

from reprodb import managing
from reprodb.entry import keying, viewing
from reprodb.intake.importing import import_files
from reprodb.intake.simulating import simulate
from reprodb.review import findings, worklists
from tests.helpers import rows, tamper
from tests.web.visiting import HOME, STUDY, answers, words

SAVE = "Save the changes"
YOUNG = {"respondent_id": "1", "age": 30, "periods_stopped": "yes", "parity": 2}


def edits(site):
    history = viewing.history(site.db, "1", study=STUDY)
    return [(r["made_by"], r["field"], r["new_answer"]) for r in history if r["action"] == "edit"]


@pytest.fixture
def record(site):
    keying.enter(site.db, YOUNG, study=STUDY)
    return site.visitor("reviewer1").find("1")


def test_a_record_shows_her_status_its_rule_her_findings_and_her_history(both):
    keying.enter(both.db, YOUNG, study=STUDY)
    page = both.visitor("reviewer1").get(f"{HOME}/findings").follow("1")
    assert "Her status is natural because her periods have stopped" in page.text
    assert "Natural menopause is rare under 35" in page.text
    form = page.follow("Edit the answers").press(SAVE, answers(age=50))
    assert "A reason is required" in form.said("refusal")
    page = form.press(SAVE, reason="Misread")
    assert page.rows("History")[0][1:] == ["reviewer1", "age", "30", "50", "Misread"]
    assert "None is open" in page.text
    assert page.follow("Log").rows("Changes")[0][2:] == ["reviewer1", "edit 1", "form", "Misread"]


def test_line_ends_and_key_like_texts_make_no_phantom_edits(site):
    texts = {"hysterectomy_words": "one\ntwo", "caesarean_words": "a\r\nb\rc"}
    texts |= {"other_operation_words": "r", "stratum": "x\ny", "age_at_menarche": "25"}
    keying.enter(site.db, YOUNG | texts, study=STUDY, confirm=True)
    form = site.visitor("reviewer1").find("1").follow("Edit the answers")
    assert "nothing to save" in form.press(SAVE, reason="None").said("refusal")
    form.press(SAVE, answers(parity="", hysterectomy_words="one\nthree"), reason="Misread")
    assert edits(site) == [
        ("reviewer1", "hysterectomy_words", "one\nthree"),
        ("reviewer1", "parity", None),
    ]


def test_a_stale_edit_shows_the_other_change_and_keeps_both(site, record):
    form = record.follow("Edit the answers")
    keying.edit(site.db, "1", {"parity": 3}, study=STUDY, reason="Phoned her")
    # A refusal for something else must not pass the other change off as seen.
    form = form.press(SAVE, answers(age=50)).press(SAVE, reason="Misread")
    assert form.rows("Their change")[0][1:] == ["tester", "parity", "2", "3", "Phoned her"]
    shown = form.form(SAVE).values
    assert (shown["answer.age"], shown["answer.parity"], shown["reason"]) == ("50", "3", "Misread")
    form.press(SAVE)
    assert edits(site) == [("tester", "parity", "3"), ("reviewer1", "age", "50")]


def test_an_accepted_finding_shows_its_reason_until_the_answers_change(both):
    keying.enter(both.db, YOUNG, study=STUDY)
    page = both.visitor("reviewer1").find("1")
    keying.edit(both.db, "1", {"age": 31}, study=STUDY, reason="Misread")
    page = page.press("Accept the finding", reason="Her doctor confirms it")
    assert "has changed since you opened it" in page.said("refusal")
    page = page.press("Accept the finding")
    assert "Her doctor confirms it" in page.text
    assert "No such finding is open" in page.follow("Findings").text
    keying.edit(both.db, "1", {"age": 32}, study=STUDY, reason="Misread again")
    assert "Her doctor" not in page.visitor.find("1").text


def test_adjudicating_voiding_and_restoring(record):
    page = record.press("Adjudicate", status="other", reason="Chemotherapy")
    assert "Her status is other because a reviewer has adjudicated" in page.text
    assert "Somebody changed" in record.press("Void the record", reason="Twice").said("refusal")
    page = page.press("Void the record", reason="Keyed twice")
    listed = page.follow("Records")
    assert "There are no such records" in listed.text
    page = listed.press("Filter", status="voided").follow("1")
    page = page.press("Restore the record", reason="It was not")
    assert "Her status is natural" in page.press("Adjudicate", status="", reason="No").text


def test_a_query_goes_from_the_reviewer_to_the_clerk_and_back(both):
    clerk, reviewer = both.visitor("clerk1"), both.visitor("reviewer1")
    clerk.key("1", age=30, periods_stopped="y")
    form = reviewer.find("1").form("Raise the query")
    for _ in range(2):
        form.send({"check": "natural_under_35", "field": "age"})
    listed = clerk.get(f"{HOME}/queries")
    assert len(listed.rows("Queries")) == 1
    listed.follow("Query 1").press("Answer the query", note="It says 30.\n<b>Clearly</b>.")
    page = reviewer.get("/queries/1").press("Reopen the query", note="And the back?")
    page.press("Close the query")
    assert rows(both.db, "SELECT made_by, state, note FROM query_notes ORDER BY change_id")[1:] == [
        ("clerk1", "answered", "It says 30.\n<b>Clearly</b>."),
        ("reviewer1", "open", "And the back?"),
        ("reviewer1", "closed", "Closed."),
    ]
    listed = reviewer.get(f"{HOME}/queries")
    assert "There are no such queries" in listed.text
    assert listed.press("Filter", state="closed").rows("Queries")[0][:3] == [
        "Query 1",
        "1",
        "closed",
    ]


def test_a_note_on_a_query_closed_meanwhile_is_given_back(site):
    clerk = site.visitor("clerk1")
    page = clerk.key("1", age=50).follow("1").press("Raise the query", note="I mis-keyed her age")
    page = page.follow("Query 1")
    site.visitor("reviewer1").get("/queries/1").press("Close the query")
    page = page.press("Answer the query", note="It is 56")
    assert [each.text for each in page.all("textarea")] == ["It is 56"]


def every_page(page, label):
    found = []
    while True:
        found += page.rows(label) if page.all("tbody") else []
        if not page.all("a[@rel='next']"):
            return found
        page = page.follow("Next page")


def test_pages_of_a_list_hold_each_row_once(both, monkeypatch):
    monkeypatch.setattr(worklists, "_WINDOW", 32)
    simulate(both.db, study="simulated", n=400, seed=1, errors=0.1)
    owner, home = both.visitor("owner"), "/studies/simulated"
    listed = every_page(owner.get(f"{home}/records?youngest=40&status=natural"), "Records")
    wanted = "SELECT respondent_id FROM responses WHERE age >= 40 AND status = 'natural' ORDER BY 1"
    assert [(row[0],) for row in listed] == rows(both.db, wanted)
    assert len(listed) > worklists.PAGE
    monkeypatch.setattr(worklists, "PAGE", 7)
    listed = every_page(owner.get(f"{home}/findings"), "Findings")
    assert [row[0] for row in listed] == [
        row["respondent_id"] for row in findings.check(both.db, study="simulated")
    ]
    changes = every_page(owner.get("/changes"), "Changes")
    assert [int(row[0]) for row in changes] == list(range(10, 0, -1))


def test_a_list_stops_searching_and_offers_to_go_on(site, write, monkeypatch):
    monkeypatch.setattr(worklists, "_WINDOW", 2)
    lines = [f"{number},{30 if number == 40 else 55},yes" for number in range(1, 41)]
    import_files(
        site.db, write("\n".join(["respondent_id,age,periods_stopped", *lines])), study=STUDY
    )
    page = site.visitor("analyst1").get(f"{HOME}/findings?severity=warning")
    assert not page.all("tbody")
    assert page.follow("Search the rest of the study").rows("Findings")[0][0] == "40"


def test_the_overview_follows_each_change(both):
    first, second = both.visitor("clerk1"), both.visitor("clerk2")
    analyst = both.visitor("analyst1")
    assert "There will be a curve here" in analyst.get(HOME).text
    first.key("1", age=30, periods_stopped="y")
    first.key("2", age=40, periods_stopped="n")
    first.key("3", age=50)
    second.key("1", second=True, age=31, periods_stopped="n")
    second.key("2", second=True, age=40, periods_stopped="n")
    keying.void(both.db, "3", study=STUDY, reason="A test")
    assert [words(tile) for tile in analyst.get(HOME).all("*[@class='figures']/li")] == [
        "2 records collected, and 1 voided",
        "2 keyed twice 1 to reconcile",
        "1 open findings 0 errors",
        "0 open queries 0 answered, to close",
    ]


def test_the_log_shows_the_last_verification_and_names_faults_only_to_who_may_know(site):
    keying.enter(site.db, YOUNG | {"respondent_id": "elsewhere"}, study="other")
    page = site.visitor("reviewer1").get(f"{HOME}/changes")
    assert "has not been verified" in page.text
    assert "matched its log of 10 changes" in page.press("Verify now").text
    managing.add_variable(site.db, STUDY, "district", "text")
    tamper(site.db, "UPDATE respondents SET age = 31")
    assert "There has been 1 more since" in page.follow("Log").text
    failed = page.press("Verify now").text
    assert "did not match" in failed
    assert "elsewhere" not in failed
    assert "respondent 'elsewhere'" in site.visitor("owner").get("/changes").text


def test_an_admin_starts_and_freezes_a_study(site):
    page = site.visitor("owner").get("/").press("Start the study", name="a/b")
    assert "cannot name a study" in page.said("refusal")
    page = page.press("Start the study", name="new", title="A new one")
    page = page.press("Change its state", state="frozen", reason="Interim analysis")
    assert "The study is frozen, so no form can be keyed" in page.follow("Enter").text
