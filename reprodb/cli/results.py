"""Print what a run found: for a reader at a terminal, or whole as CSV or JSON."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from textwrap import fill
from typing import TYPE_CHECKING, Annotated

import typer

from reprodb.cli.common import Format, aligned, note, say, show, show_json
from reprodb.cli.layouts import LAYOUTS, TITLES, UNRELIABLE, Column, Layout, Row
from reprodb.errors import NotFoundError

if TYPE_CHECKING:
    from reprodb.store.runs import Run

_WIDTH = 100

PartOption = Annotated[
    str | None,
    typer.Option("--part", metavar="NAME", help="Print this one of the run's tables instead."),
]


def show_run(run: "Run", format: Format, part: str | None = None) -> None:
    """JSON has every table of the run. CSV has one: `results`, unless `part` names another."""
    if part is not None and part not in run.tables:
        raise NotFoundError(f"Run {run.id} has no part {part!r}. It has: {', '.join(run.tables)}.")
    if format is Format.JSON:
        tables = {part: run.tables[part]} if part else run.tables
        show_json({"run": run.id, **tables, "studies": run.studies, "warnings": run.warnings})
    elif format is Format.CSV:
        show(run.labelled(part or "results"), format)
    else:
        _show_for_reading(run, part)
    if part and not run.tables[part]:
        note(f"Run {run.id} has nothing in {part}. docs/methods.md says what fills each part.")
    for warning in run.warnings:
        note(fill(warning, _WIDTH))


def _show_for_reading(run: "Run", part: str | None) -> None:
    command, _, subject = run.analysis.partition(" ")
    for line in _heading(run, subject or command):
        say(fill(line, _WIDTH))
    layouts = LAYOUTS[subject if command == "table" else command]
    chosen = [each for each in layouts if (each.part == part if part else each.shown)]
    if not part and any(sample["n"] == 0 for sample in run.tables.get("sample", ())):
        chosen = []  # a warning says so, which reads better than a table of zeros
    lines = [line for each in chosen for line in _table(each, run.tables.get(each.part, ()))]
    for line in lines:
        say(line)
    say()
    if part and not chosen:
        show(map(_rounded, run.tables[part]), Format.TABLE)
        say()
    shown = [
        row for name in dict.fromkeys(e.part for e in chosen) for row in run.tables.get(name, ())
    ]
    footnotes = list(dict.fromkeys(_notes(shown)))
    if any(f"{UNRELIABLE} " in f"{line} " for line in lines):
        footnotes.append(f"{UNRELIABLE} Unreliable by the NCHS standard for proportions.")
    if left_out := run.tables.get("exclusions"):
        reasons = "; ".join(f"{row['n']:,.0f} {row['reason']}" for row in left_out)
        footnotes.append(f"Left out: {reasons}.")
    printed = {part or "results", "sample", "exclusions", *(each.part for each in chosen)}
    others = [name for name, rows in run.tables.items() if rows and name not in printed]
    footnotes.append(
        f"Run {run.id}." + (f" Also, with --part: {', '.join(others)}." if others else "")
    )
    for line in footnotes:
        say(fill(line, _WIDTH, subsequent_indent="  "))


def _heading(run: "Run", subject: str) -> Iterator[str]:
    request = run.request
    sources = [f"{name} ({origin})" for name, origin in run.studies.items()]
    sources += [request[key]["name"] for key in ("counts", "cumulative") if key in request]
    yield TITLES[subject] + (f": {', '.join(sources)}" if sources else "")
    how = [request[key] for key in ("method", "link") if key in request]
    how += [f"{request['convention']} convention"] if "convention" in request else []
    for sample in run.tables.get("sample", ()):
        how.append("all ages" if sample["ages"] == "0+" else f"ages {sample['ages']}")
        how += [f"in bands of {request['band']}"] if "band" in request else []
        how += request.get("where", ())
        how.append(sample["basis"])
        if sample["psus"]:
            strata = "1 stratum" if sample["strata"] == 1 else f"{sample['strata']:,} strata"
            how[-1] += f" ({sample['psus']:,} PSUs in {strata})"
    details = ", ".join(how)
    yield details[:1].upper() + details[1:]


def _table(layout: Layout, rows: Sequence[Row]) -> Iterator[str]:
    """Its lines. Columns with nothing in them are dropped, and cells are never cut."""
    rows = [row for row in rows if any(c.cell(row) not in c.empty for c in layout.columns)]
    columns = [c for c in layout.columns if any(c.cell(row) not in c.empty for row in rows)]
    if not rows:
        return
    grouped = any(row["by"] for row in rows)
    one_each = len({(row["by"], row.get("group")) for row in rows}) == len(rows)
    if grouped and one_each:
        columns.insert(0, Column("", lambda row: "  " * bool(row["by"]) + row["group"], left=True))
    cells = [
        [column.heading for column in columns],
        *([c.cell(row) for c in columns] for row in rows),
    ]
    headings, rule, *lines = aligned(cells, [not column.left for column in columns])
    yield from ("", layout.title) if layout.title else ("",)
    yield from (headings, rule)
    pairs = zip(rows, lines, strict=True)
    for heading, block in groupby(
        pairs, lambda pair: pair[0]["by"] if one_each else _name(pair[0])
    ):
        if grouped and heading:
            yield heading if one_each else f"[{heading}]"
        yield from (line for _, line in block)


def _name(row: Row) -> str:
    return ": ".join(filter(None, (row["by"], row.get("group"))))


def _notes(rows: Sequence[Row]) -> Iterator[str]:
    for row in rows:
        if row.get("note"):
            which = filter(
                None,
                (
                    row["by"] and _name(row),
                    row.get("status"),
                    row.get("variable"),
                    row.get("level"),
                ),
            )
            subject = ", ".join(which)
            yield f"{subject}. {row['note']}" if subject else row["note"]


def _rounded(row: Row) -> Row:
    return {
        key: round(value, 4) if isinstance(value, float) else value for key, value in row.items()
    }
