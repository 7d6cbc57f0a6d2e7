"""Validate a sheet and write it: the half of an import that does not care where it came from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from reprodb.errors import ReprodbError
from reprodb.files.columns import BadFileError, Problem
from reprodb.intake.answers import parse_sheet
from reprodb.intake.categories import extend_form
from reprodb.intake.planning import Plan, plan
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.sheets import Sheet
from reprodb.store import bulk, writing
from reprodb.store.changes import OpenChange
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


def store_sheet(
    change: OpenChange,
    study: Study,
    sheet: Sheet,
    *,
    update: bool = False,
    blank_overwrites: bool = False,
    skip_bad_rows: bool = False,
    dry_run: bool = False,
    progress: Progress | None = None,
    set_aside: SetAside | None = None,
) -> ImportResult:
    """Validate a sheet whose columns are named by field, and write it within `change`."""
    if len(sheet) and ID not in {column.name for column in sheet.columns}:
        raise ReprodbError(f"There is no column {ID}. Name one so, or give a --mapping.")
    change.files, change.mapping = sheet.files, sheet.mapping
    study, adopted, revised = extend_form(change, study, sheet)
    parsed = parse_sheet(sheet, study.form)
    todo = plan(change.connection, study, parsed, blank_overwrites=blank_overwrites)
    if sheet.ambiguities:
        raise BadFileError(sorted([*sheet.ambiguities, *todo.problems], key=lambda p: p.row))
    if todo.bad and not skip_bad_rows:
        remedies = [*sheet.hints, set_aside(todo.bad) if set_aside else ""]
        raise BadFileError(todo.problems, " ".join(remedies))
    differences = [
        Difference(revision.respondent_id, name, str(revision.old[name]), str(answer))
        for revision in todo.revisions
        for name, answer in revision.new.items()
    ]
    if differences and not update:
        raise _would_change(todo, differences[0])
    notes = [*sheet.notes, *revised, *todo.notes, *filter(None, [study.caution])]
    if todo.bad and set_aside:
        notes.append(set_aside(todo.bad))
    if todo.spared:
        notes.append(
            f"{todo.spared:,} stored answer(s) are blank in the file, and stay as they are. "
            "--update --blank-overwrites would clear them."
        )

    known = _findings(change, study) if dry_run else []
    writing.amend(change, study, {revision.key: revision.new for revision in todo.revisions})
    written = len(todo.revisions)
    for keys in writing.append(
        change, study, len(todo.new), lambda start, stop: parsed.batch(todo.new[start:stop])
    ):
        written += len(keys)
        if progress:
            progress(written, len(todo.revisions) + len(todo.new))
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
        adopted=adopted,
        ignored=sheet.ignored,
        notes=notes,
        findings=[dict(zip(_FINDING, row[1:], strict=True)) for row in arising],
    )


def _findings(change: OpenChange, study: Study) -> list[tuple[Any, ...]]:
    query = pick("open_checks", "respondent_key", *_FINDING, study_id=study.id)
    return bulk.fetch(change.connection, query)


def _would_change(todo: Plan, first: Difference) -> ReprodbError:
    return ReprodbError(
        f"The file differs from {len(todo.revisions):,} stored record(s), first in {first.field} "
        f"of {first.respondent_id!r}. Nothing was stored. See every difference with --dry-run, "
        "and apply them with --update --reason."
    )
