"""`report`: one HTML file that gives a study's results, and where each came from."""

import base64
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from reprodb.analyses.shared.requests import Names
from reprodb.display import wording
from reprodb.display.figures import Figure
from reprodb.display.tables import UNRELIABLE_NOTE, Table
from reprodb.errors import UsageError, writing_to
from reprodb.files.staging import check_free, staged
from reprodb.report import assurance, html, methods, results, saving
from reprodb.report.blocks import Picture, Section
from reprodb.report.evidence import Evidence, gather
from reprodb.store.as_of import AsOf
from reprodb.store.database import Database

_SECTIONS = (
    ("summary", "Summary", results.summary),
    ("women", "Who was counted", results.women),
    ("natural", "Natural menopause", results.natural_menopause),
    ("operative", "Operative menopause", results.operative_menopause),
    ("menarche", "Menarche", results.menarche),
    ("quality", "Data quality", assurance.data_quality),
    ("methods", "Methods", methods.methods),
    ("tables", "Further tables", results.appendix),
    ("runs", "Runs", assurance.provenance),
)
_SIGNATURE = b'<meta name="generator" content="reprodb report">'


@dataclass(frozen=True)
class Report:
    """A report that has been written."""

    path: Path
    studies: Mapping[str, str]
    """The origin of each, by name."""
    change_seen: int
    """The last change that its runs take in."""
    runs: Sequence[int]
    files: Sequence[Path]
    """The figures and tables, if they were asked for."""
    warnings: Sequence[str]
    """Those that bear on the whole report. A single run's stand beside its numbers."""


def write_report(
    db: Database,
    path: str | os.PathLike[str],
    *,
    study: Names,
    by: Names = None,
    where: Names = None,
    as_of: AsOf = None,
    unweighted: bool = False,
    lonely_psu: str | None = None,
    files: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
) -> Report:
    """Run every analysis that the records support, and write one self-contained HTML file.

    Args:
        path: An `.html` file. An earlier report there is replaced.
        study: One study, or several to pool.
        by: The groupings to compare. By default, those that the records have data for.
        files: A folder for every figure as SVG and PNG, and every table as CSV and XLSX.
        overwrite: Replace files even if reprodb did not write them.

    The other arguments are those of `fit`. Each analysis is saved as a run, and all see one
    change. If the survey design cannot be used, as with a stratum of one PSU and no `lonely_psu`,
    the report gives counts and data quality, and a warning in place of estimates.
    """
    path = Path(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise UsageError(f"{path} must end in .html.")
    if files is not None:
        saving.check_folder(Path(files))
        if Path(files) == path.parent:
            path.parent.mkdir(exist_ok=True)
    check_free(path, overwrite=overwrite or _is_a_report(path))
    evidence = gather(
        db,
        study=study,
        by=by,
        where=where,
        as_of=as_of,
        unweighted=unweighted,
        lonely_psu=lonely_psu,
    )
    sections, first, saved = list(_sections(evidence)), evidence.runs["status"], []
    with writing_to(path), staged(path, overwrite=overwrite or _is_a_report(path)) as (draft,):
        template = _environment().get_template("report.html")
        draft.write_bytes(template.render(evidence=evidence, sections=sections).encode())
        if files is not None:
            each = list(_files(sections, evidence))
            saved = saving.save(Path(files), each, saving.CONTENTS, overwrite=overwrite)
    runs = tuple(run.id for run in evidence.runs.values())
    warnings = (*wording.cautions(first), *evidence.warnings)
    return Report(path, first.studies, evidence.change_seen, runs, tuple(saved), warnings)


def _is_a_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return _SIGNATURE in file.read(256)


def _sections(evidence: Evidence) -> Iterator[Section]:
    for anchor, title, compose in _SECTIONS:
        if blocks := [b for b in compose(evidence) if not isinstance(b, Table) or b.shown]:
            yield Section(anchor, title, blocks)


def _files(sections: Sequence[Section], evidence: Evidence) -> Iterator[saving.File]:
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Picture):
            yield from saving.of_figure(f"figure-{block.name}", block.figure)
        elif isinstance(block, Table):
            keys = [key for column in block.columns for key in column.keys]
            keys += ["note"] if block.notes else []
            run = {"run": block.run.id} if block.run else {}
            rows = [{key: row.get(key) for key in keys} | run for row in block.rows]
            studies = evidence.runs["status"].studies
            yield from saving.of_table(
                f"table-{block.name}", block.title, rows, studies, block.columns
            )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("reprodb.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(kind=lambda block: type(block).__name__, data=_data)
    environment.globals.update(wording=wording, html=html, UNRELIABLE_NOTE=UNRELIABLE_NOTE)
    return environment


def _data(figure: Figure) -> str:
    """As an image, an SVG can run nothing, and its ids and styles cannot meet another's."""
    return "data:image/svg+xml;base64," + base64.b64encode(figure.svg(titled=False)).decode()
