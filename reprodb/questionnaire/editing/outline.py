"""A definition's rows as a tree of sections and questions, each of which knows what it uses."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from reprodb.errors import NotFoundError
from reprodb.questionnaire.editing.cells import WORDED, Cells, languages, meaning
from reprodb.questionnaire.paraphrase import quoted
from reprodb.questionnaire.xlsform import Definition, Row

GROUPS = ("group", "repeat")
RULES = {
    "relevant": "rule on when to ask",
    "constraint": "check",
    "calculation": "calculation",
    "required": "rule on when an answer is needed",
    "choice_filter": "choices",
    "repeat_count": "number of repeats",
    "read_only": "rule on when it can be changed",
    "default": "first answer",
    "trigger": "calculation",
}
"""The columns that hold expressions, and what each is called."""

_ALSO_READ = ("type", "parameters", "appearance", "image", "audio", "video", "intent")
_UNSEEN = {
    *("calculate", "hidden", "start", "end", "today", "deviceid", "imei", "username", "email"),
    *("phonenumber", "simserial", "subscriberid", "audit", "start-geopoint", "background-audio"),
    *("background-geopoint", "xml-external", "csv-external"),
}
_EDGE = re.compile(r"(begin|end)[ _](group|repeat|lgroup|looped group|loop)\b.*")
_SELECT = re.compile(
    r"(?:(select[ _]one(?: from)?|select1)|select_multiple|select all that apply(?: from)?)"
    r" (?!from file )(\S+)( .*)?"
)
_REFERENCE = re.compile(r"\$\{(?:last-saved#)?([^}]+)\}")
_NOT_PATHS = re.compile(r"""'[^']*'|"[^"]*"|\$\{[^}]*\}""")
_STEP = re.compile(r"(?<![\w.:-])[^\W\d][\w.-]*+(?!\s*\(|:)")
_PATH = re.compile(r"(?:\.\.|/data|current\(\))(?:/[\w.-]+)+")
_OPERATORS = {"and", "or", "div", "mod"}


@dataclass(eq=False)
class Part:
    """One row of the survey sheet: a question, a calculation, or a section with all that it has."""

    key: str
    """Its name; or, if it has none or shares it, something like it that no other part has."""
    name: str
    type: str
    """`group`, `repeat`, `select_one`, `select_multiple`, or else as the sheet has it."""
    listed: str
    """The name of its list of choices."""
    row: Row
    start: int
    stop: int
    """Its rows are `start:stop` of the sheet's."""
    parent: "Part | None" = field(default=None, repr=False)
    children: list["Part"] = field(default_factory=list, repr=False)
    calculated: bool = False

    def __iter__(self) -> Iterator["Part"]:
        yield self
        for child in self.children:
            yield from child

    @property
    def is_group(self) -> bool:
        return self.type in GROUPS

    @property
    def is_seen(self) -> bool:
        return self.type not in _UNSEEN

    @property
    def is_asked(self) -> bool:
        return self.is_seen and not (self.is_group or self.calculated or self.type == "note")

    @property
    def around(self) -> list["Part"]:
        """The sections that it is in, from the outermost."""
        return [*self.parent.around, self.parent] if self.parent else []

    @property
    def repeats(self) -> list[str]:
        return [part.key for part in self.around if part.type == "repeat"]


