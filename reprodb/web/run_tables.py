"""Which of the report's tables show a run on its page. Every table is also there as CSV."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from reprodb.report import tables, wording
from reprodb.report.blocks import Table, count, estimate, p_value, text
from reprodb.store.runs import Run

_MOST_GROUPS = 60

# Those that the report draws for all the women. Here each group gets one too.
_BY_AGE: dict[str, list[Callable[[Run], Table]]] = {
    "table status": [tables.status, partial(tables.status, part="weighted")],
    "table smoothed": [tables.smoothed],
    "table digits": [tables.digits, tables.heaping],
    "table recalled": [tables.recalled_menopause],
    "table operative": [
        partial(tables.prevalence, "", "Prevalence of operative menopause", "Operative")
    ],
    "table verification": [
        partial(tables.prevalence, "", "Operative menopause that Question 5 confirms", "Confirmed")
    ],
    "table incidence": [tables.incidence],
}


def of_run(run: Run) -> list[Table]:
    return [table for table in _tables(run) if table.shown]


def leaves_out_groups(run: Run) -> bool:
    return run.analysis in (*_BY_AGE, "lifetable") and len(_groups(run)) > _MOST_GROUPS


def _groups(run: Run) -> list[tuple[str | None, str]]:
    return list(dict.fromkeys((row["by"], row["group"]) for row in run.results))


def _tables(run: Run) -> Iterator[Table]:
    if run.analysis.startswith("fit "):
        yield from _of_a_fit(run)
    elif run.analysis == "table expected":
        yield replace(tables.expected(run), key="")  # its standard need not be the first row
    elif run.analysis == "lifetable":
        yield from _for_each_group(run, [_life_table])
    else:
        yield from _for_each_group(run, _BY_AGE.get(run.analysis, []))


def _of_a_fit(run: Run) -> Iterator[Table]:
    grouped = len(run.results) > 1
    if grouped:
        yield tables.subgroups("", run)
        yield tables.comparisons("", run)
    whole = tables.fits("", "The curve of all the women", [tables.fit_row("All", run)], "")
    yield replace(whole, columns=whole.columns[1:-1], rows=[{**whole.rows[0], "by": None}])
    named = [text("variable", "Variable", wording.grouping), text("level", "Level")]
    shift = [text("reference", "From"), count("n", "Women"), estimate("years", "Years"), p_value()]
    title = "Shifts of the median, each adjusted for the others"
    yield Table("", title, [*named, *shift], wording.overall(run, "shifts"))
    yield tables.percentiles("", run)
    if run.request["method"] == "status-quo":
        yield tables.observed("", run)


def _life_table(run: Run) -> Table:
    table = tables.life_table(replace(run, request={"run": None, **run.request}))
    return replace(table, title="Life table", key="")


def _for_each_group(run: Run, makers: list[Callable[[Run], Table]]) -> Iterator[Table]:
    """Each row keeps its `line` in the run's table, by which a cell links to its records."""
    for by, group in _groups(run)[:_MOST_GROUPS]:
        parts = {
            part: [
                {**row, "by": None, "part": part, "line": line}
                for line, row in enumerate(rows, 1)
                if (row.get("by"), row.get("group")) == (by, group)
            ]
            for part, rows in run.tables.items()
        }
        for table in (make(replace(run, tables=parts)) for make in makers):
            of = f" ({wording.grouping(by)}: {wording.label(group)})" if by else ""
            yield replace(table, title=table.title + of)
