"""The form of a study that has loaded none: every common field, with the skips of 1966.

Its rules are made here ready parsed, so that keying on it loads no parser.
"""

from collections.abc import Iterable
from itertools import groupby

from reprodb.questionnaire.expressions.rule import ROOT, Operation, Path, Rule, Step
from reprodb.questionnaire.field import Field, Kind, Section
from reprodb.questionnaire.fields import BY_NAME, PROCEDURES
from reprodb.questionnaire.languages import Text
from reprodb.questionnaire.questions import Choice, Question, Questionnaire

TITLE = "The 1966 questionnaire"

_TYPES = {Kind.INTEGER: "integer", Kind.NUMBER: "decimal", Kind.DATE: "date", Kind.TEXT: "text"}

_Test = tuple[str, str, str]
_STARTED = ("periods_started", "!=", "no")
_STOPPED = (_STARTED, ("periods_stopped", "!=", "no"))
_NOT_STOPPED = (_STARTED, ("periods_stopped", "!=", "yes"))
_OPERATIONS = ("operations_asked", "!=", "no")
_ASKED_IF: dict[str, tuple[_Test, ...]] = {
    **dict.fromkeys(("age_at_menarche", "periods_stopped", "pregnant"), (_STARTED,)),
    **dict.fromkeys(("age_stopped", "stopped_by_operation", "other_cause"), _STOPPED),
    **dict.fromkeys(("begun_to_stop", "last_period_date"), _NOT_STOPPED),
    **dict.fromkeys(PROCEDURES, (_OPERATIONS,)),
    **{
        f"{name}_{detail}": (_OPERATIONS, (name, "=", "yes"))
        for name in PROCEDURES
        for detail in ("age", "words")
    },
}
SKIPPED_BY = tuple(dict.fromkeys(name for tests in _ASKED_IF.values() for name, _, _ in tests))
"""The only answers that its skips read."""


def questionnaire_of(fields: Iterable[Field]) -> Questionnaire:
    """A group for each section of the fields."""
    sections = groupby(fields, lambda field: field.section)
    return Questionnaire(TITLE, tuple(group_of(*section) for section in sections), "reprodb_1966")


def group_of(section: Section, fields: Iterable[Field]) -> Question:
    name = _group(section)
    children = tuple(_question(field, f"/data/{name}") for field in fields)
    return Question(name, f"/data/{name}", "group", name, label=Text.of(section), children=children)


def _group(section: Section) -> str:
    return f"_{section.name.lower()}"  # no variable begins with an underscore


def _question(field: Field, group: str) -> Question:
    tests = _ASKED_IF.get(field.name, ())
    select = "select_multiple" if field.options else "select_one"
    codes = field.options or field.choices
    return Question(
        field.name,
        f"{group}/{field.name}",
        select if field.options else _TYPES.get(field.kind, select),
        field.name,
        label=Text.of(field.label),
        hint=Text.of(field.note),
        relevant=_rule(tests) if tests else None,
        choices=tuple(Choice(code, Text.of(field.labels.get(code, code))) for code in codes),
    )


def _rule(tests: tuple[_Test, ...]) -> Rule:
    text = " and ".join(f"${{{name}}} {sign} '{code}'" for name, sign, code in tests)
    trees = (Operation(sign, (_path(name), code)) for name, sign, code in tests)
    return Rule(text, Operation("and", tuple(trees)))


def _path(name: str) -> Path:
    return Path(ROOT, (Step("data"), Step(_group(BY_NAME[name].section)), Step(name)))
