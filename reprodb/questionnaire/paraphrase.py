"""A rule in plain words, for the paper form and the editor."""

import re
import unicodedata
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field

from reprodb.plain_text import words as code_words
from reprodb.questionnaire import conditions
from reprodb.questionnaire.conditions import HAS, LACKS, Comparison
from reprodb.questionnaire.expressions.rule import Operation, Path, Tree
from reprodb.questionnaire.field import MISSING_REASONS

PHRASES = {
    "respondent": "Respondent",
    "version": "Version {number}",
    "page": "Page {number} of {total}",
    "guide": "Put a cross in a box, or write one figure in each. Follow the arrows.",
    "reasons": "If she will not say, write R. If she does not know, write D.",
    "required": "A star marks a question that needs an answer.",
    "only_if": "Only if {condition}",
    "go_to": "Go to {question}",
    "if_go_to": "If {condition}, go to {question}",
    "then_go_to": "Then go to {question}",
    "otherwise_go_to": "Otherwise go to {question}",
    "the_end": "the end",
    "end_of_block": "the end of this block",
    "end": "End of the form",
    "several": "Mark all that apply.",
    "listed": "Write her answer from the list at the end of the form.",
    "list": "List for {question}",
    "repeat": "Fill in a block for each. If there are more, use another copy of this page.",
    "repeat_count": "Number of blocks to fill in: {number}",
    "work_out": "Work this out. Do not ask it.",
    "answer_to": "her answer to {question}",
    "year": "Year",
    "month": "Month",
    "day": "Day",
    "hour": "Hour",
    "minute": "Minute",
    "question": "question {number}",
    "section": "section {letter}",
    "box": "box {letter}",
    "note": "the note {words}",
    "=": "{question} is {answer}",
    "!=": "{question} is not {answer}",
    "<": "{question} is less than {answer}",
    "<=": "{question} is {answer} or less",
    ">": "{question} is more than {answer}",
    ">=": "{question} is {answer} or more",
    HAS: "{question} includes {answer}",
    LACKS: "{question} does not include {answer}",
    "answered": "{question} has an answer",
    "blank": "{question} is blank",
    "and": "{one} and {other}",
    "or": "{one} or {other}",
    "not": "it is not so that {condition}",
    "if": "If {condition}: {answer}",
    "else_if": "Or else, if {condition}: {answer}",
    "otherwise": "Otherwise: {answer}",
    "nothing": "leave it blank",
    "today": "today",
    "count-selected": "the number of answers to {question}",
    "count": "the number of {question}",
    "where": "{question} where {condition}",
    "int": "the whole part of {number}",
    "coalesce": "{one}, or {other} if that is blank",
    "years": "the completed years from {one} to {other}",
    "part_of": "the {part} of {question}",
}
"""All that the paper form says for itself. A form may give them in each of its languages."""

_ISOLATED = "\N{FIRST STRONG ISOLATE}{}\N{POP DIRECTIONAL ISOLATE}"
_GAP = re.compile(r"\{(\w+)\}")
_SIGNS = {
    "+": "+",
    "-": "\N{MINUS SIGN}",
    "*": "\N{MULTIPLICATION SIGN}",
    "div": "\N{DIVISION SIGN}",
}
_PARTS_OF_DATES = {"%Y": "year", "%m": "month", "%n": "month", "%d": "day", "%e": "day"}
_LOGIC = ("and", "or", "not", "=", "!=", "<", "<=", ">", ">=")
_WORDED = {"count-selected": "question", "count": "question", "int": "number"}


def gaps(phrase: str) -> set[str]:
    return set(_GAP.findall(phrase))


def fenced(text: str) -> str:
    """So that right-to-left text within a line turns nothing around it."""
    return _ISOLATED.format(text) if _runs_leftward(text) else text


def quoted(text: str, longest: int = 70) -> str:
    text = " ".join(text.split())
    if text[longest:]:
        text = f"{text[:longest].rsplit(' ', 1)[0]}\N{HORIZONTAL ELLIPSIS}"
    return f"\u201c{fenced(text)}\u201d"


