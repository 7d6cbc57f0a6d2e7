"""`lifetable`: how long a girl can expect to wait for menarche (Aryal 2010, Singh 2021)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from reprodb.analyses import catalogue
from reprodb.analyses.shared import ages
from reprodb.analyses.shared.declaration import Analysis
from reprodb.analyses.shared.options import (
    AGES,
    BY,
    LONELY_PSU,
    STUDY,
    UNWEIGHTED,
    WHERE,
    read_table,
)
from reprodb.analyses.shared.requests import Option, Request
from reprodb.analyses.shared.rows import Row, number
from reprodb.counts.published import OLDEST, Line, Published
from reprodb.counts.tallies import ALL
from reprodb.display import wording
from reprodb.display.figures import (
    BLUE,
    Canvas,
    Figure,
    age_axis,
    percent_axis,
    series,
)
from reprodb.display.tables import WOMEN, Column, Kind, Layout
from reprodb.display.wording import overall
from reprodb.errors import ReprodbError, UsageError
from reprodb.stats import life_tables
from reprodb.stats.curves import LINKS
from reprodb.stats.life_tables import RADIX, LifeTable
from reprodb.store import runs, studies
from reprodb.store.as_of import AsOf
from reprodb.store.database import Database
from reprodb.store.runs import Run

_SINGH = "Singh's convention makes every wait about a year too short. Use it only to reproduce him."

RUN = Option[int | None]("run", int, "Use this fit's curves.", metavar="N")
LOCATION = Option[float]("location", float, "A logistic curve's median age.", standalone=True)
SCALE = Option[float]("scale", float, "Its scale in years: 1 / slope.")
CUMULATIVE = Option[Mapping[str, Any] | None](
    "cumulative",
    Path,
    "A file with the columns age and cumulative.",
    metavar="FILE",
    read=read_table,
    standalone=True,
)
CONVENTION = Option[str](
    "convention",
    str,
    "How years are summed: exact, unless for a file.",
    label="Years are summed",
    choices={"exact": "exactly", "aryal": "as Aryal does", "singh": "as Singh does, a year short"},
)
METHOD = Option[str](
    "method",
    str,
    "How a study's curve is fitted: by recall, unless given.",
    label="The curve is from",
    choices={
        "recall": "recalled ages, by censored likelihood",
        "least-squares": "recalled ages, by least squares",
        "status-quo": "status quo",
    },
)
_YEARS = replace(AGES, help="The years that get a row each.", example="10-17")
_OF_A_STUDY = (METHOD, BY, WHERE, UNWEIGHTED, LONELY_PSU)


def _settled(request: Request) -> Request:
    """With the defaults that depend on the source."""
    sources = [source for source in (STUDY, RUN, LOCATION, CUMULATIVE) if source in request]
    if len(sources) != 1 or (LOCATION in request) != (SCALE in request):
        raise UsageError("Give one of --study, --run, --cumulative, or --location with --scale.")
    if STUDY not in request:
        request.refuse(sources[0].flag, *_OF_A_STUDY)
    if CUMULATIVE in request:
        request.refuse("--cumulative", _YEARS)
        if request[CONVENTION] not in (None, "aryal"):
            request.refuse("--cumulative", CONVENTION)
    if SCALE in request and not (0 < request[LOCATION] <= OLDEST and 0.01 <= request[SCALE] <= 50):
        raise UsageError(
            f"--location must be an age up to {OLDEST}, and --scale from 0.01 to 50 years."
        )
    usual = {"convention": "aryal" if CUMULATIVE in request else "exact"}
    usual |= {"method": "recall"} if STUDY in request else {}
    return Request({**request.given, **usual, **request.given})


def compute(db: Database, request: Request, as_of: AsOf, fresh: bool) -> runs.Output:
    if file := request[CUMULATIVE]:
        return _from_file(Published(**file))
    source, link = _curves(db, request, as_of, fresh)
    span = ages.parse(years) if (years := request[_YEARS]) else None
    convention, warnings = request[CONVENTION], list(source.warnings)
    results, curves = [], []
    for fit in source.tables["results"]:
        key, known = {"by": fit["by"], "group": fit["group"]}, fit["median"] is not None
        location, scale = (fit["median"], 1 / fit["slope"]) if known else (None, None)
        curves.append(
            key | {"n": fit["n"], "location": location, "scale": scale, "note": fit["note"]}
        )
        if known:
            table = life_tables.from_curve(
                fit["median"], 1 / fit["slope"], LINKS[link], convention, span
            )
            results += _rows(key, table)
            warnings += _trapezoid_warnings(key, table) if convention == "aryal" else []
    warnings += [_SINGH] if convention == "singh" else []
    shared = ("sample", "exclusions", "counts") if STUDY in request else ()
    tables = {"results": results, "curves": curves} | {n: source.tables[n] for n in shared}
    return replace(source, tables=tables, warnings=warnings)


def _curves(db: Database, request: Request, as_of: AsOf, fresh: bool) -> tuple[runs.Output, str]:
    """The fit whose `results` have the curves, and its link."""
    if STUDY in request:
        asked = {**request.given, "outcome": "menarche", "ages": None}
        output = catalogue.compute(db, "fit menarche", asked, as_of=as_of, fresh=fresh)
        return replace(output, tables=runs.as_stored(output.tables)), "logit"
    if (number_of_run := request[RUN]) is not None:
        with db.read() as connection:
            run = runs.load(connection, number_of_run)
            found = [studies.get(connection, name) for name in run.studies]
        if not run.analysis.startswith("fit "):
            raise ReprodbError(f"Run {run.id} is `{run.analysis}`, and has no curve. Name a fit.")
        return runs.Output(run.tables, run.warnings, found, run.change_seen), run.request["link"]
    curve = {"median": request[LOCATION], "slope": 1 / request[SCALE], "n": None, "note": None}
    return runs.Output({"results": [{"by": None, "group": ALL, **curve}]}), "logit"


def _from_file(file: Published) -> runs.Output:
    """A row with `age_to` in place of `age`, as Aryal prints them, gives the share at its end."""
    age = "age" if file.has("age") else "age_to"
    if not file.has(age, "cumulative"):
        raise file.lacks("age and cumulative")
    groups: dict[str | None, list[Line]] = {}
    for line in file.lines():
        groups.setdefault(line.group, []).append(line)
    results, warnings = [], list(file.notes)
    for name, lines in groups.items():
        key = {"by": None, "group": ALL} if name in (None, ALL) else {"by": "group", "group": name}
        table = life_tables.from_shares(*np.array(_rising(lines, age)).T)
        results += _rows(key, table)
        warnings += _trapezoid_warnings(key, table)
    return runs.Output({"results": results, "curves": []}, warnings)


def _rising(lines: Sequence[Line], age: str) -> list[tuple[float, float]]:
    points = [(line.number(age, OLDEST), line.number("cumulative", 1)) for line in lines]
    for line, (before, here) in zip(lines[1:], pairwise(points), strict=True):
        if here[0] <= before[0] or here[1] < before[1]:
            raise line.problem("ages must rise from row to row, and the share must not fall.")
    if points[-1][0] == 0:
        raise lines[-1].problem("a life table needs an age after birth. Add more rows.")
    return points


def _rows(key: Mapping[str, Any], table: LifeTable) -> list[Row]:
    columns = table.waiting, table.chance, table.years, table.years_left, table.expectation
    return [
        {**key, "age_from": number(start), "age_to": None if math.isinf(end) else number(end)}
        | dict(zip("lqLTe", values, strict=True))
        for start, end, *values in zip(table.age_from, table.age_to, *columns, strict=True)
    ]


def _trapezoid_warnings(key: Mapping[str, Any], table: LifeTable) -> list[str]:
    whose = f" of {key['group']}" if key["by"] else ""
    first, left = table.chance[0], table.waiting[-1] * np.nan_to_num(1 - table.chance[-1]) / RADIX
    warnings = []
    if first > 0.01:
        warnings.append(
            f"{first:.1%}{whose} have started by {table.age_to[0]:g}, the first age. A straight "
            "line from birth to there makes e(0) too low: add younger ages."
        )
    if left > 0.01:
        warnings.append(
            f"{left:.1%}{whose} are still waiting at {table.age_to[-1]:g}, the last age, so every "
            "e is too low: add older ages."
        )
    return warnings


def _figure(run: Run) -> Iterator[Figure]:
    lines = overall(run)
    if len(lines) < 3:
        return
    drawn = lines[1:] if lines[0]["age_from"] == 0 else lines  # the years from birth are flat

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        waiting = series(drawn, "l") / lines[0]["l"]
        axes.plot(series(drawn, "age_from"), waiting, "o-", color=BLUE, clip_on=False)
        percent_axis(axes, "Still waiting", 1)
        age_axis(axes)

    yield Figure(
        "waiting",
        "The share still waiting at each age",
        f"The life table's survivors. The expected wait from age {lines[0]['age_from']:g} is "
        f"{wording.number(lines[0]['e'], 2)} years.",
        "Points are the life table's column l, as a share of its first row.",
        run,
        draw,
        2.8,
    )


def _key(run: Run) -> str:
    curve = f"From the curve of run {run.request['run']}, for" if "run" in run.request else "For"
    return (
        f"{curve} 100,000 at birth: those still waiting at the first age of a row, their chance of "
        "the event within it, the years that they wait in it and in all, and the wait that each "
        "can expect."
    )


def _methods(run: Run) -> Iterator[str]:
    if run.request["convention"] == "exact":
        yield "The life table integrates its curve exactly."
    else:
        yield "The life table sums its years by trapezoids."


ANALYSES = [
    Analysis(
        command="lifetable",
        name="lifetable",
        title="Life table",
        summary="the expected wait for menarche",
        options=(STUDY, RUN, LOCATION, SCALE, CUMULATIVE, CONVENTION, _YEARS, *_OF_A_STUDY),
        settle=_settled,
        compute=compute,
        parts={"results": "The life table", "curves": "The curve that each group's is from"},
        layouts=[
            Layout(
                "results",
                "Life table",
                [
                    Column("age", "Exact ages", Kind.SPAN),
                    Column.number("l", "Waiting (l)"),
                    Column.number("q", "Chance (q)", 4, working=True),
                    Column.number("L", "Years (L)"),
                    Column.number("T", "Years left (T)"),
                    Column.number("e", "Mean wait (e)", 2, working=True),
                ],
                key=_key,
            ),
            Layout(
                "curves",
                "From the curve",
                [
                    WOMEN,
                    Column.number("location", "Location", 3, working=True),
                    Column.number("scale", "Scale", 3, working=True),
                ],
            ),
        ],
        figures={"waiting": _figure},
        methods=_methods,
    )
]
