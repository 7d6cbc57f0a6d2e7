"""Key a form, for the first time or the second."""

from flask import Blueprint, abort, render_template
from werkzeug import Response

from reprodb.accounts.roles import May
from reprodb.entry import double_entry, keying
from reprodb.questionnaire.fields import ID
from reprodb.review import overview, worklists
from reprodb.web import answers, context, wording
from reprodb.web.access import needs
from reprodb.web.context import db, study, typed
from reprodb.web.forms import done, submitted

pages = Blueprint("entry", __name__, url_prefix="/studies/<study>")


@pages.get("/entry")
@needs(May.ENTER)
def first() -> str:
    return _form(second=False)


@pages.post("/entry")
@needs(May.ENTER)
@submitted(again=first)
def save_first() -> Response:
    texts = answers.keyed(study().form)
    saved = answers.confirming(
        lambda confirm: keying.enter(db(), texts, study=study().name, confirm=confirm), texts
    )
    key = overview.find_record(db(), saved.respondent_id, study=study().name)
    findings = overview.dossier(db(), key, study=study().name, clerk=context.clerk()).findings
    flagged = "".join(f" Flagged for review: {finding['message']}" for finding in findings)
    return done(f"Saved {saved.respondent_id}.{flagged}", ".first")


@pages.get("/second-entry")
@needs(May.ENTER)
def second() -> str:
    _require_blind()
    return _form(second=True)


@pages.post("/second-entry")
@needs(May.ENTER)
@submitted(again=second)
def save_second() -> Response:
    _require_blind()
    texts = answers.keyed(study().form)
    differing = answers.confirming(
        lambda confirm: double_entry.enter_second(db(), texts, study=study().name, confirm=confirm),
        texts,
    )
    outcome = f"differ in {wording.counted(differing, 'field')}" if differing else "agree"
    return done(f"Saved {texts[ID]}. The two keyings {outcome}.", ".second")


@pages.post("/check-answer")
@needs(May.ENTER)
def check_answer() -> dict[str, str | None]:
    """What saving would say of one answer, for the form to show as soon as it is keyed."""
    form, name, purpose = study().form, typed("field"), typed("purpose")
    read, problems = form.read(answers.keyed(form))
    problem, doubt = problems.get(name), form.doubts(read).get(name)
    if name == ID and ID in read and purpose in ("first", "second"):
        problem = overview.id_problem(
            db(), str(read[ID]), study=study(), second=purpose == "second"
        )
        if purpose == "first" and not problem:
            doubt = overview.id_doubt(db(), str(read[ID]), study=study())
    return {"problem": problem and wording.sentence(problem), "doubt": doubt}


def _form(*, second: bool) -> str:
    return render_template(
        "entry.html",
        second=second,
        sections=answers.sections(study().form, answers.keyed(study().form), {}),
        lately=worklists.lately_keyed(db(), study=study().name),
    )


def _require_blind() -> None:
    if not context.account().is_blind(study().name):
        abort(
            403,
            "A second entry must be blind, and your role lets you look up the first. "
            "It is for an account that is only a clerk in this study.",
        )
