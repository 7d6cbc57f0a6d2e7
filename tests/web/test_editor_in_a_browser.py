"""A study's own form from start to export, in a real browser and nothing else."""

import csv
import io
from zipfile import ZipFile

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from reprodb.entry.forms import load_form
from tests.questionnaire.making import VILLAGE
from tests.web.browsing import answer, click, key
from tests.web.visiting import HOME, STUDY

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}
SMOKING = "26. Have you ever smoked tobacco on most days?"


def follow(page, *links):
    for link in links:
        page.get_by_role("link", name=link, exact=True).first.click()


def publish(page, version, reason):
    follow(page, "Publish")
    page.get_by_label("Why the form is changing").fill(reason)
    click(page, f"Publish version {version}")
    expect(page.get_by_role("status")).to_contain_text(f"Version {version} is published")


def key_woman(page, **typed):
    """These answers by their keys, leaving the others blank."""
    for name, text in typed.items():
        answer(page, name).click()  # which waits until it is asked
        key(page, text)
    click(page, "Save and next")
    expect(page.get_by_role("status")).to_contain_text(f"Saved {typed['respondent_id']}.")


def test_from_a_template_to_an_export(log_in):
    page = log_in("owner")
    page.get_by_text("Start a study").click()
    page.get_by_label("Name").fill("palpa")
    page.get_by_label("Menopause").check()
    click(page, "Start the study")

    follow(page, "Form", "Edit the form", "What is your marital status?")
    page.get_by_text("Retire it").click()
    click(page, "Retire the question")

    follow(page, "Add a question to Smoking")
    page.get_by_role("textbox", name="Wording").fill("Wich tobacco?")
    page.get_by_label("Kind of answer").select_option(label="One choice from a list")
    page.get_by_label("The choices").fill("Cigarettes\nBidi")
    page.get_by_label("Ask it only if").select_option(label=SMOKING)
    page.get_by_role("combobox", name="Her answer").select_option(label="is “Yes, now”")
    page.get_by_text("Its place in exports").click()
    page.get_by_label("Name of its column").fill("tobacco_kind")
    click(page, "Add it")
    expect(page.locator(".part", has_text="Wich")).to_contain_text("question 26 is “Yes, now”")

    follow(page, "Languages")
    page.get_by_role("combobox", name="Language").fill("Nepali")
    click(page, "Add the language")
    page.get_by_label("Wich tobacco?").fill("कुन सुर्ती?")
    page.get_by_label("Bidi").fill("बिँडी")
    click(page, "Save")

    follow(page, "Try it")
    expect(answer(page, "tobacco_kind")).to_be_hidden()
    answer(page, "smoking").focus()
    key(page, "3")
    expect(answer(page, "tobacco_kind")).to_be_visible()
    publish(page, 2, "For Palpa")

    follow(page, "Enter")
    click(page, "Nepali")
    expect(page.locator("[data-field=tobacco_kind]")).to_contain_text("कुन सुर्ती?")
    expect(answer(page, "marital_status")).to_have_count(0)
    adult = {"periods_started": "y", "age_at_menarche": "१४"}
    key_woman(page, respondent_id="P1", age="३४", **adult, period_in_last_year="y", smoking="1")
    stopped = adult | {"period_in_last_year": "n", "no_period_reason": "1", "age_stopped": "48"}
    key_woman(page, respondent_id="P2", age="56", **stopped, smoking="3", tobacco_kind="2")
    stopped |= {"no_period_reason": "2", "age_stopped": "41", "hysterectomy": "y"}
    key_woman(page, respondent_id="P3", age="47", **stopped, smoking="3", tobacco_kind="1")

    follow(page, "Form", "Edit the form", "Wich tobacco?")
    page.get_by_label("Wording in English").fill("Which tobacco do you smoke?")
    click(page, "Save")
    publish(page, 3, "A typo")

    follow(page, "Export")
    with page.expect_download() as download:
        click(page, "Export the records")
    with ZipFile(download.value.path()) as archive:
        women, codebook = (archive.read(name).decode("utf-8-sig") for name in archive.namelist())
    columns = ("respondent_id", "age", "age_at_menarche", "period_in_last_year", "no_period_reason")
    columns += ("age_stopped", "hysterectomy", "smoking", "tobacco_kind", "status")
    assert [[row[name] for name in columns] for row in csv.DictReader(io.StringIO(women))] == [
        ["P1", "34", "14", "yes", "", "", "", "never", "", "menstruating"],
        ["P2", "56", "14", "no", "menopause", "48", "", "now", "bidi", "natural"],
        ["P3", "47", "14", "no", "operation", "41", "yes", "now", "cigarettes", "operative"],
    ]
    assert ("Which tobacco do you smoke?" in codebook, "Wich" in codebook) == (True, False)


def test_the_editor_passes_axe_and_fits_a_phone(site, log_in):
    load_form(site.db, VILLAGE, study=STUDY)
    page, faults = log_in("owner", **PHONE), {}
    page.goto(f"{HOME}/form/draft")
    page.get_by_label("Move up: Weight (kg)").tap()
    expect(page.get_by_label("Move up: Weight (kg)")).to_be_focused()
    for path in (
        "",
        "/questions/village",
        "/questions/birth_date",
        "/publish",
    ):
        assert page.goto(f"{HOME}/form/draft{path}").ok
        page.locator("details").evaluate_all("all => all.forEach(each => each.open = true)")
        if found := Axe().run(page).response["violations"]:
            faults[path] = [(each["id"], each["nodes"][0]["html"]) for each in found]
        if page.evaluate("document.documentElement.scrollWidth") > 360:
            faults[path] = "is wider than the screen"
    assert faults == {}
