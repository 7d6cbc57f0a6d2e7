"""From a cell of a saved status table back to the women whom it counted."""

from dataclasses import replace
from typing import Any

from reprodb.analyses.shared import ages
from reprodb.analyses.shared.counting import counting
from reprodb.analyses.shared.options import AGES, BAND
from reprodb.analyses.shared.requests import Request
from reprodb.analyses.status import TABLE_1_BANDS, census
from reprodb.counts.groupings import Grouper
from reprodb.errors import NotFoundError
from reprodb.questionnaire.fields import STATUSES
from reprodb.store.database import Database
from reprodb.store.runs import Row, Run

_CELLS = {
    "total": "true",
    "begun_to_stop": "begun",
    **{status: f"status = '{status}'" for status in STATUSES},
}


def has_cells(run: Run) -> bool:
    return run.analysis == "table status" and bool(run.studies)


def with_lines(run: Run) -> Run:
    """Each row that has cells to follow gets the `line` that `counted_in` takes."""
    numbered = [{**row, "line": line} for line, row in enumerate(run.results, 1)]
    return replace(run, tables={**run.tables, "results": numbered}) if has_cells(run) else run


def counted_in(
    db: Database, run: Run, line: int, column: str, *, after: int = 0, limit: int
) -> list[int]:
    """The keys of the records in one cell: row `line` of `results`, from 1, under `column`.

    They are found by the SQL that counted them, as of the change that the run saw. So a woman
    who has been edited since is still in her old cell, and only one who was erased is missing.
    """
    if not (has_cells(run) and 1 <= line <= len(run.results) and column in _CELLS):
        raise NotFoundError(f"Run {run.id} has no such cell of a status table.")
    row, request = run.results[line - 1], Request(run.request)
    age_range = ages.parse(request[AGES] or ages.EVERY_AGE)
    measure = census(age_range)
    with counting(db, request, run.change_seen, fresh=False) as opened:
        source = opened.source

        def counted(what: str, extra: dict[str, str], where: str = "true") -> list[Any]:
            judged = source.judged(measure, extra)
            query = f"SELECT {what} FROM ({judged}) WHERE left_out IS NULL AND {where}"
            return [value for (value,) in source.queries.rows(query)]

        hers = "true"
        if row["by"]:
            grouping = Grouper(
                opened.studies, source.queries, lambda how, sql: counted(how, {"value": sql})[0]
            ).grouping(row["by"])
            if row["group"] not in grouping.labels:  # an erasure has moved a quantile
                return []
            hers = f"({grouping.sql}) = {grouping.labels.index(row['group'])}"
        bands = ages.Bands.within(age_range, TABLE_1_BANDS, request[BAND])
        return counted(
            "woman",
            {"woman": "women.respondent_key", "in_group": hers},
            f"in_group AND {_CELLS[column]} AND {_aged(row, bands)} AND woman > {after:d} "
            f"ORDER BY woman LIMIT {limit:d}",
        )


def _aged(row: Row, bands: ages.Bands) -> str:
    """A row is every age; or a band; or a top or bottom code, such as `21+`, that fits no band."""
    if row["age_from"] is None:
        return "true"
    first, last = row["age_from"], ages.EVERY_AGE[1] if row["age_to"] is None else row["age_to"]
    if (first, last) in map(bands.span, range(len(bands))):
        return f"age_from >= {first:d} AND age_to <= {last:d}"
    return f"age_from = {first:d} AND age_to = {last:d}"
