"""Which answers a form makes out of which, so that a copy is guarded as its original is.

An answer flows into a calculation that can repeat it or a part of it. It does not flow through a
test or a count: `if(${phone} != '', 'yes', 'no')` tells nobody her number.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from reprodb.questionnaire.declaring import destination
from reprodb.questionnaire.expressions.rule import Operation, Path, Tree
from reprodb.questionnaire.questions import Question, Questionnaire

_TESTS = {
    *("=", "!=", "<", "<=", ">", ">=", "and", "or", "not", "boolean", "boolean-from-string"),
    *("selected", "regex", "contains", "starts-with", "ends-with", "checklist"),
    *("count", "count-selected", "count-non-empty", "string-length", "position"),
}


class Flows:
    """Of one version of a form, or of several together. Questions go by their variables."""

    def __init__(self, questionnaires: Iterable[Questionnaire]) -> None:
        self._into: dict[str, set[str]] = defaultdict(set)
        self._out_of: dict[str, set[str]] = defaultdict(set)
        for questionnaire in questionnaires:
            for name, question in questionnaire.by_variable.items():
                for source in _sources(questionnaire, question):
                    self._into[source].add(name)
                    self._out_of[name].add(source)

    def made_from(self, names: Iterable[str], short_of: Iterable[str] = ()) -> set[str]:
        """These, and all that they flow into, except by way of some questions."""
        return _reached(names, {**self._into, **{name: set() for name in short_of}})

    def making(self, names: Iterable[str]) -> set[str]:
        """These, and all that flow into them."""
        return _reached(names, self._out_of)


def _reached(names: Iterable[str], edges: Mapping[str, set[str]]) -> set[str]:
    found = set(waiting := list(names))
    while waiting:
        further = edges.get(waiting.pop(), set()) - found
        found |= further
        waiting += further
    return found


def _sources(questionnaire: Questionnaire, question: Question) -> Iterator[str]:
    here = question.path
    places = [
        place
        for rule in filter(None, (question.calculation, question.default))
        for place in _read(rule.tree, here, here)
    ]
    if (offer := question.offer) and not question.choices:  # its choices are a repeat's answers
        for row in _read(offer.nodes.tree, here, here):
            places += _read(offer.name.tree, row, here)
    for place in places:
        for source in questionnaire.by_path.get(place, ()):  # a group reads as all its answers
            if source.stored:
                yield source.variable


def _read(tree: Tree, here: str | None, asker: str) -> Iterator[str]:
    """The paths of the answers that can show in a rule's result."""
    if isinstance(tree, Operation) and tree.name not in _TESTS:
        for argument in tree.arguments[tree.name == "if" :]:
            yield from _read(argument, here, asker)
    elif isinstance(tree, Path):
        if place := destination(tree, here, asker):
            yield place
            return
        # What is looked up in a list by her answer stands for that answer.
        for test in (each for step in tree.steps for each in step.predicates):
            yield from _keys(test, asker)


def _keys(test: Tree, asker: str) -> Iterator[str]:
    if isinstance(test, Operation):
        for argument in test.arguments:
            yield from _keys(argument, asker)
    else:
        yield from _read(test, None, asker)
