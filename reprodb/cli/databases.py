"""Commands on the database as a whole."""

from typing import Annotated

import typer

from reprodb.cli.common import Format, FormatOption, database, say, show

app = typer.Typer()
PANEL = "The database"


@app.command(rich_help_panel=PANEL)
def init(ctx: typer.Context) -> None:
    """Create an empty database. One that exists is left as it is."""
    say(f"{database(ctx, create=True).name} is ready.")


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