class Outline:
    """It is of the rows as they stood when it was made. Make another after adding or moving any."""

    def __init__(self, definition: Definition, sheet: str = "survey") -> None:
        self.definition = definition
        self.languages = languages(definition)
        self.cells = Cells(definition.sheet(sheet), self.languages[0])
        self.choice_cells = Cells(definition.sheet("choices"), self.languages[0])
        self.top: list[Part] = []
        self.parts = {part.key: part for part in self._read()}

    def __iter__(self) -> Iterator[Part]:
        return iter(self.parts.values())

    def __getitem__(self, key: str) -> Part:
        if key not in self.parts:
            raise NotFoundError("That question is not in the form. It may have been retired.")
        return self.parts[key]

    def siblings(self, part: Part) -> list[Part]:
        return part.parent.children if part.parent else self.top

    def cell(self, part: Part, what: str) -> str:
        return self.cells.get(part.row, what)

    def label(self, part: Part) -> str:
        """Its wording in the first language that has any, or else its name in words."""
        texts = (self.cells.get(part.row, "label", language) for language in self.languages)
        return next(filter(None, texts), part.name.replace("_", " "))

    def called(self, part: Part, *, capital: bool = False) -> str:
        """As a message names it."""
        label = quoted(self.label(part))
        noun = "section" if part.is_group else "note" if part.type == "note" else "calculation"
        words = (
            f"question {self.numbers[part.key]} ({label})"
            if part.is_asked
            else f"the {noun} {label}"
        )
        return words[0].upper() + words[1:] if capital else words

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Of the questions that are asked, by key."""
        return {key: n for n, key in enumerate((part.key for part in self if part.is_asked), 1)}

    @cached_property
    def lists(self) -> dict[str, list[Row]]:
        """The rows of each list of choices."""
        found: dict[str, list[Row]] = {}
        for row in self.choice_cells.rows:
            if listed := self.choice_cells.get(row, "list_name"):
                found.setdefault(listed, []).append(row)
        return found

    def uses(self, part: Part, *, by_path: bool = False) -> dict[str, str]:
        """The names that a part's own row and its choices mention, and in what.

        `by_path` leaves out those written as `${name}`, which follow a question wherever it goes.
        """
        found = {
            name: RULES[what] for what, text in self.rules(part) for name in self.steps(what, text)
        }
        if not by_path:
            for heading, text in part.row.items():
                if (what := meaning(heading)[0]) in (*RULES, *WORDED, *_ALSO_READ):
                    role = RULES.get(what, "wording" if what in WORDED else "settings")
                    found |= {
                        name: role
                        for name in references(text)
                        if found.get(name, "wording") == "wording"
                    }
            found = dict.fromkeys(self._used_by_lists.get(part.listed, ()), "choices") | found
        found.pop(part.name, None)
        return found

    def rules(self, part: Part) -> list[tuple[str, str]]:
        """Each column in which it has an expression, and the expression."""
        return [(what, text) for what in RULES if (text := self.cell(part, what))]

    def steps(self, what: str, rule: str) -> set[str]:
        """The questions in a rule's paths. Among choices, a bare name is a column of theirs."""
        bare = _NOT_PATHS.sub(" ", rule)
        if what in ("choice_filter", "default") or "instance(" in bare or bare.isalpha():
            bare = " ".join(_PATH.findall(bare))
        return (set(_STEP.findall(bare)) - _OPERATORS) & self._named.keys()

    def named(self, name: str) -> list[Part]:
        return self._named.get(name, [])

    @cached_property
    def _named(self) -> dict[str, list[Part]]:
        found: dict[str, list[Part]] = {}
        for part in self:
            found.setdefault(part.name, []).append(part)
        return found

    @cached_property
    def _used_by_lists(self) -> dict[str, list[str]]:
        return {
            listed: references(" ".join(text for row in rows for text in row.values()))
            for listed, rows in self.lists.items()
        }

    def _read(self) -> Iterator[Part]:
        seen: Counter[str] = Counter()
        inside: Part | None = None
        for at, row in enumerate(self.cells.rows):
            type, listed = " ".join(self.cells.get(row, "type").split()), ""
            edge = _EDGE.fullmatch(type)
            if edge and edge[1] == "end" and inside:
                inside.stop, inside = at + 1, inside.parent
            if not type or (edge and edge[1] == "end"):
                continue
            if edge:
                type = "group" if edge[2] == "group" else "repeat"
            elif select := _SELECT.fullmatch(type):
                type, listed = "select_one" if select[1] else "select_multiple", select[2]
            name = self.cells.get(row, "name")
            seen[name] += 1
            key = name if name and seen[name] == 1 else f"{name}~{seen[name]}"
            part = Part(key, name, type, listed, row, at, at + 1, inside)
            part.calculated = bool(self.cell(part, "calculation")) and not (
                part.is_seen and self.cell(part, "trigger")  # which only suggests an answer
            )
            self.siblings(part).append(part)
            inside = part if edge else inside
            yield part


def references(text: str) -> list[str]:
    """The names in a text's `${...}`."""
    return _REFERENCE.findall(text)
