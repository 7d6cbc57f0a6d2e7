"""One version of a form, as it is asked: its questions, their wording and their rules."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from reprodb.questionnaire.expressions.rule import UNSTEADY, Rule, operations
from reprodb.questionnaire.languages import Text, choose_language

SELECTS = ("select_one", "select_multiple")
NUMBERS = ("integer", "decimal", "range")
DATES = ("date", "today")
MOMENTS = ("dateTime", "start", "end")


class Choice(NamedTuple):
    name: str
    label: Text


class Offer(NamedTuple):
    """Choices that depend on her answers: a filtered list, or the rows of a repeat."""

    nodes: Rule
    name: Rule
    label: Rule


@dataclass(eq=False)
class Entry:
    """An element of one of the form's lists, which rules read with `instance()`."""

    value: str = ""
    parent: "Entry | None" = None
    position: int = 1
    children: dict[str, list["Entry"]] = field(default_factory=dict)

    def named(self, name: str) -> Sequence["Entry"]:
        if name == "*":
            return [child for children in self.children.values() for child in children]
        return self.children.get(name, ())


@dataclass(eq=False)
class Question:
    """A row of the survey sheet. A group or a repeat holds the rows within it."""

    name: str
    path: str
    type: str
    """One of `SELECTS`, `NUMBERS`, `DATES` or `MOMENTS`; or group, repeat, note, calculate, hidden,
    text, time, acknowledge, metadata; or other, for what is kept as a tablet sends it."""
    variable: str = ""
    """The field that holds its answer. A note, a group or a repeat has a name, but no field."""
    shown: bool = True
    label: Text = field(default_factory=Text)
    hint: Text = field(default_factory=Text)
    appearance: str = ""
    relevant: Rule | None = None
    required: Rule | None = None
    required_message: Text = field(default_factory=Text)
    constraint: Rule | None = None
    constraint_message: Text = field(default_factory=Text)
    calculation: Rule | None = None
    read_only: Rule | None = None
    default: Rule | None = None
    repeat_count: Rule | None = None
    choices: tuple[Choice, ...] = ()
    """All of its list, unfiltered."""
    offer: Offer | None = None
    whole: bool = False
    """Whether its numbers are integers."""
    children: tuple["Question", ...] = ()
    repeats: tuple[str, ...] = ()
    """The repeats around it, the outermost first."""

    @property
    def stored(self) -> bool:
        return self.type not in ("group", "repeat", "note")

    @property
    def asked(self) -> bool:
        """Whether a clerk keys it."""
        return self.stored and self.shown and self.calculation is None

    @cached_property
    def unsteady(self) -> bool:
        """Whether its calculation can give the same answers another result."""
        if self.calculation is None:
            return False
        calls = operations(self.calculation.tree)
        on_a_tablet = "/meta/" in self.calculation.text or "__last-saved" in self.calculation.text
        return on_a_tablet or any(call.name in UNSTEADY for call in calls)

    @cached_property
    def codes(self) -> dict[str, Text]:
        """Each choice's label. Where a cascade has one name twice, the first."""
        labels = dict(reversed(self.choices))
        return {name: labels[name] for name, _ in self.choices}

    def __iter__(self) -> Iterator["Question"]:
        """Itself, then all that is within it."""
        yield self
        for child in self.children:
            yield from child


@dataclass(eq=False)
class Questionnaire:
    title: str
    children: tuple[Question, ...]
    form_id: str = ""
    version: str = ""
    """As tablets know it."""
    languages: tuple[str, ...] = ()
    """The default first. Empty if it names none."""
    root: str = "data"
    """The first step of every path."""
    lists: Mapping[str, Entry] = field(default_factory=dict)
    """Those that are in the form, and not in other files."""
    texts: Mapping[str, Text] = field(default_factory=dict)
    """Its translations, by the XForm's id."""

    def __iter__(self) -> Iterator[Question]:
        for child in self.children:
            yield from child

    @cached_property
    def by_path(self) -> dict[str, Question]:
        return {question.path: question for question in self}

    @cached_property
    def by_variable(self) -> dict[str, Question]:
        """The questions that have a field."""
        return {question.variable: question for question in self if question.stored}

    def at(self, path: str) -> Question | None:
        """By its path, or if that is relative, by its last step."""
        name = path.rpartition("/")[2]
        return self.by_path.get(path) or next((each for each in self if each.name == name), None)

    def repeats_around(self, variable: str) -> list[Question]:
        steps = self.by_variable[variable].path.split("/")
        around = (self.by_path.get("/".join(steps[:count])) for count in range(len(steps)))
        return [group for group in around if group and group.type == "repeat"]

    def language(self, asked: str | None) -> str:
        return choose_language(asked, self.languages)
