"""A study's form as an XLSForm, with all that it asks which is in no workbook yet.

That is the whole of the built-in form, and any variable declared since a version was loaded.
"""

from collections.abc import Iterator

from reprodb.plain_text import words
from reprodb.questionnaire import form_1966
from reprodb.questionnaire.editing.cells import Cells
from reprodb.questionnaire.editing.choices import REASONS, unused
from reprodb.questionnaire.editing.outline import Outline
from reprodb.questionnaire.editing.ranges import Range
from reprodb.questionnaire.field import Field, Kind, Section
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.questions import Question
from reprodb.questionnaire.xlsform import Definition, Row, Sheet

ENGLISH = "English (en)"
_INSTEAD = {"meta": "Meta"}
"""Names that an XLSForm keeps for itself, and others that lead to the same variable."""
_UNLIMITED = 1e15


def begun(title: str, form_id: str) -> Definition:
    """A form in English, with no question yet."""
    settings = {"form_title": title, "form_id": form_id, "version": "1"}
    settings |= {"default_language": ENGLISH, "instance_name": f"${{{ID}}}"}
    label = f"label::{ENGLISH}"
    survey = ["type", "name", label, f"hint::{ENGLISH}", "required", "relevant", "constraint"]
    return Definition(
        {
            "survey": Sheet(survey),
            "choices": Sheet(["list_name", "name", label]),
            "settings": Sheet(list(settings), [settings]),
        }
    )


def definition_of(form: Form, workbook: bytes | None = None) -> Definition:
    """`workbook` is that of the form's version, if it has one."""
    if workbook is None:
        asked = form.questionnaire
        definition, questions = begun(asked.title, asked.form_id), asked.children
    else:
        definition = Definition.read(workbook)
        questions = (form_1966.group_of(Section.OWN, form.unplaced),)
    outline = Outline(definition)
    for section in questions:
        if section.children:
            outline.cells.rows.extend(_section(outline, form, section))
    return definition


def _section(outline: Outline, form: Form, section: Question) -> Iterator[Row]:
    name, label = unused(section.name, outline.parts), section.label.plain()
    yield _row(outline, outline.cells, type="begin_group", name=name, label=label)
    for question in section.children:
        field = form[question.variable]
        type = question.type
        if type.startswith("select"):  # a category may have been declared with no categories
            type = f"{type} {_list(outline, field)}" if question.choices else "text"
        yield _row(
            outline,
            outline.cells,
            type=type,
            name=_INSTEAD.get(question.name, question.name),
            label=f"{field.label} ({field.unit})" if field.unit else field.label,
            hint=field.note,
            required="yes" if field.name == ID else "",
            relevant=str(question.relevant or ""),
            constraint=str(_range(field)),
            identifier="yes" if field.identifier else "",
        )
    yield _row(outline, outline.cells, type="end_group")


def _list(outline: Outline, field: Field) -> str:
    """A clerk has keys for a refusal and for not knowing, but a tablet needs them as choices."""
    labels = {
        code: field.labels.get(code) or words(code) for code in field.options or field.choices
    }
    if field.kind is Kind.YES_NO:
        labels = {code: label.capitalize() for code, label in labels.items()}
    if not field.options:
        labels |= {code: label for code, label in REASONS.items() if code not in labels}
    wanted = "yes_no" if field.kind is Kind.YES_NO else field.name
    cells = outline.choice_cells
    for name, rows in outline.lists.items():
        if name == wanted and [cells.get(row, "name") for row in rows] == list(labels):
            return name
    name = unused(wanted, outline.lists)
    outline.lists[name] = [
        _row(outline, cells, list_name=name, name=code, label=label)
        for code, label in labels.items()
    ]
    cells.rows.extend(outline.lists[name])
    return name


def _range(field: Field) -> Range:
    lowest, highest = (
        float(n) if abs(n) < _UNLIMITED else None for n in field.possible or (_UNLIMITED,) * 2
    )
    return Range(lowest, highest)


def _row(outline: Outline, cells: Cells, /, **texts: str) -> Row:
    row: Row = {}
    for what, text in texts.items():
        if what in ("label", "hint"):  # which were never meant to hold another question's answer
            cells.set(row, what, text.replace("${", "$ {"), outline.languages[0])
        else:
            cells.set(row, what, text)
    return row
