"""`table recalled`, the bias of recalled ages: Table C of MacMahon and Worcester 1966."""

from collections.abc import Iterator

import numpy as np

from reprodb.analyses import status_quo
from reprodb.analyses.shared import ages, rows
from reprodb.analyses.shared.counting import Counting
from reprodb.analyses.shared.curve_rows import Fitted
from reprodb.analyses.shared.declaration import Analysis, from_counts
from reprodb.analyses.shared.options import BAND, COUNTED
from reprodb.analyses.shared.rows import Row, estimate, number
from reprodb.counts.published import OLDEST
from reprodb.counts.tallies import Measure
from reprodb.display import wording
from reprodb.display.figures import GREY, Canvas, Figure, band_axis, points
from reprodb.display.tables import AGE_BAND, WOMEN, Column, Layout
from reprodb.display.wording import in_bands, overall
from reprodb.stats import proportions
from reprodb.stats.curves import Curve
from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import Estimate, Floats
from reprodb.stats.status_quo import fit as fit_status_quo
from reprodb.store.runs import Output, Run

_TABLE_C = range(45, 85, 5)


def analyse(counting: Counting) -> Output:
    """Table C: the mean recalled age at natural menopause, beside the status-quo median."""
    request = counting.request
    age_range = counting.age_range((35, OLDEST))
    columns = ("age_from", "age_to", "age_stopped")
    measure = Measure("age_stopped", columns, age_range, {"with_operative": False})
    bands = ages.Bands.within(age_range, _TABLE_C, request[BAND])
    tally, band = bands.place(counting.tally(measure))
    age, medians = tally.kinds["age_stopped"].astype(float), _medians(counting)

    results, bias = [], []
    for group in tally.groups:
        for place in np.flatnonzero(total(band, group.sample.n)):
            label = ages.columns(*bands.span(int(place)))
            results.append(group.key | label | _mean(age, group.sample.keeping(band == place)))
        overall = _mean(age, group.sample)
        median = medians.get((group.by, group.name), Estimate())
        results.append(group.key | ages.ALL_AGES | overall)
        bias.append(
            group.key
            | overall
            | estimate("median", median)
            | {"difference": overall["mean"] - median.value}
        )
    counts = rows.counts(tally, bands.columns(band) | {"age_stopped": tally.kinds["age_stopped"]})
    return counting.output(tally, age_range, {"results": results, "bias": bias}, counts)


def _mean(age: Floats, sample: Sample) -> Row:
    return {"n": number(sample.n.sum())} | estimate("mean", proportions.mean(age, sample))


def _medians(counting: Counting) -> dict[tuple[str | None, str], Estimate]:
    """What `fit menopause` gives for the same groups."""
    tally = counting.tally(status_quo.measure("menopause", status_quo.DEFAULT_AGES["menopause"]))
    age, answer = tally.kinds["exact_age"], tally.kinds["answer"]

    def fit(sample: Sample) -> Curve:
        sample = sample.keeping(answer != status_quo.OTHER_CAUSE)
        return fit_status_quo(age, answer == status_quo.EVENT, sample)

    fits = (Fitted.of(group, fit) for group in tally.groups)
    return {(f.group.by, f.group.name): f.curve.median for f in fits if f.curve}


def _figure(run: Run) -> Iterator[Figure]:
    lines = in_bands(overall(run))
    if not lines:
        return
    bias = overall(run, "bias")[0]

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        places = band_axis(axes, lines, "Age at interview")
        points(axes, places, lines, "mean", label="Mean recalled age")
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


ANALYSES = [
    Analysis(
        command="table",
        name="recalled",
        title="Mean recalled age at natural menopause",
        summary="mean recalled age, beside the status-quo median (Table C)",
        place=4,
        options=(*COUNTED, BAND),
        compute=from_counts(analyse),
        parts={
            "results": "The mean recalled age, by age at interview",
            "bias": "That of all ages, beside the status-quo median",
        },
        layouts=[
            Layout(
                "results",
                "Mean recalled age at natural menopause, in completed years",
                [AGE_BAND, WOMEN, Column.estimate("mean", "Mean")],
            ),
            Layout(
                "bias",
                "Beside the status-quo median",
                [
                    Column.number("mean", "Mean", 2),
                    Column.estimate("median", "Median"),
                    Column.number("difference", "Difference", 2),
                ],
                key="Completed years account for half a year of the difference.",
            ),
        ],
        figures={"recalled": _figure},
    )
]
