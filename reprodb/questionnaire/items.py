"""One question of one record. Each part of it is worked out when it is first asked for."""

import math
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from reprodb.questionnaire import converting
from reprodb.questionnaire.expressions import values
from reprodb.questionnaire.expressions.evaluating import Scope, evaluate
from reprodb.questionnaire.expressions.functions import nodes, whole
from reprodb.questionnaire.expressions.patterns import RunawayError
from reprodb.questionnaire.expressions.rule import Rule, RuleError
from reprodb.questionnaire.expressions.values import Node, Plain, Result
from reprodb.questionnaire.field import BLANK, Answer, Field, Kind, row_key
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.languages import Text
from reprodb.questionnaire.limits import MOST_ROWS
from reprodb.questionnaire.parsing import BadAnswerError
from reprodb.questionnaire.questions import Offer, Question

if TYPE_CHECKING:
    from reprodb.questionnaire.filling import Filled

_Read = TypeVar("_Read")
REQUIRED, CONSTRAINT, CHOICE, SKIPPED, CALCULATION, READ_ONLY, ERROR = RULES = (
    *("required", "constraint", "choice", "skipped", "calculation", "read_only", "error"),
)


class Breach(NamedTuple):
    """A rule of the form that a record does not keep."""

    item: "Item"
    rule: str
    """One of `RULES`."""
    words: Text
    """With no answer in them, so that they can be kept in a finding."""

    @property
    def key(self) -> str:
        return self.item.key

    def message(self, language: str | None = None) -> str:
        """For the clerk, after the question's name."""
        if self.rule == CHOICE:
            offered = ", ".join(list(self.item.choices())[:12]) or "none"
            return f"{self.words.plain()} They are: {offered}."
        if self.rule == CALCULATION:
            return (
                f"{self.words.plain()} It gives {values.submitted(self.item.computed) or 'none'}."
            )
        return self.item.say(self.words, language)


