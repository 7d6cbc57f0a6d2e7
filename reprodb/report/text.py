"""A run as lines of text, for a terminal."""

from collections.abc import Callable, Iterator
from textwrap import fill, wrap

from reprodb.analyses import catalogue
from reprodb.display import wording
from reprodb.display.tables import GROUP, UNRELIABLE, UNRELIABLE_NOTE, Column, Kind, Table
from reprodb.plain_text import aligned
from reprodb.store.runs import Row, Run

WIDTH = 100

_Cell = Callable[[Row], str]


def of_run(run: Run, part: str | None) -> Iterator[str]:
    """Its main tables, or those of one part."""
    yield from (fill(line, WIDTH) for line in _heading(run))
    every = catalogue.of(run).tables(run)
    chosen = [pair for pair in every if (pair[0].part == part if part else pair[0].main)]
    if not part and any(sample["n"] == 0 for sample in run.tables.get("sample", ())):
        chosen = []  # a warning says so, which reads better than a table of zeros
    tables = [table for _, table in chosen] or ([_as_it_is(run, part)] if part else [])
    for table in (table for table in tables if table.rows):
        yield from ("",) if table is every[0][1] else ("", fill(table.title, WIDTH))
        yield from of_table(table)
        yield from wrap(table.key, WIDTH)
    yield ""

    footnotes = [note for table in tables for note in table.named_notes]
    footnotes += [UNRELIABLE_NOTE] * any(table.has_unreliable for table in tables)
    if left_out := run.tables.get("exclusions"):
        reasons = "; ".join(f"{row['n']:,.0f} {row['reason']}" for row in left_out)
        footnotes.append(f"Left out: {reasons}.")
    printed = {part or "results", "sample", "exclusions", *(layout.part for layout, _ in chosen)}
    others = ", ".join(name for name, rows in run.tables.items() if rows and name not in printed)
    footnotes.append(f"Run {run.id}." + (f" Also, with --part: {others}." if others else ""))
    yield from (fill(line, WIDTH, subsequent_indent="  ") for line in footnotes)


def of_table(table: Table) -> Iterator[str]:
    """Columns with nothing in them are dropped, headings fold to fit, and no cell is cut."""
    columns = [
        (heading, written, column.numeric)
        for column in table.shown
        for heading, cell in _split(column)
        if not column.wide and any(written := [cell(row) for row in table.rows])
    ]
    headings, cells, numeric = zip(*columns, strict=True)
    for spare in (WIDTH, 6, 0):
        folded = [
            wrap(heading, max(map(len, below)) + spare, break_long_words=False) or [""]
            for heading, below in zip(headings, cells, strict=True)
        ]
        depth = max(map(len, folded))
        above = zip(*([""] * (depth - len(each)) + each for each in folded), strict=True)
        lines = aligned([*above, *zip(*cells, strict=True)], numeric, headings=depth)
        if len(lines[depth]) <= WIDTH:
            break
    yield from lines[: depth + 1]
    rest, grouped = iter(lines[depth + 1 :]), any(row.get("by") for row in table.rows)
    for by, group, rows in table.blocks:
        if by if GROUP in table.columns else grouped:
            asked = f"{rows[0]['by_label']} ({by})" if "by_label" in rows[0] else by
            name = ": ".join(filter(None, (asked, group and _named(rows[0], "group"))))
            yield name if GROUP in table.columns else f"[{name}]"
        yield from (next(rest) for _ in rows)


def _split(column: Column) -> list[tuple[str, _Cell]]:
    """A terminal gives each figure of a column a column of its own."""
    key, heading, digits = column.key, column.heading, column.digits

    def figure(name: str, places: int = digits + column.working) -> _Cell:
        return lambda row: _written(row.get(name), places, column.scale)

    def interval(row: Row) -> str:
        ends = [figure(f"{key}_{end}", digits)(row) for end in ("lower", "upper")]
        return " to ".join(ends) if all(ends) else ""

    def marked(row: Row) -> str:
        mark = UNRELIABLE if row.get(f"{key}_reliable") is False else " "
        return figure(key)(row) and figure(key)(row) + mark

    value, error, ends = (heading, figure(key)), ("SE", figure(f"{key}_se")), ("95% CI", interval)
    p: _Cell = lambda row: wording.p_value(row.get(key))  # noqa: E731
    if column == GROUP:
        return [("", lambda row: "  " * bool(row["by"]) + _named(row, "group"))]
    split: dict[Kind, list[tuple[str, _Cell]]] = {
        Kind.TEXT: [(heading, lambda row: _named(row, key))],
        Kind.NUMBER: [value],
        Kind.P: [(heading, p)],
        Kind.SPAN: [(heading, lambda row: wording.span(row, key, "-"))],
        Kind.INTERVAL: [(heading, interval)],
        Kind.WITH_SE: [value, error],
        Kind.ESTIMATE: [value, *[error] * column.working, ends],
        Kind.SHARE: [(heading, marked), ends],
        Kind.TEST: [("Chi-square", figure("chi2", 2)), ("df", figure("df", 0)), ("p", p)],
    }
    return split[column.kind]


def _named(row: Row, key: str) -> str:
    """By a form's label if it has one, and otherwise by its code."""
    return str(row.get(f"{key}_label") or row.get(key) or "")


def _written(value: float | None, digits: int, scale: float) -> str:
    return "" if value is None else f"{value * scale:z,.{digits if abs(value) < 10_000 else 0}f}"


def _heading(run: Run) -> Iterator[str]:
    request = run.request
    sources = [*(f"{name} ({origin})" for name, origin in run.studies.items()), *wording.files(run)]
    yield catalogue.title(run.analysis, request) + (f": {', '.join(sources)}" if sources else "")
    how = [request[key] for key in ("method", "link") if key in request]
    how += [f"{request['convention']} convention"] if "convention" in request else []
    for sample in run.tables.get("sample", ()):
        how.append("all ages" if sample["ages"] == "0+" else f"ages {sample['ages']}")
        how += [f"in bands of {request['band']}"] if "band" in request else []
        how += [*request.get("where", ()), sample["basis"]]
        if sample["psus"]:
            strata = wording.counted(sample["strata"], "stratum", "strata")
            how[-1] += f" ({sample['psus']:,} PSUs in {strata})"
    yield wording.capital(", ".join(how))


def _as_it_is(run: Run, part: str) -> Table:
    """A part that has no layout, with a column for each key."""
    rows = [
        {key: ("yes" if v else "no") if isinstance(v, bool) else v for key, v in row.items()}
        for row in run.tables[part]
    ]
    columns = []
    for key in dict.fromkeys(key for row in rows for key in row if key not in ("by", "group")):
        types = {type(row.get(key)) for row in rows}
        kind = Kind.TEXT if str in types else Kind.NUMBER
        columns.append(Column(key, wording.heading(key), kind, 4 if float in types else 0))
    return Table(
        part, catalogue.parts(catalogue.of(run)).get(part, part), columns, wording.worded(run, rows)
    )
