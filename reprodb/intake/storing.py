"""Validate a sheet and write it: the half of an import that does not care where it came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from reprodb.errors import ReprodbError
from reprodb.files.columns import BadFileError, Problem
from reprodb.intake.answers import parse_sheet
from reprodb.intake.arrivals import plan_on_form
from reprodb.intake.categories import extend_form
from reprodb.intake.form_rows import from_sheet, without_particulars
from reprodb.intake.planning import Plan, Revision, plan
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.sheets import Sheet
from reprodb.store import bulk, forms, writing
from reprodb.store.changes import OpenChange
from reprodb.store.models import Respondent
from reprodb.store.rows import pick
from reprodb.store.studies import Study

_FINDING = ("respondent_id", "check_name", "severity", "message", "answers")
Progress = Callable[[int, int], None]
"""Called with the number of records written so far, and the number in all."""
SetAside = Callable[[Mapping[int, Sequence[Problem]]], str]
"""Called with the bad rows' problems, by place in the sheet. It says what it did with them."""


class Difference(NamedTuple):
    respondent_id: str
    field: str
    old: str
    new: str


@dataclass(frozen=True)
class ImportResult:
    """What an import did or, after a dry run, would do."""

    study: str
    change: int | None
    """None if nothing was stored."""
    new: int
    unchanged: int
    changed: int
    differences: Sequence[Difference]
    problems: Sequence[Problem]
    """Of the rows that were skipped."""
    skipped: int
    adopted: Mapping[str, Sequence[str]]
    """The categories that a first import found, by field."""
    ignored: Sequence[str]
    notes: Sequence[str]
    findings: Sequence[Mapping[str, Any]] = ()
    """After a dry run, those that would arise."""


@dataclass(frozen=True)
class How:
    """The options of an import."""

    update: bool = False
    blank_overwrites: bool = False
    skip_bad_rows: bool = False
    dry_run: bool = False
    progress: Progress | None = None
    set_aside: SetAside | None = None


PLAINLY = How()


class WouldChangeError(ReprodbError):
    """What came differs from a stored record, and nobody has said to change that."""


def store_sheet(change: OpenChange, study: Study, sheet: Sheet, how: How = PLAINLY) -> ImportResult:
    """Validate a sheet whose columns are named by field, and write it within `change`."""
    if len(sheet) and ID not in {column.name for column in sheet.columns}:
        raise ReprodbError(f"There is no column {ID}. Name one so, or give a --mapping.")
    change.files, change.mapping = sheet.files, sheet.mapping
    sheet, particulars = without_particulars(sheet)
    study, adopted, revised = extend_form(change, study, sheet)
    sheet, connection = replace(sheet, notes=[*sheet.notes, *revised]), change.connection
    if study.form.has_rules:
        rows = from_sheet(study, forms.versions(connection, study), sheet, particulars)
        sheet = rows.sheet
        todo = plan_on_form(connection, study, rows, blank_overwrites=how.blank_overwrites)
    else:
        parsed = parse_sheet(sheet, study.form)
        todo = plan(connection, study, parsed, blank_overwrites=how.blank_overwrites)
    return replace(carry_out(change, study, sheet, todo, how), adopted=adopted)


def carry_out(change: OpenChange, study: Study, sheet: Sheet, todo: Plan, how: How) -> ImportResult:
    """Write what is planned, unless it has a fault or would change records unasked."""
    set_aside, dry_run = how.set_aside, how.dry_run
    if sheet.ambiguities:
        raise BadFileError(sorted([*sheet.ambiguities, *todo.problems], key=lambda p: p.row))
    if todo.bad and not how.skip_bad_rows:
        remedies = [*sheet.hints, set_aside(todo.bad) if set_aside else ""]
        raise BadFileError(todo.problems, " ".join(remedies))
    differences = [
        Difference(revision.respondent_id, name, str(revision.old[name]), str(answer))
        for revision in todo.revisions
        for name, answer in revision.new.items()
    ]
    if not how.update and (unasked := [each for each in todo.revisions if not each.vouched]):
        raise _would_change(unasked)
    notes = [*sheet.notes, *todo.notes, *filter(None, [study.caution])]
    if todo.bad and set_aside:
        notes.append(set_aside(todo.bad))
    if todo.spared:
        notes.append(
            f"{todo.spared:,} stored answer(s) are blank in the file, and stay as they are. "
            "--update --blank-overwrites would clear them."
        )

    known = _findings(change, study) if dry_run else []
    _write(change, study, todo, how.progress)
    arising = sorted(set(_findings(change, study)) - set(known)) if dry_run else []
    if dry_run:
        change.discard()
    return ImportResult(
        study=study.name,
        change=None,
        new=len(todo.new),
        unchanged=todo.unchanged,
        changed=len(todo.revisions),
        differences=differences,
        problems=todo.problems,
        skipped=len(todo.bad),
        adopted={},
        ignored=sheet.ignored,
        notes=notes,
        findings=[dict(zip(_FINDING, row[1:], strict=True)) for row in arising],
    )


def _write(change: OpenChange, study: Study, todo: Plan, progress: Progress | None) -> None:
    writing.amend(change, study, {revision.key: revision.new for revision in todo.revisions})
    for revision in todo.revisions:
        if revision.taken:
            version, day = revision.taken
            hers = Respondent.id == revision.key
            change.update(Respondent, hers, form_version=version, filled_on=day.isoformat())
    written, first = len(todo.revisions), change.next_key(Respondent)
    for added in writing.append(
        change, study, len(todo.new), lambda start, stop: todo.batch(todo.new[start:stop])
    ):
        written += len(added)
        if progress:
            progress(written, len(todo.revisions) + len(todo.new))
    if todo.findings:
        keys = todo.keys_from(first)
        forms.note_findings(change, study, {keys[at]: own for at, own in todo.findings.items()})


def _findings(change: OpenChange, study: Study) -> list[tuple[Any, ...]]:
    query = pick("open_checks", "respondent_key", *_FINDING, study_id=study.id)
    return bulk.fetch(change.connection, query)


def _would_change(revisions: Sequence[Revision]) -> WouldChangeError:
    field, whose = next(iter(revisions[0].new)), revisions[0].respondent_id
    return WouldChangeError(
        f"The file differs from {len(revisions):,} stored record(s), first in {field} "
        f"of {whose!r}. Nothing was stored. See every difference with --dry-run, "
        "and apply them with --update --reason."
    )
