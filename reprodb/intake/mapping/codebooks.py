"""The codebook that an export writes beside its file, read back as that file's mapping.

It is how a study's own variables and the order of its categories survive in any format.
"""

import json
from dataclasses import replace
from pathlib import Path

from reprodb.errors import ReprodbError
from reprodb.files.readers import read
from reprodb.files.readers.sources import CODEBOOK_SUFFIX
from reprodb.intake.mapping.rules import FileMapping, Rule
from reprodb.plain_text import from_spreadsheet
from reprodb.questionnaire.field import BOUND, EXACT, MISSING_REASON, Field, Kind, split_key
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.naming import plain_name


def load_codebook(path: Path, data_name: str, form: Form) -> FileMapping:
    name = data_name.removesuffix(".gz") + CODEBOOK_SUFFIX
    columns = {c.name: [*map(from_spreadsheet, c.cells().to_pylist())] for c in read(path).columns}
    rules: dict[str, Rule] = {}
    variables, categories = [], {}
    names = _Names(form, set(columns.get("field", ())))
    try:
        for cells in zip(*columns.values(), strict=True):
            entry = dict(zip(columns, cells, strict=True))
            if not entry["field"]:
                continue
            field = entry["field"] = names.here(entry["field"])
            bare = split_key(field)[0]
            if entry["type"] == BOUND:
                rules[field] = replace(rules[field], bound_column=entry["column"])
            elif entry["type"] == MISSING_REASON:
                rules[field] = replace(rules[field], reason_column=entry["column"])
            elif entry["type"] == EXACT:
                rules[field] = replace(rules[field], exact_column=entry["column"])
            else:
                rules[field] = Rule(entry["column"], cells=_cells(entry), exported=True)
                if field not in BY_NAME and not names.is_question(field):
                    variables.append(_variable(entry))
                listed = tuple(map(str, json.loads(entry["categories"] or "[]")))
                if listed and (field not in form or form[field].categories != listed):
                    categories[bare] = listed
    except (KeyError, ValueError, TypeError):
        raise ReprodbError(
            f"{name} is not a codebook as `reprodb export` writes it. Move it away, and give a "
            "--mapping for the study's own variables."
        ) from None
    return FileMapping(name, rules=rules, variables=variables, categories=categories)


class _Names:
    """What the exported fields are called in the study that they are going to."""

    def __init__(self, form: Form, exported: set[str]) -> None:
        self.form, self._taken = form, exported
        self._renamed: dict[str, str] = {}

    def is_question(self, key: str) -> bool:
        """Its type and its wording are then the form's, whatever the export's language."""
        form = self.form
        return form.has_rules and key in form and form[key] not in form.unplaced

    def here(self, key: str) -> str:
        """Where there is no such repeat, `name[2]` is a variable of its own, `name_2`."""
        name, row = split_key(key)
        if not row or key in self.form:
            return key
        if key not in self._renamed:
            flat = "_".join((name, *map(str, row)))
            while plain_name(flat) in self._taken:
                flat += "_row"
            self._renamed[key] = plain_name(flat)
            self._taken.add(plain_name(flat))
        return self._renamed[key]


def _cells(entry: dict[str, str]) -> dict[str, str]:
    return {cell: str(code) for cell, code in dict(json.loads(entry.get("cells") or "{}")).items()}


def _variable(entry: dict[str, str]) -> Field:
    field = Field(entry["field"], Kind(entry["type"]), entry["label"], unit=entry["unit"])
    possible = (float(entry["min"]), float(entry["max"])) if entry["min"] else None
    identifier = entry.get("identifier") == "yes"
    return replace(field, possible=possible, boundable=field.numeric, identifier=identifier)
