"""Forest plots: an estimate a line, with its interval drawn and written beside it."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from rich.cells import cell_len

from reprodb.display import wording
from reprodb.display.figures import BLUE, GREY, INK, PALE, Axes, Canvas, Figure
from reprodb.store.runs import Row, Run

_MOST_LINES = 44  # which fill a page
_LONGEST_NAME = 36
_INCHES_A_LINE = 0.175
_BEYOND = "\N{DAGGER}"


class _Line(NamedTuple):
    name: str
    row: Row | None = None
    """None for a heading."""
    remark: str = ""


class _Scale(NamedTuple):
    key: str
    label: str
    mark: float | None
    """Where the dotted line stands."""


def subgroups(run: Run) -> Iterator[Figure]:
    total, *groups = wording.worded(run, run.results)
    if all(row["median"] is None for row in groups):
        return
    tests = {row["by"]: row["p"] for row in run.tables["tests"] if row["equal"] == "median"}
    blocks = [[_Line("All women", total)]]
    for by, rows in wording.by_grouping(groups):
        p = tests.get(by)
        heading = _Line(
            wording.of_grouping(rows[0]), None, "" if p is None else wording.p_equals(p)
        )
        blocks.append([heading, *(_Line(wording.of_group(row), row) for row in rows)])
    event = wording.event(run)
    yield from _forests(
        run,
        "subgroups",
        f"Median age at {event}, by subgroup",
        "Each group has a curve of its own, adjusted for nothing else. The dotted line is the "
        "median of all women, and p tests that all of a variable's medians are equal.",
        blocks,
        _Scale("median", "Median age (years)", total["median"]),
    )


def shifts(run: Run) -> Iterator[Figure]:
    rows = wording.worded(run, wording.overall(run, "shifts"))
    if all(row["years"] is None for row in rows):
        return
    blocks: dict[str, list[_Line]] = {}
    for row in rows:
        against = f"against {wording.of_group(row, 'reference')}" if row["reference"] else ""
        heading = _Line(wording.of_grouping(row, "variable"), None, _shortened(against, 24))
        line = _Line(wording.of_group(row, "level") if row["level"] else "one more", row)
        blocks.setdefault(row["variable"], [heading]).append(line)
    yield from _forests(
        run,
        "shifts",
        f"Shifts in the median age at {wording.event(run)}",
        "One model with a common slope gives each shift, adjusted for the other variables shown.",
        list(blocks.values()),
        _Scale("years", "Shift (years)", 0),
    )


def _forests(
    run: Run, name: str, title: str, key: str, blocks: Sequence[Sequence[_Line]], scale: _Scale
) -> Iterator[Figure]:
    """As many figures as it takes, all on one scale."""
    pages = _pages(blocks)
    limits = _limits([line.row for block in blocks for line in block if line.row], scale)
    for page, lines in enumerate(pages, 1):
        values = [v for line in lines if line.row and (v := line.row[scale.key]) is not None]
        ends = [wording.number(end(values, default=None), 2) for end in (min, max)]
        extrapolated = any(line.row and line.row.get("extrapolated") for line in lines)
        yield Figure(
            name if page == 1 else f"{name}-{page}",
            title if len(pages) == 1 else f"{title} ({page} of {len(pages)})",
            f"A forest plot of {wording.counted(len(values), 'estimate')}"
            + (f", from {ends[0]} to {ends[1]} years." if values else "."),
            f"{key} Bars are 95% intervals, with an arrow where one runs off the scale."
            + f" {_BEYOND} The median is outside the ages observed." * extrapolated,
            run,
            partial(_draw, lines, scale, limits),
            0.55 + _INCHES_A_LINE * (len(lines) + 1),
        )


def _pages(blocks: Sequence[Sequence[_Line]]) -> list[list[_Line]]:
    """A block stays whole if a page can hold it. If not, each part has its heading."""
    pages: list[list[_Line]] = [[]]
    for heading, *lines in blocks:
        for start in range(0, max(len(lines), 1), _MOST_LINES - 2):
            part = [heading, *lines[start : start + _MOST_LINES - 2]]
            if len(pages[-1]) + len(part) > _MOST_LINES:
                pages.append([])
            pages[-1] += part
    return pages


def _limits(rows: Sequence[Row], scale: _Scale) -> tuple[float, float]:
    """Wide enough for the usual intervals. A few vague estimates must not squeeze the others."""
    keys = (f"{scale.key}_lower", scale.key, f"{scale.key}_upper")
    spans = np.array(
        [
            [row[scale.key] if row[key] is None else row[key] for key in keys]
            for row in rows
            if row[scale.key] is not None
        ]
    )
    widths = spans[:, 2] - spans[:, 0]
    shown = [*spans[widths <= 2.5 * np.median(widths)].flat]
    shown += [] if scale.mark is None else [scale.mark]
    margin = max(0.06 * np.ptp(shown), 0.1)
    return min(shown) - margin, max(shown) + margin


def _draw(
    lines: Sequence[_Line], scale: _Scale, limits: tuple[float, float], canvas: Canvas
) -> None:
    names, axes, numbers = canvas.subplots(1, 3, sharey=True, width_ratios=(2.9, 2.5, 1.5))
    axes.set(xlim=limits, ylim=(len(lines) - 0.4, -1.6), yticks=[], xlabel=scale.label)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x", color=PALE)
    if scale.mark is not None:
        axes.axvline(scale.mark, linestyle=":", color=GREY, linewidth=1)

    def write(
        side: Axes, x: float, y: float, text: str, colour: str = INK, bold: bool = False
    ) -> None:
        weight, align = "bold" if bold else "normal", "right" if x == 1 else "left"
        side.text(
            x, y, text, ha=align, va="center", c=colour, size=8, weight=weight, in_layout=False
        )

    for side in (names, numbers):
        side.set_xlim(0, 1)
        side.set_axis_off()
    write(names, 1, -1, "Women", GREY)
    write(numbers, 1, -1, "Years (95% CI)", GREY)
    for y, (name, row, remark) in enumerate(lines):
        if row is None:
            write(names, 0, y, _shortened(name, _LONGEST_NAME + 4), bold=True)
            write(numbers, 1, y, remark, GREY)
            continue
        whole = row["by"] is None and "variable" not in row
        write(names, 0 if whole else 0.04, y, _shortened(name, _LONGEST_NAME), bold=whole)
        write(names, 1, y, wording.number(row["n"]))
        written = _BEYOND * bool(row.get("extrapolated")) + wording.estimate(row, scale.key)
        write(numbers, 1, y, written or "not estimable", INK if written else GREY)
        if written:
            _interval(axes, y, row, scale.key, "D" if whole else "s")


def _interval(axes: Axes, y: int, row: Row, key: str, marker: str) -> None:
    (left, right), value = axes.get_xlim(), row[key]
    lower, upper = (value if row[k] is None else row[k] for k in (f"{key}_lower", f"{key}_upper"))
    axes.plot(np.clip([lower, upper], left, right), [y, y], color=BLUE, linewidth=1.1)
    if left <= value <= right:
        axes.plot(value, y, marker, color=BLUE)
    for edge, arrow, beyond in ((left, "<", lower < left), (right, ">", upper > right)):
        if beyond:
            axes.plot(edge, y, arrow, color=BLUE, clip_on=False)


def _shortened(text: str, most: int) -> str:
    """From the middle, since the labels of a cross differ at their ends."""
    if cell_len(text) <= most:
        return text
    half = most * len(text) // cell_len(text) // 2  # a Chinese character is as wide as two letters
    return f"{text[: half - 1]}\N{HORIZONTAL ELLIPSIS}{text[-half:]}"
