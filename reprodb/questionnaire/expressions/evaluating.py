"""Work out a rule. It sees one record and the form's own lists, and nothing else."""

import random
import string
import time
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Protocol

from reprodb.questionnaire.expressions import patterns
from reprodb.questionnaire.expressions.functions import ANY, FUNCTIONS, Function, nodes, whole
from reprodb.questionnaire.expressions.patterns import RunawayError
from reprodb.questionnaire.expressions.rule import ROOT, Operation, Path, RuleError, Step, Tree
from reprodb.questionnaire.expressions.values import (
    Node,
    Plain,
    Result,
    is_blank,
    single,
    text,
    truth,
)
from reprodb.questionnaire.field import Kind
from reprodb.questionnaire.limits import LONGEST_RESULT, MOST_STEPS

_STEPS_A_SECOND = 1_000_000


class Asker(Node, Protocol):
    """The question whose rule it is."""

    @property
    def key(self) -> str: ...
    @property
    def held(self) -> Plain:
        """What it held before its calculation."""


@dataclass
class World:
    """All that the rules of one record can reach."""

    root: Node
    lists: Callable[[str], Node]
    wording: Callable[[str], str]
    """The text that has this id in the form's translations."""
    choice_label: Callable[[str, str], str]
    """Of a code, at the question that has this path."""
    now: datetime
    seed: int
    steps: int = 0
    runaway: RunawayError | None = None


class Scope(NamedTuple):
    world: World
    asker: Asker
    node: Node
    """What `.` is: the asker, or a node that a predicate is trying."""


def evaluate(tree: Tree, scope: Scope) -> Result:
    if isinstance(tree, str | float):
        return tree
    _spend(scope.world, 1)
    if isinstance(tree, Path):
        return _follow(tree, scope)
    if special := SPECIAL.get(tree.name):
        return special.call(scope, *tree.arguments)
    if tree.name not in FUNCTIONS:
        raise RuleError(f"uses {tree.name}(), which only a tablet can work out")
    result = FUNCTIONS[tree.name].call(*[evaluate(each, scope) for each in tree.arguments])
    if isinstance(result, str) and len(result) > LONGEST_RESULT:
        raise RunawayError(f"makes a text of over {LONGEST_RESULT:,} characters, the limit")
    return result


def _spend(world: World, steps: int) -> None:
    world.steps += steps
    if world.steps > MOST_STEPS:
        raise RunawayError(f"takes the record past {MOST_STEPS:,} steps, which is the limit")


def _follow(path: Path, scope: Scope) -> list[Node]:
    found = [scope.node] if path.start is None else nodes(evaluate(path.start, scope))
    for step in path.steps:
        if step.name == "..":
            found = list({id(n.parent): n.parent for n in found if n.parent is not None}.values())
        elif step.name != "." and len(found) == 1:
            found = list(found[0].named(step.name))
        elif step.name != ".":
            found = [child for node in found for child in node.named(step.name)]
        _spend(scope.world, len(found))
        if step.predicates:
            found = _filter(found, step, scope)
        elif len(found) > 1 and path.start == ROOT and step.name != "*":
            found = _own_row(found, scope.node) or found
    return found


def _own_row(rows: list[Node], node: Node | None) -> list[Node]:
    """From within a repeat, a path from the root goes through the row at hand."""
    while node is not None and node not in rows:
        node = node.parent
    return [] if node is None else [node]


def _filter(found: list[Node], step: Step, scope: Scope) -> list[Node]:
    """Only true keeps a node: to JavaRosa, `[2]` and `[name]` are false."""
    for predicate in step.predicates:
        scopes = (Scope(scope.world, scope.asker, node) for node in found)
        found = [each.node for each in scopes if evaluate(predicate, each) is True]
    return found


def _if(scope: Scope, condition: Tree, then: Tree, otherwise: Tree) -> Result:
    return evaluate(then if truth(evaluate(condition, scope)) else otherwise, scope)


def _coalesce(scope: Scope, first: Tree, second: Tree) -> Result:
    value = single(evaluate(first, scope))
    return single(evaluate(second, scope)) if is_blank(value) else value


def _once(scope: Scope, first: Tree) -> Result:
    return evaluate(first, scope) if is_blank(scope.asker.held) else scope.asker.held


