"""Say what publishing a study's draft would do, and do it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from reprodb.entry import drafts
from reprodb.entry.drafts import Draft
from reprodb.entry.forms import LoadedForm, load_form
from reprodb.errors import ReprodbError
from reprodb.questionnaire.editing import remarks
from reprodb.questionnaire.editing.arranging import OvertakenError, without_empty_sections
from reprodb.questionnaire.editing.cells import set_setting
from reprodb.questionnaire.editing.comparing import differences
from reprodb.questionnaire.editing.translating import language_name, untranslated
from reprodb.questionnaire.faults import FaultyFormError
from reprodb.questionnaire.templates import TEMPLATES
from reprodb.store import studies
from reprodb.store.changes import changing, required
from reprodb.store.database import Database
from reprodb.store.models import StudyRow
from reprodb.store.records import key_windows


@dataclass(frozen=True)
class Preview:
    """In sentences that name questions by their wording."""

    draft: Draft
    latest: int
    """The version that it would follow."""
    changes: Sequence[str] = ()
    """From that version."""
    theirs: Sequence[str] = ()
    """What was published after the draft was begun, and is not in it."""
    refusal: str | None = None
    """Why it cannot be loaded, if it cannot. The rest is then empty."""
    cautions: Sequence[str] = ()
    supported: Sequence[str] = ()
    unsupported: Sequence[str] = ()
    feeds: Sequence[str] = ()


def preview(db: Database, study: str) -> Preview:
    draft = drafts.current(db, study)
    found = Preview(draft, draft.study.form.version or 0)
    if not draft.begun:
        return found
    with db.read() as connection:
        begun_from, standing = (
            drafts.published(connection, draft.study, number)
            for number in (draft.base, found.latest)
        )
    tidied = without_empty_sections(draft.definition)
    found = replace(
        found,
        changes=differences(standing, tidied.definition),
        theirs=differences(begun_from, standing),
    )
    try:
        loaded = load_form(db, _workbook(draft), study=study, dry_run=True)
    except FaultyFormError as error:
        why = remarks.refusal("It cannot be published as it is.", error, tidied.definition)
        return replace(found, refusal=why)
    except ReprodbError as error:
        return replace(found, refusal=str(error))

    def plainly(said: Sequence[str]) -> list[str]:
        return remarks.in_plain_words(said, tidied.definition)

    lacking = [
        f"{language_name(language)} lacks {count:,} of the form's texts. The pages and the paper "
        "form show those in another language, and a tablet shows a dash."
        for language, count in untranslated(draft.definition).items()
        if count
    ]
    return replace(
        found,
        cautions=[*_about_months(db, draft), *tidied.notes, *lacking, *plainly(loaded.warnings)],
        supported=plainly(loaded.supported),
        unsupported=plainly(loaded.unsupported),
        feeds=remarks.feeders(loaded.feeds, tidied.definition),
    )


def publish(
    db: Database, study: str, *, reason: str, seen: int, over: int | None = None
) -> LoadedForm:
    """Load the draft, if it is still at the revision `seen`, as the study's next version.

    It is refused if another version has come since the draft was begun, unless `over` names that.
    """
    draft = drafts.current(db, study)
    drafts.as_seen(draft.saved, seen)
    if not draft.begun:
        raise ReprodbError("Nothing has been changed, so there is nothing to publish.")
    if (latest := draft.study.form.version or 0) not in (draft.base, over):
        raise OvertakenError(
            f"Version {latest} was published after this draft was begun, so nothing was published. "
            "Look at what it changed, which this draft would undo."
        )
    loaded = load_form(db, _workbook(draft), study=study, reason=required(reason), after=latest)
    if _months(draft) != draft.study.stopped_months and not _has_records(db, draft):
        with changing(db, "edit_study", reason=reason) as change:
            key = studies.for_change(change, study).id
            change.update(StudyRow, StudyRow.id == key, stopped_months=_months(draft))
    # An edit that came in meanwhile stays, as a draft that the new version has overtaken.
    drafts.save(db, study, draft.saved, "", undoable=False)
    return loaded


def _workbook(draft: Draft) -> bytes:
    """With a version that tablets have not seen."""
    if draft.upload:
        return draft.upload
    definition = without_empty_sections(draft.definition).definition
    number = (draft.study.form.version or 0) + 1
    set_setting(definition, "version", f"{datetime.now(UTC):%Y%m%d}{number:02}")
    return definition.write()


def _months(draft: Draft) -> int | None:
    """Those without a period that its question takes for stopped, so far as is known."""
    return (
        TEMPLATES[draft.template].stopped_months if draft.template else draft.study.stopped_months
    )


def _has_records(db: Database, draft: Draft) -> bool:
    with db.read() as connection:
        return any(key_windows(connection, draft.study, 1))


def _about_months(db: Database, draft: Draft) -> list[str]:
    if (months := _months(draft)) == draft.study.stopped_months:
        return []
    meaning = f"{months} months without a period" if months else "no stated time without a period"
    if not _has_records(db, draft):
        return [f"\u201cStopped\u201d will mean {meaning}, as it does in the template."]
    return [
        f"In the template, \u201cstopped\u201d means {meaning}. The records that you have were "
        "taken on another meaning, which the study keeps. You can change it on the overview."
    ]
