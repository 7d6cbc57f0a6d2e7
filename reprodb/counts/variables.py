"""The variables by which the women of one study, or of several, can be grouped and filtered."""

from collections.abc import Sequence
from dataclasses import replace

from reprodb.errors import ReprodbError, nearest
from reprodb.questionnaire.choices import choice_fields
from reprodb.questionnaire.field import OR_LESS, OR_MORE, Field, Kind, Section, split_key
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
    found = _declared(studies, name.partition("/")[0])
    if found and "/" in name:
        return _choice(found, name)
    if not found:
        names = [field.name for study in studies for field in study.form if is_counted(field)]
        raise ReprodbError(f"There is no variable {name!r}. {nearest(name, [*names, *own])}")
    if several := each_choice(studies, name):
        raise ReprodbError(f"{name} is a multiple choice. Name one choice, as in {several[0]}.")
    # A group's name is kept with the run, where an erasure could not reach a woman's own words.
    if any(field.kind is Kind.TEXT and field.section is Section.OWN for field in found):
        raise ReprodbError(f"{name} is free text. To analyse by it, declare a category instead.")
    if len({Kind.NUMBER if field.numeric else field.kind for field in found}) > 1:
        raise ReprodbError(f"{name} has a different type in each study. Analyse them one by one.")
    categories = dict.fromkeys(category for field in found for category in field.categories)
    kind = Kind.NUMBER if any(field.kind is Kind.NUMBER for field in found) else found[0].kind
    labels = {code: label for field in reversed(found) for code, label in field.labels.items()}
    return replace(found[0], kind=kind, categories=tuple(categories), labels=labels)


def each_choice(studies: Sequence[Study], name: str) -> list[str]:
    """The yes-or-no variables of a multiple choice; or none, if this is not the name of one."""
    asked = (study.form[name] for study in studies if name in study.form)
    return list(dict.fromkeys(c.name for field in asked for c in choice_fields(field).values()))


def is_counted(field: Field) -> bool:
    """Whether it has one value a woman, which an analyst may see."""
    words = field.name.endswith("_words") and field.name in BY_NAME
    return not (field.name == ID or words or field.identifier or field.repeats)


def _declared(studies: Sequence[Study], key: str) -> list[Field]:
    name = split_key(key)[0]
    found = [study.form[name] for study in studies if name in study.form]
    if any(field.identifier for field in found):
        raise ReprodbError(f"{name} is an identifier, so it cannot be used in an analysis.")
    if any(field.repeats for field in found):
        raise ReprodbError(
            f"{name} is in a repeat, so a woman can have several answers to it. Add a calculate to "
            f"the form that gives her one, such as count(${{{name}}}), and use that."
        )
    return [field for field in found if is_counted(field) and key == name]


def _choice(asked: Sequence[Field], name: str) -> Field:
    if not all(field.options for field in asked):
        raise ReprodbError(f"{asked[0].name} is not a multiple choice. Use {asked[0].name} alone.")
    choices = {each.name: each for field in asked for each in choice_fields(field).values()}
    if name not in choices:
        raise ReprodbError(f"There is no choice {name!r}. {nearest(name, choices)}")
    return choices[name]


def quoted(name: str) -> str:
    """A column's name in SQL. That of a choice may hold anything."""
    return '"' + name.replace('"', '""') + '"'


def column(field: Field) -> str:
    """The SQL for its value."""
    if field.name == "birth_year":
        least, most = extremes(field)
        return f"IF({least} = {most}, {least}, NULL)"
    return f"women.{quoted(field.name)}"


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
