"""Key a form, for the first time or the second."""

from functools import partial
from typing import Any

from flask import Blueprint, abort, render_template, request
from werkzeug import Response

from reprodb.accounts.roles import May
from reprodb.entry import double_entry, keying
from reprodb.entry.labels import sentence
from reprodb.entry.screen import Screen
from reprodb.errors import ReprodbError
from reprodb.questionnaire.fields import ID
from reprodb.review import overview, worklists
from reprodb.web import answers, context, wording
from reprodb.web.access import needs
from reprodb.web.context import db, study, typed, whole_number
from reprodb.web.forms import done, submitted

pages = Blueprint("entry", __name__, url_prefix="/studies/<study>")


@pages.get("/entry")
@needs(May.ENTER)
def first() -> str:
    return _page("first")


@pages.post("/entry")
@needs(May.ENTER)
@submitted(again=first)
def save_first() -> Response | str:
    if not answers.wants_saving():
        return first()
    screen = _screen("first")
    enter = partial(keying.enter, db(), **_signed(screen), form_version=screen.form.version or 0)
    saved = answers.saving(screen, enter)
    key = overview.find_record(db(), saved.respondent_id, study=study().name)
    findings = overview.dossier(db(), key, study=study().name, clerk=context.clerk()).findings
    flagged = "".join(f" Flagged for review: {wording.message(each)}" for each in findings)
    return done(
        f"Saved {saved.respondent_id}.{wording.left_out(saved.left_out)}{flagged}", ".first"
    )


@pages.get("/second-entry")
@needs(May.ENTER)
def second() -> str:
    _require_blind()
    return _page("second")


@pages.post("/second-entry")
@needs(May.ENTER)
@submitted(again=second)
def save_second() -> Response | str:
    _require_blind()
    if not answers.wants_saving():
        return second()
    screen = _screen("second")
    if _is_another_version(screen):
        raise ReprodbError(
            "This form was first keyed on another version of the questions, so nothing was saved "
            "yet. Here is that version, with your answers. Go through it, and save again."
        )
    differing = answers.saving(screen, partial(double_entry.enter_second, db(), **_signed(screen)))
    outcome = f"differ in {wording.counted(differing, 'field')}" if differing else "agree"
    overridden = typed("override") or not screen.form.has_rules
    left_out = wording.left_out(() if overridden else screen.filled.skipped)
    return done(f"Saved {screen.respondent_id}. The two keyings {outcome}.{left_out}", ".second")


@pages.post("/check-answer")
@needs(May.ENTER)
def check_answer() -> dict[str, Any]:
    """What the form makes of the answers so far; and what saving would say of one `field`."""
    purpose = request.values.get("purpose", "")
    screen = _screen(purpose)
    if purpose in ("first", "second"):
        _check_id(screen, second=purpose == "second")
    problem = screen.problems.get(typed("field"))
    one = {
        "problem": problem and sentence(problem),
        "doubt": screen.doubts.get(typed("field")),
    }
    return answers.state(screen, redraw=_is_another_version(screen)) | one


def _page(purpose: str) -> str:
    screen = _screen(purpose)
    _check_id(screen, second=purpose == "second")
    lately = worklists.lately_keyed(db(), study=study().name)
    return render_template("entry.html", second=purpose == "second", screen=screen, lately=lately)


def _screen(purpose: str) -> Screen:
    """On the version that the page was opened with; or for a second entry, on that of the first."""
    version = whole_number(typed("form_version"))
    form = study().form if version is None else overview.form_at(db(), study(), version)
    screen = answers.screen(form, purpose)
    if purpose == "second" and (hers := overview.second_form(db(), study(), screen.respondent_id)):
        return answers.screen(hers[0], purpose, today=hers[1], keyed_on=form)
    return screen


def _is_another_version(screen: Screen) -> bool:
    return whole_number(typed("form_version")) not in (None, screen.form.version or 0)


def _check_id(screen: Screen, *, second: bool) -> None:
    """She is told of an id that will not do before she keys the rest."""
    if not (respondent_id := screen.respondent_id):
        return
    if problem := overview.id_problem(db(), respondent_id, study=study(), second=second):
        screen.problems[ID] = problem
    elif not second and (doubt := overview.id_doubt(db(), respondent_id, study=study())):
        screen.doubts[ID] = doubt


def _signed(screen: Screen) -> dict[str, Any]:
    reason = typed("reason") if typed("override") and screen.breaches else None
    return {"study": study().name, "reason": reason, "language": screen.labels.language}


def _require_blind() -> None:
    if not context.account().is_blind(study().name):
        abort(
            403,
            "A second entry must be blind, and your role lets you look up the first. "
            "It is for an account that is only a clerk in this study.",
        )