@dataclass
class Paraphrase:
    called: Callable[[str], str]
    """From a question's name, how to refer to it."""
    choices: Callable[[str], Mapping[str, str]]
    """From its name, its choices' labels by their codes."""
    several: Container[str]
    """The names of the questions that take several choices."""
    phrases: Mapping[str, str] = field(default_factory=dict)
    """Those that are not as in `PHRASES`."""

    def say(self, phrase: str, **filling: str) -> str:
        words = self.phrases.get(phrase) or PHRASES[phrase]
        fence = _ISOLATED.format if _runs_leftward(words) else fenced
        return _GAP.sub(lambda gap: fence(filling[gap[1]]) if gap[1] in filling else gap[0], words)

    def condition(self, tree: Tree) -> str:
        if found := conditions.comparison(tree):
            return self.comparison(found)
        match tree:
            case Operation("and" | "or" as joiner, _):
                return self._joined(joiner, conditions.terms(tree, joiner))
            case Operation("not", inner):
                return self.say("not", condition=self._bracketed(*inner))
            case Operation(sign, (left, right)) if sign in _LOGIC:
                return self.say(sign, question=self.value(left), answer=self.value(right))
            case Path():
                return self.say("answered", question=self.value(tree))
        return self.value(tree)

    def comparison(self, found: Comparison) -> str:
        question = self.called(found.name)
        if found.value == "" and found.sign in ("=", "!="):
            return self.say("blank" if found.sign == "=" else "answered", question=question)
        return self.say(self._sign(found), question=question, answer=self._answer(found))

    def cases(self, tree: Tree, name: str = "") -> list[str]:
        """A calculation, with a line for each `if`. `name` is the question that it fills."""
        lines: list[str] = []
        while isinstance(tree, Operation) and tree.name == "if" and len(tree.arguments) == 3:
            test, then, tree = tree.arguments
            said = {"condition": self.condition(test), "answer": self.value(then, name)}
            lines.append(self.say("else_if" if lines else "if", **said))
        last = self.value(tree, name)
        return [*lines, self.say("otherwise", answer=last) if lines else last]

    def value(self, tree: Tree, name: str = "") -> str:
        if (fixed := conditions.literal(tree)) is not None:
            return (
                self._answer(Comparison(name, "=", fixed)) if fixed != "" else self.say("nothing")
            )
        if dates := _years_between(tree):
            return self.say("years", one=self.value(dates[0]), other=self.value(dates[1]))
        match tree:
            case Path():
                return self._path(tree)
            case Operation("today", ()):
                return self.say("today")
            case Operation("if", (_, _, _)):
                return f"({'; '.join(self.cases(tree, name))})"
            case Operation(sign, (left, right)) if sign in _SIGNS:
                return f"{self._operand(left, sign)} {_SIGNS[sign]} {self._operand(right)}"
            case Operation("coalesce", (one, other)):
                return f"({self.say('coalesce', one=self.value(one), other=self.value(other))})"
            case Operation("format-date", (day, str(layout))) if layout in _PARTS_OF_DATES:
                part = self.say(_PARTS_OF_DATES[layout]).lower()
                return self.say("part_of", part=part, question=self.value(day))
            case Operation(function, (only,)) if function in _WORDED:
                return self.say(function, **{_WORDED[function]: self._operand(only)})
            case Operation(function, _) if function in _LOGIC or conditions.comparison(tree):
                return f"({self.condition(tree)})"
        assert isinstance(tree, Operation)
        return f"{tree.name}({', '.join(map(self.value, tree.arguments))})"

    def _sign(self, found: Comparison) -> str:
        """`selected()` is often used of a question with one answer."""
        plain = {} if found.name in self.several else {HAS: "=", LACKS: "!="}
        return plain.get(found.sign, found.sign)

    def _answer(self, found: Comparison) -> str:
        label = self.choices(found.name).get(found.code)
        label = label or (code_words(found.code) if found.code in MISSING_REASONS else None)
        return quoted(label or found.code) if label or isinstance(found.value, str) else found.code

    def _joined(self, joiner: str, parts: list[Tree]) -> str:
        found = [conditions.comparison(part) for part in parts]
        alike = [each for each in found if each and each.value != "" and each.sign in ("=", HAS)]
        if joiner == "or" and len(alike) == len(found) and len({each[:2] for each in alike}) == 1:
            answers = self.listed(joiner, list(map(self._answer, alike)))
            return self.say(
                self._sign(alike[0]), question=self.called(alike[0].name), answer=answers
            )
        return self.listed(joiner, list(map(self._bracketed, parts)))

    def listed(self, joiner: str, words: list[str]) -> str:
        joined, *rest = words
        for other in rest:
            joined = self.say(joiner, one=joined, other=other)
        return joined

    def _bracketed(self, tree: Tree) -> str:
        several = isinstance(tree, Operation) and tree.name in ("and", "or") and tree.arguments[1:]
        return f"({self.condition(tree)})" if several else self.condition(tree)

    def _operand(self, tree: Tree, before: str = "") -> str:
        """In brackets if it is a sum or a product, unless it reads rightly from left to right."""
        if not isinstance(tree, Operation) or tree.name not in _SIGNS or before in ("+", "-"):
            return self.value(tree)
        return f"({self.value(tree)})"

    def _path(self, path: Path) -> str:
        tests = [test for step in path.steps for test in step.predicates]
        words = self.called(path.steps[-1].name)
        if not tests:
            return words
        condition = self.condition(Operation("and", tuple(tests)))
        return f"({self.say('where', question=words, condition=condition)})"


def _years_between(tree: Tree) -> tuple[Tree, Tree] | None:
    """The two dates in either of the usual ways of working out an age."""
    match tree:
        case Operation("int", (Operation("div", (Operation("-", (later, earlier)), divisor)),)):
            match later, earlier, divisor:
                case (
                    Operation("format-date", (end, "%Y%m%d")),
                    Operation("format-date", (start, "%Y%m%d")),
                    10000,
                ):
                    return start, end
                case _, _, 365.25:
                    return earlier, later
    return None


def _runs_leftward(text: str) -> bool:
    return any(unicodedata.bidirectional(char) in ("R", "AL") for char in text)
