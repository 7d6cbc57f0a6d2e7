"""Bring a variable that a study has already up to what a mapping or a codebook declares of it."""

from dataclasses import replace

from sqlalchemy import func, select

from reprodb.errors import ReprodbError
from reprodb.questionnaire.field import Field
from reprodb.store import studies
from reprodb.store.changes import OpenChange
from reprodb.store.models import OwnAnswers, Variable, table_of
from reprodb.store.studies import Study

WIDEST = 1e15
"""The limit of a number on a side where none is declared."""


def merged(stored: Field, declared: Field) -> Field:
    """The variable as it will be. What a declaration leaves unsaid stays as it is."""
    if declared.kind is not stored.kind:
        return stored
    possible = stored.possible
    if declared.possible:
        sides = zip(declared.possible, stored.possible or declared.possible, strict=True)
        low, high = (old if abs(new) == WIDEST else new for new, old in sides)
        possible = (low, high)
    label = stored.label if declared.label in ("", declared.name) else declared.label
    return replace(stored, label=label, unit=declared.unit or stored.unit, possible=possible)


def declare(change: OpenChange, study: Study, declared: Field) -> tuple[Study, list[str]]:
    """The study with the variable added or revised, and a note on each thing that was revised."""
    study = studies.add_variable(change, study, declared)
    old = study.form[declared.name]
    if (new := merged(old, declared)) == old:
        return study, []
    _check_stored_answers(change, study, old, new)
    low, high = new.possible or (None, None)
    its = (Variable.study_id == study.id, Variable.name == old.name)
    change.update(Variable, *its, label=new.label, unit=new.unit, minimum=low, maximum=high)
    notes = [
        f"The {what} of {old.name} changes from {was} to {now}."
        for what, was, now in (
            ("label", repr(old.label), repr(new.label)),
            ("unit", repr(old.unit), repr(new.unit)),
            ("range", _range(old), _range(new)),
        )
        if was != now
    ]
    return studies.get(change.connection, study.name), notes


def _check_stored_answers(change: OpenChange, study: Study, old: Field, new: Field) -> None:
    low, high = new.possible or (-WIDEST, WIDEST)
    if low > high:
        raise ReprodbError(f"{old.name} would be from {low:g} to {high:g}. Give both min and max.")
    converts = bool(old.unit) and old.unit.casefold() != new.unit.casefold()
    if not old.numeric or (not converts and old.possible == new.possible):
        return
    slot, answers = study.slots[old.name], table_of(OwnAnswers).c
    query = select(func.min(answers[slot.value]), func.max(answers[slot.value])).where(
        answers.study_id == study.id, answers.shelf == slot.shelf
    )
    least, most = change.connection.execute(query).one()
    if least is None or most is None:
        return
    if converts:
        raise ReprodbError(
            f"{study.name} has answers to {old.name} in {old.unit}, and the mapping gives its unit "
            f"as {new.unit}. Nothing is converted, so give the file's numbers in {old.unit}, or "
            "declare a variable of another name."
        )
    if least < low or most > high:
        raise ReprodbError(
            f"{study.name} has answers to {old.name} from {least:g} to {most:g}, and the mapping "
            f"allows {_range(new)}. Widen its min and max, or correct those answers first."
        )


def _range(field: Field) -> str:
    low, high = field.possible or (-WIDEST, WIDEST)
    if high == WIDEST:
        return "any number" if low == -WIDEST else f"{low:g} or more"
    return f"{high:g} or less" if low == -WIDEST else f"{low:g}\N{EN DASH}{high:g}"
