"""A study's draft form, which is kept between visits and shared by its admins."""

import base64
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

from sqlalchemy import Connection

from reprodb.errors import ReprodbError
from reprodb.questionnaire import templates
from reprodb.questionnaire.compiling import Compiled, compile_form
from reprodb.questionnaire.defining import definition_of
from reprodb.questionnaire.editing.arranging import Edited, OvertakenError, without_empty_sections
from reprodb.questionnaire.editing.cells import languages
from reprodb.questionnaire.editing.remarks import refusal
from reprodb.questionnaire.faults import FaultyFormError
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.xlsform import Definition, Sheet
from reprodb.store import drafts, forms, studies
from reprodb.store.database import Database
from reprodb.store.drafts import Saved
from reprodb.store.studies import Study

_TRIES = 5
_CHANGED = "Somebody changed the draft after you opened this page, so nothing was done. Look again."


@dataclass(frozen=True)
class Draft:
    """Where nobody has begun one, it is the study's form as it stands."""

    study: Study
    saved: Saved
    definition: Definition
    base: int
    """The version that it was begun from; 0 for the built-in form."""
    template: str | None = None
    """The one that took the place of that version, if any did."""
    upload: bytes = b""
    """The workbook that it was read from, until it is edited."""

    @property
    def begun(self) -> bool:
        return bool(self.saved.content)


def current(db: Database, study: str) -> Draft:
    with db.read() as connection:
        found = studies.get(connection, study)
        saved = drafts.get(connection, found)
        if not saved.content:
            number = found.form.version or 0
            return Draft(found, saved, published(connection, found, number), number)
    return Draft(found, saved, *_read(saved.content))


def as_form(db: Database, study: Study) -> Form:
    """The draft, ready to be filled in, though it is no version of the study's."""
    if not (content := last_saved(db, study.name).content):
        return study.form
    form = _compiled(content).form
    form.calendar = study.form.calendar
    return form


def last_saved(db: Database, study: str) -> Saved:
    with db.read() as connection:
        return drafts.get(connection, studies.get(connection, study))


def published(connection: Connection, study: Study, number: int) -> Definition:
    workbook = forms.workbook(connection, study, number) if number else None
    return definition_of(forms.form_at(connection, study, number), workbook)


def edit(db: Database, study: str, change: Callable[[Definition], Edited]) -> Edited:
    """Apply an edit to the draft as it stands, though others are editing it. It stays loadable."""
    for _ in range(_TRIES):
        draft = current(db, study)
        edited = change(draft.definition)
        if _filled(edited.definition) == _filled(draft.definition):
            return edited
        try:
            compile_form(edited.definition.write())
        except FaultyFormError as error:
            raise ReprodbError(refusal("It was not saved.", error, edited.definition)) from None
        draft = replace(draft, definition=edited.definition, upload=b"")
        if save(db, study, draft.saved, _content(draft)):
            return edited
    raise OvertakenError(_CHANGED)


def start_from(
    db: Database,
    study: str,
    *,
    seen: int,
    template: str | None = None,
    version: int | None = None,
    upload: tuple[str, bytes] | None = None,
) -> None:
    """Replace the draft with a template, an earlier version, or a file's name and bytes.

    `seen` is the revision that is being replaced. `undo` brings it back.
    """
    with db.read() as connection:
        found = studies.get(connection, study)
        saved = as_seen(drafts.get(connection, found), seen)
        definition = None if version is None else published(connection, found, version)
    name, workbook = upload or ("", b"")
    if upload:
        compile_form(workbook, name)
        definition = Definition.read(workbook, name)
    definition = definition or templates.definition(template or "")
    draft = Draft(found, saved, definition, found.form.version or 0, template, workbook)
    _save_or_refuse(db, study, saved, _content(draft))


def undo(db: Database, study: str, *, seen: int) -> None:
    """Take back the last edit. Doing so twice brings it back."""
    saved = as_seen(last_saved(db, study), seen)
    if saved.previous is None:
        raise ReprodbError("There is nothing to undo.")
    _save_or_refuse(db, study, saved, saved.previous)


def discard(db: Database, study: str, *, seen: int) -> None:
    _save_or_refuse(db, study, as_seen(last_saved(db, study), seen), "")


def as_seen(saved: Saved, seen: int) -> Saved:
    if saved.revision != seen:
        raise OvertakenError(_CHANGED)
    return saved


def save(db: Database, study: str, over: Saved, content: str, *, undoable: bool = True) -> bool:
    with db.write() as connection:
        found = studies.get(connection, study)
        return drafts.put(connection, found, over, content, db.user, undoable=undoable)


def _save_or_refuse(db: Database, study: str, over: Saved, content: str) -> None:
    if not save(db, study, over, content):
        raise OvertakenError(_CHANGED)


def _content(draft: Draft) -> str:
    sheets = {name: (sheet.columns, sheet.rows) for name, sheet in draft.definition.sheets.items()}
    origin = {"base": draft.base, "template": draft.template}
    return json.dumps(
        origin | {"sheets": sheets, "upload": base64.b64encode(draft.upload).decode()}
    )


def _read(content: str) -> tuple[Definition, int, str | None, bytes]:
    kept = json.loads(content)
    definition = Definition({name: Sheet(*sheet) for name, sheet in kept["sheets"].items()})
    return definition, kept["base"], kept["template"], base64.b64decode(kept["upload"])


@lru_cache(maxsize=4)  # whoever tries a draft asks for it after each answer
def _compiled(content: str) -> Compiled:
    definition, _, _, upload = _read(content)
    return compile_form(upload or without_empty_sections(definition).definition.write())


def _filled(definition: Definition) -> object:
    """All that an edit can change. A new language is at first only an empty column."""
    sheets = definition.sheets.items()
    return {name: sheet.rows for name, sheet in sheets if any(sheet.rows)}, languages(definition)
