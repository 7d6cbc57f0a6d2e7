"""Load a study's own form, and list its versions."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from sqlalchemy import column

from reprodb.errors import NotFoundError, ReprodbError
from reprodb.questionnaire import feeding
from reprodb.questionnaire.field import Kind
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.form_1966 import TITLE
from reprodb.store import cache, forms, schema, studies
from reprodb.store.changes import changing
from reprodb.store.database import Database
from reprodb.store.rows import Rows, from_file, pick, select
from reprodb.store.studies import Study

if TYPE_CHECKING:
    from reprodb.questionnaire.compiling import Compiled

_LISTED = ("number", "form_id", "version", "title", "records", "made_by", "made_at", "reason")


@dataclass(frozen=True)
class LoadedForm:
    """What loading a form did, or in a dry run would do."""

    study: str
    number: int
    """Of the version, counting from 1."""
    version: str
    """As tablets know it."""
    changed: bool
    """False if this very workbook was the current version already."""
    languages: Sequence[str]
    feeds: Sequence[str]
    """The common fields that its questions feed."""
    added: Sequence[str]
    """Variables that the study did not have, or had retired."""
    retired: Sequence[str]
    renamed: Mapping[str, str]
    """By variable, the question's name in the form, where the two differ."""
    supported: Sequence[str]
    unsupported: Sequence[str]
    warnings: Sequence[str]


def load_form(
    db: Database,
    file: str | os.PathLike[str] | bytes,
    *,
    study: str,
    reason: str | None = None,
    dry_run: bool = False,
    after: int | None = None,
) -> LoadedForm:
    """Make an XLSForm the next version of a study's form. No stored answer is lost.

    A faulty form raises `FaultyFormError`, with the sheet, row and reason of each fault. With
    `after`, it is refused unless that is still the number of the current version (0 for none).
    """
    from reprodb.questionnaire.compiling import compile_form
    from reprodb.store import publishing

    name, workbook = ("The form", file) if isinstance(file, bytes) else _read(Path(file))
    compiled = compile_form(workbook, name)
    with changing(db, "load_form", reason=reason) as change:
        before = revised = studies.for_change(change, study)
        if after is not None and after != (before.form.version or 0):
            raise ReprodbError(
                f"The form of {study} is now at version {before.form.version}, so nothing was "
                "loaded. Make your changes again, to that version."
            )
        if not isinstance(file, bytes):
            change.files = [(name, hashlib.sha256(workbook).hexdigest())]
        if not publishing.is_current(change, before, compiled):
            revised = publishing.publish(change, before, compiled)
        latest = forms.versions(change.connection, revised)[-1]
        if dry_run:
            change.discard()
        identity = schema.identity(change.connection)
    if not change.discarded and any(field.identifier for field in compiled.fields):
        cache.clear(db, identity)  # a snapshot may hold what is an identifier from now on
    asked = compiled.questionnaire.by_variable
    fed = [name for name in asked if name in BY_NAME]
    had = [field.name for field in before.form.variables if not field.retired]
    return LoadedForm(
        study=before.name,
        number=latest.number,
        version=latest.version,
        changed=revised is not before,
        languages=compiled.questionnaire.languages,
        feeds=fed,
        added=[name for name in asked if name not in BY_NAME and name not in had],
        retired=[name for name in had if name not in asked],
        renamed={v: q.name for v, q in asked.items() if q.name not in (v, f"{v} (common)")},
        supported=feeding.supported(fed),
        unsupported=feeding.unsupported(fed),
        warnings=[*_cautions(before, revised, compiled, latest), *compiled.warnings],
    )


def form_versions(db: Database, *, study: str) -> Rows:
    """Each version of a study's form, with its records that are not voided.

    Number 0 is the built-in 1966 form, listed while it is in use or has any records.
    """
    with db.read() as connection:
        found = studies.get(connection, study)
        query = pick(from_file("form_versions", study=found.id, built_in=TITLE), *_LISTED)
        if found.form.version:
            query = query.where((column("number") > 0) | (column("records") > 0))
        return select(connection, query.order_by("number"))


def _read(path: Path) -> tuple[str, bytes]:
    from reprodb.questionnaire.xlsform import LARGEST_FILE

    if not path.is_file():
        raise NotFoundError(f"There is no file {path}.")
    with path.open("rb") as file:
        return path.name, file.read(LARGEST_FILE + 1)


def _cautions(
    before: Study, revised: Study, compiled: "Compiled", latest: forms.Version
) -> Iterator[str]:
    if revised is not before and compiled.questionnaire.version not in ("", latest.version):
        yield (
            f"The version in its settings, {compiled.questionnaire.version}, has been used, so "
            f"tablets will know this one as {latest.version}."
        )
    asked = compiled.questionnaire.by_variable
    dropped = (before.form.loaded.by_variable if before.form.loaded else {}).keys() - asked.keys()
    if common := [name for name in BY_NAME if name in dropped]:
        yield f"The last version fed {', '.join(common)}, and this one does not."
    earlier = {field.name: field for field in before.form}
    for field in compiled.fields:
        old = earlier.get(field.name, field)
        if old.identifier and not field.identifier:
            yield f"{field.name} has lost its mark as an identifier, so analysts will see it."
        if old.possible and field.numeric and not revised.form[field.name].possible:
            yield f"{field.name} has lost its declared range, since the form allows other answers."
        if field.name not in BY_NAME or field.kind is not Kind.CATEGORY:
            continue
        if not revised.form[field.name].categories:
            yield f"{field.name} has no categories. Give it them with `study add-categories`."
        elif other := [code for code in field.categories if code not in old.categories]:
            yield (
                f"{field.name} is a common field, and has other codes here "
                f"({', '.join(other[:12])}). They become the study's categories."
            )
