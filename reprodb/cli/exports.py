"""The command that gives records back as a file."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from reprodb.cli.common import (
    AsOfOption,
    Format,
    FormatOption,
    StudyOption,
    caution,
    database,
    note,
    progress,
    say,
    show,
    show_json,
)
from reprodb.cli.mappings import PANEL

app = typer.Typer()


@app.command("export", rich_help_panel=PANEL)
def export_(
    ctx: typer.Context,
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="Ends in .csv, .xlsx, .parquet, .dta or .sav.")
    ],
    study: StudyOption,
    as_of: AsOfOption = None,
    deidentify: Annotated[
        bool,
        typer.Option("--deidentify", help="Replace ids, drop dates and free text, top-code ages."),
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the file if it exists.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Write a study's records to a file, with a codebook beside it."""
    from reprodb.export.deidentifying import WARNING
    from reprodb.export.files import write_export

    db = database(ctx)
    with progress("Writing") as bar:
        result = write_export(
            db,
            path,
            study=study,
            as_of=as_of,
            deidentify=deidentify,
            overwrite=overwrite,
            progress=bar,
        )
    caution(db, study)
    if deidentify:
        note(WARNING)
    if format is Format.JSON:
        show_json(asdict(result))
    elif format is Format.CSV:
        show([asdict(result)], format)
    else:
        say(
            f"Wrote {result.records:,} record(s) of {study} to {result.path}, and the codebook to "
            f"{result.codebook}. Logged as change {result.change}."
        )
