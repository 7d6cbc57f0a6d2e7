"""Export a study: one file in the format that its name asks for, a codebook, and a log entry."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from reprodb.errors import ReprodbError, UsageError, writing_to
from reprodb.export import streams
from reprodb.export.deidentifying import deidentified
from reprodb.export.extracts import Extract, Records, counted
from reprodb.export.form_columns import FormColumns
from reprodb.export.layout import CODEBOOK_COLUMNS, Output, codebook
from reprodb.files import spreadsheets
from reprodb.files.readers.sources import CODEBOOK_SUFFIX, fingerprint
from reprodb.files.staging import staged
from reprodb.store import studies
from reprodb.store.as_of import AsOf, resolve
from reprodb.store.changes import changing
from reprodb.store.database import Database

Writer = Callable[[Path, Extract], list[Output]]


@dataclass(frozen=True)
class ExportResult:
    study: str
    path: Path
    codebook: Path
    records: int
    as_of: int
    """The last change that the file takes in."""
    change: int
    """The change that logs the export."""
    withheld: Sequence[str] = ()
    """The identifiers that were left out."""


def write_export(
    db: Database,
    path: str | os.PathLike[str],
    *,
    study: str,
    as_of: AsOf = None,
    deidentify: bool = False,
    overwrite: bool = False,
    language: str | None = None,
    labels: bool = False,
    identifiers: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> ExportResult:
    """Write a study's records to a `.csv`, `.xlsx`, `.parquet`, `.dta` or `.sav` file.

    It holds the answers as they were given, with each woman's status, and no voided record.
    Importing it with its codebook beside it gives the same answers. `deidentify` replaces ids,
    drops dates and free text, and top-codes ages at 90, which does not make the records anonymous.

    A form's questions and choices are labelled in `language`. With `labels`, the cells of CSV,
    XLSX and Parquet hold the choices' labels too. Identifiers are left out unless `identifiers`.
    """
    if deidentify and identifiers:
        raise UsageError("A de-identified export cannot have the identifiers. Choose one.")
    path = Path(path)
    write, book = _writer(path), path.with_name(path.name + CODEBOOK_SUFFIX)
    with writing_to(path), staged(path, book, overwrite=overwrite) as drafts:
        with db.read() as connection:
            seen = resolve(connection, as_of)
            found = studies.get(connection, study, seen)
            then = None if as_of is None else seen
            chosen = FormColumns(
                connection, found, then, language=language, identifiers=identifiers
            )
            records = Records(connection, found, then, chosen)
            named = any(field.identifier for field in chosen.answers)
            what = (
                f"{'de-identified, ' * deidentify}{'with identifiers, ' * named}as of change {seen}"
            )
            extract = records.extract(f"{found.origin.capitalize()} records of {study}, {what}")
            extract = replace(extract, labelled=labels)
            if deidentify:
                extract = deidentified(extract, records)
            if progress:
                extract = replace(extract, batches=counted(extract, progress))
            columns = write(drafts[0], extract)
        title = f"{extract.title}. {found.caution or ''}".strip()
        spreadsheets.write_csv(drafts[1], CODEBOOK_COLUMNS, codebook(columns, title))
        files = [fingerprint(draft) for draft in drafts]
        # Logged before the files appear, so that none leaves the database without a trace.
        reason = f"{extract.size:,} records, {what}"
        with changing(db, "export", reason=reason, keep_empty=True) as change:
            if studies.last_erasure(change.connection, found.id) != found.last_erasure:
                raise ReprodbError(
                    "A woman was erased while this was being written, so no file was kept. "
                    "Export again."
                )
            change.study_id, change.files = found.id, files
    return ExportResult(study, path, book, extract.size, seen, change.id, tuple(chosen.withheld))


def _writer(path: Path) -> Writer:
    suffix = path.suffix.lower()
    if suffix in (".dta", ".sav"):
        from reprodb.export import statistical  # loads pandas

        return statistical.write_stata if suffix == ".dta" else statistical.write_spss
    writers = {
        ".csv": streams.write_csv,
        ".xlsx": streams.write_xlsx,
        ".parquet": streams.write_parquet,
    }
    if suffix not in writers:
        raise UsageError(
            f"{path.name} must end in .csv, .xlsx, .parquet, .dta (Stata) or .sav (SPSS)."
        )
    return writers[suffix]
