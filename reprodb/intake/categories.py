"""Bring a study's form up to what a sheet declares, and to what a first import finds."""

import re
from collections.abc import Sequence

import numpy as np

from reprodb.files.columns import Column
from reprodb.intake.declaring import declare
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.parsing import LONGEST_LABEL, is_missing, spelling
from reprodb.questionnaire.sheets import Sheet
from reprodb.store import records, studies
from reprodb.store.changes import OpenChange
from reprodb.store.studies import Study

_NUMBER = re.compile(r"-?[0-9]+")
_CODE = re.compile(r"[a-z0-9_]+")


def extend_form(
    change: OpenChange, study: Study, sheet: Sheet
) -> tuple[Study, dict[str, list[str]], list[str]]:
    """The study with its form extended, the categories adopted from the cells, and any notes."""
    first_import = not any(records.key_windows(change.connection, study, 1))
    notes = []
    for variable in sheet.variables:
        study, revised = declare(change, study, variable)
        notes += revised
    for name, declared in sheet.categories.items():
        in_use = () if first_import else study.form[name].categories
        study = studies.add_categories(change, study, name, (*in_use, *declared))
        notes += _unchanged(study.form[name], declared)
    adopted = {}
    for column in _placed(sheet).columns:
        field = study.form[column.name]
        may_adopt = not field.categories or (first_import and field.name not in study.declared)
        if field.kind is Kind.CATEGORY and may_adopt and (found := _found(column, field)):
            adopted[field.name] = found
            # Defaults that cover the file stay whole, so that a later file may use the others.
            if not set(found) <= set(field.categories):
                study = studies.add_categories(change, study, field.name, found)
    return study, adopted, notes


def _unchanged(field: Field, declared: Sequence[str]) -> list[str]:
    """A note, if the study orders or spells these categories otherwise."""
    names: dict[str, str] = {}
    for name in declared:
        names.setdefault(spelling(name), name.strip())
    if [name for name in field.categories if spelling(name) in names] == list(names.values()):
        return []
    kept = ", ".join(field.categories)
    return [f"The categories of {field.name} keep the study's order and spelling: {kept}"]


def _placed(sheet: Sheet) -> Sheet:
    """The sheet without its misshapen rows, whose cells may belong to other columns."""
    ids = next((column for column in sheet.columns if column.name == ID), None)
    if ids is None or not ids.errors:
        return sheet
    return sheet.take(np.flatnonzero(~np.isin(ids.codes, list(ids.errors))))


def _found(column: Column, field: Field) -> list[str]:
    """The categories in a column: the defaults among them first, then the rest in natural order.

    Each keeps its commonest spelling. But a file with `White` beside `Hispanic` is only spelling
    our codes its own way, and all of those become codes.
    """
    cells = np.bincount(column.codes)
    used = sorted(set(np.flatnonzero(cells).tolist()) - column.errors.keys())
    texts = column.texts.take(used).to_pylist() if used else []
    spellings: dict[str, str] = {}
    for _, text in sorted(zip(-cells[used], (" ".join(t.split()) for t in texts), strict=True)):
        if not is_missing(text) and text != "?" and len(text) <= LONGEST_LABEL and "\0" not in text:
            spellings.setdefault(spelling(text), text)
    defaults = [name for name in field.categories if name in spellings]
    return defaults + [
        key if _NUMBER.fullmatch(key) or (defaults and _CODE.fullmatch(key)) else spellings[key]
        for key in sorted(spellings.keys() - set(defaults), key=_natural)
    ]


def _natural(name: str) -> list[str | int]:
    return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", name))]
