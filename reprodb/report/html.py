"""A table's headings and cells as the report and the pages write them. The templates escape."""

from collections.abc import Iterator

from reprodb.display import wording
from reprodb.display.tables import GROUP, UNRELIABLE, Column, Kind, Table
from reprodb.store.runs import Row

Body = tuple[str, list[Row]]

_INTERVAL = " (95%\N{NO-BREAK SPACE}CI)"
_AFTER_HEADING = {
    Kind.ESTIMATE: _INTERVAL,
    Kind.SHARE: _INTERVAL,
    Kind.WITH_SE: " (SE)",
    Kind.TEST: ": \N{GREEK SMALL LETTER CHI}\N{SUPERSCRIPT TWO} (df), p",
}


def heading(column: Column) -> str:
    return column.heading + _AFTER_HEADING.get(column.kind, "")


def cell(column: Column, row: Row) -> str:
    """A row may give words to stand in place of a figure, under the key and `_words`."""
    key, form = column.key, (column.digits, column.scale)
    if row.get(column.keys[len(column.also)]) is None:
        return str(row.get(f"{key}_words", ""))
    match column.kind:
        case Kind.TEXT:
            return str(row.get(f"{key}_label") or column.words(str(row[key])))
        case Kind.NUMBER:
            return wording.number(row[key], *form)
        case Kind.P:
            return wording.p_value(row[key])
        case Kind.SPAN:
            return wording.span(row, key)
        case Kind.INTERVAL:
            return wording.interval(row, key, *form)
        case Kind.WITH_SE:
            error = row.get(f"{key}_se") and f" ({wording.number(row[f'{key}_se'], *form)})"
            return wording.number(row[key], *form) + (error or "")
        case Kind.ESTIMATE | Kind.SHARE:
            mark = UNRELIABLE * (row.get(f"{key}_reliable") is False)
            return mark + wording.estimate(row, key, *form)
        case Kind.TEST:
            return f"{wording.number(row['chi2'], 1)} ({row['df']:g}), {wording.p_value(row['p'])}"


def bodies(table: Table) -> Iterator[Body]:
    """Its rows, under each heading."""
    for by, group, rows in table.blocks:
        named = (wording.of_grouping(rows[0]), group and wording.of_group(rows[0])) if by else ()
        yield ": ".join(filter(None, named)), rows


def divided(table: Table) -> tuple[list[Body], list[Body]]:
    """What is about all the women, or gives each group a line; and each group's own rows."""
    every = list(bodies(table))
    if GROUP in table.columns or not any("group" in row for row in table.rows):
        return every, []
    return [body for body in every if not body[0]], [body for body in every if body[0]]
