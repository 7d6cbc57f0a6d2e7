"""A study's own form on the pages, as a browser with no script has it."""

import pytest

from reprodb import managing
from reprodb.entry import double_entry, keying, viewing
from reprodb.entry.forms import load_form
from reprodb.review import findings, queries
from tests.helpers import rows, value
from tests.questionnaire.making import row, workbook
from tests.web.own_forms import ARABIC, GIRL, WHO, WOMAN, bilingual, load, stored
from tests.web.visiting import HOME, STUDY, answers, words

SAVE, SAVE_EDIT, UPDATE = "Save and next", "Save the changes", "Update the questions"
OVERRIDE = {"override": "yes", "reason": "So on the paper"}


def line(page, key):
    (found,) = (each for each in page.all("*[@data-line]") if each.get("data-line") == key)
    return found


def problems(page):
    shown = ((each, each.find("div/p[@class='problem']")) for each in page.all("*[@data-line]"))
    return {each.get("data-line"): words(said) for each, said in shown if words(said)}


def listed(page):
    return [(words(dt), words(dd)) for dt, dd in zip(page.all("dt"), page.all("dd"), strict=True)]


def test_a_woman_is_keyed_by_the_keys_and_shown_in_the_forms_words(both):
    load(both)
    first_row = {key: text for key, text in WOMAN.items() if "[2]" not in key}
    keys = {"district": "2", "village": "4", "consent": "y", "symptoms": "3 2"}
    page = both.visitor("clerk1").get(HOME)
    page = page.press("Add anotherOperation", answers(**first_row | keys))
    assert [each.get("name") for each in page.all("*[@autofocus]")] == ["answer.operation_kind[2]"]
    assert not problems(page)
    offered = [words(each) for each in line(page, "village").iter("button")]
    assert offered == ["3 Danda Tol", "4 Khola Tol", "r refused", "d don't know"]
    assert words(line(page, "stopped_note")) == "She has had no period for 48 months."
    page = page.press(SAVE, answers(**{"operation_kind[2]": "1", "operation_age[2]": "48"}))
    assert page.said("notice") == "Saved PA-002."
    calculated = {"age": "52", "periods_stopped": "yes", "hysterectomy_age": "48"}
    assert (WOMAN | calculated).items() <= stored(both, "PA-002").items()

    record = page.follow("PA-002")
    assert {
        ("Village", "Khola Tol"),
        ("In the last month, which of these have you had?", "Night sweats; Poor sleep"),
        ("What was done?", "Womb removed"),
    } <= set(listed(record))
    assert {"Operation 1", "Operation 2"} <= {words(each) for each in record.all("h3")}
    assert "_" not in record.text


def test_a_rule_is_overridden_with_a_reason_and_an_impossible_value_never(site):
    load(site)
    page = site.visitor("clerk1").get(HOME)
    page = page.press(SAVE, answers(**GIRL | {"schooling_years": 11, "village": 5, "consent": "y"}))
    assert problems(page) == {
        "village": "This is not among the choices on offer.",
        "schooling_years": "From 0 to 20, and at least 4 less than her age.",
    }
    assert "A reason for overriding" in page.press(SAVE, override="yes").said("refusal")
    impossible = page.press(SAVE, answers(height_cm=999) | OVERRIDE)
    assert "999 is impossible" in problems(impossible)["height_cm"]
    # She has yet to be shown that this one breaks a rule.
    page = page.press(SAVE, answers(schooling_years=110) | OVERRIDE)
    assert value(site.db, "SELECT COUNT(*) FROM respondents") == 0
    notice = page.press(SAVE).said("notice")
    assert "“How many years of school have you completed?”: From 0 to 20" in notice
    assert stored(site, "KA-001")["schooling_years"] == "110"
    assert value(site.db, "SELECT reason FROM changes WHERE action = 'enter'") == "So on the paper"
    assert "_" not in site.visitor("analyst1").get(f"{HOME}/findings").rows("Findings")[0][2]


@pytest.mark.parametrize("kept", [False, True])
def test_an_answer_that_the_form_skips_is_left_out_only_once_she_has_been_told(site, kept):
    load(site)
    page = site.visitor("clerk1").get(HOME).press(SAVE, answers(**GIRL, parity=1))
    assert "Save again to leave this out" in page.said("refusal")
    notice = page.press(SAVE, OVERRIDE if kept else {}).said("notice")
    left_out = "Left out, because the form skips them: “How many children have you borne?”"
    assert (left_out in notice, "parity" in stored(site, "KA-001")) == (not kept, kept)


