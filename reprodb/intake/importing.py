"""The import: all of a file's rows under one change, or none."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from reprodb.errors import NotFoundError, ReprodbError, UsageError, nearest
from reprodb.files.readers import AS_FOUND, ReadOptions
from reprodb.files.readers.submissions import Document, find_documents
from reprodb.intake.bad_rows import BadRows, check_destination
from reprodb.intake.births import check_births
from reprodb.intake.prepare import prepare
from reprodb.intake.receiving import store_submissions
from reprodb.intake.storing import How, ImportResult, Progress, store_sheet
from reprodb.questionnaire.form import Form
from reprodb.scratch import scratch_folder
from reprodb.store import database, first_use, studies
from reprodb.store.changes import OpenChange, changing, required
from reprodb.store.database import Database
from reprodb.store.studies import Study
from reprodb.surveys.presets import PRESETS

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def import_files(
    db: Database,
    paths: Paths,
    *,
    study: str,
    preset: str | None = None,
    mapping: str | os.PathLike[str] | None = None,
    options: ReadOptions = AS_FOUND,
    dry_run: bool = False,
    update: bool = False,
    reason: str | None = None,
    blank_overwrites: bool = False,
    skip_bad_rows: bool = False,
    bad_rows: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> ImportResult:
    """Import files or folders into a study, which is created if need be.

    Rows that are stored already, unchanged, are left alone. Rows that differ are refused, unless
    `update` is given with a `reason`; even then a blank cell leaves a stored answer as it is,
    unless `blank_overwrites`. A bad cell raises `BadFileError`, with every problem in the file,
    unless `skip_bad_rows`. Either way, the rows at fault are copied to the CSV file `bad_rows`.

    In a study with a form of its own, calculations are worked out, and a row that breaks a rule is
    stored with a finding. Such a study also takes ODK's submissions, as XML.
    """
    if preset is not None and preset not in PRESETS:
        raise UsageError(f"There is no preset {preset!r}. {nearest(preset, PRESETS)}")
    if preset and mapping:
        raise UsageError("Give a preset or a mapping, not both.")
    if preset and (bad_rows or options != AS_FOUND):
        raise UsageError(
            "A preset knows its files: it takes no reading options, and no --bad-rows."
        )
    if bad_rows:
        check_destination(Path(bad_rows))
    if blank_overwrites and not (update or dry_run):
        raise UsageError("--blank-overwrites goes with --update.")
    if update and not dry_run:
        required(reason, "With --update, a --reason")
    files = [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    how = How(update or dry_run, blank_overwrites, skip_bad_rows, dry_run, progress)
    if not preset and (documents := find_documents(files)):
        if mapping or bad_rows or options != AS_FOUND:
            raise UsageError(
                "Submissions are read by their form: they take no mapping, no reading options "
                "and no --bad-rows."
            )
        return _import_submissions(db, documents, study, reason, how)
    with db.read() as connection:
        existing = studies.find(connection, study)
    release = None
    if preset:
        sheet, release = PRESETS[preset].read(files)
    else:
        form = existing.form if existing else Form()
        chosen = Path(mapping) if mapping else None
        sheet = check_births(prepare(files, form, mapping=chosen, options=options))
        if bad_rows:
            set_aside = BadRows(Path(bad_rows), sheet, files, form, chosen, options).write
            how = replace(how, set_aside=set_aside)
    with changing(db, "import", reason=reason) as change:
        result = store_sheet(change, _study_for(change, study, release, sheet.origin), sheet, how)
    return replace(result, change=None if change.discarded else change.id)


def _import_submissions(
    db: Database, documents: Sequence[Document], study: str, reason: str | None, how: How
) -> ImportResult:
    with changing(db, "import", reason=reason) as change:
        result = store_submissions(change, _study_for(change, study, None, None), documents, how)
    return replace(result, change=None if change.discarded else change.id)


@contextmanager
def destination(target: database.Target, user: str | None, *, dry_run: bool) -> Iterator[Database]:
    """The database to import into, created if need be. A dry run creates only a scratch one."""
    with ExitStack() as stack:
        if dry_run:
            try:
                database.connect(target, user=user).close()
            except NotFoundError:
                target = stack.enter_context(scratch_folder()) / "dry-run.db"
        yield stack.enter_context(first_use.opened(target, user))


def _study_for(change: OpenChange, name: str, release: str | None, origin: str | None) -> Study:
    if studies.find(change.connection, name) is None:
        return studies.create(change, name, origin or "imported", nhanes_release=release)
    study = studies.for_change(change, name)
    if origin and not study.caution:
        raise ReprodbError(
            f"The file's column origin says that its records are {origin}, and those of {name} "
            "are real. Import it as a study of its own."
        )
    if release and study.nhanes_release != release:
        holds = f"NHANES {study.nhanes_release}" if study.nhanes_release else "not from NHANES"
        raise ReprodbError(
            f"The study {name} is {holds}, and these files are NHANES {release}. Import each "
            "release as a study of its own, and pool them by giving --study more than once."
        )
    return study
