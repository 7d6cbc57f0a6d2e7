"""Make a fit or a table; see a run, with its figures and provenance and the records behind it.

The analyses and the figures are imported when first wanted: a server for clerks never loads them.
"""

import io
import json
from typing import Any

from flask import Blueprint, Response, abort, g, render_template, request, send_file
from flask.typing import ResponseReturnValue

from reprodb import provenance
from reprodb.accounts.roles import May
from reprodb.audit import worklists
from reprodb.questionnaire.field import Kind
from reprodb.scratch import scratch_folder
from reprodb.web import context, security
from reprodb.web.access import ABSENT, needs
from reprodb.web.context import db, paging, study, typed, whole_number
from reprodb.web.forms import done, submitted

pages = Blueprint("results", __name__)

_CUT = ("parity:paper", "age_at_menarche:paper", "height_cm:tertiles", "birth_year:decades")


def _its_studies(number: int, **_: object) -> list[str]:
    """A run of published counts has none, and so is for those who may read every study."""
    g.run = provenance.get_run(db(), number)
    return list(g.run.studies)


@pages.get("/studies/<study>/runs")
@needs(May.READ)
def index() -> str:
    before = whole_number(request.args.get("before"))
    found = list(
        provenance.list_runs(db(), study=study().name, before=before, limit=worklists.PAGE)
    )
    # A run that pools this study with another is that one's result too.
    runs = [
        row | {"request": json.loads(row["request"])}
        for row in reversed(found)
        if all(context.account().may(May.READ, name) for name in row["studies"].split(", "))
    ]
    return render_template(
        "runs.html",
        runs=runs,
        earlier=found[0]["run"] if len(found) == worklists.PAGE else None,
        groupings=_groupings(),
    )


@pages.post("/studies/<study>/fit")
@needs(May.ANALYSE)
@submitted(again=index)
def fit() -> ResponseReturnValue:
    from reprodb.analysis import fits

    how = {name: typed(name) for name in ("method", "link") if typed(name)}
    options: dict[str, Any] = _options() | how
    return done(None, ".show", number=fits.fit(db(), typed("outcome"), **options).id)


@pages.post("/studies/<study>/table")
@needs(May.ANALYSE)
@submitted(again=index)
def table() -> ResponseReturnValue:
    from reprodb.analysis import tables

    return done(None, ".show", number=tables.table(db(), typed("name"), **_options()).id)


@pages.get("/runs/<int:number>")
@needs(May.READ, owners=_its_studies)
def show(number: int, again: provenance.Rerun | None = None) -> str:
    from reprodb.analysis.cell_records import has_cells
    from reprodb.report import wording
    from reprodb.report.figures import figures
    from reprodb.web import run_tables

    return render_template(
        "run.html",
        run=g.run,
        figures=figures(g.run),
        tables=run_tables.of_run(g.run),
        cut=run_tables.leaves_out_groups(g.run),
        linked=has_cells(g.run),
        warnings=[each for each in g.run.warnings if each not in wording.cautions(g.run)],
        wording=wording,
        again=again,
    )


@pages.post("/runs/<int:number>/rerun")
@needs(May.ANALYSE, owners=_its_studies)
@submitted(again=show)
def rerun(number: int) -> str:
    return show(number, provenance.rerun(db(), number))


@pages.get("/runs/<int:number>/figures/<name>.svg")
@needs(May.READ, owners=_its_studies)
def figure(number: int, name: str) -> Response:
    from reprodb.report.figures import figures

    found = next((each for each in figures(g.run) if each.name == name), None) or abort(404, ABSENT)
    return security.document(found.svg(titled="untitled" not in request.args), "image/svg+xml")


@pages.get("/runs/<int:number>/tables/<part>.csv")
@needs(May.READ, owners=_its_studies)
def part(number: int, part: str) -> Response:
    from reprodb.report.saving import of_table

    rows = [{**row, "run": number} for row in g.run.tables.get(part) or abort(404, ABSENT)]
    as_csv, _ = of_table(f"run-{number}-{part}", part, rows, g.run.studies)
    with scratch_folder() as folder:
        as_csv.write(path := folder / as_csv.name)
        file = io.BytesIO(path.read_bytes())
    return send_file(file, "text/csv", as_attachment=True, download_name=as_csv.name)


@pages.get("/runs/<int:number>/records/<int:line>/<column>")
@needs(May.READ, owners=_its_studies)
def cell(number: int, line: int, column: str) -> str:
    from reprodb.analysis.cell_records import counted_in
    from reprodb.report import wording

    keys = counted_in(db(), g.run, line, column, after=paging()["after"], limit=worklists.PAGE + 1)
    page, row = worklists.records_by_key(db(), keys), g.run.results[line - 1]
    return render_template(
        "cell.html", run=g.run, row=row, column=column, page=page, wording=wording
    )


def _groupings() -> list[str]:
    """Those on offer as ticks. Any other can be typed."""
    form = study().form
    categories = [field.name for field in form if field.kind is Kind.CATEGORY]
    own = [field.name for field in form.variables if field.kind is Kind.YES_NO]
    return [*categories, *own, *_CUT]


def _options() -> dict[str, Any]:
    """What fits and tables share. Further groupings and filters come one to a line."""

    def lines(name: str) -> list[str]:
        return [line.strip() for line in typed(name).split("\n") if line.strip()]

    return {
        "study": study().name,
        "by": [*request.form.getlist("by"), *lines("more_by")],
        "where": lines("where"),
        "ages": typed("ages").strip() or None,
        "band": whole_number(typed("band")),
        "unweighted": "unweighted" in request.form,
        "lonely_psu": typed("lonely_psu") or None,
    }
