"""Print what a run found: for a reader at a terminal, or whole as CSV or JSON."""

from textwrap import fill
from typing import TYPE_CHECKING, Annotated

import typer

from reprodb.cli.common import Format, note, say, show, show_json
from reprodb.errors import NotFoundError

if TYPE_CHECKING:
    from reprodb.store.runs import Run


PartOption = Annotated[
    str | None,
    typer.Option("--part", metavar="NAME", help="Print this one of the run's tables instead."),
]


def show_run(run: "Run", format: Format, part: str | None = None) -> None:
    """JSON has every table of the run. CSV has one: `results`, unless `part` names another."""
    from reprodb.report import text

    if part is not None and part not in run.tables:
        raise NotFoundError(f"Run {run.id} has no part {part!r}. It has: {', '.join(run.tables)}.")
    if format is Format.JSON:
        tables = {part: run.tables[part]} if part else run.tables
        show_json({"run": run.id, **tables, "studies": run.studies, "warnings": run.warnings})
    elif format is Format.CSV:
        show(run.labelled(part or "results"), format)
    else:
        say("\n".join(text.of_run(run, part)))
    if part and not run.tables[part]:
        note(f"Run {run.id} has nothing in {part}. docs/methods.md says what fills each part.")
    for warning in run.warnings:
        note(fill(warning, text.WIDTH))
