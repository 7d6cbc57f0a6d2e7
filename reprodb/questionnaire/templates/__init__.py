"""The forms that a study can start from. Each but the built-in one is a TOML file beside this."""

import tomllib
from importlib.resources import files
from typing import NamedTuple

from reprodb.errors import UsageError, nearest
from reprodb.questionnaire.xlsform import Definition, Sheet

BUILT_IN = "1966"
ENGLISH = "English (en)"

_WORDED = ("label", "hint", "constraint_message")


class Template(NamedTuple):
    title: str
    about: str
    stopped_months: int | None = None
    """The months without a period that its question takes for stopped."""


TEMPLATES = {
    "menopause": Template(
        "Menopause",
        "Twelve months without a period, operations, hormones, breastfeeding and smoking.",
        stopped_months=12,
    ),
    "menarche": Template(
        "Menarche", "For schoolgirls and students: whether periods have started, and when."
    ),
    BUILT_IN: Template(
        "The 1966 report's form",
        "The questions and categories of the US Health Examination Survey of 1960 to 1962.",
    ),
}


def definition(name: str) -> Definition:
    if name not in TEMPLATES:
        raise UsageError(f"There is no template {name!r}. {nearest(name, TEMPLATES)}")
    written = tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text("utf-8"))
    survey = [{_heading(key): text for key, text in row.items()} for row in written["survey"]]
    choices = [
        {"list_name": listed, "name": code, _heading("label"): label}
        for listed, labels in written["choices"].items()
        for code, label in labels.items()
    ]
    settings = {"form_title": written["title"], "form_id": name, "version": "1"}
    settings |= {"default_language": ENGLISH, "instance_name": "${respondent_id}"}
    made = Definition.of(choices=choices, settings=[settings])
    first = ["type", "name", _heading("label"), _heading("hint"), "required", "relevant"]
    return Definition({"survey": Sheet(first, survey), **made.sheets})


def workbook(name: str) -> bytes:
    return definition(name).write()


def _heading(column: str) -> str:
    return f"{column}::{ENGLISH}" if column in _WORDED else column
