from concurrent.futures import ThreadPoolExecutor

import pytest

from reprodb import managing
from reprodb.accounts import users
from reprodb.accounts.roles import Grant
from reprodb.entry import double_entry, keying, viewing
from reprodb.questionnaire.fields import FIELDS
from reprodb.review import queries
from tests.helpers import rows, value
from tests.web.visiting import HOME, PASSWORD, STUDY, answers, words

SAVE = "Save and next"


def stored(site, respondent_id):
    return dict(viewing.show(site.db, respondent_id, study=STUDY).answers)


def test_the_form_is_the_questionnaire_in_its_own_order_and_words(site):
    managing.add_variable(site.db, STUDY, "smokes", "yes_no", label="Does she smoke?")
    page = site.visitor("clerk1").get(HOME)
    labels = [words(label) for label in page.all("*[@data-field]/label/bdi")]
    assert labels == [*(f.label for f in FIELDS[:-3]), "Does she smoke?"] + [
        f.label for f in FIELDS[-3:]
    ]


def test_keys_are_spelt_out_and_the_change_is_signed(both):
    for name in ("reason", "csrf_token", "author"):  # the form's own fields have these names
        managing.add_variable(both.db, STUDY, name, "text")
    given = {"age": "80+", "periods_stopped": "y", "age_stopped": "d", "race": "2", "parity": "r"}
    page = both.visitor("clerk1").key(" 007 ", **given, reason="a", csrf_token="b", author="c")
    assert page.said("notice") == "Saved 007."
    assert page.form(SAVE).values["answer.respondent_id"] == ""
    assert stored(both, "007") == {
        "respondent_id": "007",
        "age": "80+",
        "periods_stopped": "yes",
        "age_stopped": "dont_know",
        "race": "black",
        "parity": "refused",
        "reason": "a",
        "csrf_token": "b",
        "author": "c",
    }
    signed = rows(both.db, "SELECT made_by, source FROM changes WHERE action = 'enter'")
    assert signed == [("clerk1", "form")]


def test_errors_stand_at_their_fields_and_nothing_typed_is_lost(site):
    typed = answers(respondent_id="1", age="250", birth_date="3/4/70", hysterectomy_words='"<b>')
    page = site.visitor("clerk1").get(HOME).press(SAVE, typed)
    assert page.status == 422
    assert typed.items() <= page.form(SAVE).values.to_dict().items()
    problems = {
        row.get("data-field"): words(row.find(".//*[@class='problem']"))
        for row in page.all("*[@data-field]")
        if row.find(".//*[@aria-invalid]") is not None
    }
    assert problems == {
        "age": "250 is impossible: it must be from 0 to 120.",
        "birth_date": "'3/4/70' is not a date. Write it as YYYY-MM-DD, or as YYYY-MM or YYYY if "
        "no more is known.",
    }
    assert [each.get("name") for each in page.all("*[@autofocus]")] == ["answer.age"]


def test_an_id_that_looks_like_another_is_stored_only_when_ticked(site):
    clerk = site.visitor("clerk1")
    clerk.key("K001", age=50)
    page = clerk.key("k001", age=50)
    assert "'k001' looks like 'K001'" in page.said("refusal")
    (box,) = page.all("*[@name='confirm.respondent_id']")
    saved = page.press(SAVE, {box.get("name"): box.get("value")})
    assert "Her id looks like that of K001" in saved.said("notice")


def test_an_unusual_answer_is_stored_only_when_that_very_value_is_ticked(site):
    page = site.visitor("clerk1").key("1", age=50, age_at_menarche=25)
    assert "25 is unusual" in page.said("refusal")
    page = page.press(SAVE, {"confirm.age_at_menarche": "25", "answer.age_at_menarche": "26"})
    assert "26 is unusual" in page.said("refusal")
    page.press(SAVE, {"confirm.age_at_menarche": "26"})
    assert stored(site, "1")["age_at_menarche"] == "26"


def test_a_form_that_breaks_its_skips_is_stored_as_written_and_flagged(site):
    page = site.visitor("clerk1").key("1", age=50, periods_stopped="n", age_stopped=45)
    assert "Flagged for review" in page.said("notice")
    assert stored(site, "1")["age_stopped"] == "45"


def test_a_double_submit_stores_one_record_and_shows_no_error(both):
    form = both.visitor("clerk1").get(HOME).form(SAVE)
    typed = answers(respondent_id="1", age=50)
    with ThreadPoolExecutor(3) as pool:
        pages = [*pool.map(form.send, [typed] * 3), form.send(typed)]
    assert [(page.status, page.said("refusal")) for page in pages] == [(200, "")] * 4
    assert value(both.db, "SELECT COUNT(*) FROM responses") == 1
    assert "already" in form.send(answers(respondent_id="1", age=51)).said("refusal")


def test_clerks_at_once_lose_no_entry(both):
    def key(desk):
        clerk = both.visitor(f"clerk{desk % 2 + 1}")
        return [clerk.key(f"{desk}-{form}", age=20 + desk).status for form in range(2)]

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(key, range(6))) == [[200, 200]] * 6
    assert sorted(rows(both.db, "SELECT respondent_id, age FROM responses")) == [
        (f"{desk}-{form}", 20 + desk) for desk in range(6) for form in range(2)
    ]


