"""From an XLSForm's bytes to a form that can be filled, or to every fault in it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from warnings import catch_warnings

from reprodb.questionnaire.declaring import Declarer
from reprodb.questionnaire.faults import KEYED, Fault, FaultyFormError, Inspection
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.flows import Flows
from reprodb.questionnaire.form import Form, read_answer
from reprodb.questionnaire.limits import MOST_CATEGORIES, MOST_VARIABLES
from reprodb.questionnaire.naming import plain_name
from reprodb.questionnaire.parsing import BadAnswerError
from reprodb.questionnaire.questions import Question, Questionnaire
from reprodb.questionnaire.survey_sheet import SETTINGS, SURVEY, SurveySheet, cell
from reprodb.questionnaire.xform import read_xform
from reprodb.questionnaire.xlsform import Definition

_ROW = re.compile(r"\[row : (\d+)\]\s*")
_SHEET = re.compile(r"On the '(\w+)' sheet,")
_UNKNOWN_TYPE = re.compile(r"Unknown question type '(.*)'\.")
_MOST_RETRIES = 12


@dataclass(frozen=True)
class Compiled:
    workbook: bytes
    xform: str
    questionnaire: Questionnaire
    fields: list[Field]
    """One for each question that has an answer, common fields among them."""
    rows: dict[str, int | None]
    """Of the survey sheet, by field."""
    warnings: list[str]

    @property
    def categories(self) -> dict[str, tuple[str, ...]]:
        return {f.name: codes for f in self.fields if (codes := f.categories or f.options)}

    @property
    def form(self) -> Form:
        """As it would be in a new study."""
        own = (field for field in self.fields if field.name not in BY_NAME)
        return Form(own, self.categories, self.questionnaire, 1)


def compile_form(workbook: bytes, name: str = "The form") -> Compiled:
    """Raises `FaultyFormError` with as many faults as can be found at once."""
    definition = Definition.read(workbook, name)
    sheet = SurveySheet(definition)
    if faults := list(sheet.excesses()):
        raise FaultyFormError(faults)
    faults = list(sheet.faults())
    xform, remarks = _convert(workbook, definition, sheet, faults)
    questionnaire = read_xform(xform)
    inspection = Inspection(questionnaire)

    def placed(found: list[tuple[Question, str]]) -> list[Fault]:
        return [Fault(SURVEY, sheet.row_of(question.path), why) for question, why in found]

    if faults := [*faults, *placed(inspection.faults)]:
        raise FaultyFormError(faults)
    declarer = Declarer(questionnaire)
    try:
        fields = [
            replace(field, identifier=sheet.is_identifier(question.path))
            for field, question in zip(
                declarer.fields(), questionnaire.by_variable.values(), strict=True
            )
        ]
    except RecursionError:
        why = "too long a chain of calculations reads later ones. Put each after those it reads."
        raise FaultyFormError([Fault(SURVEY, None, why)]) from None
    rows = {name: sheet.row_of(each.path) for name, each in questionnaire.by_variable.items()}
    if faults := list(_unstorable(fields, rows)):
        raise FaultyFormError(faults)
    cautions = (*_cautions(questionnaire, declarer), *_bad_defaults(questionnaire, fields))
    fields, copies = _with_copies(fields, questionnaire)
    warnings = placed([*inspection.warnings, *copies, *cautions])
    said = [str(each) for each in sorted(set(warnings), key=lambda f: (f.row or 0, f.reason))]
    return Compiled(workbook, xform, questionnaire, fields, rows, [*said, *remarks])


def _convert(
    workbook: bytes, definition: Definition, sheet: SurveySheet, faults: list[Fault]
) -> tuple[str, list[str]]:
    """pyxform stops at its first fault. Past an unknown type, it is asked again for the rest."""
    from pyxform.errors import PyXFormError
    from pyxform.xls2xform import convert

    for _ in range(_MOST_RETRIES):
        try:
            with catch_warnings(action="ignore"):  # about the workbook's formatting
                result = convert(workbook)
            read_xform(result.xform)  # a column such as bind::x:y can spoil the XML
            return result.xform, [_remark(warning, sheet) for warning in result.warnings]
        except PyXFormError as error:
            unknown = _UNKNOWN_TYPE.fullmatch(str(error))
            rows = [
                (number, row)
                for number, row in enumerate(definition.survey, 2)
                if unknown and " ".join(cell(row, "type").split()) == unknown[1]
            ]
            if not (unknown and rows):
                raise FaultyFormError([*faults, _fault(str(error), sheet)]) from None
        except Exception as error:  # it has no one class for what it did not foresee
            why = f"it cannot be converted ({type(error).__name__}: {error})."
            raise FaultyFormError([*faults, Fault(SURVEY, sheet.row_about(why), why)]) from None
        advice = " Write hidden alone." if unknown[1].startswith("hidden ") else ""
        for number, row in rows:
            faults.append(Fault(SURVEY, number, f"ODK has no type {unknown[1]!r}.{advice}"))
            row[next(column for column in row if column.strip().lower() == "type")] = "hidden"
        workbook = definition.write()
    raise FaultyFormError(faults)


def _fault(message: str, sheet: SurveySheet) -> Fault:
    row, named = _ROW.search(message), _SHEET.search(message)
    name = named[1] if named else SURVEY
    reason = re.sub(r"On the '\w+' sheet,\s*|\s*Learn more:.*", "", _ROW.sub("", message, 1))
    number = int(row[1]) if row else sheet.row_about(message) if name == SURVEY else None
    return Fault(name, 2 if name == SETTINGS else number, " ".join(reason.split()))


def _remark(warning: str, sheet: SurveySheet) -> str:
    return str(_fault(warning, sheet)) if _ROW.search(warning) else " ".join(warning.split())


def _unstorable(fields: list[Field], rows: dict[str, int | None]) -> Iterator[Fault]:
    own = [field for field in fields if field.name not in BY_NAME]
    if len(own) > MOST_VARIABLES:
        why = f"a study may have {MOST_VARIABLES} variables of its own, and this is one more."
        yield Fault(SURVEY, rows[own[MOST_VARIABLES].name], why)
    for field in fields:
        if field.identifier and field.name in BY_NAME:
            yield Fault(
                SURVEY,
                rows[field.name],
                f"{field.name} is a common field, which analysts see, so it cannot be an "
                "identifier. Ask it under another name, and calculate what the analyses need.",
            )


def _with_copies(
    fields: list[Field], questionnaire: Questionnaire
) -> tuple[list[Field], list[tuple[Question, str]]]:
    """What is made from an identifier is one too, unless it is a common field. Each is named."""
    marked = {field.name for field in fields if field.identifier}
    copies = Flows([questionnaire]).made_from(marked, BY_NAME) - marked if marked else set()
    said = [
        (
            questionnaire.by_variable[name],
            f"{name} is made from an identifier, "
            + ("yet analysts see it, as a common field." if name in BY_NAME else "so is one too."),
        )
        for name in copies
    ]
    hidden = copies - BY_NAME.keys()
    return [replace(f, identifier=True) if f.name in hidden else f for f in fields], said


def _cautions(questionnaire: Questionnaire, declarer: Declarer) -> Iterator[tuple[Question, str]]:
    for question in questionnaire.by_variable.values():
        name, codes = question.name, declarer.texts(question)
        if question.type == "other":
            yield question, f"{name} is kept as the text that a tablet sends, with no file."
        if len(question.codes) > MOST_CATEGORIES:
            yield question, f"{name} has over {MOST_CATEGORIES:,} choices, so is kept as text."
        common = BY_NAME.get(plain_name(name))
        if common is None:
            continue
        if question.type == "today":
            yield question, f"{name} is of the type today{KEYED}"
        strange = ", ".join([code for code in codes if not _is_answer(common, code)][:12])
        if question.variable != common.name:
            yield question, _misfit(question, common, questionnaire, strange)
        elif strange and common.kind is not Kind.CATEGORY:
            yield question, f"{name} can give {strange}, and such a record would be refused."


def _bad_defaults(
    questionnaire: Questionnaire, fields: list[Field]
) -> Iterator[tuple[Question, str]]:
    for field in fields:
        question = questionnaire.by_variable[field.name]
        fixed = question.default.tree if question.default else None
        if isinstance(fixed, str) and not _is_answer(field, fixed):
            yield question, f"the default of {question.name} is no possible answer to it."


def _misfit(question: Question, common: Field, questionnaire: Questionnaire, codes: str) -> str:
    why = "is not asked once" if not question.variable.endswith("_own") else "has another type"
    why = f"has other codes ({codes})" if codes and question.variable.endswith("_own") else why
    feeder = questionnaire.by_variable.get(common.name)
    if feeder and feeder.path.startswith(f"{question.path} "):
        result = "Its yes and no feed the common field, and other codes leave that blank."
        result += " Name them dont_know or refused to keep the reason."
    else:
        result = f"It does not feed the common field, which a calculate named {common.name} could."
    opening = f"{question.name} has a common field's name but {why}"
    return f"{opening}, so is kept as {question.variable}. {result}"


def _is_answer(field: Field, code: str) -> bool:
    try:
        read_answer(field, code)
    except BadAnswerError:
        return False
    return True
