"""Hold what a clerk keys to the rules of the form."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from reprodb.questionnaire.ages import AGE_FIELDS, age_problem
from reprodb.questionnaire.field import BLANK, Answer
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.filling import Filled, fill, follow
from reprodb.questionnaire.form import Answers, Form, InvalidAnswersError
from reprodb.questionnaire.items import SKIPPED, Breach


class BrokenRulesError(InvalidAnswersError):
    """Some answers break the form's rules, and were not overridden. `problems` says why."""

    def __init__(self, breaches: Sequence[Breach], language: str | None = None) -> None:
        self.breaches = breaches
        super().__init__({breach.key: breach.message(language) for breach in breaches})

    def __str__(self) -> str:
        remedy = "Nothing was stored. If the paper says so, --override with a --reason."
        return f"{super().__str__()}\n{remedy}"


class Checked(NamedTuple):
    """A whole record, fit to be stored."""

    answers: dict[str, Answer]
    """Without the blanks, and with what is calculated."""
    filled: Filled
    """Of those answers. Its breaches are her finding."""
    left_out: tuple[str, ...]
    """The questions whose answers were dropped because the form skips them."""


def new_record(
    form: Form,
    texts: Mapping[str, object],
    *,
    override: bool,
    today: date | None = None,
    language: str | None = None,
) -> Checked:
    """A complete form from its texts; or else every problem with it at once."""
    given, problems = form.read(texts)
    problems |= {
        key: "is retired: this version of the form does not ask it."
        for key, answer in given.items()
        if answer != BLANK and form[key].retired and not form.asks(key)
    }
    if problems:
        absent = {} if form.has_rules else lacking(given)
        if problems.keys() & set(AGE_FIELDS):
            absent.pop("age", None)
        raise InvalidAnswersError(absent | problems)
    filled = fill(form, given, today=today, defaults=True)
    breaches = [] if override else filled.breaches
    skipped = [breach.key for breach in breaches if breach.rule == SKIPPED]
    return _checked(filled, [b for b in breaches if b.rule != SKIPPED], skipped, language)


def edited_record(before: Filled, edits: Answers, *, overriding: Collection[str] | bool) -> Checked:
    """A stored record after an edit, which answers only for the rules that it newly breaks.

    `overriding` is all rules or none; or else all but those of the edits that it does not name.
    """
    after = follow(before, edits)
    known = {(breach.key, breach.rule) for breach in before.breaches if breach.key not in edits}
    new = [breach for breach in after.breaches if (breach.key, breach.rule) not in known]
    if not isinstance(overriding, bool):
        new = [breach for breach in new if breach.key in edits and breach.key not in overriding]
    elif overriding:
        new = []
    cleared = [b.key for b in new if b.rule == SKIPPED and b.key not in edits]
    return _checked(after, [breach for breach in new if breach.key not in cleared], cleared)


def _checked(
    filled: Filled, refused: Sequence[Breach], dropped: Sequence[str], language: str | None = None
) -> Checked:
    if filled.problems:
        raise InvalidAnswersError(filled.problems)
    if refused:
        raise BrokenRulesError(refused, language)
    answers = {key: answer for key, answer in filled.kept.items() if key not in dropped}
    if problems := lacking(answers):
        raise InvalidAnswersError(problems)
    stored = fill(filled.form, answers, today=filled.today) if dropped else filled
    return Checked(answers, stored, tuple(dropped))


def lacking(answers: Answers) -> dict[str, str]:
    """What every record needs, whatever its form says."""
    problems = {} if answers.get(ID, BLANK).value else {ID: "is required."}
    if problem := age_problem(*(answers.get(name, BLANK).value for name in AGE_FIELDS)):
        problems[problem[0]] = problem[1]
    return problems
