"""Commands on a study's own form."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from reprodb.cli.common import (
    Format,
    FormatOption,
    StudyOption,
    database,
    note,
    say,
    show_facts,
    show_rows,
)
from reprodb.cli.studies import PANEL

app = typer.Typer()
form_app = typer.Typer(no_args_is_help=True, help="Load, export and list a study's own form.")
app.add_typer(form_app, name="form", rich_help_panel=PANEL)


@form_app.command()
def load(
    ctx: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An XLSForm.")],
    study: StudyOption,
    reason: Annotated[str | None, typer.Option(help="Why. It is kept in the log.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what it would do, and store nothing.")
    ] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Make an XLSForm the next version of a study's form."""
    from reprodb.entry.forms import load_form

    loaded = load_form(database(ctx), file, study=study, reason=reason, dry_run=dry_run)
    for warning in loaded.warnings:
        note(f"Warning: {warning}")
    if format is not Format.TABLE:
        show_facts(asdict(loaded) | {"languages": list(loaded.languages)}, format)
        return
    verb = "is already" if not loaded.changed else "would be" if dry_run else "is"
    say(f"{file.name} {verb} version {loaded.number} of the form of {study} ({loaded.version}).")
    for heading, names in (
        ("Languages", loaded.languages),
        ("Feeds the common fields", loaded.feeds),
        ("New variables", loaded.added),
        ("Retired, with their answers kept", loaded.retired),
        ("Named otherwise here", [f"{old} as {new}" for new, old in loaded.renamed.items()]),
    ):
        if names:
            say(f"{heading}: {', '.join(names)}.")
    for heading, lines in (("It supports", loaded.supported), ("But", loaded.unsupported)):
        if lines:
            say("\n  ".join([f"{heading}:", *lines]))


@form_app.command()
def versions(ctx: typer.Context, study: StudyOption, format: FormatOption = Format.TABLE) -> None:
    """List the versions of a study's form, and the records taken on each."""
    from reprodb.entry.forms import form_versions

    show_rows(form_versions(database(ctx), study=study), format)


@form_app.command()
def export(
    ctx: typer.Context,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="An XLSForm (.xlsx), an XForm (.xml) or a page (.html)."
        ),
    ],
    study: StudyOption,
    language: Annotated[
        str | None, typer.Option(help="The one to print, or for the form to open in.")
    ] = None,
    version: Annotated[
        int | None,
        typer.Option(
            min=0, max=10**9, help="Its number; 0 is the built-in form. The latest by default."
        ),
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file.")] = False,
    format: FormatOption = Format.TABLE,
) -> None:
    """Write a study's form as an XLSForm, an XForm, or a blank form to print."""
    from reprodb.export.forms import export_form

    made = export_form(
        database(ctx), file, study=study, language=language, version=version, overwrite=overwrite
    )
    for warning in made.warnings:
        note(f"Warning: {warning}")
    if format is Format.TABLE:
        say(f"Wrote version {made.version} of the form of {study} to {file}.")
    else:
        show_facts(asdict(made) | {"path": str(made.path), "warnings": list(made.warnings)}, format)
