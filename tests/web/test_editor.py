"""The form's editor, through its pages."""

import io
import threading

import pytest

from reprodb import managing
from reprodb.custody.verifying import verify
from reprodb.entry import drafts, keying, viewing
from reprodb.entry.forms import load_form
from reprodb.questionnaire.editing import arranging, translating
from reprodb.questionnaire.editing.outline import Outline
from reprodb.questionnaire.xlsform import Definition
from reprodb.review import overview
from tests.questionnaire.making import VILLAGE, row, workbook
from tests.web.conftest import Site
from tests.web.visiting import HOME, STUDY, answers

DRAFT = f"{HOME}/form/draft"
EN, NE = "English (en)", "Nepali (ne)"


def study(site, name=STUDY):
    return overview.find_study(site.db, name)


def draft(site):
    return Outline(drafts.current(site.db, STUDY).definition)


def cell(site, key, what):
    outline = draft(site)
    return outline.cell(outline[key], what)


def question(visitor, key):
    return visitor.get(f"{DRAFT}/questions/{key}")


def publish(visitor, **typed):
    page = visitor.get(f"{DRAFT}/publish")
    button = next(each.text for each in page.all("button") if each.text.startswith("Publish"))
    return page.press(button, reason="Because", **typed)


def upload(visitor, content, name="ours.xlsx"):
    return visitor.get(DRAFT).press("Upload", file=(io.BytesIO(content), name))


@pytest.fixture
def admin(site):
    """Of a study that has the village form."""
    load_form(site.db, VILLAGE, study=STUDY)
    return site.visitor("admin1")


def test_the_built_in_form_is_edited_and_its_records_keep_every_answer(both):
    managing.add_variable(both.db, STUDY, "caste", "category", categories=["a b", "c"])
    woman = {"respondent_id": "1", "age": "50", "race": "other", "caste": "a b"}
    keying.enter(both.db, woman, study=STUDY)
    admin, before = both.visitor("admin1"), overview.last_change(both.db)
    assert "Retired" in question(admin, "race").press("Retire the question").said("notice")
    question(admin, "region").press(
        "Save", {"choice.0.remove": "yes", "more_choices": "Hills\nTerai"}
    )
    assert (overview.last_change(both.db), study(both).form.version) == (before, None)

    said = admin.get(f"{DRAFT}/publish").text
    assert "Retired the question “Race”" in said
    assert "(“Region”): its choices" in said
    assert "Version 1 is published" in publish(admin).said("notice")
    asked = study(both).form.questionnaire.by_variable
    assert "race" not in asked
    assert list(asked["region"].codes) == [
        "south",
        "west",
        "hills",
        "terai",
        "dont_know",
        "refused",
    ]
    assert woman.items() <= viewing.show(both.db, "1", study=STUDY).answers.items()
    assert "nothing to publish" in admin.get(f"{DRAFT}/publish").text
    assert verify(both.db).ok


def test_saving_a_page_as_it_is_shown_changes_nothing(site, admin):
    kinds = ("respondent_id", "interview_date", "village", "birth_date", "parity", "pregnant")
    for key in (*kinds, "last_period_month", "stopped_note", "health", "symptoms", "sought_care"):
        assert question(admin, key).press("Save").status == 200, key
    assert not drafts.current(site.db, STUDY).begun


def test_a_complex_rule_is_shown_in_words_and_replaced_only_when_asked(site, admin):
    rule = cell(site, "schooling_years", "constraint")
    page = question(admin, "schooling_years")
    assert "the answer is 0 or more and the answer is 20 or less" in page.text
    page.press("Save", {f"label.{EN}": "Years at school?", "lowest": "1"})
    assert cell(site, "schooling_years", "constraint") == rule
    question(admin, "schooling_years").press("Save", replace_range="yes", lowest="१", highest="12")
    assert cell(site, "schooling_years", "constraint") == ". >= 1 and . <= 12"


