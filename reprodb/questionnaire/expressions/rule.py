"""A rule of a form: its text, and the tree that it is parsed into when first needed."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from reprodb.errors import ReprodbError

_REFERENCE = re.compile(r" (?:current\(\)/)?(?:\.\.)?(?:/[^\s/]+)*/([^\s/]+) ")


class RuleError(ReprodbError):
    """A rule cannot be read or worked out. The message follows the rule's name."""


class Operation(NamedTuple):
    """An operator, `negative`, or a function."""

    name: str
    arguments: tuple["Tree", ...] = ()


class Step(NamedTuple):
    name: str
    """A child's name, `.`, `..` or `*`."""
    predicates: tuple["Tree", ...] = ()


class Path(NamedTuple):
    start: "Tree | None"
    """None for the node at hand."""
    steps: tuple[Step, ...]


Tree = str | float | Operation | Path
ROOT = Operation("/")
HERE = Path(None, (Step("."),))
UNSTEADY = frozenset({"now", "random", "uuid", "once"})
"""The same answers do not give these functions the same result twice."""


@dataclass
class Rule:
    text: str
    parsed: Tree | None = field(default=None, compare=False, repr=False)

    @property
    def tree(self) -> Tree:
        if self.parsed is None:
            from reprodb.questionnaire.expressions.grammar import parse

            self.parsed = parse(self.text)
        return self.parsed

    def __str__(self) -> str:
        """As its author wrote it, before pyxform made a path of each `${name}`."""
        return _REFERENCE.sub(r"${\1}", self.text).strip()


def branches(tree: Tree) -> tuple[Tree, ...]:
    if isinstance(tree, Path):
        start = () if tree.start is None else (tree.start,)
        return (*start, *(each for step in tree.steps for each in step.predicates))
    return tree.arguments if isinstance(tree, Operation) else ()


def operations(tree: Tree) -> Iterator[Operation]:
    if isinstance(tree, Operation):
        yield tree
    for branch in branches(tree):
        yield from operations(branch)
