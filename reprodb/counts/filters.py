"""Read a filter, such as `race=white,black`, `parity>=1` or `height_cm!=unknown`.

A woman passes only if it is certain that she should: a blank passes no test but `=unknown`, and
an age of "80 or over" passes `age>=65` but not `age<85`.
"""

import math
import re
from collections.abc import Sequence
from datetime import date

from reprodb.counts.queries import Queries
from reprodb.counts.variables import UNKNOWN, column, extremes, variable
from reprodb.errors import ReprodbError, UsageError, nearest
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.parsing import spelling
from reprodb.store.studies import Study

_FILTER = re.compile(r"\s*(\w+)\s*(!=|<=|>=|==?|<|>)\s*(\S.*?)\s*", re.DOTALL)


def condition(text: str, studies: Sequence[Study], queries: Queries) -> str:
    """The filter as SQL over `women`, with its values bound as parameters."""
    match = _FILTER.fullmatch(text)
    if match is None or not text.isprintable():
        raise UsageError(
            f"--where {text!r} is not a filter. Give a variable, one of = != < <= > >=, and a "
            "value, as in race=white or 'parity>=1'."
        )
    field, test, words = variable(studies, match[1]), match[2], match[3]
    least, most = extremes(field)
    if test[0] in "<>":
        if not (field.numeric or field.kind is Kind.DATE):
            raise UsageError(f"--where {text!r}: {field.name} has no order. Use = or !=.")
        return f"{most if test[0] == '<' else least} {test} {_value(field, words, queries)}"

    # A category may have a comma in its name.
    whole = spelling(words) in map(spelling, field.choices)
    listed = [words] if whole else [word.strip() for word in words.split(",")]
    values = [
        _value(field, word, queries) for word in listed if word != UNKNOWN or word in field.choices
    ]
    if test == "!=":
        differs = (f"{value} NOT BETWEEN {least} AND {most}" for value in values)
        return " AND ".join([f"{column(field)} IS NOT NULL", *differs])
    equals = [f"({least} = {value} AND {most} = {value})" for value in values]
    return " OR ".join([*equals, *([f"{column(field)} IS NULL"] if UNKNOWN in listed else [])])


def _value(field: Field, word: str, queries: Queries) -> str:
    if field.kind is Kind.TEXT:
        return queries.bind(word)
    if field.numeric or field.kind is Kind.DATE:
        try:
            if field.kind is Kind.DATE:
                return f"{queries.bind(date.fromisoformat(word).isoformat())}::DATE"
            if math.isfinite(float(word)):
                return queries.bind(float(word))
        except ValueError:
            pass
        wanted = "a number" if field.numeric else "a date, such as 2026-01-31"
        raise UsageError(f"--where {field.name}: {word!r} is not {wanted}.")
    alike = [choice for choice in field.choices if spelling(choice) == spelling(word)]
    if not alike:
        raise ReprodbError(
            f"--where {field.name}: there is no category {word!r}. {nearest(word, field.choices)}"
        )
    return queries.bind(word if word in alike else alike[0])