def test_a_refused_question_comes_back_with_all_that_was_typed(site, admin):
    typed = {
        f"label.{EN}": "<b>Cups</b> a day?",
        "kind": "integer",
        "lowest": "none",
        "required": "yes",
    }
    typed |= {"skip.0.question": "age", "skip.0.test": ">= number", "skip.0.number": "18"}
    page = admin.get(f"{DRAFT}/new").press("Add it", typed | {"place": "after:tobacco"})
    assert (page.status, "must be a number" in page.said("refusal")) == (422, True)
    listed = page.press("Add it", lowest="0")
    assert "Added question 13 (“<b>Cups</b> a day?”)" in listed.said("notice")
    added = list(draft(site).numbers)[12]
    assert [cell(site, added, what) for what in ("type", "required", "relevant", "constraint")] == [
        *("integer", "yes", "${age} >= 18", ". >= 0")
    ]


def test_wording_that_the_form_cannot_load_is_refused_by_its_question(site, admin):
    page = question(admin, "parity").press("Save", {f"label.{EN}": "Born to ${nobody}?"})
    assert "Question 11" in page.said("refusal")
    assert "nobody" in page.said("refusal")
    assert not drafts.current(site.db, STUDY).begun


def test_choices_are_reordered_by_their_numbers(site, admin):
    question(admin, "marital_status").press("Save", {"choice.4.order": "1", "choice.0.order": "3"})
    assert [row["name"] for row in draft(site).lists["marital"]] == [
        *("never_married", "widowed", "divorced", "married", "separated")
    ]


def test_a_drop_or_a_move_that_breaks_a_rule_names_it(site, admin):
    page = question(admin, "district").press("Retire the question")
    assert "Question 4 (“Village”) uses question 3 (“District”)" in page.said("refusal")
    moved = question(admin, "village").press("Move it there", place="start")
    assert "needs the answer to question 3 (“District”)" in moved.said("refusal")
    listed = page.press("Retire the question", with_dependents="yes")
    assert not {"district", "village"} & draft(site).parts.keys()
    listed.press("Put back")
    assert "district" in draft(site).parts


def test_a_draft_outlives_the_server_and_the_last_change_can_be_undone(site, admin):
    question(admin, "remarks").press("Retire the question")
    again = Site(site.db)
    page = again.visitor("owner").get(DRAFT)
    assert "last changed by admin1" in page.text
    page = page.press("Replace the draft", source="template menarche").press("Undo the last change")
    page.press("Discard it").press("Undo the last change")
    again.state.uploads.close()
    assert ("consent" in draft(site).parts, "remarks" in draft(site).parts) == (True, False)


def test_two_people_share_a_draft_and_neither_overwrites_the_other(site, admin):
    owner = site.visitor("owner")
    mine, other, whole = question(admin, "parity"), question(admin, "tobacco"), admin.get(DRAFT)
    texts = admin.get(f"{DRAFT}/texts?language={NE}")
    question(owner, "parity").press("Save", {f"label.{EN}": "Theirs", f"label.{NE}": "उनको"})
    about_to_publish = admin.get(f"{DRAFT}/publish")
    assert other.press("Save", {f"label.{EN}": "Do you smoke?"}).status == 200

    assert "Somebody changed the draft" in whole.press("Replace the draft").said("refusal")
    assert "Somebody changed the draft" in about_to_publish.press(
        "Publish version 2", reason="x"
    ).said("refusal")
    refused = texts.press("Save", {"text.label/parity": "मेरो"})
    assert "उनको" in refused.said("refusal")
    refused.press("Save")
    assert draft(site)["parity"].row[f"label::{NE}"] == "मेरो"
    assert draft(site).label(draft(site)["parity"]) == "Theirs"
    refused = mine.press("Save", {f"label.{EN}": "Mine"})
    assert "Somebody changed this question" in refused.said("refusal")
    refused.press("Save")
    assert [draft(site).label(draft(site)[key]) for key in ("parity", "tobacco")] == [
        "Mine",
        "Do you smoke?",
    ]


def test_edits_at_one_moment_are_all_kept(db):
    managing.create_study(db, "s", template="menarche")
    keys, ready = ("residence", "in_school", "birth_order"), threading.Barrier(3)

    def retire(key):
        waits = iter([ready.wait])

        def edit(definition):
            next(waits, int)()  # so that each has read the draft before any writes
            return arranging.retire(definition, key)

        drafts.edit(db, "s", edit)

    threads = [threading.Thread(target=retire, args=[key]) for key in keys]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert arranging.retired(drafts.current(db, "s").definition).parts.keys() == set(keys)