def test_defaults_counted_rows_read_only_answers_and_types_kept_as_text(site):
    load(
        site,
        row("integer", "children", default="1"),
        row("text", "town", default="Pokhara"),
        row("text", "team", default="B", read_only="yes"),
        row("text", "ward", default="7", relevant="${age} > 60"),
        row("calculate", "lot", calculation="once(random())"),
        row("geopoint", "place"),
        row("begin_repeat", "child", repeat_count="${children}"),
        row("integer", "born", required="yes"),
        row("end_repeat"),
    )
    page = site.visitor("clerk1").get(HOME)
    first = page.form(SAVE).values
    assert (first["answer.town"], first["answer.ward"]) == ("Pokhara", "")
    assert [each.get("name") for each in page.all("*[@readonly]")] == ["answer.team"]
    given = {"respondent_id": "1", "age": "40", "children": "2", "place": "28.2 83.9 0 5"}
    page = page.press(UPDATE, answers(**given, town="")).press(SAVE, {"answer.born[1]": "1990"})
    assert problems(page) == {"born[2]": "This is required."}
    page.press(SAVE, {"answer.born[2]": "1993"})
    rest = {"team": "B", "lot": first["was.lot"], "born[1]": "1990", "born[2]": "1993"}
    assert stored(site, "1") == given | rest


def test_a_count_that_makes_too_many_rows_loses_no_other_answer(site, monkeypatch):
    monkeypatch.setattr("reprodb.questionnaire.filling.MOST_ITEMS", 50)
    rows_of = (row("begin_repeat", "r", repeat_count="${n}"), row("text", "t"), row("end_repeat"))
    load(site, row("integer", "n"), *rows_of)
    page = site.visitor("clerk1").key("1", age=50, n=40)
    assert list(problems(page)) == ["n"]
    assert page.form(SAVE).values["answer.age"] == "50"


def test_an_edit_removes_a_row_and_names_what_it_clears(both):
    load(both)
    keying.enter(both.db, WOMAN, study=STUDY)
    page = both.visitor("reviewer1").find("PA-002").follow("Edit the answers")
    assert "nothing to save" in page.press(SAVE_EDIT, reason="None").said("refusal")
    page = page.press("Remove Operation 1").press(SAVE_EDIT, reason="Another woman's")
    now = {k: text for k, text in stored(both, "PA-002").items() if k.startswith("operation")}
    assert now == {"operation_kind[1]": "hysterectomy", "operation_age[1]": "48"} | {
        "operation_count": "1"
    }
    changed = [cells[2:5] for cells in page.rows("History")]
    assert ["Operation 1: What was done?", "Caesarean section", "Womb removed"] in changed
    page = page.follow("Edit the answers").press(SAVE_EDIT, answers(had_operation="n"), reason="No")
    assert "skips them: “Operation 1: What was done?”" in page.press(SAVE_EDIT).said("notice")
    assert not findings.check(both.db, study=STUDY, name="form_rule")


def test_an_edit_answers_only_for_the_rules_that_it_newly_breaks(site):
    load(site)
    keying.enter(site.db, GIRL | {"schooling_years": 11}, study=STUDY, override=True, reason="So")
    page = site.visitor("reviewer1").find("KA-001").follow("Edit the answers")
    page = page.press(SAVE_EDIT, answers(height_cm=105, parity=1), reason="Left off")
    assert problems(page) == {
        "parity": "The form skips this question. Clear its answer.",
        "height_cm": "From 110 to 200 cm.",
    }
    page = page.press(SAVE_EDIT, override="yes").press("Raise the query", check="form_rule")
    assert {"height_cm": "105", "parity": "1"}.items() <= stored(site, "KA-001").items()
    assert "_" not in page.text + page.follow("Query 1").text + page.follow("Queries").text


def test_removing_a_row_moves_up_the_rows_within_those_after_it(site):
    inner = (row("begin_repeat", "dose"), row("integer", "mg"), row("end_repeat"))
    load(site, row("begin_repeat", "drug"), row("text", "called"), *inner, row("end_repeat"))
    page = site.visitor("clerk1").get(HOME)
    page = page.press("Add anotherdose", answers(respondent_id="1", age=50, **{"mg[1][1]": 1}))
    page = page.press("Add anotherdrug", {"answer.mg[1][2]": "2", "answer.called[1]": "a"})
    page = page.press("Remove drug 1", {"answer.mg[2][1]": "3", "answer.called[2]": "b"})
    assert page.form(SAVE).values.getlist("row") == ["drug[1]", "dose[1][1]"]
    page.press(SAVE)
    assert stored(site, "1") == {
        "respondent_id": "1",
        "age": "50",
        "called[1]": "b",
        "mg[1][1]": "3",
    }


