"""What the commands share: the database, common options, and printing."""

import csv
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any

import typer

from reprodb.errors import UsageError
from reprodb.plain_text import aligned, for_spreadsheet, for_terminal

if TYPE_CHECKING:
    from reprodb.store.database import Database
    from reprodb.store.rows import Rows

Row = Mapping[str, Any]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
StudyOption = Annotated[str, typer.Option("--study", help="The study.", metavar="S")]
ReasonOption = Annotated[str, typer.Option("--reason", help="Why. It is kept in the log.")]
AsOfOption = Annotated[
    str | None,
    typer.Option("--as-of", help="Use the records as of this change number, day or time (UTC)."),
]
IdArgument = Annotated[str, typer.Argument(metavar="ID", help="The respondent's id.")]
AssignmentsArgument = Annotated[list[str] | None, typer.Argument(metavar="[FIELD=VALUE]...")]
ConfirmOption = Annotated[
    bool, typer.Option("--confirm", help="Store values that are possible but unusual.")
]
OverrideOption = Annotated[
    bool, typer.Option("--override", help="Store what breaks the form's rules, with a finding.")
]
VersionOption = Annotated[
    int | None,
    typer.Option("--version", help="Refuse if the record has changed since `show` gave this."),
]


@dataclass(frozen=True)
class Settings:
    """The options before the command's name; `ctx.obj`."""

    db: str | None = field(repr=False)
    user: str | None


def database(ctx: typer.Context, *, create: bool = False, study: str | None = None) -> "Database":
    """The chosen database, open until the command ends. Warns if `study` is not of real women."""
    from reprodb.store import first_use
    from reprodb.store.database import connect

    db = ctx.with_resource((first_use.opened if create else connect)(ctx.obj.db, user=ctx.obj.user))
    if study is not None:
        caution(db, study)
    return db.acting(source="command")


def assignments(pairs: Sequence[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, equals, value in (pair.partition("=") for pair in pairs or ()):
        if not equals:
            raise UsageError(f"{name!r} has no =. Write FIELD=VALUE, without spaces.")
        if name in found:
            raise UsageError(f"{name} is given twice.")
        found[name] = value
    return found


def say(text: str = "") -> None:
    """Print a result."""
    print(for_terminal(text))


def note(text: str) -> None:
    """Print a warning, or anything else that is not the result."""
    sys.stdout.flush()
    print(for_terminal(text), file=sys.stderr)


def caution(db: "Database", study: str) -> None:
    """Say so if a study's records are not real."""
    from reprodb.store import studies

    with db.read() as connection:
        if words := studies.get(connection, study).caution:
            note(words)


def show_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=_jsonable))


def show_facts(facts: Row, format: Format) -> None:
    """One result, for a script: a JSON object, or a CSV row."""
    if format is Format.JSON:
        show_json(facts)
    else:
        flat = {k: " ".join(map(str, v)) if isinstance(v, list) else v for k, v in facts.items()}
        show([flat], format)


def done(words: str, format: Format, **facts: Any) -> None:
    """What a command did: in words, or for a script."""
    if format is Format.TABLE:
        say(words)
    else:
        show_facts(facts, format)


def show_rows(rows: "Rows", format: Format) -> None:
    show(rows, format, rows.columns)


def show(rows: Iterable[Row], format: Format, columns: Sequence[str] | None = None) -> None:
    """Print rows. With `columns` given, CSV and JSON are printed as the rows come."""
    if columns is None:
        rows = list(rows)
        columns = list(dict.fromkeys(chain.from_iterable(rows)))
    cells = ([row.get(name) for name in columns] for row in rows)
    if format is Format.JSON:
        opening = "[\n"
        for values in cells:
            finite = (None if isinstance(v, float) and not math.isfinite(v) else v for v in values)
            item = json.dumps(dict(zip(columns, finite, strict=True)), default=_jsonable)
            print(f"{opening}  {item}", end="")
            opening = ",\n"
        print("[]" if opening == "[\n" else "\n]")
    elif format is Format.CSV:
        lines: Iterable[list[Any]] = chain([list(columns)] if columns else [], cells)
        csv.writer(sys.stdout, lineterminator="\n").writerows(
            [for_spreadsheet(cell) if isinstance(cell, str) else cell for cell in line]
            for line in lines
        )
    elif columns:
        _show_table(columns, list(cells))


@contextmanager
def progress(verb: str) -> Iterator[Callable[[int, int], None]]:
    """A callback that shows a bar on a terminal, and elsewhere a line for each tenth of the job."""
    if not sys.stderr.isatty():
        shown = 0

        def line(done: int, total: int) -> None:
            nonlocal shown
            if done == total or done - shown >= max(total // 10, 10_000):
                note(f"{verb} {done:,} of {total:,} records")
                shown = done

        yield line
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(verb, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _show_table(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    numeric = [any(_is_number(row[place]) for row in rows) for place in range(len(columns))]
    print("\n".join(aligned([[_text(cell) for cell in row] for row in (columns, *rows)], numeric)))


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def _text(cell: Any) -> str:
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return f"{cell:.10g}"
    return "" if cell is None else for_terminal(str(cell)).replace("\n", "\\n")


def _jsonable(value: Any) -> Any:
    from decimal import Decimal

    if isinstance(value, Decimal):  # what PostgreSQL gives for a SUM or an AVG
        return int(value) if value.is_finite() and value == int(value) else float(value)
    return dict(value) if isinstance(value, Mapping) else str(value)