@pytest.mark.parametrize("lapse", ["idle", "restart"])
def test_a_lapsed_login_loses_nothing(site, lapse):
    page = site.visitor("clerk1").get(HOME)
    if lapse == "idle":
        site.now += 3601
    else:
        site.app.secret_key = "another"
    page = page.press(SAVE, answers(respondent_id="é/1", age=50, other_operation_words='"<&>'))
    assert "What you typed is kept" in page.text
    assert "Only the person" in page.press("Log in", name="clerk2", password=PASSWORD).text
    page = page.press("Log in", password="a slip").press("Log in", password=PASSWORD)
    assert page.press("Send it now").said("notice").startswith("Saved é/1.")
    assert stored(site, "é/1")["other_operation_words"] == '"<&>'


def test_a_form_from_an_earlier_login_is_sent_on_only_by_its_author(site):
    browser = site.visitor("clerk1")
    first, second = browser.get(HOME), browser.get(HOME)
    browser.log_in("clerk1")
    first.press(SAVE, answers(respondent_id="1", age=50)).press("Send it now")
    browser.log_in("clerk2")
    held = second.press(SAVE, answers(respondent_id="2", age=50))
    held.press("Log in", password=PASSWORD).press("Send it now")
    assert rows(site.db, "SELECT made_by FROM changes WHERE action = 'enter'") == [("clerk1",)] * 2


def test_a_study_frozen_meanwhile_gives_the_form_back(site):
    page = site.visitor("clerk1").get(HOME)
    managing.set_study_state(site.db, STUDY, "frozen", reason="Interim analysis")
    page = page.press(SAVE, answers(respondent_id="1", age=50))
    assert "is frozen" in page.said("refusal")
    assert page.form(SAVE).values["answer.age"] == "50"


@pytest.mark.parametrize("respondent_id", ["a/b//c", "..", "a b?c#d%2F", "रोगी ٣", "<i>'\"</i>"])
def test_any_id_reaches_its_record_and_is_in_no_address(site, respondent_id):
    clerk = site.visitor("clerk1")
    page = clerk.key(respondent_id, age=50).follow(respondent_id)
    assert page.path == clerk.find(respondent_id).path == f"/studies/{STUDY}/records/1"
    assert words(page.all("h1/bdi")[0]) == respondent_id
    assert respondent_id not in words(page.all("title")[0])


def test_the_second_clerk_sees_nothing_of_the_first_keying_until_hers_is_saved(both):
    given = {"age": 30, "periods_stopped": "y", "age_at_menarche": 12, "parity": 2}
    given |= {"height_cm": 161.7, "weight_kg": 60}
    both.visitor("clerk1").key("theirs", **given)
    queries.raise_query(both.db, "theirs", study=STUDY, note="Is she really 161.7 cm?")
    second = both.visitor("clerk2")
    # Her own record is a probable duplicate of it, which would give its answers away.
    pages = [second.key("hers", **given)]
    queries.raise_query(both.db, "hers", study=STUDY, check="probable_duplicate")
    pages += [second.find("hers"), second.get(f"{HOME}/queries?state=all")]
    pages += [second.get(f"{HOME}/{path}") for path in ("records", "second-entry")]
    assert all(page.status == 200 and "theirs" not in page.response.text for page in pages)
    token = {"csrf_token": pages[0].form(SAVE).values["csrf_token"], "note": "?"}
    for path in (f"{HOME}/records/1", "/queries/1", "/queries/2"):
        assert second.get(path).status == 404
    for path in (f"{HOME}/records/1/queries", "/queries/1/answer", "/queries/2/answer"):
        assert second.post(path, token).status == 404
    assert "no such record that you keyed" in second.find("theirs").text

    saved = second.key("theirs", second=True, **given | {"age": 38})
    assert saved.said("notice") == "Saved theirs. The two keyings differ in 1 field."
    assert "161.7" in second.find("theirs").text
    assert second.get("/queries/1").status == 200


def test_nobody_who_keyed_or_can_see_the_first_entry_makes_the_second(site):
    first = site.visitor("clerk1")
    first.key("1", age=50)
    assert "first keyed by you" in first.key("1", second=True, age=50).said("refusal")
    form = site.visitor("clerk2").get(f"{HOME}/second-entry")
    users.grant_role(site.db, "clerk2", Grant("analyst", STUDY))
    assert "must be blind" in form.press(SAVE, answers(respondent_id="1", age=50)).text
    assert value(site.db, "SELECT COUNT(*) FROM second_entries") == 0


def test_reconciling_takes_either_keying_or_a_third_answer(both):
    first = {"respondent_id": "1", "age": 50, "age_at_menarche": 12, "parity": 1, "race": "white"}
    keying.enter(both.db.acting(source="form", user="clerk1"), first, study=STUDY)
    second = {"respondent_id": "1", "age": 56, "age_at_menarche": 13, "race": "black"}
    double_entry.enter_second(both.db.acting(source="form", user="clerk2"), second, study=STUDY)
    listed = both.visitor("reviewer1").get(f"{HOME}/differences")
    assert listed.rows("Forms to reconcile") == [["1", "clerk1", "clerk2", "4"]]
    page = listed.follow("1")
    assert "Choose what" in page.press("Settle these").said("refusal")
    page = page.press("Settle these", {"choice.age": "first", "choice.parity": "second"})
    assert len(page.rows("Differences")) == 2
    third = {"choice.age_at_menarche": "neither", "choice.race": "neither"}
    page = page.press("Settle these", third | answers(age_at_menarche=23, race=3))
    page = page.press("Settle these", {"confirm.age_at_menarche": "23"})
    assert "No form is waiting" in page.text
    assert stored(both, "1") == {
        "respondent_id": "1",
        "age": "50",
        "age_at_menarche": "23",
        "race": "other",
    }
    assert page.follow("Error rates").rows("By clerk") == [
        ["clerk1", "4", "4", "0", "3", "75.0%"],
        ["clerk2", "4", "4", "0", "3", "75.0%"],
    ]
