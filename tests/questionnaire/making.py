"""Small forms for the tests, a row to a line."""

from functools import cache
from pathlib import Path

from reprodb.questionnaire.compiling import compile_form
from reprodb.questionnaire.filling import fill
from reprodb.questionnaire.xlsform import Definition

FORMS = Path(__file__).parent / "forms"
"""The outcomes there are those of JavaRosa 5.1.0, the engine of ODK Collect."""
VILLAGE = FORMS / "village.xlsx"


def row(type, name="", **columns):
    label = {} if type in ("calculate", "hidden") or not name else {"label": name}
    if any(column.startswith("label") for column in columns):
        label = {}
    return {"type": type, "name": name, **label, **columns}


def workbook(*survey, settings=(), **lists):
    """Each list is its names with spaces between, or its rows."""
    choices = [
        {"list_name": name}
        | ({"name": each, "label": each.title()} if isinstance(each, str) else each)
        for name, listed in lists.items()
        for each in (listed.split() if isinstance(listed, str) else listed)
    ]
    sheets = {"choices": choices, "settings": [dict(settings)] if settings else []}
    return Definition.of(survey=survey, **{k: v for k, v in sheets.items() if v}).write()


def form_of(*survey, **lists):
    return compile_form(workbook(*survey, **lists)).form


def filled_with(form, texts, **options):
    return fill(form, form.parse(texts), **options)


def broken(filled):
    return [(breach.key, breach.rule) for breach in filled.breaches]


def typed(answers):
    return {key: str(answer) for key, answer in answers.items()}


@cache
def village():
    return compile_form(VILLAGE.read_bytes())
