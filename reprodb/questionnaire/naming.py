"""Which field holds each question's answer. That depends on the form alone, never on the study.

This is a stored format: a version is named afresh each time that it is read, so every later release
must give its questions the same variables.
"""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable

from reprodb.questionnaire.expressions.rule import Rule
from reprodb.questionnaire.field import MISSING_REASONS, Field, Kind
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.limits import MOST_CATEGORIES
from reprodb.questionnaire.parsing import BadAnswerError, parse
from reprodb.questionnaire.questions import DATES, NUMBERS, Question, Questionnaire

LONGEST_NAME = 32
# Columns that stand beside the variables in snapshots, exports and history.
_RESERVED = {
    *("study", "origin", "status", "rule", "change_id", "voided", "adjudicated_status"),
    *("respondent_key", "exact_age", "operation_confirmed"),
}


def is_reserved(name: str) -> bool:
    return name in BY_NAME or name in _RESERVED or name.endswith("_bound")


def plain_name(name: str) -> str:
    """In the letters that Stata, SPSS and both databases all take."""
    plain = re.sub(r"[^a-z0-9_]", "_", name.lower())
    plain = plain if plain[0].isalpha() else f"q{plain}"
    return plain if len(plain) <= LONGEST_NAME and name.isascii() else _marked(plain, name)


def name_variables(questionnaire: Questionnaire) -> None:
    """Give each question its variable, and each common field its feeder."""
    questions = list(questionnaire)
    uses = Counter(plain_name(question.name) for question in questions if question.stored)
    for question in questions:
        name = plain_name(question.name)
        common = BY_NAME.get(name)
        if not question.stored:
            name = plain_name(f"{question.name}_{question.type}") if name in uses else name
        elif (uses[name] > 1 or (common and question.repeats)) and question.path.count("/") > 2:
            name = plain_name("_".join(question.path.split("/")[-2:]))
        feeds = common and question.stored and name == common.name and fits(question, common)
        question.variable = plain_name(f"{name}_own") if is_reserved(name) and not feeds else name
    _tell_apart(questions)
    questionnaire.children = tuple(_with_feeders(questionnaire.children))


def fits(question: Question, common: Field) -> bool:
    """Whether all that the question can be answered with is of the common field's type."""
    if question.type in ("calculate", "hidden"):
        return True
    if common.kind is Kind.TEXT:
        return question.type != "select_multiple"
    if question.type != "select_one":
        return question.type in {Kind.DATE: DATES}.get(common.kind, ()) or (
            common.numeric and question.type in (*NUMBERS, "text")
        )
    codes = question.codes.keys() - MISSING_REASONS
    if common.kind is Kind.CATEGORY:
        return 0 < len(codes) <= MOST_CATEGORIES
    return bool(codes) and all(_reading(common, code) == code for code in codes)


def _reading(common: Field, code: str) -> str | None:
    try:
        return str(parse(common, code))
    except BadAnswerError:
        return None


def _marked(plain: str, source: str) -> str:
    digest = hashlib.sha256(source.encode()).hexdigest()[:4]
    return f"{plain[: LONGEST_NAME - 5].rstrip('_')}_{digest}"


def _tell_apart(questions: list[Question]) -> None:
    """Of those that still share a variable, one that has that very name keeps it."""
    taken = set()
    for question in sorted(questions, key=lambda q: (not q.stored, q.name != q.variable, q.path)):
        while question.variable in taken:
            question.variable = _marked(question.variable, question.variable + question.path)
        taken.add(question.variable)


def _with_feeders(questions: Iterable[Question]) -> Iterable[Question]:
    """A common yes or no that is asked with other codes too is calculated from those that fit."""
    for question in questions:
        question.children = tuple(_with_feeders(question.children))
        yield question
        common = BY_NAME.get(plain_name(question.name))
        if common and question.type == "select_one" and question.variable == f"{common.name}_own":
            read = {code: found for code in question.codes if (found := _reading(common, code))}
            if common.kind is Kind.YES_NO and {"yes", "no"} <= set(read.values()):
                yield _feeder(question, common, read)


def _feeder(question: Question, common: Field, read: dict[str, str]) -> Question:
    tests = "".join(f'if( {question.path} = "{code}", "{to}", ' for code, to in read.items())
    return Question(
        f"{common.name} (common)",
        f"{question.path} (common)",
        "calculate",
        common.name,
        shown=False,
        calculation=Rule(f"{tests}''{')' * len(read)}"),
    )
