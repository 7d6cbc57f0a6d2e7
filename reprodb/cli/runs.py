"""Commands on saved runs."""

import json
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from reprodb.cli.common import Format, FormatOption, database, say, show, show_json, show_rows
from reprodb.cli.results import PartOption, show_run

app = typer.Typer()
runs = typer.Typer(no_args_is_help=True, help="List, show, rerun and compare saved analyses.")
app.add_typer(runs, name="runs", rich_help_panel="Analysis")

RunArgument = Annotated[int, typer.Argument(metavar="N", help="The run's number.")]
_PROVENANCE = (
    *("analysis", "request", "studies", "made_by", "made_at", "change_seen", "stale", "erased"),
    *("rules_digest", "versions"),
)


@runs.command("list")
def list_runs(
    ctx: typer.Context,
    study: Annotated[str | None, typer.Option(help="Only those that counted this study.")] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """List the runs. One is stale if its records have changed since."""
    from reprodb import provenance

    found = provenance.list_runs(database(ctx), study=study)
    if format is Format.JSON:
        show((row | {"request": json.loads(row["request"])} for row in found), format)
    elif format is Format.CSV:
        show_rows(found, format)
    else:
        states = (row | {"state": _state(row["stale"], row["erased"])} for row in found)
        columns = ("run", "analysis", "studies", "origins", "made_at", "made_by", "state")
        show(states, format, columns)


@runs.command("show")
def show_saved(
    ctx: typer.Context,
    number: RunArgument,
    part: PartOption = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Show a run's results, and where they came from."""
    from reprodb import provenance

    run = provenance.get_run(database(ctx), number)
    whence = {name: getattr(run, name) for name in _PROVENANCE}
    if format is Format.JSON and part is None:
        show_json({"run": run.id, **run.tables, **whence, "warnings": run.warnings})
        return
    show_run(run, format, part)
    if format is Format.TABLE:
        say()
        say(f"Asked     {run.analysis}: {_pairs(run.request)}")
        say(f"By        {run.made_by} at {run.made_at}")
        if run.change_seen:
            say(f"Records   as of change {run.change_seen} ({_state(run.stale, run.erased)})")
        say(f"Rules     {run.rules_digest}")
        say(f"Versions  {_pairs(run.versions)}")


@runs.command()
def rerun(ctx: typer.Context, number: RunArgument, format: FormatOption = Format.TABLE) -> None:
    """Compute a run again from the records as they then were. Exits 1 if anything differs."""
    from reprodb import provenance

    again = provenance.rerun(database(ctx), number)
    if format is Format.JSON:
        show_json(vars(again) | {"differences": list(again.differences)})
    elif format is Format.CSV:
        show_rows(again.differences, format)
    else:
        say(f"Run {number} is equal." if again.equal else f"Run {number} differs.")
        for cause in again.causes:
            say(f"  {cause}")
        if again.differences:
            say()
            show_rows(again.differences, format)
    if not again.equal:
        raise typer.Exit(1)


@runs.command()
def diff(ctx: typer.Context, first: int, second: int, format: FormatOption = Format.TABLE) -> None:
    """Name the edits between two runs, and how their results differ."""
    from reprodb import provenance

    found = provenance.diff_runs(database(ctx), first, second)
    parts = {"changes": found.changes, "edits": found.edits, "differences": found.differences}
    if format is Format.JSON:
        show_json({"causes": found.causes} | {name: list(rows) for name, rows in parts.items()})
    elif format is Format.CSV:
        show_rows(found.edits, format)
    else:
        for cause in found.causes:
            say(cause)
        for name, rows in parts.items():
            say(f"{name.capitalize()}: {len(rows):,}")
            if rows:
                show_rows(rows, format)
                say()


def _state(stale: bool, erased: bool) -> str:
    return "stale, and no longer exactly rerunnable" if erased else "stale" if stale else "current"


def _pairs(values: Mapping[str, Any]) -> str:
    def spelled(value: Any) -> str:
        if isinstance(value, dict):  # a file, whose rows the run keeps too
            return f"{value['name']} (SHA-256 {value['sha256']})"
        return " ".join(map(str, value)) if isinstance(value, list) else str(value)

    return ", ".join(f"{name} {spelled(value)}" for name, value in values.items())
