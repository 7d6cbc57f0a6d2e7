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
from reprodb.questionnaire.field import BOUND, EXACT, MISSING_REASON, Field, Kind
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.form import Form


def load_codebook(path: Path, data_name: str, form: Form) -> FileMapping:
    name = data_name.removesuffix(".gz") + CODEBOOK_SUFFIX
    columns = {c.name: map(from_spreadsheet, c.cells().to_pylist()) for c in read(path).columns}
    rules: dict[str, Rule] = {}
    variables, categories = [], {}
    try:
        for cells in zip(*columns.values(), strict=True):
            entry = dict(zip(columns, cells, strict=True))
            if not (field := entry["field"]):
                continue
            if entry["type"] == BOUND:
                rules[field] = replace(rules[field], bound_column=entry["column"])
            elif entry["type"] == MISSING_REASON:
                rules[field] = replace(rules[field], reason_column=entry["column"])
            elif entry["type"] == EXACT:
                rules[field] = replace(rules[field], exact_column=entry["column"])
            else:
                rules[field] = Rule(entry["column"], exported=True)
                if field not in BY_NAME:
                    variables.append(_variable(entry))
                listed = tuple(map(str, json.loads(entry["categories"] or "[]")))
                if listed and (field not in form or form[field].categories != listed):
                    categories[field] = listed
    except (KeyError, ValueError, TypeError):
        raise ReprodbError(
            f"{name} is not a codebook as `reprodb export` writes it. Move it away, and give a "
            "--mapping for the study's own variables."
        ) from None
    return FileMapping(name, rules=rules, variables=variables, categories=categories)


def _variable(entry: dict[str, str]) -> Field:
    field = Field(entry["field"], Kind(entry["type"]), entry["label"], unit=entry["unit"])
    possible = (float(entry["min"]), float(entry["max"])) if entry["min"] else None
    return replace(field, possible=possible, boundable=field.numeric)
