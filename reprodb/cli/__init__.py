"""The `reprodb` command. Each command parses, calls one library function, and prints.

Commands import the library inside their functions, so that each loads only what it uses.
"""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from reprodb import scratch
from reprodb.cli import (
    analyses,
    databases,
    exports,
    forms,
    imports,
    mappings,
    records,
    reports,
    review,
    runs,
    serving,
    streams,
    studies,
)
from reprodb.cli.common import Settings, note
from reprodb.cli.vetting import Commands, without_passwords_of
from reprodb.errors import ReprodbError, UsageError
from reprodb.version import VERSION

_MODULES = (
    studies,
    forms,
    imports,
    mappings,
    exports,
    records,
    review,
    analyses,
    reports,
    runs,
    serving,
    databases,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"reprodb {VERSION}")
        raise typer.Exit


def _options(
    ctx: typer.Context,
    db: Annotated[
        str | None,
        typer.Option(
            metavar="PATH_OR_URL",
            help="A SQLite file or a postgresql:// URL. Default: REPRODB_DB, or reprodb.db.",
        ),
    ] = None,
    user: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Who is working. Default: REPRODB_USER, or the login."),
    ] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print it.")
    ] = False,
) -> None:
    """Surveys of menarche and menopause, from the paper form to the published table."""
    ctx.obj = Settings(db, user)


def application(arguments: Sequence[str] | None = None) -> typer.Typer:
    """All the commands; or those that `arguments` may name, since Typer is slow to set each up."""

    def names(group: typer.Typer) -> set[str | None]:
        commands = {
            each.name or each.callback.__name__
            for each in group.registered_commands
            if each.callback
        }
        return {*commands, *(each.name for each in group.registered_groups)}

    groups = [module.app for module in _MODULES]
    groups.insert(_MODULES.index(analyses), analyses.commands(arguments))
    arguments = arguments or ()
    named = [group for group in groups if names(group) & set(arguments)]
    # A traceback's locals would put answers on the screen, and into whatever logs it.
    app = typer.Typer(
        cls=Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.callback()(_options)
    for group in groups if "--help" in arguments else named or groups:
        app.add_typer(group)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit 0 when done, 1 if refused or failed, 2 on wrong usage, 130 on Ctrl+C."""
    # The collector would spend much of a short command walking the libraries, and again at exit.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    # The matrices are tiny, and idle BLAS threads spin on the cores that DuckDB wants.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    streams.prepare()
    try:
        try:
            scratch.sweep()
            _run(arguments)
        finally:
            sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(130)
    except streams.OutputLostError as error:
        if not error.reader_left:  # as `head` does, which is no news
            note(f"Error: the output could not be written: {error}. Any change made is kept.")
        sys.exit(1)


def _run(arguments: list[str] | None) -> None:
    given = sys.argv[1:] if arguments is None else arguments
    try:
        application(given)(arguments, prog_name="reprodb")
    except SystemExit as ending:
        if ending.code == 2 and {"--db", "--user"} & set(given) and not given[0].startswith("-"):
            note("--db and --user go before the command's name: reprodb --db FILE COMMAND ...")
        raise
    except (ReprodbError, OSError, UnicodeError) as error:
        note(without_passwords_of(given, f"Error: {_in_words(error)}"))
        sys.exit(2 if isinstance(error, UsageError) else 1)


def _in_words(error: Exception) -> str:
    if isinstance(error, UnicodeEncodeError | UnicodeDecodeError):
        return f"some text is not valid as {error.encoding}. Is the terminal UTF-8?"
    if isinstance(error, ReprodbError) or not isinstance(error, OSError):
        return str(error)
    # A hidden name is one of our drafts: the user knows only its folder.
    path = Path(os.fsdecode(error.filename or ""))
    place = f"{path.parent if path.name.startswith('.') else path}: " * bool(error.filename)
    return f"{place}{error.strerror or error}."
