"""A study's form as a file: an XLSForm, an XForm, or a blank form to print."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from reprodb.errors import UsageError, writing_to
from reprodb.files.staging import check_free, staged
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.xlsform import Definition
from reprodb.store import forms, studies
from reprodb.store.database import Database
from reprodb.store.studies import Study

FORMATS = ("xlsx", "xml", "html")
BUILT_IN = 0
"""The version that a study has before it loads a form."""


@dataclass(frozen=True)
class ExportedForm:
    path: Path
    study: str
    version: int
    """0 is the built-in form of 1966."""
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class FormFile:
    content: bytes
    version: int
    warnings: Sequence[str] = ()


def export_form(
    db: Database,
    path: str | PathLike[str],
    *,
    study: str,
    language: str | None = None,
    version: int | None = None,
    overwrite: bool = False,
) -> ExportedForm:
    """Write a study's form as an XLSForm (`.xlsx`), an XForm (`.xml`) or a page to print (`.html`).

    The page is in one `language`. The others have them all, and open in that one. `version` is by
    default the latest, with any variable declared since; 0 is the built-in form of 1966.
    """
    path = Path(path)
    if (format := path.suffix.lower().removeprefix(".")) not in FORMATS:
        raise UsageError(
            f"{path.name} must end in .xlsx for an XLSForm, .xml for an XForm, or .html to print."
        )
    check_free(path, overwrite=overwrite)
    made = form_file(db, format, study=study, language=language, version=version)
    with writing_to(path), staged(path, overwrite=overwrite) as (draft,):
        draft.write_bytes(made.content)
    return ExportedForm(path, study, made.version, tuple(made.warnings))


def form_file(
    db: Database,
    format: str,
    *,
    study: str,
    language: str | None = None,
    version: int | None = None,
) -> FormFile:
    """A version that was loaded comes back byte for byte, unless something must be added to it."""
    from reprodb.questionnaire.compiling import compile_form
    from reprodb.questionnaire.defining import definition_of
    from reprodb.questionnaire.editing.cells import set_setting
    from reprodb.questionnaire.editing.translating import open_in

    with db.read() as connection:
        found = studies.get(connection, study)
        form = found.form if version is None else forms.form_at(connection, found, version)
        number = form.version or BUILT_IN
        workbook = forms.workbook(connection, found, number) if number else None
        xform = forms.xform(connection, found, number) if number else None
        known_as = forms.versions(connection, found)[number - 1].version if number else ""
    chosen = form.questionnaire.language(language)
    if format == "html":
        written = Definition.read(workbook) if workbook else Definition()
        return FormFile(paper(found, form, written, chosen).encode(), number)

    warnings = []
    later = [field.name for field in form.unplaced] if version is None else []
    reopened = chosen != form.questionnaire.language(None)
    if workbook and xform and not (later or reopened):
        if format == "xml":
            return FormFile(xform.encode(), number)
        return FormFile(
            workbook if workbook.startswith(b"PK") else Definition.read(workbook).write(), number
        )
    if workbook and not later:
        definition = Definition.read(workbook)
    else:
        definition = definition_of(form, workbook)
    if later:
        warnings.append(
            f"{', '.join(later)}: declared after version {number} was loaded, and added at the "
            "end. Load the workbook as a new version before a tablet uses it."
        )
    if reopened:
        open_in(definition, chosen)
    if number:  # so that a submission is read by the version that it was made on
        set_setting(definition, "version", known_as)
    workbook = definition.write()
    content = workbook if format == "xlsx" else compile_form(workbook).xform.encode()
    return FormFile(content, number, warnings)


def paper(
    study: Study, form: Form, definition: Definition, language: str | None, version: str = ""
) -> str:
    """`version` says what to call it, in place of its number."""
    from reprodb.export.paper import blank_form
    from reprodb.questionnaire.editing.translating import phrases

    chosen = form.questionnaire.language(language)
    return blank_form(
        form,
        study=study.name,
        version=version or str(form.version or BUILT_IN),
        language=chosen,
        phrases=phrases(definition, chosen),
    )
