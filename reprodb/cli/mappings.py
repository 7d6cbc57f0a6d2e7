"""The command that drafts a mapping, and the options for reading a file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from reprodb.cli.common import say

PANEL = "Files in and out"


def reading_option(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help, rich_help_panel="If the file is ambiguous")


PathsArgument = Annotated[list[Path], typer.Argument(metavar="FILE_OR_FOLDER...")]
EncodingOption = Annotated[str | None, reading_option("NAME", "Such as windows-1251.")]
DelimiterOption = Annotated[str | None, reading_option("CHAR", "One character, or tab.")]
SheetOption = Annotated[
    str | None, reading_option("NAME", "A workbook's sheet, by name or number.")
]
HeaderRowOption = Annotated[int | None, reading_option("N", "The row that names the columns.")]


app = typer.Typer()
mapping = typer.Typer(no_args_is_help=True, help="Say which column of a file feeds which field.")
app.add_typer(mapping, name="mapping", rich_help_panel=PANEL)


@mapping.command()
def suggest(
    paths: PathsArgument,
    encoding: EncodingOption = None,
    delimiter: DelimiterOption = None,
    sheet: SheetOption = None,
    header_row: HeaderRowOption = None,
) -> None:
    """Print a draft mapping, from a file's names and labels or from a REDCap data dictionary."""
    from reprodb.files.readers import ReadOptions
    from reprodb.intake.mapping.suggesting import suggest_mapping

    options = ReadOptions(encoding, delimiter, sheet, header_row)
    say(suggest_mapping(paths, options=options).rstrip())