def _position(scope: Scope, of: Tree | None = None) -> float:
    found: Sequence[Node] = [scope.node] if of is None else nodes(evaluate(of, scope))
    if not found:
        raise RuleError("asks for the position of something that is not there")
    return float(found[0].position)


def _indexed_repeat(scope: Scope, target: Tree, *pairs: Tree) -> Result:
    """`pairs` are each repeat with its row, the outermost first. Any row before 1 is row 1."""
    paths = [tree for tree in (target, *pairs[::2]) if isinstance(tree, Path)]
    if len(paths) * 2 != len(pairs) + 2:
        raise RuleError("must give indexed-repeat a question, then each repeat with its row")
    rows = {
        repeat.steps[-1].name: _is_row(max(whole(evaluate(row, scope)), 1))
        for repeat, row in zip(paths[1:], pairs[1::2], strict=True)
    }
    steps = (Step(s.name, (rows[s.name],)) if s.name in rows else s for s in paths[0].steps)
    return _follow(Path(paths[0].start, tuple(steps)), scope)


def _is_row(number: int) -> Tree:
    return Operation("=", (Operation("position"), float(number)))


def _choice_name(scope: Scope, code: Tree, question: Tree) -> str:
    path = text(evaluate(question, scope)).strip()
    return scope.world.choice_label(text(evaluate(code, scope)), path)


def _regex(scope: Scope, subject: Tree, pattern: Tree) -> bool:
    """Its time counts as steps, so that many slow ones cannot each keep within their limit."""
    texts = [text(evaluate(each, scope)) for each in (subject, pattern)]
    compiled, started = patterns.compiled(texts[1]), time.thread_time()
    found = patterns.matches(texts[0], compiled)
    _spend(scope.world, int((time.thread_time() - started) * _STEPS_A_SECOND))
    return found


def _chance(scope: Scope) -> random.Random:
    """The same for one question throughout an edit, so that no edit draws it again."""
    return random.Random(f"{scope.world.seed}/{scope.asker.key}")


def _uuid(scope: Scope, length: Tree | None = None) -> str:
    if length is None:
        return str(uuid.UUID(int=_chance(scope).getrandbits(128), version=4))
    size = min(whole(evaluate(length, scope)), LONGEST_RESULT)
    return "".join(_chance(scope).choices(string.ascii_uppercase + string.digits, k=size))


def _today(scope: Scope) -> datetime:
    return scope.world.now.replace(hour=0, minute=0, second=0, microsecond=0)


def _logic(combine: Callable[..., bool]) -> Function:
    return Function(
        lambda scope, *parts: combine(truth(evaluate(part, scope)) for part in parts),
        *(2, ANY, Kind.INTEGER),
    )


SPECIAL: dict[str, Function] = {
    "/": Function(lambda scope: [scope.world.root], 0, 0, None),
    "current": Function(lambda scope: [scope.asker], 0, 0, None),
    "instance": Function(lambda s, name: [s.world.lists(text(evaluate(name, s)))], 1, 1, None),
    "and": _logic(all),
    "or": _logic(any),
    "if": Function(_if, 3, 3, None),
    "coalesce": Function(_coalesce, 2, 2, None),
    "once": Function(_once, 1, 1, None),
    "position": Function(_position, 0, 1, Kind.INTEGER),
    "indexed-repeat": Function(_indexed_repeat, 3, 7, None),
    "jr:choice-name": Function(_choice_name, 2, 2, Kind.TEXT),
    "jr:itext": Function(lambda s, name: s.world.wording(text(evaluate(name, s))), 1, 1, Kind.TEXT),
    "regex": Function(_regex, 2, 2, Kind.INTEGER),
    "today": Function(_today, 0, 0, Kind.DATE),
    "now": Function(lambda scope: scope.world.now, 0, 0, Kind.TEXT),
    "random": Function(lambda scope: _chance(scope).random(), 0, 0, Kind.NUMBER),
    "uuid": Function(_uuid, 0, 1, Kind.TEXT),
}
"""These take the scope, and their arguments unevaluated."""


def signature(operation: Operation) -> Function | None:
    return SPECIAL.get(operation.name) or FUNCTIONS.get(operation.name)
