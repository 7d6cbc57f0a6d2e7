"""What can be told of a form's rules without working them out."""

import re

from reprodb.questionnaire.expressions.rule import Rule, operations
from reprodb.questionnaire.questions import Question, Questionnaire

_NAME = re.compile(r"[\w.-]+")
_LOTS = {"random", "uuid"}


def variables(questionnaire: Questionnaire) -> frozenset[str]:
    """Those whose answers may change which question comes next. It errs on the side of more.

    A rule is taken to read each question that it names, and any answer in a repeat makes a row.
    """
    rules = " ".join(
        rule.text
        for each in questionnaire
        for rule in (
            each.relevant,
            each.read_only,
            each.repeat_count,
            each.calculation,
            each.default,
        )
        if rule
    )
    named, any_child = set(_NAME.findall(rules)), "/*" in rules
    return frozenset(
        each.variable for each in questionnaire if any_child or each.repeats or each.name in named
    )


def is_drawn(question: Question) -> bool:
    """Whether the form gives it a value by lot, which must stay the same while she keys."""
    rule: Rule | None = question.calculation or question.default
    if rule is None or not any(name in rule.text for name in _LOTS):
        return False
    calls = [call.name for call in operations(rule.tree)]
    return not _LOTS.isdisjoint(calls) and (calls[0] == "once" or "/" not in calls)


def is_preset(question: Question) -> bool:
    """Whether it is a repeat whose new rows come with answers in them."""
    return question.type == "repeat" and any(each.default for each in question)
