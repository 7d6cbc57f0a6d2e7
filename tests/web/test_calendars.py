"""A study that keys its dates in another calendar, on the pages and at the prompts."""

import io
from datetime import date

from reprodb import managing
from reprodb.entry import forms, keying, viewing
from reprodb.questionnaire.days import latest_today
from tests.helpers import rows
from tests.questionnaire.making import row, workbook
from tests.web.visiting import HOME, STUDY

DATES = "SELECT birth_date, interview_date FROM responses"


def test_the_pages_ask_for_it_and_show_it_back(site):
    admin, clerk = site.visitor("admin1"), site.visitor("clerk1")
    chosen = admin.get(HOME).press("Use this calendar", calendar="ethiopian", reason="The paper.")
    assert "Ethiopian calendar" in chosen.said("notice")
    assert "Ethiopian calendar" in clerk.get(HOME).text
    clerk.key("a", age="44.8", birth_date="1970-11", interview_date="፳፻፲፭-13-06")
    assert rows(site.db, DATES) == [(None, "2023-09-11")]
    her = admin.find("a")
    assert "1970-11 EC" in her.text and "2015-13-06 EC" in her.text and "1978" not in her.text

    her.follow("Edit the answers").press("Save the changes", {"answer.parity": "2"}, reason="Slip.")
    assert viewing.show(site.db, "a", study=STUDY).answers["parity"] == "2"
    assert rows(site.db, DATES) == [(None, "2023-09-11")]


def test_a_default_of_today_is_not_converted_twice(site, cli, monkeypatch):
    managing.edit_study(site.db, STUDY, calendar="bikram_sambat", reason="The paper has it.")
    dates = row("date", "birth_date"), row("date", "interview_date", default="today()")
    forms.load_form(site.db, workbook(*dates), study=STUDY)
    site.visitor("clerk1").key("page", birth_date="2035-04-12")
    keying.enter(site.db, {"respondent_id": "python", "birth_date": "2035-04-12"}, study=STUDY)
    monkeypatch.setattr("sys.stdin", io.StringIO("prompt\n2035-04-12\n\n\n\n"))
    asked = cli("--db", site.db.name, "enter", "--study", STUDY)
    assert "YYYY-MM-DD, Bikram Sambat calendar" in asked.err
    found = rows(site.db, DATES)
    assert len(found) == 3
    for born, seen in found:
        assert born == "1978-07-27"
        assert 0 <= (latest_today() - date.fromisoformat(seen)).days <= 2