def test_a_version_published_meanwhile_is_not_undone_in_silence(site, admin):
    question(admin, "remarks").press("Retire the question")
    early = admin.get(f"{DRAFT}/publish")
    theirs = translating.translate(
        Definition.read(VILLAGE.read_bytes()), EN, {"label/parity": "Births?"}
    )
    load_form(site.db, theirs.definition.write(), study=STUDY, reason="Shorter")
    refused = early.press("Publish version 2", reason="Mine")
    assert "Version 2 was published after" in refused.said("refusal")
    assert "(“Births?”): its wording in English" in refused.said("caution")
    assert publish(admin).status == 422
    assert "Version 3 is published" in publish(admin, over="2").said("notice")


def test_an_upload_is_checked_and_published_as_it_came(site):
    admin = site.visitor("admin1")
    assert "ours.xlsx is not a workbook" in upload(admin, b"type,name").said("refusal")
    faulty = upload(admin, workbook(row("integer", "a", relevant="trim(1)")))
    assert "row 2" in faulty.said("refusal")
    assert "Village study" in upload(admin, VILLAGE.read_bytes()).text
    page = publish(admin)
    assert page.rows("Versions")[0][2:5] == ["admin1", "Because", "0"]
    assert page.follow("workbook").response.data == VILLAGE.read_bytes()
    clerk = site.visitor("clerk1").get(f"{HOME}/form")
    assert "उत्तरदाता नम्बर" in clerk.follow("Blank form in Nepali").text
    assert "Edit the form" not in clerk.text


def test_a_change_that_stored_answers_would_not_survive_is_said_before_publishing(site):
    load_form(site.db, workbook(row("text", "words")), study=STUDY)
    keying.enter(site.db, {"respondent_id": "1", "age": 50, "words": "many"}, study=STUDY)
    admin = site.visitor("admin1")
    question(admin, "words").press("Save", kind="integer")
    page = admin.get(f"{DRAFT}/publish")
    assert "words" in page.said("refusal text")
    assert not [each for each in page.all("button") if each.text.startswith("Publish")]


def test_a_template_brings_its_months_to_a_study_with_no_records(site):
    admin = site.visitor("admin1")
    admin.get(DRAFT).press("Replace the draft", source="template menopause")
    publish(admin)
    assert study(site).stopped_months == 12


def test_a_frozen_study_keeps_its_draft_unpublished(site, admin):
    question(admin, "remarks").press("Retire the question")
    page = admin.get(f"{DRAFT}/publish")
    managing.set_study_state(site.db, STUDY, "frozen", reason="For the paper")
    assert page.press("Publish version 2", reason="Late").status == 422
    assert (study(site).form.version, drafts.current(site.db, STUDY).begun) == (1, True)


def test_the_paper_forms_phrases_are_translated_with_it(site, admin):
    page = admin.get(f"{DRAFT}/texts?language={NE}")
    page.press("Save", {"text.paper/Go to {question}": "{question} मा जानुहोस्"})
    assert "question 7 मा जानुहोस्" in admin.get(f"{DRAFT}/paper?language=ne").text
    assert "Go to question 7" in admin.get(f"{DRAFT}/paper").text
    publish(admin)
    assert "मा जानुहोस्" in admin.get(f"{HOME}/form/paper?language=ne").text
    assert "मा जानुहोस्" not in admin.get(f"{HOME}/form/paper?language=ne&version=1").text


def test_the_draft_is_tried_with_its_own_rules_and_nothing_is_stored(site, admin):
    question(admin, "age_stated").press("Save", lowest="40")
    before, woman = overview.last_change(site.db), {"knows_birth_date": "n", "age_stated": "30"}
    woman |= {"respondent_id": "KA-001", "interview_date": "2025-01-05", "consent": "n"}
    woman |= {"district": "1", "village": "1"}
    page = admin.get(f"{DRAFT}/try").press("Check the answers", answers(**woman))
    assert ("From 40 to 99." in page.text, "1 answer to look at" in page.text) == (True, True)
    assert "A clerk could save this" in page.press("Check the answers", answers(age_stated=40)).text
    assert overview.last_change(site.db) == before
