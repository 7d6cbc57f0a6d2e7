"""Keying in a real browser, above all when the server's replies are late."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from reprodb import managing
from reprodb.accounts import users
from reprodb.entry import keying
from reprodb.entry.forms import load_form
from tests.helpers import value
from tests.questionnaire.making import row
from tests.web.browsing import answer, click, key, open_form
from tests.web.own_forms import GIRL, WOMAN, bilingual, load, stored
from tests.web.visiting import HOME, PASSWORD, STUDY

PHONE = {"viewport": {"width": 375, "height": 740}, "has_touch": True, "is_mobile": True}
GIRL_KEYS = ("KA-001", "20250302", "1", "2", "n", "12", "y", "", "n")
WOMAN_KEYS = ("PA-002", "20250302", "2", "4", "n", "52", "y", "1", "", "3", "", "y", "", "n", "2")
WOMAN_KEYS += ("4", "", "y", "3 2", "", "y", "3", "25", "y", "1", "48", "", "150")

# Each reply is kept back until the test lets them go, and then the latest comes first.
DELAY = """() => {
  const fetched = window.fetch, waiting = [];
  let open = false;
  window.fetch = async (...request) => {
    const reply = await fetched(...request);
    await new Promise((go) => (open ? setTimeout(go, 20) : waiting.push(go)));
    return reply;
  };
  window.release = () => ((open = true), waiting.reverse().forEach((go) => go()));
}"""


@pytest.fixture
def clerk(log_in):
    def at_the_form(path="entry", name="clerk1", **options):
        open_form(page := log_in(name, **options), path)
        return page

    expect.set_options(timeout=30_000)  # a form's replies come one after another
    yield at_the_form
    expect.set_options(timeout=None)


def saved(page, notice):
    expect(page.get_by_role("status")).to_contain_text(notice)


def test_two_forms_typed_before_any_reply_are_stored_as_typed(site, clerk):
    load(site)
    page = clerk()
    page.evaluate(DELAY)
    key(page, *WOMAN_KEYS)
    page.keyboard.press("Shift+Enter")
    page.keyboard.press("Backspace")  # which clears her height
    key(page, "", "55.5")
    page.keyboard.press("Control+Enter")
    key(page, *GIRL_KEYS[:-2])
    page.keyboard.press("Tab")
    key(page, "n", "14")
    page.keyboard.press("Shift+Enter")
    page.keyboard.type("14")
    expect(page.get_by_label("Keys that are waiting")).to_contain_text("KA-001")
    page.evaluate("release()")
    expect(answer(page, "height_cm")).to_be_focused()
    key(page, "1")  # the rest of 141
    page.evaluate(DELAY)
    for _ in range(2):
        page.keyboard.press("Control+Enter")
    page.evaluate("release()")
    saved(page, "Saved KA-001.")
    expect(answer(page, "respondent_id")).to_be_focused()
    expect(page.get_by_role("alert")).to_have_count(0)
    calculated = {"age", "months_since_period", "periods_stopped", "symptom_count"}
    calculated |= {"operation_count", "hysterectomy", "hysterectomy_age"}
    found = [stored(site, each["respondent_id"]) for each in (WOMAN, GIRL)]
    assert [{name: hers[name] for name in hers.keys() - calculated} for hers in found] == [
        WOMAN | {"weight_kg": "55.5"},
        GIRL | {"height_cm": "141"},
    ]


def test_the_1966_skips_hold_keys_too_and_a_refused_form_takes_none_of_the_next(site, clerk):
    page = clerk()
    page.evaluate(DELAY)
    key(page, "1", "250", "", "", "y", "13", "n", "y", "20260314", "n", "y", "y", "40", "Yes! All")
    page.keyboard.press("Control+Enter")
    key(page, "2", "61")
    page.evaluate("release()")
    expect(page.get_by_text("The last form was not saved")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.get_by_label("Keys that are waiting")).to_contain_text("2↵ 61↵")
    key(page, "50")
    page.keyboard.press("Control+Enter")
    saved(page, "Saved 1.")
    assert stored(site, "1") == {
        "respondent_id": "1",
        "age": "50",
        "periods_started": "yes",
        "age_at_menarche": "13",
        "periods_stopped": "no",
        "begun_to_stop": "yes",
        "last_period_date": "2026-03-14",
        "pregnant": "no",
        "operations_asked": "yes",
        "hysterectomy": "yes",
        "hysterectomy_age": "40",
        "hysterectomy_words": "Yes! All",
    }


def test_keys_wait_out_a_dropped_connection_and_a_lapsed_login_is_said(site, clerk):
    page = clerk()
    page.context.set_offline(True)
    key(page, "1", "50", "", "", "y", "13")
    expect(page.get_by_text("The server is not answering")).to_be_visible()
    page.context.set_offline(False)
    expect(answer(page, "periods_stopped")).to_be_focused()
    users.set_password(site.db, "clerk1", PASSWORD)  # which ends her session
    key(page, "y")
    click(page, "Log in again")
    page.get_by_label("Password").fill(PASSWORD)
    click(page, "Log in")
    click(page, "Send it now")
    expect(answer(page, "age_at_menarche")).to_have_value("13")
    expect(answer(page, "begun_to_stop")).to_be_hidden()
    assert value(site.db, "SELECT COUNT(*) FROM respondents") == 0


def test_counted_rows_defaults_long_lists_and_an_override_by_keyboard(site, clerk):
    load(
        site,
        row("text", "ward", default="7", relevant="${age} > 40"),
        row("select_one towns", "town"),
        row("integer", "children", required="yes"),
        row("begin_repeat", "child", repeat_count="${children}"),
        row("integer", "born", constraint=". > 1950", label="Year, of ${children}"),
        row("end_repeat"),
        row("text", "last"),
        towns=" ".join(f"town_{letter}" for letter in "abcdefghijklmnopqrst"),
    )
    page = clerk()
    page.evaluate(DELAY)
    key(page, "1", "50", "", "Town_P", "3")
    page.keyboard.press("Shift+Enter")
    key(page, "2", "1990", "1930", "end")
    page.keyboard.press("Alt+Enter")
    page.keyboard.type("So on the paper")
    page.evaluate("release()")
    expect(page.get_by_label("Reason")).to_have_value("So on the paper")
    expect(page.get_by_label("Year, of 2")).to_have_count(2)
    key(page, "", "")
    saved(page, "Saved 1. Flagged for review")
    assert stored(site, "1") == {
        "respondent_id": "1",
        "age": "50",
        "ward": "7",
        "town": "town_p",
        "children": "2",
        "born[1]": "1990",
        "born[2]": "1930",
        "last": "end",
    }


def test_a_second_entry_turns_to_the_version_of_the_first_as_she_types(site, clerk):
    load(site, row("text", "old"), row("text", "both"))
    woman = {"respondent_id": "1", "age": 50, "old": "a", "both": "b"}
    keying.enter(site.db, woman, study=STUDY)
    load(site, row("text", "both"), row("text", "new"))
    page = clerk("second-entry")
    page.evaluate(DELAY)
    key(page, "1", "50", "a", "b", "")
    page.evaluate("release()")
    saved(page, "The two keyings agree")
    expect(answer(page, "new")).to_be_visible()


def test_with_no_script_enter_saves_and_a_frozen_study_runs_none(site, clerk):
    load(site, row("begin_repeat", "r"), row("text", "t"), row("end_repeat"))
    page = clerk(java_script_enabled=False)
    for name, text in {"respondent_id": "1", "age": "50", "t[1]": "a"}.items():
        answer(page, name).fill(text)
    page.keyboard.press("Enter")
    saved(page, "Saved 1.")
    assert stored(site, "1")["t[1]"] == "a"
    page = clerk()
    managing.set_study_state(site.db, STUDY, "frozen", reason="Interim analysis")
    page.reload()
    expect(page.get_by_text("no form can be keyed")).to_be_visible()


def test_right_to_left_on_a_phone_by_touch(site, clerk):
    load_form(site.db, bilingual(), study=STUDY)
    page = clerk(name="reviewer1", **PHONE)

    def examine():
        assert [each["nodes"][0]["html"] for each in Axe().run(page).response["violations"]] == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 375

    key(page, "1", "ليلى", "٤٢")
    page.get_by_role("button", name="العربية").tap()
    expect(page.get_by_label("كم عمر ليلى؟")).to_have_value("٤٢")
    box = answer(page, "age").bounding_box()
    assert box["x"] > 375 / 2
    for choice in ("قلة النوم", "هبّات ساخنة"):
        page.get_by_role("button", name=choice).tap()
    answer(page, "birth_age[1]").fill("20")
    page.get_by_role("button", name="Add another").tap()
    answer(page, "birth_age[2]").fill("24")
    examine()
    page.get_by_role("button", name="Remove الولادة 1").tap()
    expect(answer(page, "birth_age[1]")).to_have_value("24")
    page.get_by_role("button", name="Save and next").tap()
    saved(page, "Saved 1.")
    assert stored(site, "1") == {
        "respondent_id": "1",
        "name": "ليلى",
        "age": "42",
        "signs": "s_hot s_sleep",
        "birth_age[1]": "24",
    }
    page.goto(f"{HOME}/records/1")
    examine()
