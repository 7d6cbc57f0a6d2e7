"""Read and write a study's definition: its state, its variables and its categories."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Result, Table, column, func, select

from reprodb.errors import NotFoundError, ReprodbError, nearest
from reprodb.questionnaire.calendars import GREGORIAN
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.limits import MOST_CATEGORIES, MOST_VARIABLES
from reprodb.questionnaire.naming import is_reserved
from reprodb.questionnaire.parsing import LONGEST_LABEL, spelling
from reprodb.questionnaire.questions import Questionnaire
from reprodb.store import bulk
from reprodb.store.changes import OpenChange
from reprodb.store.models import LOGGED, Category, StudyRow, Variable, table_of
from reprodb.store.models.own_answers import Slot
from reprodb.store.models.studies import OPEN, ORIGINS
from reprodb.store.rows import pick

_STUDY_NAME = re.compile(r"\w[\w .+-]{0,63}(?<! )")
_VARIABLE_NAME = re.compile(r"[a-z][a-z0-9_]{0,31}")
_CAUTIONS = {
    "reconstructed": "reconstructed from published counts, not the survey's own records",
    "simulated": "simulated, not real women",
}


@dataclass(frozen=True)
class Study:
    """A study as it now stands."""

    id: int
    name: str
    title: str | None
    origin: str
    """collected, imported, reconstructed or simulated."""
    state: str
    """open, frozen or locked."""
    nhanes_release: str | None
    form: Form
    slots: Mapping[str, Slot]
    """Where the answers to each of its own variables are kept."""
    declared: frozenset[str]
    """The fields whose categories are the study's own, rather than the defaults."""
    last_erasure: int
    """The change that last erased one of its women, or 0."""
    stopped_months: int | None = None
    """The months without a period that its question takes for stopped, if it names any."""

    @property
    def caution(self) -> str | None:
        """What must be said wherever its records appear, if they are not real."""
        words = _CAUTIONS.get(self.origin)
        return f"The records of {self.name} are {words}." if words else None


def names(connection: Connection) -> list[str]:
    return [name for (name,) in bulk.fetch(connection, "SELECT name FROM studies ORDER BY id")]


def find(connection: Connection, name: str, as_of: int | None = None) -> Study | None:
    """`as_of` gives the form and the months as they then were."""
    studies, variables, listed = table_of(StudyRow), table_of(Variable), table_of(Category)
    if not _STUDY_NAME.fullmatch(name):
        return None
    row = connection.execute(select(studies).where(studies.c.name == name)).first()
    if row is None:
        return None

    def its(table: Table, key: str = "study_id") -> Result[Any]:
        query = table.select().where(table.c[key] == row.id)
        if as_of is None:
            return connection.execute(query.order_by("id"))
        old = LOGGED[table.name].history.c
        replaced = select(*(old[each.name] for each in table.c)).where(
            old[key] == row.id, old.change_id <= as_of, old.replaced_by > as_of
        )
        then = query.where(table.c.change_id <= as_of).union_all(replaced)
        return connection.execute(then.order_by("id"))

    then = row if as_of is None else its(studies, "id").first() or row
    categories: dict[str, dict[str, str | None]] = defaultdict(dict)
    for found in its(listed):
        categories[found.field][found.name] = found.label
    marked = pick("variables", "name", study_id=row.id, identifier=1)
    hidden = set(connection.scalars(marked))  # even from a look at the past
    own = [
        Field(
            found.name,
            Kind(found.kind),
            found.label,
            unit=found.unit or "",
            possible=None if found.minimum is None else (found.minimum, found.maximum),
            boundable=found.kind in (Kind.INTEGER, Kind.NUMBER),
            options=tuple(categories[found.name]) if found.multiple else (),
            repeats=found.repeats or 0,
            identifier=found.name in hidden,
            retired=bool(found.retired),
        )
        for found in its(variables)
    ]
    loaded = _latest_version(connection, row.id, as_of)
    form = Form(own, categories, *loaded, calendar=then.calendar or GREGORIAN)
    return Study(
        row.id,
        name,
        row.title,
        row.origin,
        row.state,
        row.nhanes_release,
        form,
        {field.name: Slot.of(place, numeric=field.numeric) for place, field in enumerate(own)},
        frozenset(categories),
        last_erasure(connection, row.id),
        then.stopped_months,
    )


def _latest_version(
    connection: Connection, study_id: int, as_of: int | None
) -> tuple[Questionnaire | None, int | None]:
    query = pick("form_versions", "xform", "number", study_id=study_id)
    if as_of is not None:
        query = query.where(column("change_id") <= as_of)
    latest = connection.execute(query.order_by(column("number").desc()).limit(1)).first()
    if latest is None:
        return None, None
    from reprodb.questionnaire.xform import read_xform

    return read_xform(latest.xform), latest.number


