"""The pages in a real browser, served by the real server."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from reprodb import managing
from reprodb.accounts import users
from reprodb.analyses.functions import fit, table
from reprodb.entry import double_entry, keying, viewing
from reprodb.intake.simulating import simulate
from reprodb.review import findings, queries
from tests.helpers import value
from tests.web.browsing import answer, click, key, open_form
from tests.web.visiting import HOME, PASSWORD, STUDY

TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True, "is_mobile": True}


def test_from_the_paper_form_to_a_fit(site, log_in):
    first = log_in("clerk1")
    open_form(first)
    key(first, "A/1", "33", "", "20260314")
    key(first, "y", "13", "y", "31", "n")  # e and f are skipped
    key(first, "n", "r", "n")  # not asked about operations, so all of those are skipped
    key(first, "2", "5", "d", "", "", "", "", "161.5", "", "", "", "", "")
    expect(first.get_by_role("button", name="Save and next")).to_be_focused()
    first.keyboard.press("Enter")
    expect(first.get_by_role("status")).to_contain_text("Saved A/1. Flagged for review")
    expect(answer(first, "respondent_id")).to_be_focused()
    keyed = {"respondent_id": "A/1", "age": "33", "interview_date": "2026-03-14"}
    keyed |= {"periods_started": "yes", "age_at_menarche": "13", "periods_stopped": "yes"}
    keyed |= {"age_stopped": "31", "stopped_by_operation": "no", "pregnant": "no"}
    keyed |= {"other_cause": "refused", "operations_asked": "no", "race": "black"}
    keyed |= {"marital_status": "never_married", "parity": "dont_know", "height_cm": "161.5"}
    assert viewing.show(site.db, "A/1", study=STUDY).answers == keyed

    second = log_in("clerk2")
    open_form(second, "second-entry")
    key(second, "A/1", "33", "", "2026-03-14", "y", "12", "y", "30", "n", "n", "r", "n")
    key(second, "2", "5", "d", "", "", "", "", "161.5")
    second.keyboard.press("Control+Enter")
    expect(second.get_by_role("status")).to_contain_text("differ in 2 fields")

    reviewer = log_in("reviewer1")
    for link in (STUDY, "Reconcile", "A/1"):
        click(reviewer, link, "link")
    reviewer.get_by_label("a. Age when periods started, second keying").check()
    answer(reviewer, "age_stopped").fill("32")
    click(reviewer, "Settle these")
    expect(reviewer.get_by_role("status")).to_contain_text("Settled 2 differences")
    settled = keyed | {"age_at_menarche": "12", "age_stopped": "32"}
    assert viewing.show(site.db, "A/1", study=STUDY).answers == settled

    for link in ("Findings", "A/1"):
        click(reviewer, link, "link")
    reviewer.get_by_text("Accept as it is").click()
    reviewer.get_by_label("Why it can stand").fill("Her doctor confirms it")
    click(reviewer, "Accept the finding")
    expect(reviewer.get_by_role("status")).to_contain_text("Accepted natural under 35")
    assert not findings.check(site.db, study=STUDY)

    simulate(site.db, study="simulated", n=1000, seed=1)
    analyst = log_in("owner")
    for link in ("simulated", "Results"):
        click(analyst, link, "link")
    analyst.get_by_role("form", name="Fit a curve").get_by_role("checkbox", name="smoking").check()
    click(analyst, "Run the fit")
    analyst.wait_for_url("/runs/1")
    median = fit(site.db, "menopause", study="simulated", where="smoking=yes").results[0]["median"]
    expect(analyst.get_by_role("row", name="yes")).to_contain_text(f"{median:.2f}")
    assert analyst.locator("figure img").first.evaluate("image => image.naturalWidth") > 0


def test_skips_hide_but_never_erase_and_errors_show_as_they_are_keyed(site, log_in):
    keying.enter(site.db, {"respondent_id": "taken", "age": 50}, study=STUDY)
    page = log_in("clerk1")
    open_form(page)
    key(page, "taken", "250")
    expect(page.locator("[data-field=respondent_id]")).to_contain_text("already")
    expect(page.locator("[data-field=age]")).to_contain_text("250 is impossible")
    page.keyboard.press("Shift+Enter")
    page.keyboard.press("Shift+Enter")
    key(page, "1", "50", "", "", "y", "25")
    expect(page.get_by_label("25 is unusual")).to_be_visible()
    page.keyboard.press("Shift+Enter")
    key(page, "y", "y", "45")
    answer(page, "periods_stopped").fill("n")
    expect(answer(page, "stopped_by_operation")).to_be_hidden()
    expect(answer(page, "age_stopped")).to_be_visible()
    page.keyboard.type("!")
    answer(page, "stopped_by_operation").fill("n")
    page.keyboard.type("!")

    users.set_password(site.db, "clerk1", PASSWORD)  # which ends her session
    click(page, "Save and next")
    page.get_by_label("Password").fill(PASSWORD)
    click(page, "Log in")
    click(page, "Send it now")
    expect(page.get_by_role("status")).to_contain_text("Saved 1.")
    assert viewing.show(site.db, "1", study=STUDY).answers == {
        "respondent_id": "1",
        "age": "50",
        "periods_started": "yes",
        "age_at_menarche": "25",
        "periods_stopped": "no",
        "age_stopped": "45",
        "stopped_by_operation": "no",
    }


def test_on_a_tablet_a_tap_gives_a_code_and_line_ends_are_left_alone(site, log_in):
    woman = {"respondent_id": "1", "age": 50, "race": "white", "caesarean_words": "a\r\nb\nc"}
    keying.enter(site.db, woman, study=STUDY)
    page = log_in("reviewer1", **TABLET)
    page.goto(f"{HOME}/records/1/edit")
    expect(page.locator(".edited")).to_have_count(0)
    page.locator("[data-field=race]").get_by_role("button", name="white").tap()
    page.locator("[data-field=region]").get_by_role("button", name="south").tap()
    page.get_by_label("Reason").fill("Misread")
    page.get_by_role("button", name="Save the changes").dblclick()
    page.wait_for_url("**/records/1")
    changed = [(r["field"], r["new_answer"]) for r in viewing.history(site.db, "1", study=STUDY)]
    assert changed[len(woman) :] == [("race", None), ("region", "south")]
    assert value(site.db, "SELECT COUNT(*) FROM changes WHERE action = 'edit'") == 1


def test_the_pages_pass_axe_and_fit_a_tablet(site, log_in):
    db = site.db
    districts = [f"district {number}" for number in range(20)]
    managing.add_variable(db, STUDY, "district", "category", categories=districts)
    woman = {"respondent_id": "1", "age": 30, "periods_stopped": "yes"}
    keying.enter(db, woman, study=STUDY)
    double_entry.enter_second(
        db.acting(source="form", user="clerk2"), woman | {"age": 31}, study=STUDY
    )
    queries.raise_query(db, "1", study=STUDY, check="natural_under_35")
    simulate(db, study="simulated", n=300, seed=1)
    fit(db, "menopause", study="simulated", by="race")
    table(db, "status", study="simulated", band=20)
    page, faults = log_in("owner", **TABLET), {}

    def examine():
        page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
        found = Axe().run(page).response["violations"]
        if found:
            faults[page.url] = [(each["id"], each["nodes"][0]["html"]) for each in found]
        if page.evaluate("document.documentElement.scrollWidth") > 768:
            faults[page.url] = "is wider than the screen"

    own = ["records", "records/1", "records/1/reconcile", "findings", "runs", "export", "changes"]
    others = ["/", "/login", "/accounts", "/queries/1", "/studies/simulated", "/runs/1", "/runs/2"]
    for path in [*(f"{HOME}/{path}" for path in own), *others]:
        assert page.goto(path).ok
        examine()
    page.goto(f"{HOME}/import")
    file = {"name": "women.csv", "mimeType": "text/csv", "buffer": b"respondent_id,age\n1,33\n"}
    page.get_by_label("Files").set_input_files(file)
    click(page, "Upload and preview")
    page.wait_for_url("**/uploads/*")
    examine()
    open_form(page)
    key(page, "2", "250", "", "", "y", "25")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("alert")).to_be_visible()
    examine()
    assert faults == {}
