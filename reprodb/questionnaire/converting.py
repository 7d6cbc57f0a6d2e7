"""Between an answer as it is stored and a value as rules read it."""

import math
from contextlib import suppress
from datetime import datetime, time

from reprodb.questionnaire.expressions import values
from reprodb.questionnaire.expressions.rule import RuleError
from reprodb.questionnaire.expressions.values import Plain, Result
from reprodb.questionnaire.field import BLANK, Answer, Field, Kind
from reprodb.questionnaire.form import read_answer
from reprodb.questionnaire.parsing import BadAnswerError, spelling
from reprodb.questionnaire.questions import MOMENTS, NUMBERS, Question
from reprodb.questionnaire.spans import Span, is_partial


def to_value(question: Question, field: Field | None, answer: Answer) -> Plain:
    """A bound is its number, and a date that lacks its day is its first.

    A missing reason is blank, unless the question has it for a choice or has calculated it.
    """
    value, mark = answer
    if value is None or field is None:
        return mark if mark and (question.calculation or mark in question.codes) else ""
    if question.codes:
        spelt = str(answer)
        names = spelt.split() if question.type == "select_multiple" else [spelt]
        return " ".join(_code(question, name) for name in names)
    if field.kind is Kind.DATE:
        return datetime.combine(Span.of(value).first, time())
    if question.type in MOMENTS:
        with suppress(RuleError):
            return values.moment(str(value)) or ""
    if isinstance(value, str):
        number = values.number(value) if question.type in NUMBERS else math.nan
        return value if math.isnan(number) else number
    return str(Answer(value)) if question.type == "text" else float(value)


def to_answer(field: Field, value: Plain) -> Answer:
    """Raises `BadAnswerError` if the field cannot hold it."""
    if field.kind is Kind.DATE:
        with suppress(RuleError):
            value = values.text(values.moment(value) or "")
    return read_answer(field, values.submitted(value))


def agrees(field: Field, given: Answer, computed: Plain) -> bool:
    """Whether an answer is what a rule gives, but for the last digits of a number."""
    try:
        value, mark = answer = to_answer(field, computed)
    except BadAnswerError:
        return False
    if isinstance(value, int | float) and isinstance(given.value, int | float):
        return math.isclose(value, given.value, rel_tol=1e-9) and mark == given.mark
    if field.kind is Kind.DATE and value and given.value and is_partial(given.value):
        return Span.of(given.value).first == Span.of(value).first  # see open_days.py
    if isinstance(computed, datetime) and given != BLANK:  # a tablet adds its time zone
        with suppress(RuleError):
            return given == answer or values.moment(str(given)) == computed
    return given == answer


def unmet_layout(question: Question, answer: Answer) -> str | None:
    """How a time must be written, if it is not. Its field is text, and would take any."""
    layout = {"time": "14:30", "dateTime": "2025-03-14T14:30"}.get(question.type)
    if layout is None or answer.value is None:
        return None
    try:
        values.moment(f"{'1970-01-01T' * (question.type == 'time')}{answer}")
    except RuleError:
        return layout
    return None


def shown(result: Result) -> str:
    """In place of a `${name}` in a label."""
    return ", ".join(values.text(v) for v in values.each([result]) if not values.is_blank(v))


def _code(question: Question, stored: str) -> str:
    """A study keeps its first spelling of a category, which a later form may spell otherwise."""
    if stored in question.codes:
        return stored
    return next((code for code in question.codes if spelling(code) == spelling(stored)), stored)