class Item:
    """A question, a group, a repeat, or a row of a repeat."""

    def __init__(
        self, filled: "Filled", question: Question, parent: "Item | None", row: tuple[int, ...]
    ) -> None:
        self.filled, self.question, self.row = filled, question, row
        self.parent: Item | None = parent
        self.is_row = len(row) > len(question.repeats)
        self.key = row_key(question.variable, row)
        self.field: Field | None = filled.form[question.variable] if question.stored else None
        self.position = row[-1] if self.is_row else 1
        self.error: str | None = None
        """Which of its rules could not be worked out, and why."""
        self.problem: str | None = None
        """Why what was calculated for this common field is impossible."""
        self.computed: Plain = ""
        """What its calculation gives, once its answer has been asked for."""
        self._relevant: bool | None = None
        self._children: list[Item] | None = None
        self._by_name: dict[str, Item] = {}
        self._settled: tuple[Answer, Plain] | None = None
        self._counted: int | None = None
        self._on_offer: dict[str, Text] | None = None

    def __iter__(self) -> Iterator["Item"]:
        """Itself, then all that is within it."""
        yield self
        for child in self.children:
            yield from child

    @property
    def is_repeat(self) -> bool:
        return self.question.type == "repeat" and not self.is_row

    @property
    def children(self) -> list["Item"]:
        if self._children is None:
            self._children = []
            if self.is_repeat:
                self._children = [self._row(number + 1) for number in range(self._count())]
            elif self.question.children:
                self._children = self.filled.make(self.question.children, self, self.row)
                self._by_name = {child.question.name: child for child in self._children}
        return self._children

    @property
    def relevant(self) -> bool:
        if self._relevant is None:
            self._relevant = True  # which is what a rule sees that reads its own question
            self._relevant = (self.parent is None or self.parent.relevant) and self._is_reached()
        return self._relevant

    @property
    def required(self) -> bool:
        return self.question.shown and self.relevant and self._holds("required", False)

    @property
    def read_only(self) -> bool:
        return self.question.calculation is not None or self._holds("read_only", False)

    @property
    def given(self) -> Answer:
        return self.filled.given.get(self.key, BLANK) if self.field else BLANK

    @property
    def answer(self) -> Answer:
        """What was given, or else calculated, or else its default. Blank if it is not relevant."""
        return self.settle()[0]

    @property
    def value(self) -> Plain:
        """Its answer as rules read it."""
        return self.settle()[1]

    @property
    def held(self) -> Plain:
        return converting.to_value(self.question, self.field, self.given)

    @property
    def breach(self) -> Breach | None:
        broken = self._broken() if self.relevant else None
        if self.error:
            return Breach(self, ERROR, Text.of(self.error))
        if not self.relevant and self.given != BLANK and not self.filled.outdates(self):
            broken = SKIPPED, Text.of("is answered, though the form skips it.")
        return Breach(self, *broken) if broken and self.filled.form.has_rules else None

    def settle(self) -> tuple[Answer, Plain]:
        """Work out its answer and its value, once."""
        if self._settled is None:
            self._settled = BLANK, self.held  # for a default that reads its own question
            self._settled = self._outcome()
        return self._settled

    def label(self, language: str | None = None) -> str:
        return self.say(self.question.label, language)

    def hint(self, language: str | None = None) -> str:
        return self.say(self.question.hint, language)

    def say(self, text: Text, language: str | None) -> str:
        """A text of the form, with her answer in place of each `${name}`."""
        self.filled.language = language
        try:
            return text.plain(language, lambda rule: self._work(rule, None, _shown, "?"))
        finally:
            self.filled.language = None

    def choices(self, language: str | None = None) -> dict[str, str]:
        """The label of each choice that is on offer to her."""
        return {code: self.say(label, language) or code for code, label in self._offered().items()}

    def named(self, name: str) -> Sequence["Item"]:
        children = self.children
        if name != "*":
            children = [self._by_name[name]] if name in self._by_name else []
        rows = (
            row for child in children for row in (child.children if child.is_repeat else [child])
        )
        return [row for row in rows if row.relevant]

    def _row(self, number: int) -> "Item":
        return self.filled.make([self.question], self.parent, (*self.row, number))[0]

    def _count(self) -> int:
        """Its rows: as many as the form counts, and any beyond them that have answers."""
        if rule := self.question.repeat_count:
            self._counted = self._work(rule, "repeat_count", whole, 0, self._row(1))
            if self._counted > MOST_ROWS:
                self.error = f"would have over {MOST_ROWS} rows, which is the limit."
                self._counted = 0
        return max(self._counted or 0, self.filled.rows_of(self))

    def _is_reached(self) -> bool:
        if self.is_repeat:
            rows = self.children or [self._row(1)]
            reached = any(row._holds("relevant", True) for row in rows)
            self.error = self.error or rows[0].error
            return reached
        if self.is_row and self.parent:
            counted = self.parent._by_name[self.question.name]._counted
            if counted is not None and self.position > counted:
                return False
        return self._holds("relevant", True)

    def _outcome(self) -> tuple[Answer, Plain]:
        question, field, given = self.question, self.field, self.given
        if field is None or not self.relevant:
            return BLANK, ""
        if question.calculation:
            self.computed = self._calculate(question.calculation, "calculation")
            if given == BLANK or self.filled.outdates(self):
                return self._read(field, self.computed), self.computed
            agrees = converting.agrees(field, given, self.computed)
            return given, self.computed if agrees else self.held
        day = datetime.combine(self.filled.today, time())
        if given == BLANK and question.type in ("start", "end"):
            return BLANK, day  # paper has no clock, but a rule may want the day
        if given == BLANK and question.type == "today":
            return self._read(field, day), day
        if question.default and self.filled.defaults and self.key not in self.filled.given:
            given = self._read(field, self._calculate(question.default, "default"))
        return given, converting.to_value(question, field, given)

    def _calculate(self, rule: Rule, column: str) -> Plain:
        blank: Plain = ""
        value = self._work(rule, column, values.single, blank)
        if self.question.whole and isinstance(value, float) and math.isfinite(value):
            return float(int(value))
        return "" if values.is_blank(value) else value

    def _read(self, field: Field, value: Plain) -> Answer:
        try:
            return converting.to_answer(field, value)
        except BadAnswerError as error:
            if field.name in BY_NAME:
                self.problem = f"is calculated from her other answers, and {error}"
            elif value not in (math.inf, -math.inf):  # dividing by 0 leaves a blank, as 0 by 0 does
                self.error = f"is worked out as something that its type ({field.kind}) cannot hold."
            return BLANK

    def _broken(self) -> tuple[str, Text] | None:
        question, answer = self.question, self.answer
        if question.calculation and self.field and answer == self.given != BLANK:
            free = question.unsteady or (question.shown and not question.read_only)
            if not free and not converting.agrees(self.field, answer, self.computed):
                return CALCULATION, Text.of("differs from what the form calculates.")
        if not question.shown or question.children:
            return None
        if answer == BLANK and self.required:
            return REQUIRED, question.required_message or Text.of("is required.")
        if self.filled.was_keyed(self) and not question.calculation and self.read_only:
            start = self._calculate(question.default, "default") if question.default else ""
            if self.field and not converting.agrees(self.field, answer, start):
                return READ_ONLY, Text.of("is read-only.")
        if self.value == "":
            return None
        if (layout := converting.unmet_layout(question, answer)) and not question.calculation:
            return CONSTRAINT, Text.of(f"must be written as {layout}.")
        if question.choices or question.offer:
            names = values.text(self.value)
            chosen = names.split() if question.type == "select_multiple" else [names]
            if not self._offered().keys() >= set(chosen):
                return CHOICE, Text.of("is not among the choices on offer.")
        if not self._holds("constraint", True):
            return CONSTRAINT, question.constraint_message or Text.of(
                f"does not meet the form's rule: {question.constraint}"
            )
        return None

    def _offered(self) -> dict[str, Text]:
        if self._on_offer is None:
            offer = self.question.offer
            self._on_offer = self._filtered(offer) if offer else self.question.codes
        return self._on_offer

    def _filtered(self, offer: Offer) -> dict[str, Text]:
        def cell(rule: Rule, node: Node) -> str:
            return self._work(rule, "choice_filter", values.text, "", node)

        found: list[Node] = self._work(offer.nodes, "choice_filter", nodes, [])
        texts = self.filled.form.questionnaire.texts
        return {
            code: texts.get(next((str(cell.value) for cell in node.named("itextId")), ""))
            or Text.of(cell(offer.label, node))
            for node in found
            if (code := cell(offer.name, node))
        }

    def _holds(self, column: str, default: bool) -> bool:
        rule: Rule | None = getattr(self.question, column)
        return default if rule is None else self._work(rule, column, values.truth, default)

    def _work(
        self,
        rule: Rule,
        column: str | None,
        read: Callable[[Result], _Read],
        failing: _Read,
        at: Node | None = None,
    ) -> _Read:
        """A rule that fails is noted by its column, and the rest of the record goes on."""
        world = self.filled.world
        if world.runaway:
            return failing
        try:
            return read(evaluate(rule.tree, Scope(world, self, at or self)))
        except RecursionError:
            why = "rests on too long a chain of later questions. Put each after those it reads"
        except RuleError as error:
            why = str(error)
            if column and isinstance(error, RunawayError):
                world.runaway = error
        if column and not self.error:
            self.error = f"cannot be worked out: its {column} {why}."
        return failing


def _shown(result: Result) -> str:
    """A date is put as the clerk keys it, and not as the first day that rules take it for."""
    dates = [
        node.filled.form.spelled(node.key, node.answer)
        for node in (result if isinstance(result, list) else ())
        if isinstance(node, Item) and node.field and node.field.kind is Kind.DATE and node.value
    ]
    return ", ".join(dates) or converting.shown(result)
