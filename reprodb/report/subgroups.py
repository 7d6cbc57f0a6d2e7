"""Find what a study has data for, and the groupings that are worth showing unasked."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from reprodb.analyses.status_quo import DEFAULT_AGES
from reprodb.counts import filters
from reprodb.counts.queries import Queries, template
from reprodb.counts.snapshot import snapshot
from reprodb.counts.variables import column, each_choice, variable
from reprodb.errors import ReprodbError
from reprodb.questionnaire.field import Field
from reprodb.store.database import Database
from reprodb.store.studies import Study
from reprodb.surveys.nhanes.releases import FOUR_YEAR_WEIGHT

FEWEST_WOMEN = 30
"""A grouping is shown if two of its groups have this many."""

_MOST_CATEGORIES = 12
_MOST_GROUPINGS = 12
_TRIED_AT_ONCE = 25

_SHARED = ("study", "race", "region", "population_size")
# Those of MacMahon and Worcester 1966, Tables 6 and 7.
_MENOPAUSE = (
    *(*_SHARED, "marital_status", "parity:paper", "family_income"),
    *("height_cm:tertiles", "skinfold_cm:tertiles", "age_at_menarche:paper"),
)
# Marriage, children and an adult's build come after menarche, so they are no grouping for it.
_MENARCHE = (*_SHARED, "birth_year:decades")

_IN_MENOPAUSE_FIT = "status IN ('natural', 'menstruating') AND age BETWEEN {} AND {}".format(
    *DEFAULT_AGES["menopause"]
)
_IN_MENARCHE_FIT = "periods_started IS NOT NULL"


class Groupings(NamedTuple):
    menopause: Sequence[str]
    menarche: Sequence[str]


class Coverage(NamedTuple):
    """What the women who pass the filter have answered."""

    age_at_menarche: bool
    age_stopped: bool
    question_5: bool
    """Whether any with an operative menopause was asked about operations."""
    girls: bool
    """Whether any of the ages for a status-quo curve has yet to start."""
    groupings: Groupings


def as_asked(by: Sequence[str]) -> Groupings:
    """The user's groupings serve both outcomes, but menarche is not grouped by itself."""
    return Groupings(by, [text for text in by if "age_at_menarche" not in text])


def coverage(db: Database, names: Sequence[str], where: Sequence[str], seen: int) -> Coverage:
    @contextmanager
    def opened(texts: Sequence[str]) -> Iterator[tuple[Queries, Sequence[Study], str]]:
        with snapshot(db, names, as_of=seen, mentions=[*where, *texts]) as found:
            queries = Queries(found.duck)
            conditions = (f"({filters.condition(text, found.studies, queries)})" for text in where)
            yield queries, found.studies, " AND ".join(conditions) or "true"

    def worth_showing(texts: Sequence[str], among: str) -> list[str]:
        chosen: list[str] = []
        while texts and len(chosen) < _MOST_GROUPINGS:
            some, texts = texts[:_TRIED_AT_ONCE], texts[_TRIED_AT_ONCE:]
            with opened(some) as (queries, studies, wanted):
                chosen += [
                    text
                    for text, field in _fields(studies, some)
                    if _divides(queries, field, text, f"{wanted} AND {among}")
                ]
        return chosen[:_MOST_GROUPINGS]

    with opened([*_MENOPAUSE, *_MENARCHE]) as (queries, studies, wanted):
        youngest, oldest = map(str, DEFAULT_AGES["menarche"])
        answered = template("answered", wanted=wanted, youngest=youngest, oldest=oldest)
        ((menarche, stopped, asked, girls),) = queries.rows(answered)
    own = {field.name: field for study in studies for field in study.form.variables}
    categories = [name for name, field in own.items() if field.choices]
    categories += [choice for name in own for choice in each_choice(studies, name)]
    numbers = [f"{name}:tertiles" for name, field in own.items() if _is_a_covariate(field)]
    groupings = Groupings(
        worth_showing([*_MENOPAUSE, *categories, *numbers], _IN_MENOPAUSE_FIT),
        worth_showing([*_MENARCHE, *categories], _IN_MENARCHE_FIT),
    )
    return Coverage(menarche, stopped, asked, girls, groupings)


def _is_a_covariate(field: Field) -> bool:
    return field.numeric and field.name != FOUR_YEAR_WEIGHT


def _fields(studies: Sequence[Study], texts: Sequence[str]) -> Iterator[tuple[str, Field]]:
    for text in texts:
        with suppress(ReprodbError):  # an identifier, or one whose type differs between studies
            yield text, variable(studies, text.partition(":")[0])


def _divides(queries: Queries, field: Field, text: str, wanted: str) -> bool:
    """Whether it makes a few groups, two of them large enough. A number is tried in halves."""
    group = "value < (FROM middle)" if field.numeric else "value"
    if text.endswith(":decades"):
        group = "value // 10"
    counted = template("group_sizes", value=column(field), wanted=wanted, group=group)
    sizes = [n for (n,) in queries.rows(counted)]
    return len(sizes) <= _MOST_CATEGORIES and sum(n >= FEWEST_WOMEN for n in sizes) >= 2