def get(connection: Connection, name: str, as_of: int | None = None) -> Study:
    study = find(connection, name, as_of)
    if study is None:
        raise NotFoundError(f"There is no study {name!r}. {nearest(name, names(connection))}")
    first = pick("changes", func.min(column("id")), study_id=study.id)
    if as_of is not None and as_of < (made := connection.scalar(first) or 0):
        raise NotFoundError(f"The study {name} was made in change {made}, after change {as_of}.")
    return study


def last_erasure(connection: Connection, study_id: int) -> int:
    return (
        connection.scalar(pick("erasures", func.max(column("change_id")), study_id=study_id)) or 0
    )


def for_change(change: OpenChange, name: str, *allowed: str) -> Study:
    """The study that a change is about, if its state is one of `allowed` (by default, open)."""
    study = get(change.connection, name)
    require_state(study, *allowed)
    change.study_id = study.id
    return study


def require_state(study: Study, *allowed: str) -> None:
    """The triggers would refuse the write anyway: this says so sooner, and with the remedy."""
    if study.state not in (allowed or (OPEN,)):
        raise ReprodbError(
            f"The study {study.name} is {study.state}, so nothing was changed. "
            "It can be opened again, with a reason, by `reprodb study reopen`."
        )


def create(
    change: OpenChange,
    name: str,
    origin: str,
    *,
    title: str | None = None,
    nhanes_release: str | None = None,
) -> Study:
    if not _STUDY_NAME.fullmatch(name):
        raise ReprodbError(
            f"{name!r} cannot name a study. Use up to 64 letters, digits, inner spaces and . + - _"
        )
    if origin not in ORIGINS:
        raise ReprodbError(f"There is no origin {origin!r}. {nearest(origin, ORIGINS)}")
    for other in names(change.connection):
        if other.casefold() == name.casefold():
            raise ReprodbError(
                f"The study {other} exists already. Spell it so, or choose another name."
            )
    row = {"name": name, "title": title, "origin": origin, "nhanes_release": nhanes_release}
    change.insert(StudyRow, {"id": change.next_key(StudyRow), "state": OPEN, **row})
    return for_change(change, name)


def add_variable(change: OpenChange, study: Study, field: Field) -> Study:
    """Declare one of the study's own variables. Declaring it again adds any new categories."""
    name = field.name
    if is_reserved(name):
        raise ReprodbError(f"{name!r} is taken by reprodb. Give the variable another name.")
    if not _VARIABLE_NAME.fullmatch(name):
        raise ReprodbError(
            f"{name!r} cannot name a variable. Use up to 32 of a-z, 0-9 and _, a letter first."
        )
    if field.categories and field.kind is not Kind.CATEGORY:
        raise ReprodbError(f"{name} has categories, so its type must be category.")
    if name in study.form and study.form[name].kind is not field.kind:
        raise ReprodbError(f"{study.name} already has {name}, of type {study.form[name].kind}.")
    if name not in study.form:
        if len(study.form.variables) >= MOST_VARIABLES:
            raise ReprodbError(f"A study can have at most {MOST_VARIABLES} variables of its own.")
        minimum, maximum = field.possible or (None, None)
        row = {"name": name, "kind": str(field.kind), "label": field.label or name}
        row |= {"unit": field.unit}
        limits = {
            "minimum": minimum,
            "maximum": maximum,
            "identifier": int(field.identifier) or None,
        }
        change.insert(
            Variable, {"id": change.next_key(Variable), "study_id": study.id} | row | limits
        )
        study = get(change.connection, study.name)
    return add_categories(change, study, name, field.categories) if field.categories else study


def add_categories(change: OpenChange, study: Study, field: str, names: Iterable[str]) -> Study:
    """Add to the study's own categories of a field. The first that it has displace the defaults."""
    if study.form[field].kind is not Kind.CATEGORY:
        raise ReprodbError(f"{field} has no categories: its type is {study.form[field].kind}.")
    known = set(map(spelling, study.form[field].categories if field in study.declared else ()))
    new = []
    for name in (name.strip() for name in names):
        if not 0 < len(name) <= LONGEST_LABEL or "\0" in name:
            raise ReprodbError(f"A category of {field} must be 1 to {LONGEST_LABEL} characters.")
        if spelling(name) not in known:
            known.add(spelling(name))
            new.append(name)
    if len(known) > MOST_CATEGORIES:
        raise ReprodbError(
            f"{field} would have {len(known):,} categories, and the most is {MOST_CATEGORIES:,}. "
            "Is it the right column?"
        )
    rows = enumerate(new, change.next_key(Category))
    change.insert(
        Category,
        *({"id": key, "study_id": study.id, "field": field, "name": name} for key, name in rows),
    )
    return get(change.connection, study.name)
