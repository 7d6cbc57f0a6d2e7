"""What holds for every argument of every command, by its type alone."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import typer
from typer.core import TyperGroup

from reprodb.addresses import expanded, names_a_server, without_password
from reprodb.cli.helping import in_plain_words
from reprodb.errors import UsageError
from reprodb.plain_text import is_text

_LARGEST = 2**63 - 1  # in either database
_ANY_SIZE = ("seed", "minimum", "maximum")
_DATABASES = ("db", "source")  # a path or a URL, which the store reads for itself


class Commands(TyperGroup):
    """The root of the command tree."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        for parameter in _parameters(self):
            parameter.callback = partial(_vet, parameter.callback)
        in_plain_words(self)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self._given = list(args)
        with self._discreetly():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with self._discreetly():
            return super().invoke(ctx)

    @contextmanager
    def _discreetly(self) -> Iterator[None]:
        """Typer's own errors quote a misplaced argument."""
        try:
            yield
        except Exception as error:
            if isinstance(message := getattr(error, "message", None), str):
                vars(error)["message"] = without_passwords_of(self._given, message)
            raise


def without_passwords_of(arguments: Sequence[str], message: str) -> str:
    """Hide the password of any argument that the message quotes."""
    for argument in arguments:
        for quoted in (argument, argument.partition("=")[2]):
            if (hidden := without_password(quoted)) != quoted:
                for spelling in (quoted, repr(quoted)[1:-1], str(Path(quoted))):
                    message = message.replace(spelling, hidden)
        if argument.startswith("-"):  # an unknown option is quoted as far as its first =
            option, hidden = (a.partition("=")[0] for a in (argument, without_password(argument)))
            message = message.replace(option, hidden)
    return message


def _parameters(command: Any) -> Iterator[Any]:
    yield from command.params
    for each in getattr(command, "commands", {}).values():
        yield from _parameters(each)


def _vet(then: Any, ctx: typer.Context, parameter: Any, value: Any) -> Any:
    if isinstance(value, list | tuple):
        value = type(value)(_vetted(parameter, each) for each in value)
    else:
        value = _vetted(parameter, value)
    return then(ctx, parameter, value) if then else value


def _vetted(parameter: Any, value: Any) -> Any:
    name = parameter.opts[0]
    if not name.startswith("-"):
        name = (parameter.metavar or name.upper()).strip("[].")
    if isinstance(value, Path):
        if "\0" in os.fspath(value) or names_a_server(value):
            raise UsageError(f"{name} must name a file or a folder. A server's URL goes in --db.")
        return expanded(value)
    if isinstance(value, str) and parameter.name not in _DATABASES and not is_text(value):
        raise UsageError(f"{name} holds bytes that are not text. Set the terminal to UTF-8.")
    if parameter.name in _ANY_SIZE:
        return value
    if isinstance(value, int) and abs(value) > _LARGEST:
        raise UsageError(f"{name} has too many digits.")
    if isinstance(value, float) and not math.isfinite(value):
        raise UsageError(f"{name} must be a finite number.")
    return value
