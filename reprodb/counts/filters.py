"""Read a filter, such as `race=white,black`, `parity>=1` or `height_cm!=unknown`.

A woman passes only if it is certain that she should: a blank passes no test but `=unknown`, and
an age of "80 or over" passes `age>=65` but not `age<85`. Born in "1972", she passes
`birth_date<1973-01-01` but not `birth_date<1972-07-01`.
"""

import math
import re
from collections.abc import Sequence
from contextlib import suppress

from reprodb.counts.queries import Queries
from reprodb.counts.variables import UNKNOWN, column, each_choice, extremes, quoted, variable
from reprodb.errors import ReprodbError, UsageError, nearest
from reprodb.questionnaire import digits, written_dates
from reprodb.questionnaire.calendars import CALENDARS, GREGORIAN
from reprodb.questionnaire.choices import distinct_labels
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.parsing import BadAnswerError, parse, spelling
from reprodb.questionnaire.spans import Span
from reprodb.store.studies import Study

_FILTER = re.compile(
    r"\s*(\w+(?:\[\d+\])*(?:/[^\s<>=!]+)?)\s*(!=|<=|>=|==?|<|>)\s*(\S.*?)\s*", re.DOTALL
)


def condition(text: str, studies: Sequence[Study], queries: Queries) -> str:
    """The filter as SQL over `women`, with its values bound as parameters."""
    match = _FILTER.fullmatch(text)
    if match is None or not text.isprintable():
        raise UsageError(
            f"--where {text!r} is not a filter. Give a variable, one of = != < <= > >=, and a "
            "value, as in race=white or 'parity>=1'."
        )
    if each_choice(studies, match[1]):
        return _any_chosen(studies, match[1], match[2], match[3])
    field, test, words = variable(studies, match[1]), match[2], match[3]
    least, most = extremes(field)

    def ends(word: str, *which: int) -> list[str]:
        """Of a value, 0 is the least that it covers and 1 the most. Only a date's can differ."""
        if field.kind is not Kind.DATE:
            return [_value(field, word, queries)] * len(which)
        span = _span(field, word, studies)
        return [f"{queries.bind(span[end].isoformat())}::DATE" for end in which]

    if test[0] in "<>":
        if not (field.numeric or field.kind is Kind.DATE):
            raise UsageError(f"--where {text!r}: {field.name} has no order. Use = or !=.")
        (limit,) = ends(words, test in ("<=", ">"))
        return f"{most if test[0] == '<' else least} {test} {limit}"

    # A category may have a comma in its name.
    whole = spelling(words) in map(spelling, (*field.choices, *field.labels.values()))
    listed = [words] if whole else [word.strip() for word in words.split(",")]
    values = [ends(word, 0, 1) for word in listed if word != UNKNOWN or word in field.choices]
    if test == "!=":
        known = column(field) if UNKNOWN in listed else least
        differs = (f"({high} < {least} OR {low} > {most})" for low, high in values)
        return " AND ".join([f"{known} IS NOT NULL", *differs])
    equals = [f"({least} >= {low} AND {most} <= {high})" for low, high in values]
    return " OR ".join([*equals, *([f"{column(field)} IS NULL"] if UNKNOWN in listed else [])])


def _any_chosen(studies: Sequence[Study], name: str, test: str, words: str) -> str:
    """`=` passes a woman who made any of these choices, and `!=` one who declined them all."""
    if test[0] in "<>":
        raise UsageError(f"--where {name}: a multiple choice has no order. Use = or !=.")
    offered, tests = each_choice(studies, name), []
    for word in (word.strip() for word in words.split(",")):
        if word == UNKNOWN and f"{name}/{word}" not in offered:
            variable(studies, offered[0])  # which refuses an identifier, or a repeat's question
            tests.append(f"women.{quoted(name)} IS {'NOT ' * (test == '!=')}NULL")
        else:
            choice = column(variable(studies, f"{name}/{word}"))
            tests.append(f"{choice} = '{'no' if test == '!=' else 'yes'}'")
    return (" AND " if test == "!=" else " OR ").join(tests)


def _span(field: Field, word: str, studies: Sequence[Study]) -> Span:
    """A day, a month or a year. Where a study keys another calendar, it must name its own."""
    others = {study.form.calendar for study in studies} - {GREGORIAN}
    if others and not written_dates.without_era(word)[1]:
        calendar = CALENDARS[min(others)]
        raise UsageError(
            f"--where {field.name}: say which calendar {word} is in, by {calendar.eras[0]} "
            f"({calendar.title}) or AD after it."
        )
    try:
        return Span.of(parse(Field(field.name, Kind.DATE, ""), word).value)
    except (BadAnswerError, ValueError):
        raise UsageError(
            f"--where {field.name}: {word!r} is not a date, such as 2026-01-31."
        ) from None


def _value(field: Field, word: str, queries: Queries) -> str:
    if field.kind is Kind.TEXT:
        return queries.bind(word)
    if field.numeric:
        with suppress(ValueError):
            if math.isfinite(number := float(digits.plain(word))):
                return queries.bind(number)
        raise UsageError(f"--where {field.name}: {word!r} is not a number.")
    alike = [choice for choice in field.choices if spelling(choice) == spelling(word)]
    labels = {code: label for code, label in distinct_labels(field).items() if not alike}
    alike += [code for code, label in labels.items() if spelling(label) == spelling(word)]
    if not alike:
        raise ReprodbError(
            f"--where {field.name}: there is no category {word!r}. {nearest(word, field.choices)}"
        )
    return queries.bind(word if word in alike else alike[0])
