"""The syntax of a rule, for elementpath's parser, which here evaluates nothing.

Its own XPath grammar refuses `10 < x < 20`, which ODK takes, and takes axes, which ODK refuses.
"""

import re
from functools import lru_cache
from typing import Any

from elementpath.tdop import ParseError, Parser, Token

from reprodb.questionnaire.expressions.rule import (
    HERE,
    ROOT,
    Operation,
    Path,
    RuleError,
    Step,
    Tree,
    branches,
)
from reprodb.questionnaire.limits import DEEPEST_RULE, LONGEST_RULE

_LEVELS = ("or", "and", "= !=", "< <= > >=", "+ -", "* div mod")
_BINDING = {sign: 10 * level for level, signs in enumerate(_LEVELS, 1) for sign in signs.split()}
_NEGATION, _STEP = 70, 80
_NAME = r"[^\d\W][^\s\x00-,/:-@\[-^`{-\x7f]*"
_STEPS = ("(name)", ".", "..", "*", "and", "or", "div", "mod")
_TOO_DEEP = f"is nested more than {DEEPEST_RULE} deep, which is the limit"


class _Grammar(Parser[Any]):
    """Each token's `nud` and `led` return a `Tree`."""

    literals_pattern = re.compile(r"""'[^']*'|"[^"]*"|[0-9]+\.?[0-9]*|\.[0-9]+""")
    name_pattern = re.compile(f"{_NAME}(?::{_NAME})?")

    @staticmethod
    def unescape(string_literal: str) -> str:
        return string_literal[1:-1]


@lru_cache(maxsize=4096)
def parse(text: str) -> Tree:
    if len(text) > LONGEST_RULE:
        raise RuleError(f"is longer than {LONGEST_RULE:,} characters, which is the limit")
    try:
        tree: Tree = _Grammar().parse(text)
    except (ParseError, ValueError) as error:
        why = str(error).replace("end of source", "end").removesuffix(" symbol")
        raise RuleError(f"cannot be read ({why}). Check its brackets and quotes") from None
    except RecursionError:
        raise RuleError(_TOO_DEEP) from None
    level = [tree]
    for _ in range(DEEPEST_RULE):
        level = [branch for each in level for branch in branches(each)]
    if level:
        raise RuleError(_TOO_DEEP)
    return tree


def _operator(token: Token[Any], left: Tree) -> Tree:
    right = token.parser.expression(token.lbp)
    if token.symbol in ("and", "or") and isinstance(left, Operation) and left.name == token.symbol:
        return Operation(left.name, (*left.arguments, right))  # a long list is not a deep one
    return Operation(token.symbol, (left, right))


def _bracketed(token: Token[Any]) -> Tree:
    tree: Tree = token.parser.expression()
    token.parser.advance(")")
    return tree


def _name(token: Token[Any]) -> Tree:
    parser = token.parser
    if token.symbol != "(name)" or parser.next_token.symbol != "(":
        return Path(None, (Step(token.value),))
    parser.advance("(")
    arguments: list[Tree] = []
    while parser.next_token.symbol != ")":
        if arguments:
            parser.advance(",")
        arguments.append(parser.expression())
    parser.advance(")")
    if token.value in ("string-length", "normalize-space") and not arguments:
        arguments.append(HERE)
    return Operation(token.value, tuple(arguments))


def _step(token: Token[Any], left: Tree = ROOT) -> Tree:
    path = left if isinstance(left, Path) else Path(left, ())
    return Path(path.start, (*path.steps, Step(token.parser.advance(*_STEPS).value)))


def _predicate(token: Token[Any], left: Tree) -> Tree:
    path = left if isinstance(left, Path) else Path(left, (Step("."),))
    *before, last = path.steps
    predicates = (*last.predicates, token.parser.expression())
    token.parser.advance("]")
    return Path(path.start, (*before, Step(last.name, predicates)))


for _symbol, _power in _BINDING.items():
    _Grammar.register(_symbol, lbp=_power, led=_operator)
for _symbol in _STEPS:
    _Grammar.register(_symbol, nud=_name)
for _symbol in ("(integer)", "(decimal)"):
    _Grammar.register(_symbol, nud=lambda token: float(str(token.value)))
for _symbol in ")],":
    _Grammar.register(_symbol)
_Grammar.register("(string)", nud=lambda token: token.value)
_Grammar.register("-", nud=lambda t: Operation("negative", (t.parser.expression(_NEGATION),)))
_Grammar.register("(", nud=_bracketed)
_Grammar.register("/", lbp=_STEP, nud=_step, led=_step)
_Grammar.register("[", lbp=_STEP, led=_predicate)
_Grammar.build()
