"""What the paper form shows of each question, in one language."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from reprodb.export.paper.routing import Route, Stop, is_group
from reprodb.plain_text import words
from reprodb.questionnaire import conditions, keys
from reprodb.questionnaire.expressions.rule import Operation, Path, Rule
from reprodb.questionnaire.field import Field
from reprodb.questionnaire.fields import BY_NAME, ID
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.languages import Text
from reprodb.questionnaire.paraphrase import Paraphrase, fenced, quoted
from reprodb.questionnaire.questions import NUMBERS, SELECTS, Question

COPIES, MOST_COPIES = 3, 12
"""Of a repeat: where its number depends on her answers, and at the most."""
LONGEST_LIST = 40
"""More choices than this are listed at the end of the form, and her answer is written in."""

_DIGITS, _MOST_DIGITS, _DECIMALS, _ID_LENGTH = 4, 10, 2, 12
_NUMBERED = re.compile(r"\bQuestion \d")
"""A form that numbers some questions itself, as that of 1966 does, must not be misread."""
_PLACES = {"year": 4, "month": 2, "day": 2, "hour": 2, "minute": 2}


class Option(NamedTuple):
    key: str
    """What the clerk will type."""
    label: str
    jump: str = ""
    under: str = ""
    """In a cascade, when it is on offer."""


class Squares(NamedTuple):
    places: int
    caption: str = ""
    after: str = ""
    """The mark that comes before them."""


@dataclass
class Block:
    kind: str
    """section, repeat, question, note or box."""
    mark: str
    label: str
    hint: str = ""
    condition: str = ""
    required: bool = False
    advice: list[str] = field(default_factory=list)
    options: Sequence[Option] = ()
    squares: Sequence[Squares] = ()
    unit: str = ""
    lines: int = 0
    jumps: list[str] = field(default_factory=list)
    children: Sequence["Block"] = ()
    copies: int = 1


class Layout:
    def __init__(
        self, form: Form, language: str, phrases: Mapping[str, str], calendar: str
    ) -> None:
        """`calendar` is the title of the one in which dates are written, if that needs saying."""
        self.form, self.language, self.calendar = form, language, calendar
        self.route = Route(form.questionnaire)
        if any(_NUMBERED.search(question.label.plain(language)) for question in self.route.order):
            phrases = {"question": "item {number}", **phrases}
        several = {each.name for each in self.route.order if each.type == "select_multiple"}
        self.words = Paraphrase(self._called, self._labels, several, phrases)
        self.lists: dict[str, Sequence[Option]] = {}
        """Those that are too long for their questions, by their headings."""
        self.blocks = list(self._blocks(form.questionnaire.children))

    def _blocks(self, questions: Iterable[Question]) -> Iterator[Block]:
        for question in questions:
            if question not in self.route.marks and not (
                question.type == "note" and question.shown
            ):
                yield from self._blocks(question.children)
                continue
            block = Block(
                "note",
                self.route.marks.get(question, ""),
                self._text(question.label),
                self._text(question.hint),
            )
            if question.relevant:
                condition = self.words.condition(question.relevant.tree)
                block.condition = self.words.say("only_if", condition=condition)
            if is_group(question):
                block = self._section(question, block)
            elif question.asked:
                block = self._question(question, replace(block, kind="question"))
            elif question.calculation:
                block.kind, block.label = "box", block.label or self._name(question)
                block.hint, block.lines = self.words.say("work_out"), 1
                block.advice = self.words.cases(question.calculation.tree, question.name)
            yield block

    def _section(self, question: Question, block: Block) -> Block:
        block.kind, block.children = "section", list(self._blocks(question.children))
        if question.type == "repeat":
            block.kind, block.copies, block.advice = "repeat", COPIES, [self.words.say("repeat")]
        if count := question.repeat_count:
            fixed = conditions.literal(count.tree)
            if helper := self.route.named.get(conditions.name_in(count.tree) or ""):
                fixed = conditions.literal(helper.calculation.tree) if helper.calculation else None
            if isinstance(fixed, float):
                block.copies = min(max(int(fixed), 1), MOST_COPIES)
            number = self.words.value(fixed if isinstance(fixed, float) else count.tree)
            block.advice.insert(0, self.words.say("repeat_count", number=number))
        return block

    def _question(self, question: Question, block: Block) -> Block:
        stored, usual = self.form[question.variable], self.route.after(question)
        block.required = bool(question.required and question.required.tree == Operation("true"))
        block.required |= question.variable == ID
        if question.constraint and question.constraint_message and question.type != "date":
            block.advice.append(self._text(question.constraint_message))
        jumps, lowest = [], None
        if question.type in NUMBERS:
            lowest, highest = _limits(question, stored)
            block.squares, block.unit = _figures(question, highest), stored.unit
            if block.unit in block.label or question.label.plain(self.language) != stored.label:
                block.unit = ""
        elif question.type in ("date", "time", "dateTime"):
            block.squares = self._moment(question.type, stored.precision)
            block.unit = self.calendar if question.type == "date" else ""
        elif question.choices:
            self._offer(question, stored, block)
        elif question.variable == ID:
            block.squares = [Squares(_ID_LENGTH)]
        else:
            block.lines = 3 if "multiline" in question.appearance else 1
        if question.type in (*NUMBERS, "select_multiple"):
            jumps = self.route.jumps(question, lowest)
        for when, to in jumps:
            condition = self.words.listed("and", list(map(self.words.comparison, when)))
            block.jumps.append(
                self.words.say("if_go_to", condition=condition, question=self._stop(to))
            )
        if usual:
            others = block.jumps or any(option.jump for option in block.options)
            phrase = "otherwise_go_to" if others else "then_go_to"
            block.jumps.append(self.words.say(phrase, question=self._stop(usual)))
        return block

    def _offer(self, question: Question, stored: Field, block: Block) -> None:
        typed = {code: key for key, code in (keys.choice_keys(stored) | keys.REASON_KEYS).items()}
        usual = self.route.after(question)
        stops = self.route.by_choice(question) if question.type == "select_one" else {}
        block.options = [
            Option(
                typed.get(code, code) if question.type in SELECTS else "",
                self._choice(code, label),
                self.words.say("go_to", question=self._stop(to))
                if (to := stops.get(code)) and to != usual
                else "",
                under,
            )
            for (code, label), under in zip(question.choices, self._cascade(question), strict=True)
        ]
        if question.type == "select_multiple":
            block.advice.insert(0, self.words.say("several"))
        if len(block.options) > LONGEST_LIST:
            self.lists[self.words.say("list", question=self._stop(question))] = block.options
            block.options, block.lines = (), 1
            block.advice.append(self.words.say("listed"))

    def _cascade(self, question: Question) -> list[str]:
        """For each choice, the answers with which it is on offer, if its filter is that simple."""
        nodes = question.offer and question.offer.nodes.tree
        match nodes:
            case Path(Operation("instance", (str(listed),)), (_, (_, tests))):
                pairs = [_equated(term) for test in tests for term in conditions.terms(test, "and")]
                if all(pairs):
                    items = self.form.questionnaire.lists[listed].named("root")[0].named("item")
                    wanted = (
                        [
                            conditions.Comparison(
                                name, "=", "".join(c.value for c in item.named(column))
                            )
                            for column, name in filter(None, pairs)
                        ]
                        for item in items
                    )
                    said = (
                        self.words.listed("and", list(map(self.words.comparison, w)))
                        for w in wanted
                    )
                    return [self.words.say("only_if", condition=each) for each in said]
        return [""] * len(question.choices)

    def _moment(self, type: str, precision: str) -> list[Squares]:
        day = list(_PLACES)[: list(_PLACES).index(precision) + 1]
        parts = {"date": day, "time": ["hour", "minute"]}.get(type, list(_PLACES))
        marks = {"month": "-", "day": "-", "minute": ":"}
        return [Squares(_PLACES[part], self.words.say(part), marks.get(part, "")) for part in parts]

    def _text(self, text: Text) -> str:
        def shown(rule: Rule) -> str:
            used = self.route.named.get(conditions.name_in(rule.tree) or "")
            said = self.words.value(rule.tree)
            if used and used.asked:
                said = self.words.say("answer_to", question=said)
            return f"[{fenced(said)}]"

        return text.plain(self.language, shown)

    def _stop(self, stop: Stop) -> str:
        if isinstance(stop, str):
            return self.words.say(stop)
        if stop not in self.route.marks:
            return self.words.say("note", words=quoted(self._text(stop.label), 30))
        phrase = "section" if is_group(stop) else "question" if stop.asked else "box"
        return self.words.say(phrase, number=self.route.marks[stop], letter=self.route.marks[stop])

    def _called(self, name: str) -> str:
        question = self.route.named.get(name)
        return (
            self._stop(question)
            if question in self.route.marks and question
            else quoted(words(name))
        )

    def _labels(self, name: str) -> dict[str, str]:
        question = self.route.named.get(name)
        return (
            {code: self._choice(code, label) for code, label in question.codes.items()}
            if question
            else {}
        )

    def _choice(self, code: str, label: Text) -> str:
        text = label.plain(self.language)
        return words(code) if text in ("", code) else text

    def _name(self, question: Question) -> str:
        name = words(question.name)
        return BY_NAME["age"].label if question.variable == "age" else name[:1].upper() + name[1:]


def _equated(term: object) -> tuple[str, str] | None:
    """The column of the choices and the question, in `district = ${district}`."""
    match term:
        case Operation("=", (Path(None, (column,)), other) | (other, Path(None, (column,)))):
            if name := conditions.name_in(other):
                return column.name, name
    return None


def _limits(question: Question, stored: Field) -> tuple[float | None, float | None]:
    lowest, highest = conditions.bounds(question.constraint)
    least, most = stored.possible or (None, None)
    return least if lowest is None else lowest, most if highest is None else highest


def _figures(question: Question, highest: float | None) -> list[Squares]:
    digits = _DIGITS if highest is None else min(len(str(int(highest))), _MOST_DIGITS)
    whole = question.type == "integer" or question.whole
    return [Squares(digits), *([] if whole else [Squares(_DECIMALS, after=".")])]
