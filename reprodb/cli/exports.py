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
    language: Annotated[
        str | None,
        typer.Option(metavar="L", help="The form's language for the labels, such as ne."),
    ] = None,
    labels: Annotated[
        bool, typer.Option("--labels", help="Put choices' labels in the cells, not their names.")
    ] = False,
    identifiers: Annotated[
        bool, typer.Option("--identifiers", help="Keep the questions marked as identifiers.")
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
            language=language,
            labels=labels,
            identifiers=identifiers,
            progress=bar,
        )
    caution(db, study)
    if deidentify:
        note(WARNING)
    elif result.withheld:
        note(f"Left out as identifiers: {', '.join(result.withheld)}. --identifiers keeps them.")
    if format is Format.JSON:
        show_json(asdict(result))
    elif format is Format.CSV:
        show([{k: v for k, v in asdict(result).items() if k != "withheld"}], format)
    else:
        say(
            f"Wrote {result.records:,} record(s) of {study} to {result.path}, and the codebook to "
            f"{result.codebook}. Logged as change {result.change}."
        )
