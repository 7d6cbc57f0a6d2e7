"""Try the draft form as a clerk would key it. Nothing is stored."""

from typing import Any

from flask import Blueprint, render_template

from reprodb.accounts.roles import May
from reprodb.entry import drafts
from reprodb.entry.screen import Screen
from reprodb.web import answers
from reprodb.web.access import needs
from reprodb.web.context import db, study

pages = Blueprint("draft_trial", __name__, url_prefix="/studies/<study>/form/draft")


@pages.route("/try", methods=["GET", "POST"])
@needs(May.MANAGE)
def show() -> str:
    return render_template("draft_trial.html", screen=_screen(), checked=answers.wants_saving())


@pages.post("/try/state")
@needs(May.MANAGE)
def state() -> dict[str, Any]:
    return answers.state(_screen())


def _screen() -> Screen:
    return answers.screen(drafts.as_form(db(), study()), "trial")
