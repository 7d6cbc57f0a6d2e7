"""Read the versions of a study's form, and keep each record's broken rules up to date."""

from base64 import b64decode
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from sqlalchemy import Connection, column

from reprodb.errors import NotFoundError
from reprodb.questionnaire.choices import choice_fields
from reprodb.questionnaire.field import Field
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.questions import Questionnaire
from reprodb.store import bulk, studies
from reprodb.store.changes import OpenChange
from reprodb.store.models import BrokenRules
from reprodb.store.rows import pick
from reprodb.store.studies import Study

if TYPE_CHECKING:
    from reprodb.questionnaire.filling import Filled

_MOST_NAMED = 20
_KEYS_AT_ONCE = 5000


class Version(NamedTuple):
    number: int
    form_id: str
    version: str
    """As tablets know it."""
    title: str
    change_id: int


class Finding(NamedTuple):
    message: str
    answers: str


def versions(connection: Connection, study: Study) -> list[Version]:
    query = pick("form_versions", *Version._fields, study_id=study.id).order_by("number")
    return [Version(*row) for row in bulk.fetch(connection, query)]


def form_at(connection: Connection, study: Study, number: int | None) -> Form:
    """The study's fields, asked as they last were on a version. None, or 0, is the 1966 form."""
    if (number := number or None) == study.form.version:
        return study.form
    loaded = {each.number: each.change_id for each in versions(connection, study)}
    if (replaced := loaded.get((number or 0) + 1)) is None or (number or 0) < 0:
        raise _no_version(study, number)
    then = studies.find(connection, study.name, replaced - 1)
    return study.form.as_asked_on(then.form if then else Form())


def questionnaires(connection: Connection, study: Study) -> dict[int, Questionnaire]:
    """Every version up to the study's, by number."""
    if study.form.version is None:
        return {}
    from reprodb.questionnaire.xform import read_xform

    query = pick("form_versions", "number", "xform", study_id=study.id).order_by("number")
    rows = connection.execute(query.where(column("number") <= study.form.version))
    return {row.number: read_xform(row.xform) for row in rows}


def worded_fields(pooled: Iterable[Study]) -> dict[str, Field]:
    """The fields and choices of those that have a form of their own. The first wording stands."""
    found: dict[str, Field] = {}
    for field in (field for study in pooled if study.form.version for field in study.form):
        for each in (field, *choice_fields(field).values()):
            first = found.get(each.name, each)
            codes = tuple(dict.fromkeys((*first.categories, *each.categories)))
            labels = {**each.labels, **first.labels}
            found[each.name] = replace(first, categories=codes, labels=labels)
    return found


def workbook(connection: Connection, study: Study, number: int | None = None) -> bytes | None:
    """The XLSForm as it was loaded, by default the latest. None if the study has loaded none."""
    stored = _stored(connection, study, number, "workbook")
    return None if stored is None else b64decode(stored)


def xform(connection: Connection, study: Study, number: int | None = None) -> str | None:
    return _stored(connection, study, number, "xform")


def finding_of(filled: "Filled") -> Finding | None:
    """The rules that a record breaks, if it breaks any."""
    if not (breaches := filled.breaches):
        return None
    said = [f"{b.key}: {b.words.plain().rstrip('.')}." for b in breaches[:_MOST_NAMED]]
    if more := len(breaches[_MOST_NAMED:]):
        said.append(f"There are {more:,} more.")
    answers = (
        f"{item.key}={'(identifier)' if item.field and item.field.identifier else item.given}"
        for item in (breach.item for breach in breaches)
    )
    return Finding(" ".join(["She breaks the form's rules.", *said]), ", ".join(answers))


def note_findings(change: OpenChange, study: Study, found: Mapping[int, Finding | None]) -> None:
    """Give each record, by key, its finding, in place of any that it had."""
    keys = list(found)
    for start in range(0, len(keys), _KEYS_AT_ONCE):
        some = keys[start : start + _KEYS_AT_ONCE]
        query = pick("broken_rules", "respondent_key", *Finding._fields)
        rows = bulk.fetch(change.connection, query.where(column("respondent_key").in_(some)))
        old = {key: Finding(*finding) for key, *finding in rows}
        if stale := [key for key in old if old[key] != found[key]]:
            change.delete(BrokenRules, BrokenRules.respondent_key.in_(stale))
        change.insert(
            BrokenRules,
            *(
                {"respondent_key": key, "study_id": study.id, **finding._asdict()}
                for key in some
                if (finding := found[key]) and finding != old.get(key)
            ),
        )


def _stored(connection: Connection, study: Study, number: int | None, part: str) -> str | None:
    if (number := study.form.version if number is None else number) is None:
        return None
    if not 0 < number <= (study.form.version or 0):
        raise _no_version(study, number)
    found: str = connection.scalars(
        pick("form_versions", part, study_id=study.id, number=number)
    ).one()
    return found


def _no_version(study: Study, number: int | None) -> NotFoundError:
    return NotFoundError(
        f"The form of {study.name} has no version {number}. `reprodb form versions` lists them."
    )
