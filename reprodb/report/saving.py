"""Save figures as SVG and PNG, and tables as CSV and XLSX, into a folder.

A list of contents, with each file's digest, goes with them. By it a later saving knows which files
are its own to replace, and which are someone's work.
"""

import csv
import hashlib
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from reprodb.analyses import catalogue
from reprodb.display import wording
from reprodb.display.figures import Figure
from reprodb.display.tables import Column
from reprodb.errors import ReprodbError, writing_to
from reprodb.files.spreadsheets import Worksheet, write_csv, write_xlsx
from reprodb.files.staging import check_free, staged
from reprodb.provenance import get_run
from reprodb.store.database import Database
from reprodb.store.runs import Row, Run

CONTENTS = "contents.csv"
_COLUMNS = ["file", "title", "sha256"]


class File(NamedTuple):
    name: str
    """Never holds users' text."""
    title: str
    write: Callable[[Path], object]


def save_run(
    db: Database, run: int, folder: str | os.PathLike[str], *, overwrite: bool = False
) -> list[Path]:
    """Write a run's figures as SVG and PNG, and its tables as CSV and XLSX. Returns their paths.

    The folder is made if need be. Names begin `run-N-`, so that runs can share one. Files that
    were saved for this run before and not changed since are replaced; others only if `overwrite`.
    """
    found, prefix = get_run(db, run), f"run-{run}-"
    drawn = catalogue.figures(found)
    files = [file for figure in drawn for file in of_figure(prefix + figure.name, figure)]
    files += [file for part in found.tables for file in of_part(found, part)]
    return save(Path(folder), files, prefix + CONTENTS, overwrite=overwrite)


def of_figure(name: str, figure: Figure) -> Iterator[File]:
    yield File(f"{name}.svg", figure.title, lambda path: path.write_bytes(figure.svg()))
    yield File(f"{name}.png", figure.title, lambda path: path.write_bytes(figure.png()))


def of_part(run: Run, part: str) -> list[File]:
    """One of a run's parts whole, as CSV and then as XLSX."""
    analysis = catalogue.of(run)
    title = f"{catalogue.title(run.analysis, run.request)}. {catalogue.parts(analysis)[part]}"
    described = [c for layout in analysis.layouts if layout.part == part for c in layout.columns]
    rows = [{**row, "run": run.id} for row in run.tables[part]]
    return of_table(f"run-{run.id}-{part}", title, rows, run.studies, described)


def of_table(
    name: str,
    title: str,
    rows: Sequence[Row],
    studies: Mapping[str, str],
    described: Sequence[Column] = (),
) -> list[File]:
    """Programs read the columns by key, so a workbook gives their headings in a second sheet.

    Every row names the studies and their origins, so that no copy of it loses them.
    """
    whence = {"studies": ", ".join(studies), "origins": ", ".join(studies.values())}
    rows = [{**row, **whence} for row in rows] if studies else rows
    columns = list(dict.fromkeys(chain.from_iterable(rows)))
    cells = [[row.get(column) for column in columns] for row in rows]
    headings = {key: words for column in reversed(described) for key, words in _headings(column)}
    glossary = [[key, headings.get(key) or wording.heading(key)] for key in columns]
    sheets = [
        Worksheet("table", columns, cells),
        Worksheet("columns", ["key", "heading"], glossary),
    ]
    both = [
        File(f"{name}.csv", title, partial(write_csv, columns=columns, rows=cells)),
        File(f"{name}.xlsx", title, partial(write_xlsx, sheets=sheets)),
    ]
    return both if rows else []


def check_folder(folder: Path) -> None:
    if os.path.lexists(folder) and not folder.is_dir():
        raise ReprodbError(f"{folder} is not a folder. Name one, old or new.")
    if not folder.parent.is_dir():
        raise ReprodbError(f"There is no folder {folder.parent}. Make it first.")


def save(folder: Path, files: Sequence[File], contents: str, *, overwrite: bool) -> list[Path]:
    """No file appears until all are written. What is left of the last saving then goes."""
    check_folder(folder)
    folder.mkdir(exist_ok=True)
    earlier = _unchanged(folder / contents)
    paths = [*(folder / file.name for file in files), folder / contents]
    for path in paths:
        check_free(path, overwrite=overwrite or path in earlier)
    with writing_to(folder), staged(*paths, overwrite=True) as (*drafts, listing):
        listed = []
        for file, draft in zip(files, drafts, strict=True):
            file.write(draft)
            listed.append((file.name, file.title, _digest(draft)))
        write_csv(listing, _COLUMNS, listed)
    for path in earlier.difference(paths):  # lest an old figure pass for one of this report's
        path.unlink(missing_ok=True)
    return paths


def _headings(column: Column) -> Iterator[tuple[str, str]]:
    """Of each value behind a column. A sheet has shares as fractions."""
    heading = column.heading.replace("%", "share") if column.scale != 1 else column.heading
    for key in column.keys[len(column.also) :]:
        more = wording.heading(key.removeprefix(column.key)) if key != column.key else ""
        yield key, wording.capital(f"{heading}: {more[:1].lower()}{more[1:]}" if more else heading)


def _unchanged(contents: Path) -> set[Path]:
    """A list of contents and the files beside it that are as it says; or nothing, if it is none."""
    with suppress(OSError, ValueError, csv.Error):
        with contents.open(encoding="utf-8", newline="") as file:
            header, *lines = csv.reader(file)
        if header == _COLUMNS:
            digests = {name: digest for name, _, digest in lines}
            beside = (p for p in contents.parent.iterdir() if p.name in digests and p.is_file())
            return {contents, *(path for path in beside if _digest(path) == digests[path.name])}
    return set()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
