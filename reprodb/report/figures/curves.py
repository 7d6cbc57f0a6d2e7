"""Figures of a curve of age, for all the women of a run."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from reprodb.report import wording
from reprodb.report.figures.canvas import (
    BLUE,
    GREY,
    INK,
    SKY,
    VERMILION,
    Figure,
    age_axis,
    column,
    percent_axis,
    points,
)
from reprodb.report.wording import overall
from reprodb.stats.curves import LINKS, Link
from reprodb.stats.estimates import Floats
from reprodb.store.runs import Run

_TICKS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])
_EDGES = np.array([0.002, 0.998])
"""The shares at the foot and the top of the link's scale, which never reaches 0 or 1."""


def status_quo(run: Run) -> Iterator[Figure]:
    fit, curve, observed = overall(run)[0], overall(run, "curve"), overall(run, "observed")
    if not curve:
        return
    event, scale = wording.EVENTS[run.request["outcome"]], run.request["link"]
    link, age = LINKS[scale], column(observed, "age")
    ages = np.linspace(curve[0]["age"], curve[-1]["age"], 200)
    # The saved points are joined on the link's scale, where the curve is straight.
    line, lower, upper = (
        np.interp(ages, column(curve, "age"), _linear(link, column(curve, key)))
        for key in ("share", "share_lower", "share_upper")
    )

    def draw(canvas: Canvas) -> None:
        left, right = canvas.subplots(1, 2, sharex=True)
        _band(left, ages, link.cdf(line), link.cdf(lower), link.cdf(upper))
        points(left, age, observed, "share", markersize=3)
        percent_axis(left, f"Women with {event}", 1)
        left.set_title(f"Median {wording.estimate(fit, 'median')}")
        if ages[0] < fit["median"] < ages[-1]:
            corner = [ages[0], fit["median"], fit["median"]], [0.5, 0.5, 0]
            left.plot(*corner, ":", color=GREY, linewidth=1)
        _band(right, ages, line, lower, upper)
        _on_link_scale(right, link, age, column(observed, "share"))
        right.set_title(f"The same on the {scale} scale")
        for axes in (left, right):
            axes.set_xlim(ages[0], ages[-1])
            age_axis(axes, "Age (years)" if "last_period" in run.request else "Age at interview")

    yield Figure(
        "curve",
        f"{wording.capital(event)} by age, observed and fitted",
        f"The share of women with {event} from age {ages[0]:g} to {ages[-1]:g}, and the fitted "
        f"curve, which passes one half at {wording.estimate(fit, 'median')} years.",
        "Points are the shares observed, and the line is the fitted curve. Bars and band are 95% "
        f"intervals. On the {scale} scale a curve that fits is a straight line through the points; "
        "triangles mark shares beyond that scale, such as 0% and 100%.",
        run,
        draw,
    )


def competing_risks(run: Run) -> Iterator[Figure]:
    model, steps = overall(run, "incidence"), overall(run, "nonparametric")
    if not model:
        return

    def draw(canvas: Canvas) -> None:
        axes, ages = canvas.subplots(), column(model, "age")
        for cause, colour, dashes in (("natural", BLUE, "-"), ("operative", VERMILION, "--")):
            lower, upper = column(model, f"{cause}_lower"), column(model, f"{cause}_upper")
            axes.fill_between(ages, lower, upper, color=colour, alpha=0.16, linewidth=0)
            name = wording.STATUSES[cause]
            axes.plot(ages, column(model, cause), dashes, color=colour, label=f"{name}: model")
            axes.step(
                column(steps, "age"),
                column(steps, cause),
                dashes,
                where="post",
                color=colour,
                linewidth=0.7,
                label=f"{name}: nonparametric",
            )
        axes.set_xlim(ages[0], ages[-1])
        percent_axis(axes, "Share of all women")
        age_axis(axes)
        axes.legend(loc="upper left")

    natural, operative = (wording.number(model[-1][c], 0, 100) for c in ("natural", "operative"))
    yield Figure(
        "cumulative-incidence",
        "Cumulative incidence of natural and operative menopause",
        f"By age {model[-1]['age']:g}, the model gives {natural}% of women a natural menopause "
        f"and {operative}% an operative one.",
        "The two causes compete, so the curves sum to the share who have had either. Smooth lines "
        "are the model, with 95% bands. Steps are the joint nonparametric estimate.",
        run,
        draw,
    )


