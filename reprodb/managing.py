"""Set up a study, describe it, and freeze or lock it."""

from collections.abc import Sequence

from sqlalchemy import column, func

from reprodb.errors import ReprodbError, UsageError, nearest
from reprodb.questionnaire import calendars
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import BY_NAME
from reprodb.store import studies
from reprodb.store.changes import OpenChange, changing, required
from reprodb.store.database import Database
from reprodb.store.models import StudyRow, table_of
from reprodb.store.models.studies import FROZEN, LOCKED, OPEN, STATES
from reprodb.store.records import key_windows
from reprodb.store.rows import Rows, pick, select
from reprodb.store.studies import Study

_ACTIONS = {OPEN: "reopen", FROZEN: "freeze", LOCKED: "lock"}
_MOST_MONTHS = 60


def create_study(
    db: Database,
    study: str,
    *,
    title: str | None = None,
    origin: str = "collected",
    stopped_months: int | None = None,
    calendar: str | None = None,
    template: str = "1966",
) -> None:
    """Make an empty study. `origin` is collected, imported, reconstructed or simulated.

    `template` is its first form: 1966, menopause or menarche. `stopped_months`, which is by default
    the template's, and `calendar` are as in `edit_study`.
    """
    compiled = None
    if template != "1966":
        from reprodb.questionnaire import compiling, templates
        from reprodb.store.publishing import publish

        compiled = compiling.compile_form(templates.workbook(template))
        if stopped_months is None:
            stopped_months = templates.TEMPLATES[template].stopped_months
    with changing(db, "create_study") as change:
        made = studies.create(change, study, origin, title=title and required(title, "A title"))
        if stopped_months is not None:
            _set_months(change, made, stopped_months)
        if calendar is not None:
            _set_calendar(change, made, calendar)
        if compiled:
            publish(change, made, compiled)


def edit_study(
    db: Database,
    study: str,
    *,
    stopped_months: int | None = None,
    calendar: str | None = None,
    reason: str,
) -> None:
    """Say what a study's question takes for stopped, or in which calendar its dates are keyed.

    A fit with `last_period` moves its ages back by `stopped_months` without a period. `calendar`
    is gregorian, bikram_sambat or ethiopian. No record's status or stored date changes.
    """
    if stopped_months is None and calendar is None:
        raise UsageError("Say what to change: --stopped-months or --calendar.")
    with changing(db, "edit_study", reason=required(reason)) as change:
        found = studies.for_change(change, study)
        if stopped_months is not None:
            _set_months(change, found, stopped_months)
        if calendar is not None:
            _set_calendar(change, found, calendar)


def _set_calendar(change: OpenChange, study: Study, calendar: str) -> None:
    if (name := calendars.named(calendar).name) != study.form.calendar:
        stored = None if name == calendars.GREGORIAN else name
        change.update(StudyRow, StudyRow.id == study.id, calendar=stored)


def _set_months(change: OpenChange, study: Study, months: int) -> None:
    if months not in range(1, _MOST_MONTHS + 1):
        raise UsageError(f"The months without a period must be from 1 to {_MOST_MONTHS}.")
    if months != study.stopped_months:
        change.update(StudyRow, StudyRow.id == study.id, stopped_months=months)


def list_studies(db: Database) -> Rows:
    """Each study, with its number of records that are not voided."""
    study = table_of(StudyRow).c
    records = pick("respondents", func.count(), study_id=study.id, voided=0).scalar_subquery()
    listed = study.name.label("study"), study.origin, study.state, records.label("records")
    with db.read() as connection:
        return select(connection, pick(table_of(StudyRow), *listed, study.title).order_by(study.id))


def describe_study(db: Database, study: str) -> Rows:
    """A study's data dictionary: each field of its form, in order.

    With a form of its own, it has `marks` too, and of the common fields only those that the study
    uses: that the form asks, that have categories, or that some record holds.
    """
    with db.read() as connection:
        found = studies.get(connection, study)
        form, counts = found.form, (func.count(column(name)).label(name) for name in BY_NAME)
        query = pick("respondents", *counts, study_id=found.id)
        held = select(connection, query)[0] if form.loaded else {}
    fields = [f for f in form if form.asks(f.name) or f.categories or held.get(f.name, True)]
    rows = [(f.name, str(f.kind), f.label, f.unit or None, allowed(f) or None) for f in fields]
    columns = ("field", "type", "label", "unit", "allowed")
    if form.loaded is None:
        return Rows(columns, rows)
    marked = [(*row, _marks(field) or None) for row, field in zip(rows, fields, strict=True)]
    return Rows((*columns, "marks"), marked)


def _marks(field: Field) -> str:
    marks = {"multiple": field.options, "repeated": field.repeats, "calculated": field.calculated}
    marks |= {"identifier": field.identifier, "retired": field.retired}
    return ", ".join(name for name, has in marks.items() if has)


def allowed(field: Field) -> str:
    """A field's codes or its range, in words."""
    if field.possible:
        return "{:g} to {:g}".format(*field.possible)
    return ", ".join(field.choices or field.options)


def add_variable(
    db: Database,
    study: str,
    name: str,
    type: str,
    *,
    label: str | None = None,
    unit: str | None = None,
    categories: Sequence[str] = (),
    minimum: float | None = None,
    maximum: float | None = None,
) -> None:
    """Declare a variable of the study's own: yes_no, integer, number, date, category or text."""
    if type not in list(Kind):
        raise UsageError(f"There is no type {type!r}. {nearest(type, map(str, Kind))}")
    limits = (-1e15 if minimum is None else minimum, 1e15 if maximum is None else maximum)
    ranged = minimum is not None or maximum is not None
    field = Field(
        name,
        Kind(type),
        required(label or name, "A label"),
        unit=unit or "",
        possible=(float(limits[0]), float(limits[1])) if ranged else None,
        categories=tuple(categories),
    )
    if ranged and not (field.numeric and limits[0] <= limits[1]):
        raise UsageError("--minimum and --maximum are for a number, and the lower comes first.")
    with changing(db, "add_variable") as change:
        found = studies.for_change(change, study)
        if name in (variable.name for variable in found.form.variables):
            raise ReprodbError(f"{study} has a variable {name} already.")
        studies.add_variable(change, found, field)


def add_categories(db: Database, study: str, field: str, categories: Sequence[str]) -> None:
    """Add categories to a field. Before the first record, they take the place of its defaults."""
    with changing(db, "add_categories") as change:
        found = studies.for_change(change, study)
        loaded = found.form.loaded
        if loaded and field in loaded.by_variable and loaded.by_variable[field].choices:
            raise ReprodbError(
                f"The form of {study} has the choices of {field}. Add them there, and load it."
            )
        in_use = any(key_windows(change.connection, found, 1))
        kept = found.form[field].categories if in_use else ()
        studies.add_categories(change, found, field, (*kept, *categories))


def set_study_state(db: Database, study: str, state: str, *, reason: str) -> None:
    """Make a study `frozen` (no edits; queries go on), `locked` (read only) or `open` again."""
    if state not in STATES:
        raise UsageError(f"A study has no state {state!r}. {nearest(state, STATES)}")
    with changing(db, _ACTIONS[state], reason=required(reason)) as change:
        found = studies.for_change(change, study, *STATES)
        if found.state == state:
            raise ReprodbError(f"The study {study} is {state} already.")
        if (found.state, state) == (LOCKED, FROZEN):
            raise ReprodbError(f"The study {study} is locked. Reopen it before you freeze it.")
        change.update(StudyRow, StudyRow.id == found.id, state=state)
