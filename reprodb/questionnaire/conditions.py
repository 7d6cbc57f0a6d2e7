"""The simple tests that most rules are made of, and what follows from knowing some answers."""

import operator
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from reprodb.questionnaire.expressions.rule import ROOT, Operation, Path, Rule, Tree, operations

HAS, LACKS = "has", "lacks"
ITSELF = "."

Known = Mapping[str, str]
"""Answers by the names of their questions. A blank is empty, and what is absent is not known.

A blank under `name/code` says of a multiple choice only that it lacks that one.
"""

_COMPARISONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_TURNED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_OPPOSITES = {"=": "!=", "!=": "=", HAS: LACKS, LACKS: HAS}
_REFERENCE = re.compile(r"\$\{([^}#]+)\}")
_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)")


class Comparison(NamedTuple):
    """One answer against a fixed value: `${age} >= 15`, or `selected(${symptoms}, 'other')`."""

    name: str
    sign: str
    """One of XPath's six, `HAS` or `LACKS`."""
    value: str | float

    @property
    def code(self) -> str:
        return self.value if isinstance(self.value, str) else figure(self.value)

    def __str__(self) -> str:
        """As an XLSForm writes it."""
        mark = "" if isinstance(self.value, float) else '"' if "'" in self.code else "'"
        answer, value = f"${{{self.name}}}", f"{mark}{self.code}{mark}"
        if self.sign in _COMPARISONS:
            return f"{answer} {self.sign} {value}"
        return (
            f"selected({answer}, {value})"
            if self.sign == HAS
            else f"not(selected({answer}, {value}))"
        )

    def holds(self, answer: str) -> bool:
        """A blank is no number, so is neither more nor less than one."""
        if self.sign not in _COMPARISONS:
            return (self.code in answer.split()) == (self.sign == HAS)
        if isinstance(self.value, float) and _NUMBER.fullmatch(answer):
            return bool(_COMPARISONS[self.sign](float(answer), self.value))
        return self.sign not in _TURNED and (answer == self.code) == (self.sign == "=")


def tree_of(text: str) -> Tree:
    """Of a rule as its author wrote it. It says which names it uses, but not where they are."""
    return Rule(_REFERENCE.sub(r" /data/\1 ", text)).tree


def figure(number: float) -> str:
    """Never with an exponent, which XPath lacks."""
    return f"{Decimal(repr(number + 0.0)):f}".removesuffix(".0")


def name_in(tree: Tree) -> str | None:
    """The question that a plain path leads to, or `ITSELF`."""
    if not isinstance(tree, Path) or tree.start not in (None, ROOT, Operation("current")):
        return None
    return None if any(step.predicates for step in tree.steps) else tree.steps[-1].name


def literal(tree: Tree) -> str | float | None:
    match tree:
        case Operation("negative", (float(number),)):
            return -number
    return tree if isinstance(tree, str | float) else None


def comparison(tree: Tree) -> Comparison | None:
    match tree:
        case Operation("not", (inner,)):
            found = comparison(inner)
            if found and found.sign in _OPPOSITES:
                return found._replace(sign=_OPPOSITES[found.sign])
        case Operation(sign, (left, right)) if sign in (*_COMPARISONS, "selected"):
            if sign != "selected" and literal(left) is not None:
                left, right, sign = right, left, _TURNED.get(sign, sign)
            name, value = name_in(left), literal(right)
            if name and value is not None:
                return Comparison(name, HAS if sign == "selected" else sign, value)
    return None


def terms(tree: Tree, joiner: str) -> list[Tree]:
    """What `and` or `or` joins, however it is bracketed."""
    if isinstance(tree, Operation) and tree.name == joiner:
        return [term for each in tree.arguments for term in terms(each, joiner)]
    return [tree]


def comparisons(tree: Tree) -> list[Comparison]:
    """All that are anywhere in a rule."""
    return [found for each in operations(tree) if (found := comparison(each))]


def bounds(constraint: Rule | None) -> tuple[float | None, float | None]:
    """Numbers below and above which a constraint is sure to fail, where it plainly has any."""
    found = filter(None, map(comparison, terms(constraint.tree, "and") if constraint else ()))
    limits = {e.sign[0]: e.value for e in found if e.name == ITSELF and isinstance(e.value, float)}
    return limits.get(">"), limits.get("<")


def outcomes(tree: Tree) -> list[Tree]:
    """What a calculation can give, through all its `if`s."""
    match tree:
        case Operation("if", (_, then, otherwise)):
            return [*outcomes(then), *outcomes(otherwise)]
    return [tree]


def implied(tree: Tree) -> dict[str, str]:
    """The answers that must be so, if a condition holds."""
    found = filter(None, map(comparison, terms(tree, "and")))
    return {each.name: each.code for each in found if each.sign == "="}


def verdict(tree: Tree, known: Known) -> bool | None:
    """Whether a condition holds, whatever the answers that are not known. None if that depends."""
    if found := comparison(tree):
        if isinstance(found.value, str) and found.sign in _TURNED:
            return None  # a date in quotation marks, perhaps
        alone = known.get(f"{found.name}/{found.code}") if found.sign in (HAS, LACKS) else None
        answer = known.get(found.name, alone)
        return None if answer is None else found.holds(answer)
    match tree:
        case Operation("true" | "false" as constant, ()):
            return constant == "true"
        case Operation("not", (inner,)):
            return None if (holds := verdict(inner, known)) is None else not holds
        case Operation("and" | "or" as joiner, parts):
            verdicts, decisive = {verdict(part, known) for part in parts}, joiner == "or"
            return decisive if decisive in verdicts else None if None in verdicts else not decisive
    return None


def result(tree: Tree, known: Known) -> str | None:
    """What a calculation gives, if the answers that are known settle it."""
    match tree:
        case Operation("if", (condition, then, otherwise)):
            holds = verdict(condition, known)
            return None if holds is None else result(then if holds else otherwise, known)
        case float():
            return figure(tree)
    return tree if isinstance(tree, str) else known.get(name_in(tree) or "")
