"""The pages when the database is busy, the disk is full, or a number is absurd."""

import errno
import re

import pytest

import reprodb
from reprodb.export import streams
from reprodb.web import app
from tests.helpers import value
from tests.web.visiting import HOME, STUDY, Form, answers

ABSURD = ["9" * 25, "9" * 5000, "nan"]


@pytest.fixture
def _hasty(monkeypatch):
    monkeypatch.setattr(app, "PATIENCE", 0.3)


def test_behind_a_long_import_a_form_comes_back_to_be_sent_again(_hasty, both):
    clerk = both.visitor("clerk1")
    with reprodb.connect(both.db.engine.url.render_as_string(False)) as other, other.write():
        page = clerk.key("K1", age=50)
    assert "busy with other work" in page.said("refusal")
    assert page.press("Save and next").status == 200
    assert value(both.db, "SELECT age FROM responses WHERE respondent_id = 'K1'") == 50


def test_a_full_disk_is_no_fault_of_reprodbs(site, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    page = site.visitor("admin1").get(f"{HOME}/export")
    (form,) = (each for each in page.all("form") if each.find(".//*[@name='format']") is not None)
    monkeypatch.setattr(streams, "write_csv", full)
    assert "disk is full" in Form(page, form, form.find(".//button")).send({}).text


def test_no_page_fails_on_an_absurd_number(site):
    reprodb.enter(site.db, {"respondent_id": "1", "age": 50}, study=STUDY)
    reprodb.raise_query(site.db, "1", study=STUDY, note="Is it?")
    reprodb.table(site.db, "status", study=STUDY)
    owner, faults, tried = site.visitor("owner"), [], 0
    token = owner.get(f"{HOME}/export").all("input[@name='csrf_token']")[0].get("value")
    numbers = ("after", "before", "as_of", "version", "band", "ages", "header_row", "sheet")
    usual = {"csrf_token": token, "format": "csv", "name": "status", "outcome": "menopause"}
    usual |= {"reason": "Why", **answers(age=51)}
    for rule in site.app.url_map.iter_rules():
        if rule.endpoint == "static" or re.search("logout|report|rerun|figures", rule.rule):
            continue
        sound = re.sub("<[^>]*>", "1", rule.rule.replace("/studies/<study>", HOME))
        for number in ABSURD:
            sent = dict.fromkeys(numbers, number)
            for path in {sound, re.sub(r"(?<=/)1(?=/|$)", number, sound)}:
                if "POST" in rule.methods:
                    response = owner.client.post(path, data=usual | sent)
                else:
                    response = owner.client.get(path, query_string=sent)
                tried += 1
                if response.status_code >= 500:
                    faults.append((rule.rule, number[:30]))
    assert (faults, tried > 100) == ([], True)
