"""The commands that write results to files: `report` and `runs save`."""

from pathlib import Path
from typing import Annotated

import typer

from reprodb.cli.analyses import PANEL
from reprodb.cli.common import (
    AsOfOption,
    Format,
    FormatOption,
    database,
    done,
    note,
)
from reprodb.cli.runs import RunArgument, runs

app = typer.Typer()

Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace files even if reprodb did not write them.")
]


@app.command(rich_help_panel=PANEL)
def report(
    ctx: typer.Context,
    study: Annotated[list[str], typer.Option(metavar="S", help="The study. Repeat it to pool.")],
    out: Annotated[Path, typer.Option(metavar="FILE.html", help="Where to write the report.")],
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="VAR",
            help="A grouping, as for `fit`. Repeatable. Default: those that have data.",
        ),
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="FILTER", help="As for `fit`. Repeatable.")
    ] = None,
    unweighted: Annotated[bool, typer.Option("--unweighted", help="As for `fit`.")] = False,
    lonely_psu: Annotated[str | None, typer.Option(metavar="RULE", help="As for `fit`.")] = None,
    as_of: AsOfOption = None,
    files: Annotated[
        Path | None,
        typer.Option(
            metavar="FOLDER", help="Also save each figure (SVG, PNG) and table (CSV, XLSX) here."
        ),
    ] = None,
    overwrite: Overwrite = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Write a study's estimates, tables, figures and data quality as one HTML file."""
    from reprodb.report import document

    made = document.write_report(
        database(ctx),
        out,
        study=study,
        by=by,
        where=where,
        as_of=as_of,
        unweighted=unweighted,
        lonely_psu=lonely_psu,
        files=files,
        overwrite=overwrite,
    )
    words = f"Wrote {made.path}, from the records as of change {made.change_seen}."
    words += f"\nWrote {len(made.files)} files in {files}." if made.files else ""
    listed = {name: list(getattr(made, name)) for name in ("studies", "runs", "files", "warnings")}
    done(words, format, path=made.path, change_seen=made.change_seen, **listed)
    for warning in made.warnings:
        note(warning)


@runs.command()
def save(
    ctx: typer.Context,
    number: RunArgument,
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Made if need be.")],
    overwrite: Overwrite = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Save a run's figures as SVG and PNG, and its tables as CSV and XLSX."""
    from reprodb.report.saving import save_run

    paths = save_run(database(ctx), number, folder, overwrite=overwrite)
    done("\n".join(map(str, paths)), format, run=number, files=paths)