def test_a_form_published_while_she_keys_loses_nothing_and_each_keeps_its_version(both):
    clerk = both.visitor("clerk1")
    built_in = clerk.get(HOME)
    asked = (row("select_one fuel", "fuel"), row("select_multiple fuel", "spare"))
    load(both, *asked, row("text", "dropped"), fuel="wood gas dung")
    first = clerk.get(HOME)
    load(both, *asked, row("text", "added", required="yes"), fuel="dung gas wood")
    built_in.press(SAVE, answers(respondent_id="0", age=50, race=2))
    typed = answers(respondent_id="1", age=50, fuel=1, spare="1 2", dropped="kept")
    first.press(SAVE, typed)
    assert stored(both, "0")["race"] == "black"
    hers = stored(both, "1")
    assert (hers["fuel"], hers["dropped"]) == ("wood", "kept")
    assert set(hers["spare"].split()) == {"wood", "gas"}
    edit = both.visitor("reviewer1").find("1").follow("Edit the answers")
    assert "answer.added" not in edit.form(SAVE_EDIT).names
    edit.press(SAVE_EDIT, answers(dropped="mended"), reason="Misread")
    assert stored(both, "1") == hers | {"dropped": "mended"}

    # The second clerk opens the latest, where the first choice is another.
    second = both.visitor("clerk2").key("1", second=True, age=50, fuel=3, spare="wood gas")
    assert "another version" in second.said("refusal")
    assert second.form(SAVE).values["answer.fuel"] == "1"
    assert "The two keyings agree" in second.press(SAVE, answers(dropped="kept")).said("notice")


def test_the_language_is_remembered_and_changing_it_loses_no_answer(site):
    load_form(site.db, bilingual(), study=STUDY)
    clerk, typed = site.visitor("clerk1"), answers(respondent_id="1", name="ليلى", age="٤", signs=2)
    page = clerk.get(HOME).press("العربية", typed)
    assert typed.items() <= page.form(SAVE).values.to_dict().items()
    assert page.all("*[@dir='rtl']/fieldset")
    said = {
        key: (words(label), label.get("lang"), label.get("dir"))
        for key in ("age", "remark")
        for label in [line(page, key).find("label/bdi")]
    }
    assert said == {"age": ("كم عمر ليلى؟", "ar", "rtl"), "remark": ("Any remark?", "en", "ltr")}
    assert problems(page) == {"age": "من 10 إلى 99."}
    page = page.press(SAVE, answers(age="٤٢"))
    assert page.form(SAVE).values["language"] == ARABIC
    assert ("الأعراض", "قلة النوم") in listed(record := page.follow("1"))
    assert ("Symptoms", "Poor sleep") in listed(record.follow("English"))
    clerk.get(HOME).press("العربية")
    clerk.log_in("clerk2")
    assert "Symptoms" in clerk.get(HOME).text


def test_a_form_that_names_no_language_takes_the_direction_of_its_letters(site):
    survey = (row("text", "respondent_id", label="رقم"), row("integer", "age", label="العمر"))
    load_form(site.db, workbook(*survey), study=STUDY)
    page = site.visitor("clerk1").get(HOME)
    assert [each.get("dir") for each in page.all("*[@class='questions own']")] == ["rtl"]


def test_reconciling_is_in_the_forms_words_and_may_override_a_rule(site):
    load(site)
    keying.enter(site.db.acting(source="form", user="clerk1"), WOMAN, study=STUDY)
    again = WOMAN | {"symptoms": "poor_sleep", "operation_age[2]": "43"}
    double_entry.enter_second(site.db.acting(source="form", user="clerk2"), again, study=STUDY)
    page = site.visitor("reviewer1").get(f"{HOME}/differences").follow("PA-002")
    several, repeated = page.rows("Differences")
    assert several[1].endswith("first keying: Night sweats; Poor sleep")
    assert repeated[0] == "Operation 2: How old were you?"
    chosen = {"choice.symptoms": "neither", "answer.symptoms": "3 5"}
    chosen |= {"choice.operation_age[2]": "neither", "answer.operation_age[2]": "58"}
    page = page.press("Settle these", chosen)
    assert "How old were you?: From 10 to her present age." in page.said("refusal")
    page = page.press("Settle these", override="yes")
    hers = stored(site, "PA-002")
    assert (hers["symptoms"], hers["operation_age[2]"]) == ("poor_sleep low_mood", "58")
    assert "_" not in page.follow("Error rates").text


