"""The command that brings files in."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reprodb.cli.common import (
    Format,
    FormatOption,
    StudyOption,
    note,
    progress,
    say,
    show,
    show_json,
)
from reprodb.cli.mappings import (
    PANEL,
    DelimiterOption,
    EncodingOption,
    HeaderRowOption,
    PathsArgument,
    SheetOption,
    reading_option,
)

if TYPE_CHECKING:
    from reprodb.intake.storing import ImportResult

app = typer.Typer()


@app.command("import", rich_help_panel=PANEL)
def import_(
    ctx: typer.Context,
    paths: PathsArgument,
    study: StudyOption,
    preset: Annotated[str | None, typer.Option(help="A known survey, such as nhanes.")] = None,
    mapping: Annotated[Path | None, typer.Option(help="Which column feeds which field.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would happen, and store nothing.")
    ] = False,
    update: Annotated[
        bool, typer.Option("--update", help="Change stored records that differ.")
    ] = False,
    reason: Annotated[str | None, typer.Option(help="Why. --update needs one.")] = None,
    blank_overwrites: Annotated[
        bool, typer.Option("--blank-overwrites", help="Let a blank cell clear a stored answer.")
    ] = False,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Store the good rows of a file with bad ones.")
    ] = False,
    bad_rows: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Copy the bad rows to this CSV, to mend.")
    ] = None,
    encoding: EncodingOption = None,
    delimiter: DelimiterOption = None,
    sheet: SheetOption = None,
    header_row: HeaderRowOption = None,
    decimal: Annotated[str | None, reading_option("point|comma", "The decimal mark.")] = None,
    date_order: Annotated[
        str | None, reading_option("dmy|mdy|ymd", "How to read 03/04/2024.")
    ] = None,
    calendar: Annotated[
        str | None, reading_option("NAME", "Of the dates: gregorian, bikram_sambat or ethiopian.")
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Import files or ODK submissions, all or nothing. A database and study are made if need be."""
    from reprodb.files.readers import ReadOptions
    from reprodb.intake.importing import destination, import_files

    options = ReadOptions(
        encoding, delimiter, sheet, header_row, decimal, date_order, calendar=calendar
    )
    with destination(ctx.obj.db, ctx.obj.user, dry_run=dry_run) as db, progress("Writing") as bar:
        result = import_files(
            db.acting(source="command"),
            paths,
            study=study,
            preset=preset,
            mapping=mapping,
            options=options,
            dry_run=dry_run,
            update=update,
            reason=reason,
            blank_overwrites=blank_overwrites,
            skip_bad_rows=skip_bad_rows,
            bad_rows=bad_rows,
            progress=None if dry_run else bar,
        )
    _report(result, format, dry_run)


def _report(result: "ImportResult", format: Format, dry_run: bool) -> None:
    from reprodb.files.columns import listed

    for line in result.notes:
        note(line)
    if result.ignored:
        note(f"Ignored columns: {', '.join(result.ignored)}")
    for field, categories in result.adopted.items():
        note(f"Categories of {field}: {', '.join(categories)}")
    for line in listed(result.problems):
        note(f"Skipped {line}")
    differences = [difference._asdict() for difference in result.differences]
    counts = {name: getattr(result, name) for name in ("new", "changed", "unchanged", "skipped")}
    if format is Format.JSON:
        problems = [problem._asdict() for problem in result.problems]
        show_json(asdict(result) | {"differences": differences, "problems": problems})
    elif format is Format.CSV and dry_run:
        show(differences, format, ("respondent_id", "field", "old", "new"))
    elif format is Format.CSV:
        show([{"study": result.study, "change": result.change, **counts}], format)
    else:
        for rows in (differences, result.findings) if dry_run else ():
            if rows:
                show(rows, format)
                say()
        summary = ", ".join(f"{n:,} {name}" for name, n in counts.items() if n or name != "skipped")
        stored = f"Stored as change {result.change}." if result.change else "Nothing was stored."
        if dry_run and result.changed:
            stored += " To apply the changes, give --update --reason."
        say(f"{'Dry run of ' if dry_run else ''}{result.study}: {summary}. {stored}")
