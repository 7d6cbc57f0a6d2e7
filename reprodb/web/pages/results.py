"""Make a run; see a run, with its figures and provenance and the records behind it.

The analyses and the figures are imported when first wanted: a server for clerks never loads them.
"""

import io
import json

from flask import Blueprint, Response, abort, g, render_template, request, send_file
from flask.typing import ResponseReturnValue

from reprodb import provenance
from reprodb.accounts.roles import May
from reprodb.analyses.commands import COMMANDS
from reprodb.review import worklists
from reprodb.scratch import scratch_folder
from reprodb.web import context, security
from reprodb.web.access import ABSENT, needs
from reprodb.web.context import db, paging, study, whole_number
from reprodb.web.forms import done, submitted

pages = Blueprint("results", __name__)


def _its_studies(number: int, **_: object) -> list[str]:
    """A run of published counts has none, and so is for those who may read every study."""
    g.run = provenance.get_run(db(), number)
    return list(g.run.studies)


@pages.get("/studies/<study>/runs")
@needs(May.READ)
def index() -> str:
    from reprodb.analyses import catalogue
    from reprodb.web import run_forms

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
        forms=run_forms.offered() if context.account().may(May.ANALYSE, study().name) else [],
        catalogue=catalogue,
        runs=runs,
        earlier=found[0]["run"] if len(found) == worklists.PAGE else None,
    )


@needs(May.ANALYSE)
@submitted(again=index)
def analyse() -> ResponseReturnValue:
    from reprodb.analyses import catalogue
    from reprodb.web import run_forms

    command = request.path.rpartition("/")[2]
    return done(None, ".show", number=catalogue.run(command, db(), **run_forms.given(command)).id)


for _name in COMMANDS:
    pages.add_url_rule(f"/studies/<study>/{_name}", _name, analyse, methods=["POST"])


@pages.get("/runs/<int:number>")
@needs(May.READ, owners=_its_studies)
def show(number: int, again: provenance.Rerun | None = None) -> str:
    from reprodb.analyses import catalogue
    from reprodb.analyses.cell_records import has_cells, with_lines
    from reprodb.analyses.corrections import is_current
    from reprodb.display import wording
    from reprodb.report import html

    return render_template(
        "run.html",
        run=g.run,
        catalogue=catalogue,
        html=html,
        is_current=is_current,
        traced=with_lines(g.run),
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
    from reprodb.analyses.catalogue import figures

    found = next((each for each in figures(g.run) if each.name == name), None) or abort(404, ABSENT)
    return security.document(found.svg(titled="untitled" not in request.args), "image/svg+xml")


@pages.get("/runs/<int:number>/tables/<part>.csv")
@needs(May.READ, owners=_its_studies)
def part(number: int, part: str) -> Response:
    from reprodb.report.saving import of_part

    as_csv, _ = of_part(g.run, part) if g.run.tables.get(part) else abort(404, ABSENT)
    with scratch_folder() as folder:
        as_csv.write(path := folder / as_csv.name)
        file = io.BytesIO(path.read_bytes())
    return send_file(file, "text/csv", as_attachment=True, download_name=as_csv.name)


@pages.get("/runs/<int:number>/records/<int:line>/<column>")
@needs(May.READ, owners=_its_studies)
def cell(number: int, line: int, column: str) -> str:
    from reprodb.analyses.cell_records import counted_in
    from reprodb.display import wording

    keys = counted_in(db(), g.run, line, column, after=paging()["after"], limit=worklists.PAGE + 1)
    page, (row,) = (
        worklists.records_by_key(db(), keys),
        wording.worded(g.run, [g.run.results[line - 1]]),
    )
    return render_template(
        "cell.html", run=g.run, row=row, column=column, page=page, wording=wording
    )
