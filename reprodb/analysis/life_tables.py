"""`lifetable`: how long a girl can expect to wait for menarche (Aryal 2010, Singh 2021)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from reprodb.analysis import ages as age_ranges
from reprodb.analysis import fits
from reprodb.analysis.counting import refuse_as_of
from reprodb.analysis.requests import File, Names, Request, choose, listed
from reprodb.analysis.rows import Row, number
from reprodb.counts import published
from reprodb.counts.published import OLDEST, Line, Published
from reprodb.counts.tallies import ALL
from reprodb.errors import ReprodbError, UsageError
from reprodb.stats import life_tables
from reprodb.stats.curves import LINKS
from reprodb.stats.life_tables import CONVENTIONS, RADIX, LifeTable
from reprodb.store import runs, studies
from reprodb.store.as_of import AsOf
from reprodb.store.database import Database

_METHODS = ("recall", "least-squares", "status-quo")
_OF_A_STUDY = ("method", "by", "where", "unweighted", "lonely_psu")
_SINGH = "Singh's convention makes every wait about a year too short. Use it only to reproduce him."


def lifetable(
    db: Database,
    *,
    study: Names = None,
    run: int | None = None,
    location: float | None = None,
    scale: float | None = None,
    cumulative: File = None,
    convention: str | None = None,
    ages: age_ranges.Ages = None,
    method: str | None = None,
    by: Names = None,
    where: Names = None,
    unweighted: bool = False,
    lonely_psu: str | None = None,
    as_of: AsOf = None,
) -> runs.Run:
    """Make a life table from one of four sources, and save it as a run.

    Args:
        study: Fit menarche to these records, by `method` (by default `recall`). `by`, `where`,
            `unweighted`, `lonely_psu` and `as_of` are those of `fit`.
        run: Use the curves of this saved fit, of any outcome.
        location: With `scale`, the logistic curve's alpha and beta, in years.
        cumulative: A table with the share (`cumulative`) who have started by each exact `age`.
        convention: `exact`, `aryal` or `singh`. A file can have only `aryal`, the trapezoid rule.
        ages: The years that get a row each, such as `10-17`. By default, where the curve rises.

    Each row of `results` has `age_from` and `age_to` (exact ages), `l`, `q`, `L`, `T` and `e`.
    """
    given = {
        "study": listed(study) or None,
        "run": run,
        "location": location,
        "scale": scale,
        "cumulative": None if cumulative is None else published.read(cumulative),
        "convention": convention or ("exact" if cumulative is None else "aryal"),
        "ages": None if ages is None else age_ranges.label(*age_ranges.parse(ages)),
        "method": method or ("recall" if listed(study) else None),
        "by": listed(by) or None,
        "where": listed(where) or None,
        "unweighted": unweighted or None,
        "lonely_psu": lonely_psu,
    }
    request = {name: value for name, value in given.items() if value is not None}
    _check(request, as_of)
    return runs.save(db, "lifetable", request, compute(db, request, as_of))


def compute(
    db: Database, request: Mapping[str, Any], as_of: AsOf, fresh: bool = False
) -> runs.Output:
    if "cumulative" in request:
        return _from_file(Published(**request["cumulative"]))
    source, link = _curves(db, request, as_of, fresh)
    span = age_ranges.parse(request["ages"]) if "ages" in request else None
    convention, warnings = request["convention"], list(source.warnings)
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
    shared = ("sample", "exclusions", "counts") if "study" in request else ()
    tables = {"results": results, "curves": curves} | {n: source.tables[n] for n in shared}
    return replace(source, tables=tables, warnings=warnings)


def _check(request: Mapping[str, Any], as_of: AsOf) -> None:
    sources = [name for name in ("study", "run", "location", "cumulative") if name in request]
    if len(sources) != 1 or ("location" in request) != ("scale" in request):
        raise UsageError("Give one of --study, --run, --cumulative, or --location with --scale.")
    choose("--convention", request["convention"], CONVENTIONS)
    unused = [] if "study" in request else [name for name in _OF_A_STUDY if name in request]
    if "cumulative" in request:
        unused += ["ages"] * ("ages" in request) + ["convention"] * (
            request["convention"] != "aryal"
        )
    if unused:
        raise UsageError(
            f"--{unused[0].replace('_', '-')} does not go with --{sources[0]}. Leave it out."
        )
    if "study" in request:
        choose("--method", request["method"], _METHODS)
    else:
        refuse_as_of(as_of, f"--{sources[0]}")
    if "scale" in request and not (
        0 < request["location"] <= OLDEST and 0.01 <= request["scale"] <= 50
    ):
        raise UsageError(
            f"--location must be an age up to {OLDEST}, and --scale from 0.01 to 50 years."
        )


def _curves(
    db: Database, request: Mapping[str, Any], as_of: AsOf, fresh: bool
) -> tuple[runs.Output, str]:
    """The fit whose `results` have the curves, and its link."""
    if "study" in request:
        options = {name: request[name] for name in ("study", *_OF_A_STUDY) if name in request}
        asked = Request.of(outcome="menarche", link="logit", ages=None, counts=None, **options)
        output = fits.compute(db, asked, as_of, fresh)
        return replace(output, tables=runs.as_stored(output.tables)), "logit"
    if "run" in request:
        with db.read() as connection:
            run = runs.load(connection, request["run"])
            found = [studies.get(connection, name) for name in run.studies]
        if not run.analysis.startswith("fit "):
            raise ReprodbError(f"Run {run.id} is `{run.analysis}`, and has no curve. Name a fit.")
        return runs.Output(run.tables, run.warnings, found, run.change_seen), run.request["link"]
    curve = {"median": request["location"], "slope": 1 / request["scale"], "n": None, "note": None}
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
