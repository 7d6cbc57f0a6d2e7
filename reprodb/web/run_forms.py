"""The form of each command that analyses, made from the catalogue, and read back."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from flask import abort, request

from reprodb.accounts.roles import May
from reprodb.analyses import catalogue
from reprodb.analyses.commands import COMMANDS, Command
from reprodb.analyses.shared.options import BY, STUDY
from reprodb.analyses.shared.requests import Option
from reprodb.display import wording
from reprodb.review import overview
from reprodb.store.forms import worded_fields
from reprodb.web import context
from reprodb.web.access import ABSENT
from reprodb.web.context import study, typed, whole_number


class Field(NamedTuple):
    option: Option[Any]
    ticks: dict[str, str]
    """The values on offer, with their words."""
    hint: str
    folded: bool


class RunForm(NamedTuple):
    name: str
    command: Command
    fields: list[Field]


def offered() -> list[RunForm]:
    return [RunForm(name, command, list(_fields(name))) for name, command in COMMANDS.items()]


def given(command: str) -> dict[str, Any]:
    """What was sent. Values that can be repeated come ticked, or one to a line, or both."""
    values: dict[str, Any] = {"as_of": typed("as_of").strip() or None}
    for name, option in catalogue.options(command).items():
        if not option.label:  # among them the files, which would be the server's
            continue
        if option.type is list:
            lines = "\n".join([*request.form.getlist(name), typed(f"more_{name}")]).split("\n")
            values[name] = [line.strip() for line in lines if line.strip()]
        elif option.type is bool:
            values[name] = name in request.form
        else:
            text = typed(name).strip()
            values[name] = whole_number(text) if option.type is int else text or None
    if set(values[STUDY.name]) - {study().name, *_other_studies()}:
        abort(404, ABSENT)
    return values | {STUDY.name: [study().name, *values[STUDY.name]]}


def _fields(command: str) -> Iterator[Field]:
    about, analyses = COMMANDS[command], catalogue.under(command).values()
    worded = worded_fields([study()])
    for name, option in catalogue.options(command).items():
        ticks = (
            {code: wording.grouping(code, worded) for code in option.offers(study())}
            if option.offers
            else {}
        )
        if name == STUDY.name:
            ticks = {other: other for other in _other_studies()}
        takers = [each.title for each in analyses if name in (o.name for o in each.options)]
        hint = f"Only for: {'; '.join(takers)}." if 0 < len(takers) < len(analyses) else ""
        if option.label and (ticks or name != STUDY.name):
            yield Field(option, ticks, hint, name not in (about.argument, about.chosen_by, BY.name))


def _other_studies() -> list[str]:
    """Those that she may pool with this one."""
    names = (row["name"] for row in overview.all_studies(context.db()))
    return [n for n in names if n != study().name and context.account().may(May.ANALYSE, n)]
