"""Commands on the database as a whole."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reprodb.cli.common import (
    Format,
    FormatOption,
    database,
    done,
    note,
    say,
    show,
    show_facts,
    show_rows,
)

if TYPE_CHECKING:
    from reprodb.custody.verifying import Verification

app = typer.Typer()
PANEL = "The database"


@app.command(rich_help_panel=PANEL)
def init(ctx: typer.Context, format: FormatOption = Format.TABLE) -> None:
    """Create an empty database. One that exists is left as it is."""
    from reprodb.store import database as databases

    db = ctx.with_resource(databases.init(ctx.obj.db, user=ctx.obj.user))
    done(f"{db.name} is ready.", format, database=db.name)


@app.command(rich_help_panel=PANEL)
def sql(
    ctx: typer.Context,
    query: Annotated[str, typer.Argument(help="One SELECT, or - to read it from standard input.")],
    format: FormatOption = Format.TABLE,
) -> None:
    """Run a read-only query, on views such as responses, findings, history and results."""
    from reprodb.store.querying import selecting

    text = typer.get_text_stream("stdin").read() if query == "-" else query
    with selecting(database(ctx), text) as (names, rows):
        show((dict(zip(names, row, strict=True)) for row in rows), format, names)


@app.command(rich_help_panel=PANEL)
def log(
    ctx: typer.Context,
    study: Annotated[str | None, typer.Option(help="Only this study's.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="How many.")] = 50,
    format: FormatOption = Format.TABLE,
) -> None:
    """List the latest changes: who, when, what and why."""
    from reprodb.entry import viewing

    changes = viewing.log(database(ctx, study=study), study=study, limit=limit)
    if format is Format.TABLE:
        show(changes, format, ("change_id", "made_at", "made_by", "action", "study", "reason"))
    else:
        show_rows(changes, format)


@app.command(rich_help_panel=PANEL)
def verify(
    ctx: typer.Context,
    head: Annotated[
        str | None, typer.Option(metavar="HASH", help="An earlier head, which must be in the log.")
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Check every row against the hash chain, and the views and triggers. Exits 1 on a fault."""
    from reprodb.custody import verifying, withdrawals

    verification = verifying.verify(db := database(ctx), head=head)
    _verdict(verification, format, warnings=withdrawals.undone(db) if verification.ok else [])


@app.command(rich_help_panel=PANEL)
def backup(ctx: typer.Context, file: Path, format: FormatOption = Format.TABLE) -> None:
    """Write a verified backup to a new SQLite file, while others go on working."""
    from reprodb.custody import backups

    _verdict(backups.backup(database(ctx), file), format, f"Wrote {file}.\n")


@app.command(rich_help_panel=PANEL)
def restore(
    ctx: typer.Context,
    source: Annotated[
        str, typer.Argument(metavar="FILE", help="A backup, or another database's path or URL.")
    ],
    replace: Annotated[
        bool, typer.Option("--replace", help="Save what --db holds to a file, and replace it.")
    ] = False,
    erasures_from: Annotated[
        str | None,
        typer.Option(
            metavar="DB", help="Leave out the women erased from this later copy, even if damaged."
        ),
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Put a backup into --db. This also moves a database between SQLite and PostgreSQL."""
    from reprodb.custody import backups

    restored = backups.restore(
        source, ctx.obj.db, replace=replace, user=ctx.obj.user, erasures_from=erasures_from
    )
    if restored.erased_again:
        note(f"Erased again, as they had withdrawn since the backup: {restored.erased_again}.")
        note("The backup itself still holds them. Make a new one, and delete it.")
    saved = f" What it replaced is in {restored.replaced}." if restored.replaced else ""
    _verdict(
        restored.verification,
        format,
        f"Restored.{saved}\n",
        restored.warnings,
        replaced=restored.replaced,
        erased_again=restored.erased_again,
    )


@app.command(rich_help_panel=PANEL)
def upgrade(ctx: typer.Context, format: FormatOption = Format.TABLE) -> None:
    """Back up a database from an earlier reprodb, and bring it up to this one.

    It also restores any view or trigger that is missing or altered.
    """
    from reprodb.custody import backups

    saved = backups.upgrade(ctx.obj.db, user=ctx.obj.user)
    done(
        f"Upgraded. The backup is {saved}." if saved else "The database is up to date.",
        format,
        upgraded=bool(saved),
        backup=saved,
    )


def _verdict(
    verification: "Verification",
    format: Format,
    opening: str = "",
    warnings: Sequence[str] = (),
    **facts: object,
) -> None:
    if format is not Format.TABLE:
        facts["warnings"] = list(warnings)
        show_facts({"ok": verification.ok, **asdict(verification), **facts}, format)
    elif verification.ok:
        say(f"{opening}Verified: {verification.changes:,} changes, and the views and triggers.")
        if warnings:
            say("That does not show that every erasure still stands: read the warning.")
        say(f"head {verification.head}")
    else:
        say("\n".join([f"{opening}Verification failed.", *verification.problems]))
    for warning in warnings:
        note(f"Warning: {warning}")
    if not verification.ok:
        raise typer.Exit(1)
