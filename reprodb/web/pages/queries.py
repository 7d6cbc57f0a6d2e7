"""Raise a query on a record, and answer, close or reopen it."""

from collections.abc import Iterable
from dataclasses import replace

from flask import Blueprint, abort, render_template, request
from werkzeug import Response

from reprodb.accounts.roles import May
from reprodb.errors import NotFoundError
from reprodb.review import overview, queries, withholding, worklists
from reprodb.store.models.review import QUERY_STATES
from reprodb.web import context
from reprodb.web.access import ABSENT, needs
from reprodb.web.context import db, paging, study, typed
from reprodb.web.forms import done, submitted
from reprodb.web.pages import records

pages = Blueprint("queries", __name__)

_FILTERS = {"": ("open", "answered"), **{s: (s,) for s in QUERY_STATES}, "all": QUERY_STATES}


def _its_study(number: int) -> list[str]:
    return [queries.show_query(db(), number)[0]["study"]]


@pages.get("/studies/<study>/queries")
@needs(May.VISIT)
def index() -> str:
    page = worklists.list_queries(
        db(),
        study=study().name,
        states=_FILTERS.get(request.args.get("state", "")) or abort(400),
        after=paging()["after"],
        clerk=context.clerk(),
    )
    page = replace(page, rows=_readable(page.rows))
    return render_template("queries.html", page=page, states=[*QUERY_STATES, "all"])


@pages.post("/studies/<study>/records/<int:key>/queries")
@needs(May.ENTER)
@submitted(again=records.show)
def raise_query(key: int) -> Response:
    number = queries.raise_query(
        db(),
        records.dossier(key).record.respondent_id,
        study=study().name,
        note=typed("note") or None,
        # A refusal would list her findings, and a clerk is not shown them all.
        check=None if context.clerk() else typed("check") or None,
        field=typed("field") or None,
    )
    return done(f"Query {number} is open.", "records.show", key=key)


@pages.get("/queries/<int:number>")
@needs(May.VISIT, owners=_its_study)
def show(number: int) -> str:
    her = _about(number)
    notes = _readable(queries.show_query(db(), number))
    return render_template("query.html", her=her, notes=notes)


@pages.post("/queries/<int:number>/answer")
@needs(May.ENTER, owners=_its_study)
@submitted(again=show)
def answer(number: int) -> Response:
    _about(number)
    queries.answer_query(db(), number, typed("note"))
    return done(f"Query {number} is answered.", ".show", number=number)


@pages.post("/queries/<int:number>/close")
@needs(May.REVIEW, owners=_its_study)
@submitted(again=show)
def close(number: int) -> Response:
    queries.close_query(db(), number, typed("note").strip())
    return done(f"Query {number} is closed.", ".show", number=number)


@pages.post("/queries/<int:number>/reopen")
@needs(May.REVIEW, owners=_its_study)
@submitted(again=show)
def reopen(number: int) -> Response:
    queries.reopen_query(db(), number, typed("note"))
    return done(f"Query {number} is open.", ".show", number=number)


def _about(number: int) -> overview.Dossier:
    """The query's record, if this user may see both."""
    respondent_id = queries.show_query(db(), number)[0]["respondent_id"]
    try:
        her = records.dossier(overview.find_record(db(), respondent_id, study=study().name))
    except NotFoundError:
        abort(404, ABSENT)
    return her if any(query["query"] == number for query in her.queries) else abort(404, ABSENT)


def _readable(notes: Iterable[withholding.Row]) -> list[withholding.Row]:
    if context.sees_identifiers(study().name):
        return list(notes)
    return withholding.notes(study().form, notes)
