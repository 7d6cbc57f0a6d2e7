"""An option of an analysis, and what was asked: checked once, and kept with the run as JSON."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, cast

from reprodb.errors import UsageError, nearest
from reprodb.store.studies import Study

Names = str | Iterable[str] | None
"""One name, or several."""

File = str | os.PathLike[str] | None

_Value = TypeVar("_Value", covariant=True)


@dataclass(frozen=True, eq=False)
class Option(Generic[_Value]):
    """A flag of the command, a field of the pages' form, and a key of the request."""

    name: str
    type: type
    """str, int, float, bool or Path; or list, for a str that can be given more than once."""
    help: str
    label: str = ""
    """What the pages call it. Without one they do not offer it."""
    metavar: str = ""
    example: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    """The values that it takes, each with its words."""
    default: str | None = None
    unset: str | None = None
    """What it means to make none of the choices, if that is allowed and is not one of them."""
    read: Callable[[Any], Any] | None = None
    """Checks a value, and gives it as the run will keep it."""
    offers: Callable[[Study], Iterable[str]] | None = None
    """The values that the pages offer as ticks. Others can be typed."""
    standalone: bool = False
    """Whether it brings its own data, and so needs nothing stored."""

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")


@dataclass(frozen=True)
class Request:
    given: Mapping[str, Any]
    """Only what was set."""

    def __getitem__(self, option: Option[_Value]) -> _Value:
        unset = {list: (), bool: False}.get(option.type, option.default)
        return cast(_Value, self.given.get(option.name, unset))

    def __contains__(self, option: Option[Any]) -> bool:
        return option.name in self.given

    def refuse(self, context: str, *options: Option[Any]) -> None:
        """An option that would do nothing is an error, lest it be thought to have been applied."""
        for option in options:
            if option in self:
                raise UsageError(f"{option.flag} does not go with {context}. Leave it out.")


def listed(names: Names) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names or ()))


def choose(what: str, word: str, choices: Collection[str]) -> str:
    if word not in choices:
        raise UsageError(f"There is no {what} {word!r}. {nearest(word, choices)}")
    return word
