"""The forms that a study can start from. Each but the built-in one is a TOML file beside this."""

import tomllib
from importlib.resources import files
from typing import NamedTuple

from reprodb.errors import UsageError, nearest
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.xlsform import Definition

BUILT_IN = "1966"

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
    from reprodb.questionnaire.defining import ENGLISH, begun, definition_of

    if name == BUILT_IN:
        return definition_of(Form())
    written = tomllib.loads(files(__name__).joinpath(f"{name}.toml").read_text("utf-8"))
    made = begun(written["title"], name)
    for row in written["survey"]:
        made.survey.append(
            {f"{k}::{ENGLISH}" if k in _WORDED else k: text for k, text in row.items()}
        )
    for listed, labels in written["choices"].items():
        for code, label in labels.items():
            made.choices.append({"list_name": listed, "name": code, f"label::{ENGLISH}": label})
    return made


def workbook(name: str) -> bytes:
    return definition(name).write()
