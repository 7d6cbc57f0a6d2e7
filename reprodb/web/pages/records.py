"""List records and findings; see one record, and correct, adjudicate or void it."""

from functools import partial
from itertools import groupby
from typing import Any

from flask import Blueprint, abort, render_template, request
from werkzeug import Response

from reprodb.accounts.roles import May
from reprodb.entry import keying
from reprodb.entry.screen import Screen
from reprodb.errors import ReprodbError
from reprodb.plain_text import words
from reprodb.questionnaire.fields import STATUSES
from reprodb.review import findings, overview, rulings, worklists
from reprodb.review.overview import Dossier
from reprodb.store import rules
from reprodb.web import answers, context, languages, wording
from reprodb.web.access import needs
from reprodb.web.context import db, paging, study, typed, whole_number
from reprodb.web.forms import done, submitted

pages = Blueprint("records", __name__, url_prefix="/studies/<study>")


@pages.get("/records")
@needs(May.VISIT)
def index() -> str:
    """A clerk has no list, only the search among the records that she keyed."""
    if context.clerk():
        lately = worklists.lately_keyed(db(), study=study().name, limit=worklists.PAGE)
        return render_template("own_records.html", lately=lately)
    youngest, oldest = (whole_number(request.args.get(name)) for name in ("youngest", "oldest"))
    limited = youngest is not None or oldest is not None
    page = worklists.list_records(
        db(),
        study=study().name,
        status=request.args.get("status") or None,
        ages=(youngest or 0, 999 if oldest is None else oldest) if limited else None,
        **paging(),
    )
    return render_template("records.html", page=page, statuses=(*STATUSES, worklists.VOIDED))


@pages.post("/records")
@needs(May.VISIT)
@submitted(again=index)
def find() -> Response:
    """A POST, so that her id is in no address, and so in no history and no proxy's log."""
    key = overview.find_record(db(), typed("id"), study=study().name, clerk=context.clerk())
    return done(None, ".show", key=key)


@pages.get("/findings")
@needs(May.READ)
def open_findings() -> str:
    page = worklists.list_findings(
        db(),
        study=study().name,
        name=request.args.get("check") or None,
        severity=request.args.get("severity") or None,
        **paging(),
    )
    choices = {"checks": rules.check_names(), "severities": findings.SEVERITIES}
    return render_template("findings.html", page=page, **choices)


@pages.get("/records/<int:key>")
@needs(May.VISIT)
def show(key: int) -> str:
    her = dossier(key)
    answered = groupby(her.record.answers, languages.labels().heading)
    return render_template("record.html", her=her, answered=answered, statuses=STATUSES)


@pages.get("/records/<int:key>/edit")
@needs(May.REVIEW)
def edit(key: int) -> str:
    """After a refusal it shows her changes laid over the record as it now stands."""
    her = dossier(key)
    return render_template("edit.html", her=her, screen=_screen(her))


@pages.post("/records/<int:key>/edit")
@needs(May.REVIEW)
@submitted(again=edit)
def save(key: int) -> Response | str:
    if not answers.wants_saving():
        return edit(key)
    her = dossier(key)
    screen = _screen(her)
    if not screen.texts:
        raise ReprodbError("No answer is changed, so there is nothing to save.")
    saved = answers.saving(
        screen, partial(keying.edit, db(), her.record.respondent_id, **revision())
    )
    return done(f"Saved {saved.respondent_id}.{wording.left_out(saved.left_out)}", ".show", key=key)


@pages.post("/records/<int:key>/check-answer")
@needs(May.REVIEW)
def check_edit(key: int) -> dict[str, Any]:
    return answers.state(_screen(dossier(key)))


@pages.post("/records/<int:key>/adjudicate")
@needs(May.REVIEW)
@submitted(again=show)
def adjudicate(key: int) -> Response:
    ruled = rulings.adjudicate(db(), _id(key), typed("status") or None, **revision())
    return done(f"The status of {ruled.respondent_id} is {ruled.status}.", ".show", key=key)


@pages.post("/records/<int:key>/void")
@needs(May.REVIEW)
@submitted(again=show)
def void(key: int) -> Response:
    voided = keying.void(db(), _id(key), **revision())
    return done(f"Voided {voided.respondent_id}.", ".show", key=key)


@pages.post("/records/<int:key>/unvoid")
@needs(May.REVIEW)
@submitted(again=show)
def unvoid(key: int) -> Response:
    restored = keying.unvoid(db(), _id(key), **revision())
    return done(f"Restored {restored.respondent_id}.", ".show", key=key)


@pages.post("/records/<int:key>/findings/<check>/accept")
@needs(May.REVIEW)
@submitted(again=lambda key, check: show(key))
def accept(key: int, check: str) -> Response:
    her = dossier(key).record
    if her.version != revision()["version"]:
        raise ReprodbError("The record has changed since you opened it. Look at the finding again.")
    findings.accept(db(), her.respondent_id, check, study=study().name, reason=typed("reason"))
    return done(f"Accepted {words(check)} for {her.respondent_id}.", ".show", key=key)


def dossier(key: int) -> Dossier:
    """What this user may know of a record. Its page is then worded as its version of the form."""
    her = overview.dossier(db(), key, study=study().name, clerk=context.clerk())
    if not context.sees_identifiers(study().name):
        her = her.without_identifiers()
    languages.word_as(her.form, her.record.answers, her.filled_on)
    return her


def revision() -> dict[str, Any]:
    """What every change to a stored record carries: why, and from which version."""
    version = whole_number(typed("version")) or abort(400, "The form lacks the record's version.")
    return {"study": study().name, "reason": typed("reason"), "version": version}


def _id(key: int) -> str:
    return dossier(key).record.respondent_id


def _screen(her: Dossier) -> Screen:
    return answers.screen(her.form, "edit", stored=her.record.answers, today=her.filled_on)
