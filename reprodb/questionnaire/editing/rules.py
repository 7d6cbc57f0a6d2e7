"""The skips that menus can set, and any rule in words.

Reading gives None for a rule that the menus cannot show exactly. Such a rule is left as it is.
"""

from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from reprodb.errors import ReprodbError
from reprodb.plain_text import words
from reprodb.questionnaire import conditions
from reprodb.questionnaire.conditions import HAS, ITSELF, LACKS, Comparison
from reprodb.questionnaire.editing.outline import Outline, Part
from reprodb.questionnaire.expressions.rule import Operation, RuleError, Tree
from reprodb.questionnaire.paraphrase import Paraphrase, quoted
from reprodb.questionnaire.questions import NUMBERS

SIGNS = (">=", "<=", "=", "!=", ">", "<")

_LARGEST = 10**15


class Skip(NamedTuple):
    """A question is asked only if all of these hold; or, with `either`, if any does."""

    comparisons: Sequence[Comparison] = ()
    either: bool = False

    def __str__(self) -> str:
        return (" or " if self.either else " and ").join(map(str, self.comparisons))


def number(text: str, what: str) -> float | None:
    """From what was typed, in the digits of any script."""
    if not text.strip():
        return None
    try:
        if abs(found := Decimal(text)) < _LARGEST:
            return float(found)
    except InvalidOperation:
        pass
    raise ReprodbError(f"{what} must be a number, such as 12 or 2.5, and not {quoted(text, 20)}.")


def subjects(outline: Outline, part: Part | None = None) -> list[Part]:
    """The questions and calculations that a part's rules may look at. With None, those of any."""
    return [
        other
        for other in outline
        if (other.is_asked or other.calculated) and len(outline.named(other.name)) == 1
        if part is None or other.repeats == part.repeats[: len(other.repeats)]
        if part is None or other.start < part.start or not (other.is_seen or other in part)
    ]


def choices_of(outline: Outline, part: Part) -> dict[str, str]:
    """Labels by code. Those of a calculation are the fixed texts that it gives."""
    cells = outline.choice_cells
    if part.type == "calculate" and (tree := _tree(outline.cell(part, "calculation"))):
        given = conditions.outcomes(tree)
        return {each: words(each) for each in given if isinstance(each, str) and each}
    rows = outline.lists.get(part.listed, ())
    codes = [cells.get(row, "name") for row in rows]
    labels = (cells.get(row, "label", outline.languages[0]) for row in rows)
    return {code: label or code for code, label in zip(codes, labels, strict=True)}


def is_numeric(outline: Outline, part: Part) -> bool:
    return part.type in NUMBERS or (part.type == "calculate" and not choices_of(outline, part))


def on_offer(outline: Outline, part: Part) -> list[Comparison]:
    """What a skip can ask of this part's answer. A zero stands for any number."""
    signs = (HAS, LACKS) if part.type == "select_multiple" else ("=", "!=")
    codes = [code for code in choices_of(outline, part) if not {"'", '"'} <= set(code)]
    return [
        *(Comparison(part.name, sign, code) for sign in signs for code in codes),
        *(Comparison(part.name, sign, 0.0) for sign in SIGNS if is_numeric(outline, part)),
        *(Comparison(part.name, sign, "") for sign in ("!=", "=")),
    ]


def is_on_offer(outline: Outline, part: Part, found: Comparison) -> bool:
    others = [other for other in subjects(outline, part) if other.name == found.name]
    general = found._replace(value=0.0) if isinstance(found.value, float) else found
    return bool(others) and general in on_offer(outline, others[0])


def read_skip(outline: Outline, part: Part) -> Skip | None:
    if not (text := outline.cell(part, "relevant")):
        return Skip()
    if (tree := plain_tree(outline, "relevant", text)) is None:
        return None
    either = isinstance(tree, Operation) and tree.name == "or"
    found = []
    for term in conditions.terms(tree, "or" if either else "and"):
        each = conditions.comparison(term)
        if each and (named := outline.named(each.name)) and named[0].type == "select_one":
            sign = {HAS: "=", LACKS: "!="}.get(each.sign, each.sign)
            each = Comparison(each.name, sign, each.code)
        if not each or not is_on_offer(outline, part, each):
            return None
        found.append(each)
    return Skip(tuple(found), either)


def check_skip(outline: Outline, part: Part, skip: Skip) -> None:
    for each in skip.comparisons:
        if not is_on_offer(outline, part, each):
            other = outline[each.name]
            if other in subjects(outline, part):
                raise ReprodbError(f"Choose what the answer to {outline.called(other)} must be.")
            raise ReprodbError(
                f"It cannot depend on {outline.called(other)}, which comes later or is in a "
                "repeated section. Choose another question, or another place."
            )


def paraphrase(outline: Outline, *, briefly: bool = False) -> Paraphrase:
    def called(name: str) -> str:
        if not (named := outline.named(name)):
            return "the answer" if name == ITSELF else words(name)
        if briefly and named[0].is_asked:
            return f"question {outline.numbers[named[0].key]}"
        return outline.called(named[0])

    def choices(name: str) -> dict[str, str]:
        return next((choices_of(outline, part) for part in outline.named(name)), {})

    several = {part.name for part in outline if part.type == "select_multiple"}
    return Paraphrase(called, choices, several)


def in_words(outline: Outline, part: Part, what: str, *, briefly: bool = False) -> str:
    """One of a part's rules, however complex."""
    text, saying = outline.cell(part, what), paraphrase(outline, briefly=briefly)
    if (tree := _tree(text)) is None:
        return text
    return ". ".join(saying.cases(tree)) if what == "calculation" else saying.condition(tree)


def mentions(outline: Outline, part: Part, code: str) -> list[Part]:
    """The parts with a rule that names both this question and one of its choices."""
    found = []
    for other in outline:
        if other is part or part.name in outline.uses(other):
            trees = filter(None, (_tree(text) for _, text in outline.rules(other)))
            names = (part.name, ITSELF) if other is part else (part.name,)
            tested = (each for tree in trees for each in conditions.comparisons(tree))
            if any(each.name in names and each.code == code for each in tested):
                found.append(other)
    return found


def plain_tree(outline: Outline, what: str, text: str) -> Tree | None:
    """None for a rule with a path in it, which may lead elsewhere than its last name suggests."""
    return None if outline.steps(what, text) else _tree(text)


def _tree(text: str) -> Tree | None:
    try:
        return conditions.tree_of(text) if text else None
    except RuleError:
        return None
