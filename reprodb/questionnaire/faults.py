"""What is wrong with a form, by the sheet and row where its author can mend it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from reprodb.errors import ReprodbError, nearest
from reprodb.questionnaire.declaring import destination
from reprodb.questionnaire.expressions import patterns
from reprodb.questionnaire.expressions.evaluating import SPECIAL, signature
from reprodb.questionnaire.expressions.functions import FUNCTIONS, TABLETS_ONLY
from reprodb.questionnaire.expressions.rule import (
    Operation,
    Path,
    Rule,
    RuleError,
    Tree,
    operations,
)
from reprodb.questionnaire.limits import DEEPEST_REPEAT, MOST_ROWS
from reprodb.questionnaire.questions import Question, Questionnaire

_SHOWN = 40
_NEVER_ITSELF = ("relevant", "calculation", "required", "read_only")
_ARITHMETIC = ("+", "-", "*", "div", "mod", "int", "number", "count", "position")
_INSTEAD = {"trim": "Use normalize-space.", "substring": "Use substr.", "floor": "Use int."}
KEYED = ", which for a paper form is the day of keying, and not that of the interview."


class Fault(NamedTuple):
    sheet: str
    row: int | None
    """As the spreadsheet numbers it, with the headings in row 1."""
    reason: str

    def __str__(self) -> str:
        return f"Sheet {self.sheet}{f', row {self.row}' if self.row else ''}: {self.reason}"


class FaultyFormError(ReprodbError):
    """A form was refused. `faults` has every reason that was found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = sorted(set(faults), key=lambda f: (f.sheet, f.row or 0, f.reason))
        lines = ["The form was not loaded."]
        alike: dict[tuple[str, str], list[Fault]] = {}
        for fault in self.faults:
            alike.setdefault((fault.sheet, fault.reason), []).append(fault)
        for first, *others in list(alike.values())[:_SHOWN]:
            rows = ", ".join(f"row {fault.row}" for fault in others)
            lines.append(f"  {first}{f' So too in {rows}.' if others else ''}")
        if len(alike) > _SHOWN:
            lines.append(f"  There are {len(alike) - _SHOWN:,} more.")
        super().__init__("\n".join(lines))


@dataclass
class Inspection:
    """Of a form's rules, which pyxform passes on unread. Each remark is about one question."""

    questionnaire: Questionnaire

    def __post_init__(self) -> None:
        self.faults: list[tuple[Question, str]] = []
        self.warnings: list[tuple[Question, str]] = []
        self._needs: dict[str, set[str]] = {}
        for question in self.questionnaire:
            self._inspect(question)
        try:
            TopologicalSorter(self._needs).prepare()
        except CycleError as error:
            circle = [self.questionnaire.by_path[path] for path in reversed(error.args[1])]
            names = ", which depends on ".join(question.name for question in circle[1:])
            self.faults.append(
                (circle[0], f"{circle[0].name} depends on {names}. Break the circle.")
            )

    def _inspect(self, question: Question) -> None:
        needs = self._needs[question.path] = {question.path.rpartition("/")[0]}
        for column, rule in _rules(question):
            try:
                read = set(self._places(rule.tree, question.path, question))
                for operation in operations(rule.tree):
                    self._call(operation, question, column)
            except RuleError as error:
                self.faults.append((question, f"the {column} of {question.name} {error}."))
                continue
            if column in ("relevant", "calculation", "repeat_count"):
                needs |= read - {question.path}
            if column in _NEVER_ITSELF and question.path in read and question.stored:
                self.faults.append((question, f"the {column} of {question.name} reads itself."))
        if question.type == "repeat" and len(question.repeats) >= DEEPEST_REPEAT:
            self.faults.append((question, f"repeats may be nested {DEEPEST_REPEAT} deep, no more."))
        if question.repeat_count and (count := self._fixed_count(question)) > MOST_ROWS:
            self.faults.append((question, f"a repeat may have {MOST_ROWS} rows, not {count:,.0f}."))

    def _fixed_count(self, repeat: Question) -> float:
        """pyxform gives a count that is no question a calculate of its own."""
        counter = self.questionnaire.by_path.get(f"{repeat.path}_count")
        rule = counter.calculation if counter else repeat.repeat_count
        return float(rule.text) if rule and re.fullmatch(r"[0-9]+", rule.text.strip()) else 0

    def _call(self, operation: Operation, question: Question, column: str) -> None:
        name, count, function = operation.name, len(operation.arguments), signature(operation)
        first = operation.arguments[0] if count else None
        if name in TABLETS_ONLY or (name == "instance" and self._is_elsewhere(first)):
            use = f"the list {first!r}, from another file" if name == "instance" else f"{name}()"
            said = f"the {column} of {question.name} uses {use}, which only a tablet can work out."
            self.warnings.append((question, f"{said} Keying stops there unless it is overridden."))
        elif function is None:
            known = (each for each in (*FUNCTIONS, *SPECIAL, *TABLETS_ONLY) if each[0].isalpha())
            advice = _INSTEAD.get(name) or nearest(name, known).partition("Choose")[0]
            raise RuleError(f"uses {name}(), which ODK does not have. {advice}".rstrip(". "))
        elif not function.fewest <= count <= function.most:
            raise RuleError(f"gives {name}() {count} argument{'s' * (count != 1)}, which is wrong")
        elif name == "today" and column == "calculation":
            self.warnings.append((question, f"{question.name} is calculated from today(){KEYED}"))
        elif name == "regex" and isinstance(pattern := operation.arguments[1], str):
            patterns.compiled(pattern)

    def _is_elsewhere(self, name: Tree | None) -> bool:
        return isinstance(name, str) and name not in self.questionnaire.lists

    def _places(self, tree: Tree, here: str | None, asker: Question) -> Iterator[str]:
        """The questions that a rule reads."""
        if isinstance(tree, Operation):
            for argument in tree.arguments:
                yield from self._places(argument, here, asker)
        if not isinstance(tree, Path):
            return
        if tree.start is not None:
            yield from self._places(tree.start, here, asker)
        for count, step in enumerate(tree.steps, 1):
            for predicate in step.predicates:
                if not isinstance(predicate, Operation) or predicate.name in _ARITHMETIC:
                    said = f"a [...] in a rule of {asker.name} is no test, so it finds nothing."
                    self.warnings.append((asker, f"{said} For row 2, write [position() = 2]."))
                within = destination(Path(tree.start, tree.steps[:count]), here, asker.path)
                yield from self._places(predicate, within, asker)
        place = destination(tree, here, asker.path)
        root = f"/{self.questionnaire.root}"
        if place in self.questionnaire.by_path:
            yield place
        elif place and place != root and not place.startswith(f"{root}/meta"):
            name = place.rpartition("/")[2]
            said = f"a rule of {asker.name} reads {name}, which is no question there, as blank."
            advice = f"Write ${{name}} for a question, and put a choice in quotes, as '{name}'."
            self.warnings.append((asker, f"{said} {advice}"))


def _rules(question: Question) -> Iterator[tuple[str, Rule]]:
    for column in (
        *("relevant", "required", "constraint", "calculation"),
        *("read_only", "default", "repeat_count"),
    ):
        if rule := getattr(question, column):
            yield column, rule
    if question.offer:
        yield "choice_filter", question.offer.nodes
    for column in ("label", "hint", "constraint_message", "required_message"):
        for parts in getattr(question, column).parts.values():
            yield from ((column, part) for part in parts if isinstance(part, Rule))