def recalled_menarche(run: Run) -> Iterator[Figure]:
    fit, cells = overall(run)[0], overall(run, "observed")
    if not cells:
        return
    names = [f"\N{LESS-THAN OR EQUAL TO}{cells[0]['age_to']}"]
    names += [wording.label(cell["ages"]) for cell in cells[1:]]

    def draw(canvas: Canvas) -> None:
        axes, places = canvas.subplots(), np.arange(len(cells))
        axes.bar(places, column(cells, "share"), 0.8, color=SKY, label="Observed")
        axes.vlines(places, column(cells, "share_lower"), column(cells, "share_upper"), GREY, lw=1)
        axes.plot(places, column(cells, "fitted"), "D-", color=INK, linewidth=1, label="Fitted")
        axes.set_xticks(places, names, rotation=90 if len(names) > 24 else 0)
        axes.set_xlabel("Recalled age at menarche (completed years)")
        percent_axis(axes, "Share of women")
        axes.legend(loc="upper right")

    commonest = names[int(np.argmax(column(cells, "share")))]
    whose = " of 18 or over" if run.request["method"] == "recall" else ""
    yield Figure(
        "distribution",
        "Recalled age at menarche, observed and fitted",
        f"The commonest recalled age is {commonest}. The fitted median is "
        f"{wording.estimate(fit, 'median')} years of exact age.",
        f"Bars are the ages recalled by {wording.women(sum(c['n'] for c in cells))}{whose}, with "
        "95% intervals. Diamonds are the shares that the fitted curve gives.",
        run,
        draw,
        2.8,
    )


def smoothed(run: Run) -> Iterator[Figure]:
    curve, observed = overall(run, "curve"), overall(run, "observed")
    if not curve:
        return

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        axes.plot(column(curve, "age"), column(curve, "share"), color=BLUE, clip_on=False)
        points(axes, column(observed, "age"), observed, "share", markersize=2.5)
        percent_axis(axes, "Women with either menopause", 1)
        age_axis(axes, "Age at interview")

    half = wording.number(overall(run)[0]["age_at_50"], 1)
    yield Figure(
        "smoothed",
        "Natural or operative menopause by age",
        "The share of women who have had either menopause, by age. The smoothed curve "
        + (f"passes one half at {half} years." if half else "does not cross one half."),
        "Points are the shares observed, with 95% intervals. The line is smoothed by centred "
        "isotonic regression, which assumes only that the share never falls.",
        run,
        draw,
        2.8,
    )


def life_table(run: Run) -> Iterator[Figure]:
    rows = overall(run)
    if len(rows) < 3:
        return
    drawn = rows[1:] if rows[0]["age_from"] == 0 else rows  # the years from birth are flat

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        waiting = column(drawn, "l") / rows[0]["l"]
        axes.plot(column(drawn, "age_from"), waiting, "o-", color=BLUE, clip_on=False)
        percent_axis(axes, "Still waiting", 1)
        age_axis(axes)

    yield Figure(
        "waiting",
        "The share still waiting at each age",
        f"The life table's survivors. The expected wait from age {rows[0]['age_from']:g} is "
        f"{wording.number(rows[0]['e'], 2)} years.",
        "Points are the life table's column l, as a share of its first row.",
        run,
        draw,
        2.8,
    )


def _band(axes: Axes, ages: Floats, line: Floats, lower: Floats, upper: Floats) -> None:
    axes.fill_between(ages, lower, upper, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(ages, line, color=BLUE)


def _linear(link: Link, shares: Floats) -> Floats:
    return link.quantile(np.clip(shares, 1e-15, 1 - 1e-15))


def _on_link_scale(axes: Axes, link: Link, age: Floats, shares: Floats) -> None:
    low, high = shares < _EDGES[0], shares > _EDGES[1]
    height = link.quantile(np.clip(shares, *_EDGES))
    for chosen, marker, face in (
        (low, "v", "white"),
        (high, "^", "white"),
        (~low & ~high, "o", INK),
    ):
        axes.plot(age[chosen], height[chosen], marker, color=INK, mfc=face, ms=3.5, mew=0.7)
    axes.set_ylim(*link.quantile(_EDGES) * 1.05)
    axes.set_yticks(link.quantile(_TICKS), [f"{tick:.0%}" for tick in _TICKS])
