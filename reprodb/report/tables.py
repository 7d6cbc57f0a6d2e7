"""The report's tables of estimates: which of the analyses' own it takes, and two that it joins."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from reprodb.analyses import catalogue
from reprodb.analyses.shared.curve_layouts import FIT, MEDIAN, SLOPE
from reprodb.display import wording
from reprodb.display.tables import GROUP, WOMEN, Column, Kind, Table
from reprodb.store.runs import Row, Run

RUN = Column("run", "Run", Kind.TEXT)


def of(run: Run, part: str, name: str, *keys: str, groups: bool = False) -> Table:
    """A part of a run as its analysis lays it out, for all the women unless `groups`.

    `keys` choose among the columns of all that part's layouts. `name` is for its files.
    """
    layouts = [layout for layout in catalogue.of(run).layouts if layout.part == part]
    table = layouts[0].of(run)
    every = {column.key: column for layout in reversed(layouts) for column in layout.columns}
    columns = [every[key] for key in keys] or layouts[0].columns
    if groups:
        return replace(table, name=name, columns=[GROUP, *columns])
    rows = [row for row in table.rows if row["by"] is None]
    return replace(table, name=name, columns=columns, rows=rows)


def fits(name: str, title: str, rows: Sequence[Row], key: str) -> Table:
    """Several runs' curves for all the women, each a row made by `fit_row`."""
    named = [Column.text("analysis", "Analysis", str), Column.text("ages", "Ages")]
    return Table(name, title, [*named, WOMEN, MEDIAN, SLOPE, FIT, RUN], rows, key=key)


def fit_row(analysis: str, run: Run) -> Row:
    ages = run.tables["sample"][0]["ages"]
    named = {"analysis": analysis, "ages": "any" if ages == "0+" else ages, "run": run.id}
    return {**run.results[0], **named}


def with_other_row(run: Run) -> Row:
    """The same fit, had the women whose periods are absent for another cause been counted."""
    row = fit_row("Status quo, with \u201cother cause\u201d as stopped", run)
    median = {
        f"median{end}": row[f"median_with_other{end}"] for end in ("", "_se", "_lower", "_upper")
    }
    named = {key: row[key] for key in ("analysis", "ages", "run")}
    return named | {"n": row["n"] + row["n_other"]} | median


def comparisons(name: str, run: Run) -> Table:
    """The tests of a fit, with a row for each variable."""
    table, rows = of(run, "tests", f"{name}-tests"), []
    key = table.key
    for by, found in wording.by_grouping(run.tables["tests"]):
        rows.append(
            {"variable": by, "n": found[0]["n"]} | {f"p_{t['equal']}": t["p"] for t in found}
        )
        if notes := _joined(test["note"] for test in found):
            key += f" {wording.grouping(str(by), run.fields)}: {notes[0].lower()}{notes[1:]}"
    tests = {"median": "Equal medians, p", "slope": "Equal slopes, p", "both": "Both, p"}
    columns = [
        Column.text("variable", "Variable", wording.grouping),
        WOMEN,
        *(Column.p_value(f"p_{equal}", heading) for equal, heading in tests.items()),
    ]
    return replace(table, columns=columns, rows=wording.worded(run, rows), key=key)


def _joined(notes: Iterable[str | None]) -> str:
    """Their sentences, each once."""
    sentences = (each for note in notes if note for each in re.split(r"(?<=\.) ", note))
    return " ".join(dict.fromkeys(sentences))
