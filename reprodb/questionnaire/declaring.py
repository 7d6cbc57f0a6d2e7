"""The field that each question of a form needs: its type, its categories and its wording."""

from collections.abc import Iterator
from dataclasses import replace

from reprodb.questionnaire.expressions.evaluating import signature
from reprodb.questionnaire.expressions.rule import ROOT, Operation, Path, Tree
from reprodb.questionnaire.field import MISSING_REASONS, Field, Kind
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.limits import MOST_CATEGORIES
from reprodb.questionnaire.parsing import LONGEST_LABEL, spelling
from reprodb.questionnaire.questions import DATES, NUMBERS, Question, Questionnaire

Outcomes = set[Kind | str]
"""The types that a rule can give, and the fixed texts. `Kind` is text too, so those are quoted."""

_BRANCHES = {"if": slice(1, 3), "coalesce": slice(2), "once": slice(1), "indexed-repeat": slice(1)}
_NUMERIC = {Kind.INTEGER, Kind.NUMBER}


class Declarer:
    def __init__(self, questionnaire: Questionnaire) -> None:
        self.questionnaire = questionnaire
        self._known: dict[str, Outcomes] = {}

    def fields(self) -> Iterator[Field]:
        """A common field is itself, with the form's categories."""
        for question in self.questionnaire.by_variable.values():
            kind, codes = self._type(question)
            if common := BY_NAME.get(question.variable):
                codes = self.texts(question) if kind is not Kind.TEXT else ()
                yield replace(common, categories=codes if common.kind is Kind.CATEGORY else ())
                continue
            multiple = question.type == "select_multiple" and len(question.codes) <= MOST_CATEGORIES
            yield Field(
                question.variable,
                kind,
                " ".join(question.label.plain().split()) or question.name,
                categories=codes if kind is Kind.CATEGORY else (),
                boundable=kind in _NUMERIC,
                options=tuple(question.codes) if multiple else (),
                repeats=len(question.repeats),
            )

    def texts(self, question: Question) -> tuple[str, ...]:
        """Its choices, or the fixed texts that its calculation can give; but no missing reason."""
        fixed = (each[1:] for each in self._outcomes(question) if not isinstance(each, Kind))
        return tuple(c for c in question.codes or sorted(fixed) if c and c not in MISSING_REASONS)

    def _type(self, question: Question) -> tuple[Kind, tuple[str, ...]]:
        kinds = {each for each in self._outcomes(question) if isinstance(each, Kind)}
        codes = self.texts(question)
        if kinds:
            if codes or not (kinds <= _NUMERIC or len(kinds) == 1):
                return Kind.TEXT, ()
            return (Kind.NUMBER if len(kinds) > 1 else kinds.pop()), ()
        if set(codes) == {"yes", "no"}:
            return Kind.YES_NO, ()
        distinct = len(set(map(spelling, codes))) == len(codes) <= MOST_CATEGORIES
        plain = all(code == code.strip() and len(code) <= LONGEST_LABEL for code in codes)
        return (Kind.CATEGORY, codes) if codes and distinct and plain else (Kind.TEXT, ())

    def _outcomes(self, question: Question) -> Outcomes:
        if question.path not in self._known:
            self._known[question.path] = set()  # a calculation may read itself
            self._known[question.path] = self._of_question(question)
        return self._known[question.path]

    def _of_question(self, question: Question) -> Outcomes:
        if question.type == "calculate" and question.calculation:
            return self._of_rule(question.calculation.tree, question)
        if question.codes and question.type != "select_multiple":
            return {f"'{code}" for code in question.codes}
        if question.type in NUMBERS:
            return {Kind.INTEGER if question.whole else Kind.NUMBER}
        return {Kind.DATE if question.type in DATES else Kind.TEXT}

    def _of_rule(self, tree: Tree, at: Question) -> Outcomes:
        if isinstance(tree, str):
            return {f"'{tree}"}
        if isinstance(tree, float):
            return {Kind.INTEGER if tree.is_integer() else Kind.NUMBER}
        if isinstance(tree, Path):
            target = self.questionnaire.by_path.get(destination(tree, at.path, at.path) or "")
            return self._outcomes(target) if target else {Kind.TEXT}
        function = signature(tree)
        if function is None or function.gives:
            return {function.gives or Kind.TEXT if function else Kind.TEXT}
        arguments = tree.arguments[_BRANCHES.get(tree.name, slice(None))]
        found = {each for argument in arguments for each in self._of_rule(argument, at)}
        if tree.name in _BRANCHES:
            return found
        kinds = {each for each in found if isinstance(each, Kind) or each[1:] not in _BLANKS}
        return {Kind.INTEGER if kinds <= {Kind.INTEGER, Kind.DATE} else Kind.NUMBER}


_BLANKS = ("", *MISSING_REASONS)


def destination(path: Path, here: str | None, asker: str) -> str | None:
    """The place in the record that a path leads to from `here`; None if it leads elsewhere."""
    starts: dict[Tree | None, str | None] = {None: here, ROOT: "", Operation("current"): asker}
    place = starts.get(path.start)
    for step in path.steps:
        if place is None or step.name == "*":
            return None
        if step.name != ".":
            place = place.rpartition("/")[0] if step.name == ".." else f"{place}/{step.name}"
    return place
