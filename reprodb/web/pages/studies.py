"""The list of studies, and each one's overview."""

import json

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue
from werkzeug import Response

from reprodb import managing, provenance
from reprodb.accounts.roles import May
from reprodb.questionnaire import calendars
from reprodb.questionnaire.templates import BUILT_IN, TEMPLATES
from reprodb.review import overview
from reprodb.review.overview import Progress
from reprodb.store.runs import Run
from reprodb.web import context
from reprodb.web.access import anyone_logged_in, needs
from reprodb.web.context import db, site, study, typed, whole_number
from reprodb.web.forms import done, submitted

pages = Blueprint("studies", __name__)

_RECENT_RUNS = 500


@pages.get("/")
@anyone_logged_in
def home() -> str:
    held = ((row, context.account().roles(row["name"])) for row in overview.all_studies(db()))
    studies = [(row, roles) for row, roles in held if roles]
    return render_template("home.html", studies=studies, templates=TEMPLATES, usual=BUILT_IN)


@pages.post("/studies")
@needs(May.MANAGE)
@submitted(again=home)
def create() -> Response:
    name = typed("name").strip()
    title, template = typed("title").strip() or None, typed("template") or BUILT_IN
    managing.create_study(db(), name, title=title, template=template)
    notice = f"{name} is ready for its first form. You can change its questions under Form."
    return done(notice, ".show", study=name)


@pages.get("/studies/<study>")
@needs(May.VISIT)
def show() -> ResponseReturnValue:
    if context.clerk():
        return done(None, "entry.first")
    progress = _progress()
    headline = _headline(progress)
    run, figure = _latest_run(headline), None
    if run:
        from reprodb.analyses.catalogue import figures

        figure = next(iter(figures(run)), None)
    return render_template(
        "study.html", progress=progress, headline=headline, run=run, figure=figure
    )


@pages.post("/studies/<study>/state")
@needs(May.MANAGE)
@submitted(again=show)
def set_state() -> Response:
    managing.set_study_state(db(), study().name, typed("state"), reason=typed("reason"))
    return done(f"{study().name} is {typed('state')}.", ".show")


@pages.post("/studies/<study>/calendar")
@needs(May.MANAGE)
@submitted(again=show)
def set_calendar() -> Response:
    calendar = calendars.named(typed("calendar"))
    managing.edit_study(db(), study().name, calendar=calendar.name, reason=typed("reason"))
    return done(f"Dates are keyed in the {calendar.title} calendar.", ".show")


@pages.post("/studies/<study>/months")
@needs(May.MANAGE)
@submitted(again=show)
def set_months() -> Response:
    months = whole_number(typed("months")) or 0
    managing.edit_study(db(), study().name, stopped_months=months, reason=typed("reason"))
    return done(f"In {study().name}, stopped means {months} months without a period.", ".show")


def _progress() -> Progress:
    """Counting reads the whole study, so it is done once for each change."""
    name, change = study().name, overview.last_change(db(), study())
    counted_at, progress = site().progress.get(name, (None, None))
    if progress is None or counted_at != change:
        progress = overview.progress(db(), study=name)
        site().progress[name] = change, progress
    return progress


def _headline(progress: Progress) -> dict[str, str]:
    """The fit that these women's statuses suggest."""
    if progress.statuses["natural"]:
        return {"outcome": "menopause", "method": "status-quo"}
    method = "status-quo" if progress.statuses["premenarche"] else "recall"
    return {"outcome": "menarche", "method": method}


def _latest_run(headline: dict[str, str]) -> Run | None:
    """The curve is a saved run's, like every other number, rather than one fitted for the page."""
    wanted = headline | {"link": "logit", "study": [study().name], "by": None}
    for row in reversed(list(provenance.list_runs(db(), study=study().name, limit=_RECENT_RUNS))):
        if json.loads(row["request"]) | {"by": None} == wanted:
            return provenance.get_run(db(), row["run"])
    return None
