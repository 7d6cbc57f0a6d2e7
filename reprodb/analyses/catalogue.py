"""Every analysis, found in the modules beside this one; and the one way to run any of them."""

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from reprodb import analyses
from reprodb.analyses.commands import COMMANDS
from reprodb.analyses.shared.declaration import COUNTED_PARTS, Analysis
from reprodb.analyses.shared.options import OUTCOME, STUDY
from reprodb.analyses.shared.requests import Option, Request, choose, listed
from reprodb.display.figures import Figure
from reprodb.errors import ReprodbError, UsageError
from reprodb.store import runs
from reprodb.store.as_of import AsOf
from reprodb.store.database import Database
from reprodb.store.runs import Output, Run


@cache
def under(command: str) -> dict[str, Analysis]:
    """A command's analyses, by name and in order."""
    names = (f"{analyses.__name__}.{each.name}" for each in pkgutil.iter_modules(analyses.__path__))
    found = [
        each for name in names for each in getattr(importlib.import_module(name), "ANALYSES", ())
    ]
    ordered = sorted(found, key=lambda analysis: analysis.place)
    return {analysis.name: analysis for analysis in ordered if analysis.command == command}


def options(command: str) -> dict[str, Option[Any]]:
    """All that any of its analyses takes, with the one that chooses among them. The argument is
    first."""
    about, found = COMMANDS[command], dict[str, Option[Any]]()
    if name := about.chosen_by:
        titles = {each.name: each.title for each in under(command).values()}
        default = None if name == about.argument else next(iter(titles))
        found[name] = Option(
            name, str, "One of those above.", about.chosen, choices=titles, default=default
        )
    for option in (option for each in under(command).values() for option in each.options):
        first = found.get(option.name, option)
        found[option.name] = replace(first, choices={**first.choices, **option.choices})
    return dict(sorted(found.items(), key=lambda item: item[0] != about.argument))


def find(analysis: str, request: Mapping[str, Any]) -> Analysis:
    """The one that made a run of this name and request."""
    command = analysis.partition(" ")[0]
    chosen_by = COMMANDS[command].chosen_by if command in COMMANDS else None
    if found := under(command).get(request[chosen_by] if chosen_by else command):
        return found
    raise ReprodbError(f"This reprodb has no analysis {analysis!r}. Install a later one.")


def of(run: Run) -> Analysis:
    return find(run.analysis, run.request)


def title(analysis: str, request: Mapping[str, Any]) -> str:
    return OUTCOME.choices.get(request.get(OUTCOME.name, "")) or find(analysis, request).title


def parts(analysis: Analysis) -> dict[str, str]:
    """What each part of its runs holds."""
    return {**analysis.parts, **COUNTED_PARTS}


def figures(run: Run) -> list[Figure]:
    """The figures that a run's results support, which may be none.

    Each has a `name`, a `title` and an `alt` text, and is drawn by its `svg()` or `png()`.
    """
    return [figure for make in of(run).figures.values() for figure in make(run)]


def run(command: str, /, db: Database, as_of: AsOf = None, **given: Any) -> Run:
    """Check what was asked, compute it, and save it."""
    analysis, request = ask(command, given)
    if as_of is not None and STUDY not in request:
        raise UsageError(
            "--as-of goes only with --study: nothing else has a history. Leave it out."
        )
    argument = COMMANDS[command].argument
    name = f"{command} {request.given[argument]}" if argument else command
    return runs.save(db, name, request.given, analysis.compute(db, request, as_of, False))


def compute(
    db: Database, analysis: str, request: Mapping[str, Any], *, as_of: AsOf, fresh: bool = False
) -> Output:
    """From the request that a run kept. `fresh` counts from the database, trusting no snapshot."""
    return find(analysis, request).compute(db, Request(request), as_of, fresh)


def ask(command: str, given: Mapping[str, Any]) -> tuple[Analysis, Request]:
    """The analysis that these values choose, and the request that it will get."""
    about, offered, values = COMMANDS[command], options(command), dict[str, Any]()
    for name, option in offered.items():
        value: Any = given.get(name)
        if option.type is list:
            value = listed(value) or None
        if name == about.argument:
            values[name] = choose(option.label.lower(), value or "", option.choices)
        elif value is not None and value is not False and value != option.default:
            values[name] = choose(option.flag, value, option.choices) if option.choices else value

    kept, context = {}, command
    if name := about.chosen_by or "":
        kept[name] = chosen = values.pop(name, offered[name].default)
        context = f"the {command} {chosen}" if name == about.argument else f"--{name} {chosen}"
    analysis = find(command, kept)
    own = {option.name: option for option in analysis.options}
    Request(values).refuse(context, *(offered[name] for name in values if name not in own))
    for name, option in own.items():
        if (value := values.get(name, option.default)) is None:
            continue
        if option.choices and value not in option.choices:
            raise UsageError(f"{context} is for {' or '.join(option.choices)} only. Leave it out.")
        kept[name] = option.read(value) if option.read else value
    return analysis, analysis.settle(
        Request({name: kept[name] for name in offered if name in kept})
    )
