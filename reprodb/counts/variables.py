"""The variables by which the women of one study, or of several, can be grouped and filtered."""

from collections.abc import Sequence
from dataclasses import replace

from reprodb.errors import ReprodbError, nearest
from reprodb.questionnaire.field import OR_LESS, OR_MORE, Field, Kind, Section
from reprodb.questionnaire.fields import BY_NAME, ID, STATUSES
from reprodb.store.studies import Study

UNKNOWN = "unknown"
"""The name for a blank, a refusal, or a top or bottom code that could lie either side of a cut."""

_ENDS = ("-infinity", "infinity")


def variable(studies: Sequence[Study], name: str) -> Field:
    """A field with the categories of all these studies; or `study`, or `status`."""
    own = {"study": tuple(study.name for study in studies), "status": STATUSES}
    if name in own:
        return Field(name, Kind.CATEGORY, name, categories=own[name])
    found = [study.form[name] for study in studies if name in study.form and _is_counted(name)]
    if not found:
        names = [field.name for study in studies for field in study.form if _is_counted(field.name)]
        raise ReprodbError(f"There is no variable {name!r}. {nearest(name, [*names, *own])}")
    # A group's name is kept with the run, where an erasure could not reach a woman's own words.
    if any(field.kind is Kind.TEXT and field.section is Section.OWN for field in found):
        raise ReprodbError(f"{name} is free text. To analyse by it, declare a category instead.")
    if len({Kind.NUMBER if field.numeric else field.kind for field in found}) > 1:
        raise ReprodbError(f"{name} has a different type in each study. Analyse them one by one.")
    categories = dict.fromkeys(category for field in found for category in field.categories)
    kind = Kind.NUMBER if any(field.kind is Kind.NUMBER for field in found) else found[0].kind
    return replace(found[0], kind=kind, categories=tuple(categories))


def column(field: Field) -> str:
    """The SQL for its value. A field's name is only ever letters, digits and underscores."""
    if field.name == "birth_year":
        least, most = extremes(field)
        return f"IF({least} = {most}, {least}, NULL)"
    return f'women."{field.name}"'


def extremes(field: Field) -> tuple[str, str]:
    """The SQL for the least and the most that a value can be.

    They differ for a top or bottom code, a date without its day, and what follows from such dates.
    """
    if field.name == "birth_year":
        first, last = days_of("women.birth_date")
        return (
            f"COALESCE(women.birth_year, year({first}))",
            f"COALESCE(women.birth_year, year({last}))",
        )
    if field.kind is Kind.DATE:
        return days_of(column(field), f'women."{field.bound_column}"')
    values = ("women._youngest", "women._oldest") if field.name == "age" else (column(field),) * 2
    if not field.boundable:
        return values
    least, most = (
        f"""IF(women."{field.bound_column}" = '{bound}', '{limit}'::DOUBLE, {value})"""
        for value, bound, limit in zip(values, (OR_LESS, OR_MORE), _ENDS, strict=True)
    )
    return least, most


def days_of(day: str, span: str = "") -> tuple[str, str]:
    """The SQL for the first and the last day of a date, from its column and its `_bound`."""
    span = span or f"{day}_bound"
    month_end = f"last_day(TRY_CAST(left({span} || '-12', 7) || '-01' AS DATE))"
    return (
        f"COALESCE({day}, left({span} || '-01-01', 10)::DATE)",
        f"COALESCE({day}, TRY_CAST(split_part({span}, '/', 2) AS DATE), {month_end})",
    )


def _is_counted(name: str) -> bool:
    return name != ID and not (name.endswith("_words") and name in BY_NAME)
