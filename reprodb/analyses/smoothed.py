"""`table smoothed`, either menopause by age: Figure 1 of MacMahon and Worcester 1966."""

from collections.abc import Iterator

from reprodb.analyses import status_quo
from reprodb.analyses.shared import ages, curve_rows, rows
from reprodb.analyses.shared.counting import Counting
from reprodb.analyses.shared.declaration import Analysis, from_counts
from reprodb.analyses.shared.rows import Row, by_age, not_estimable, number
from reprodb.display import wording
from reprodb.display.figures import (
    BLUE,
    Canvas,
    Figure,
    age_axis,
    percent_axis,
    points,
    series,
)
from reprodb.display.tables import AGE_BAND, WOMEN, Column, Layout
from reprodb.display.wording import overall
from reprodb.stats import smoothing
from reprodb.stats.estimates import NotEstimableError
from reprodb.store.runs import Output, Run

_PERCENTS = (10, 20, 25, 50, 75, 90)


def analyse(counting: Counting) -> Output:
    """The share who have had any menopause, smoothed so that it never falls, and percentiles."""
    age_range = counting.age_range((18, 79))
    tally = counting.tally(status_quo.measure("any-menopause", age_range))
    first, last, answer = (tally.kinds[name] for name in ("age_from", "age_to", "answer"))
    tally = tally.without(answer == status_quo.OTHER_CAUSE, "status other")
    age, event = (first + last + 1) / 2, answer == status_quo.EVENT
    spans, row = ages.spans(first, last)
    labels = [ages.columns(*span) | {"age": (sum(span) + 1) / 2} for span in spans]

    tables: dict[str, list[Row]] = {"results": [], "observed": [], "curve": []}
    for group in tally.groups:
        tables["observed"] += by_age(group, event, group.sample, row, [*labels, {}])[:-1]
        try:
            curve, note = smoothing.smooth(age, event, group.sample), None
        except NotEstimableError as error:
            curve, note = None, not_estimable(error)
        tables["results"].append(
            group.key
            | {"n": number(group.sample.n.sum())}
            | {f"age_at_{p}": curve.age_at(p / 100) if curve else None for p in _PERCENTS}
            | {"smoother": "centred isotonic regression", "note": note}
        )
        if curve:
            grid = curve_rows.grid(age[group.sample.present])
            points = zip(grid, curve.share(grid), strict=True)
            tables["curve"] += [group.key | {"age": x, "share": share} for x, share in points]
    counts = rows.counts(tally, {"age_from": first, "age_to": last, "event": event})
    return counting.output(tally, age_range, tables, counts)


def _figure(run: Run) -> Iterator[Figure]:
    curve, observed = overall(run, "curve"), overall(run, "observed")
    if not curve:
        return

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        axes.plot(series(curve, "age"), series(curve, "share"), color=BLUE, clip_on=False)
        points(axes, series(observed, "age"), observed, "share", markersize=2.5)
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


def _methods(run: Run) -> Iterator[str]:
    if overall(run, "curve"):
        yield "The share with either menopause was smoothed by centred isotonic regression."


ANALYSES = [
    Analysis(
        command="table",
        name="smoothed",
        title="Natural or operative menopause by age",
        summary="any menopause by age, with percentiles (Figure 1)",
        place=2,
        compute=from_counts(analyse),
        parts={
            "results": "The ages by which 10 to 90% have had any menopause",
            "observed": "The shares by age",
            "curve": "Points on the smoothed curve",
        },
        layouts=[
            Layout(
                "results",
                "The age by which each share has had a natural or operative menopause",
                [WOMEN, *(Column.number(f"age_at_{p}", f"{p}%", 1) for p in _PERCENTS)],
            ),
            Layout(
                "observed",
                "The shares observed",
                [AGE_BAND, WOMEN, Column.number("events", "Events"), Column.share("share")],
                main=False,
            ),
        ],
        figures={"smoothed": _figure},
        methods=_methods,
    )
]