def test_an_analyst_is_shown_no_answer_that_says_who_she_is(both):
    def survey(**marked):
        return (
            row("text", "called", constraint="string-length(.) < 3", **marked),
            row("integer", "children", label="How many children has ${called}?"),
            row("begin_repeat", "child"),
            row("text", "child_name", **marked),
            row("end_repeat"),
        )

    db, secret = both.db, "Zuleika"
    load(both, *survey())
    woman = {"respondent_id": "1", "age": 50, "called": secret, "children": 1}
    keying.enter(db, woman | {"child_name[1]": secret}, study=STUDY, override=True, reason="Paper")
    edits = {"child_name[1]": f"{secret}h", "age": 51}
    keying.edit(db, "1", edits, study=STUDY, reason=f"She is {secret}h")
    load(both, *survey(identifier="yes"))  # her finding was written before this
    queries.raise_query(db, "1", study=STUDY, field="child_name[1]", note=f"Is it {secret}?")
    queries.answer_query(db, 1, f"Yes, {secret}")
    paths = [f"{HOME}/{path}" for path in ("records/1", "queries", "changes")]
    analyst, reviewer = both.visitor("analyst1"), both.visitor("reviewer1")
    assert secret not in analyst.get(f"{HOME}/findings").response.text
    for path in [*paths, "/queries/1"]:
        assert secret in reviewer.get(path).text, path
        page = analyst.get(path)
        assert "withheld" in page.text, path
        assert secret not in page.response.text, path


def test_a_label_is_its_authors_text_and_nothing_more(site):
    markup = "\"'><marquee>{{ 7*7 }} *a* [b](c)"
    worded = {"label": markup, "hint": markup, "constraint_message": markup}
    load(
        site,
        row("begin_repeat", "r", label=markup),
        row("select_one odd", "q", constraint="false()", **worded),
        row("text", "t"),
        row("note", "n", label="She said ${t}"),
        row("end_repeat"),
        odd=[{"name": "first", "label": markup}],
    )
    typed = answers(respondent_id="1", age=50, **{"q[1]": 1, "t[1]": markup})
    refused = site.visitor("owner").get(f"{HOME}/entry").press(SAVE, typed)
    sent = refused.form(SAVE).values | {"redraw": "yes", "add": "r[2]"}
    reply = refused.visitor.post(f"{HOME}/check-answer", sent).response.json
    assert "&lt;marquee" in reply["lines"]["n[1]"]["parts"]["label"]
    assert "<marquee" not in str(reply)
    saved = refused.press(SAVE, OVERRIDE)
    for page in (refused, saved, saved.follow("1"), saved.follow("Findings")):
        assert markup in page.text
        assert not page.all("marquee")


def test_dates_stay_in_the_studys_calendar_through_a_default_and_an_edit(site):
    managing.edit_study(site.db, STUDY, calendar="bikram-sambat", reason="Nepal")
    load_form(site.db, workbook(*WHO, row("date", "seen_on", default="2025-04-14")), study=STUDY)
    page = site.visitor("reviewer1").get(f"{HOME}/entry")
    assert page.form(SAVE).values["answer.seen_on"] == "2082-01-01 BS"
    page = page.press(SAVE, answers(respondent_id="1", age=50)).follow("1")
    page.follow("Edit the answers").press(SAVE_EDIT, answers(age=51), reason="Misread")
    assert rows(site.db, "SELECT field FROM variable_values") == [("seen_on",)]
    assert stored(site, "1")["seen_on"] == "2082-01-01 BS"
    assert len(viewing.history(site.db, "1", study=STUDY)) == 4


def test_one_answer_can_be_checked_alone(site):
    page = site.visitor("clerk1").get(HOME)
    sent = {"csrf_token": page.form(SAVE).values["csrf_token"], "field": "age", "answer.age": "250"}
    reply = page.visitor.post(f"{HOME}/check-answer", sent).response.json
    assert reply["problem"] == "250 is impossible: it must be from 0 to 120."
