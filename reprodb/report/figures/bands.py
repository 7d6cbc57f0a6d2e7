"""Figures of the descriptive tables, for all the women of a run."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure as Canvas

from reprodb.report import wording
from reprodb.report.figures.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    SKY,
    VERMILION,
    Figure,
    age_axis,
    band_axis,
    column,
    percent_axis,
    points,
)
from reprodb.report.wording import overall
from reprodb.store.runs import Row, Run

# From the foot of a bar upwards. Neighbours differ in lightness too, for printing in grey.
_STATUS_COLOURS = {
    "operative": ORANGE,
    "natural": "#00507d",
    "other": "#cc79a7",
    "menstruating": "#a5d6f2",
    "premenarche": GREEN,
    "unclassified": "#ececec",
}
_IN_A_ROW: dict[str, Any] = {
    "ncols": 6,
    "handlelength": 1,
    "handletextpad": 0.4,
    "columnspacing": 1,
    "fontsize": 7.5,
}


def status(run: Run) -> Iterator[Figure]:
    counted = _bands(overall(run))
    weighted = {row["ages"]: row for row in _bands(overall(run, "weighted"))}
    rows = [weighted.get(row["ages"], {}) for row in counted] if weighted else counted
    present = [name for name in _STATUS_COLOURS if any(row[name] for row in counted)]
    if present in ([], ["unclassified"]):
        return

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        places, foot = band_axis(axes, counted, "Age at interview"), np.zeros(len(rows))
        for name in present:
            share = column(rows, name) / column(rows, "total")
            colour, label = _STATUS_COLOURS[name], wording.STATUSES[name]
            axes.bar(places, share, 0.88, foot, color=colour, label=label, ec="white", lw=0.4)
            foot = foot + share
        percent_axis(axes, "Weighted share of women" if weighted else "Share of women", 1)
        axes.grid(False)
        sizes = [wording.number(row["total"]) for row in counted]
        crowded = len(sizes) * (max(map(len, sizes)) + 1) > 102
        above = axes.secondary_xaxis("top")
        above.set_xticks(places, sizes, size=7, rotation=90 if crowded else 0)
        above.tick_params(length=0)
        above.spines["top"].set_visible(False)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.1 + 0.06 * crowded), **_IN_A_ROW)

    total = overall(run)[-1]
    each = (f"{wording.STATUSES[n].lower()} {wording.number(total[n])}" for n in present)
    yield Figure(
        "status",
        "Menstrual status by age",
        f"Stacked bars of status in each age band. In all: {', '.join(each)}.",
        "The number of women is above each bar.",
        run,
        draw,
        2.8,
    )


def digits(run: Run) -> Iterator[Figure]:
    shares = overall(run, "shares")
    answered = dict.fromkeys(row["status"] for row in shares if row["n"])
    panels = {name: [row for row in shares if row["status"] == name] for name in answered}
    if not panels:
        return

    def draw(canvas: Canvas) -> None:
        row_of_axes = canvas.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        for axes, (name, rows) in zip(row_of_axes, panels.items(), strict=True):
            colours = [BLUE if digit % 5 == 0 else SKY for digit in range(10)]
            axes.bar(range(10), column(rows, "share"), 0.8, color=colours)
            ends = column(rows, "share_lower"), column(rows, "share_upper")
            axes.vlines(range(10), *ends, INK, linewidth=0.8)
            axes.axhline(0.1, linestyle=":", color=INK, linewidth=1)
            axes.set(xticks=range(10), xlabel="Last digit of the recalled age")
            women = wording.women(sum(row["n"] for row in rows))
            axes.set_title(f"{wording.STATUSES[name]} ({women})")
        percent_axis(row_of_axes[0], "Share of answers")

    round_ages = (
        f"{wording.number(np.nansum(column(rows, 'share')[::5]), 0, 100)}% for {name} menopause"
        for name, rows in panels.items()
    )
    yield Figure(
        "digits",
        "Last digit of the recalled age at menopause",
        f"Ages that end in 0 or 5 are {wording.listed(round_ages)}.",
        "Bars are shares with 95% intervals; 0 and 5 are darker. The dotted line is one in ten, a "
        "rough guide only, since some ages are truly commoner than others.",
        run,
        draw,
        2.6,
    )


def operative(run: Run) -> Iterator[Figure]:
    rows = _bands(overall(run))
    if not any(row["events"] for row in rows):
        return

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        points(axes, band_axis(axes, rows, "Age at interview"), rows, "share", color=VERMILION)
        percent_axis(axes, "Women with operative menopause")

    yield Figure(
        "prevalence",
        "Prevalence of operative menopause by age",
        "The share of each age band whose periods were stopped by an operation. At all ages it is "
        f"{wording.number(overall(run)[-1]['share'], 1, 100)}%.",
        "Bars are 95% intervals.",
        run,
        draw,
        2.8,
    )


def incidence(run: Run) -> Iterator[Figure]:
    rows = overall(run)
    if not any(row["operations"] for row in rows):
        return
    ends = np.array([(row["age_to"] or row["age_from"]) + 1 for row in rows], float)

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        points(axes, ends, rows, "cumulative", color=VERMILION, linestyle="-")
        percent_axis(axes, "Women with operative menopause")
        age_axis(axes)

    yield Figure(
        "incidence",
        "Cumulative incidence of operative menopause, from recalled ages",
        f"It reaches {wording.number(rows[-1]['cumulative'], 1, 100)}% by age {ends[-1]:g}.",
        "Each point is at the end of an age band, with its 95% interval.",
        run,
        draw,
        2.8,
    )


def recalled(run: Run) -> Iterator[Figure]:
    rows = _bands(overall(run))
    if not rows:
        return
    bias = overall(run, "bias")[0]

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        places = band_axis(axes, rows, "Age at interview")
        points(axes, places, rows, "mean", label="Mean recalled age")
        if bias["median"] is not None:
            axes.axhline(bias["median"], linestyle="--", color=GREY, label="Status-quo median")
        axes.set_ylabel("Age at natural menopause")
        axes.legend(loc="lower right")

    yield Figure(
        "recalled",
        "Mean recalled age at natural menopause, by age at interview",
        f"At all ages the mean recalled age is {wording.estimate(bias, 'mean')} years.",
        "Bars are 95% intervals. Among younger women only the early menopauses have yet happened.",
        run,
        draw,
        2.8,
    )


def _bands(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if row["ages"] != "all"]
