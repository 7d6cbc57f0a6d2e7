"""`fit` by status quo: the curves of MacMahon and Worcester 1966 (Tables B, 6, 7 and I)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reprodb.analyses.shared import ages, curve_layouts, curve_rows, rows
from reprodb.analyses.shared.comparing import compare
from reprodb.analyses.shared.counting import Counting, with_one_source
from reprodb.analyses.shared.curve_rows import Fitted
from reprodb.analyses.shared.declaration import Analysis, from_counts
from reprodb.analyses.shared.options import (
    ADJUST,
    BAND,
    COUNTED,
    LINK,
    OUTCOME,
    REFERENCE,
)
from reprodb.analyses.shared.requests import Option, Request
from reprodb.analyses.shared.rows import Row, estimate, number
from reprodb.analyses.shared.shifts import shifts
from reprodb.counts.tallies import Measure, Tally
from reprodb.display import forests, wording
from reprodb.display.figures import (
    BLUE,
    GREY,
    INK,
    Axes,
    Canvas,
    Figure,
    age_axis,
    percent_axis,
    points,
    series,
)
from reprodb.display.tables import AGE_BAND, WOMEN, Column, Layout
from reprodb.display.wording import aged, overall
from reprodb.stats import status_quo
from reprodb.stats.comparisons import Member
from reprodb.stats.curves import LINKS, Curve, Link
from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import Bools, ChiSquare, Estimate, Floats, Ints
from reprodb.stats.proportions import proportions
from reprodb.store.runs import Output, Run
from reprodb.surveys.pooling import stopped_months

DEFAULT_AGES = {
    "menopause": (35, 59),
    "menarche": (8, 17),
    "begun-to-stop": (35, 59),
    "any-menopause": (35, 59),
}
NOT_YET, EVENT, OTHER_CAUSE = range(3)
LAST_PERIOD = Option[bool](
    "last_period",
    bool,
    "Move ages back by the study's months, or else by nine.",
    label="Move ages back to the last period",
)

_TICKS = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])

_EDGES = np.array([0.002, 0.998])
"""The shares at the foot and the top of the link's scale, which never reaches 0 or 1."""


@dataclass(frozen=True)
class _Model:
    """Each kind's exact age and answer, and the row of the observed table in which it falls."""

    age: Floats
    event: Bools
    row: Ints
    spans: list[tuple[int, int]]
    link: Link

    def fit(self, sample: Sample, terms: Floats | None = None) -> Curve:
        return status_quo.fit(self.age, self.event, sample, self.link, terms)

    def members(self, fits: Sequence[Fitted]) -> list[Member]:
        return status_quo.members(self.age, self.event, [f.group.sample for f in fits], self.link)


def measure(outcome: str, age_range: tuple[int, int]) -> Measure:
    columns = ("age_from", "age_to", "exact_age", "answer", "assumed", "months")
    return Measure("status_quo", columns, age_range, {"outcome": outcome})


def analyse(counting: Counting) -> Output:
    request, outcome = counting.request, counting.request[OUTCOME]
    # A file of events is the very table to be fitted, so all of it is used.
    whole_file = counting.file is not None and counting.file.has("events")
    age_range = counting.age_range(ages.EVERY_AGE if whole_file else DEFAULT_AGES[outcome])
    with_other, model = _model(counting, measure(outcome, age_range))
    other = with_other.kinds["answer"] == OTHER_CAUSE
    tally = with_other.without(other, "status other")
    chosen = curve_rows.references(request[REFERENCE], tally)

    fits = [Fitted.of(group, model.fit) for group in tally.groups]
    results, observed = [], []
    for fit, wider in zip(fits, with_other.groups, strict=True):
        sample, test = fit.group.sample, ChiSquare()
        own: Row = {"events": number(sample.n[model.event].sum())}
        if outcome in ("menopause", "any-menopause"):
            others = wider.sample.n[other].sum()
            both = Fitted.of(wider, model.fit).curve if others else None
            own["n_other"] = number(others)
            own |= estimate("median_with_other", both.median if both else Estimate())
        if fit.curve:
            test = status_quo.pearson(fit.curve, model.age, model.event, model.row, sample)
        results.append(fit.result(model.age[sample.present], test, own))
        observed += _observed(fit, model)

    if assumed := tally.whole.n[tally.kinds["assumed"]].sum():
        counting.warnings.append(
            f"{assumed:,.0f} of the women did not say whether their periods had begun to stop, and "
            "count as no. To leave them out, give --where 'begun_to_stop!=unknown'."
        )
    if outcome == "menarche" and fits[0].curve is None and not counting.file:
        counting.warnings.append(
            "Status quo needs girls around menarche. For recalled ages, give --method recall."
        )
    if request[LAST_PERIOD]:
        counting.warnings += _moved_back(counting)
    tables = {
        "results": results,
        "observed": observed,
        **curve_rows.describe(fits, model.age),
        **compare(fits, model.members, chosen, counting.warnings),
        **shifts(tally, model.fit, (model.event, ~model.event), chosen, counting.warnings),
    }
    columns = {name: tally.kinds[name] for name in ("age_from", "age_to")} | {"event": model.event}
    return counting.output(tally, age_range, tables, rows.counts(tally, columns))


def _model(counting: Counting, measure: Measure) -> tuple[Tally, _Model]:
    request = counting.request
    tally = counting.tally(measure)
    first, last, age = (tally.kinds[name] for name in ("age_from", "age_to", "exact_age"))
    spans, row = ages.spans(first, last)
    if BAND in request:
        whole_file = measure.ages == ages.EVERY_AGE and len(age)
        covered = (int(first.min()), int(last.max())) if whole_file else measure.ages
        bands = ages.Bands.within(covered, (), request[BAND])
        tally, row = bands.place(tally)
        spans = [bands.span(band) for band in range(len(bands))]
        age = np.array([(low + high + 1) / 2 for low, high in spans])[row]
    elif counting.file and tally.whole.n.sum() >= 5 * len(np.unique(age)):
        # A printed table's age groups may be finer than years, and are tested as they are.
        _, one_of_each, row = np.unique(age, return_index=True, return_inverse=True)
        spans = [(first[kind], last[kind]) for kind in one_of_each]
    if request[LAST_PERIOD]:
        age = age - tally.kinds["months"] / 12
    return tally, _Model(age, tally.kinds["answer"] != NOT_YET, row, spans, LINKS[request[LINK]])


def _moved_back(counting: Counting) -> Iterator[str]:
    usual = "nine months, to the last period, as in the 1966 report."
    if counting.file:
        yield f"Ages are moved back {usual}"
    for study in counting.studies:
        if months := stopped_months(study):
            yield (
                f"Ages in {study.name} are moved back {months} months, to the last period, since "
                "its question takes that long without a period for stopped."
            )
        else:
            yield (
                f"Ages in {study.name} are moved back {usual} If its question names a time without "
                "a period, give the study those months with `reprodb study edit`."
            )


def _observed(fit: Fitted, model: _Model) -> list[Row]:
    """Table B: by age, the share who have had the event beside the share that the curve gives."""
    sample, count = fit.group.sample, len(model.spans)
    n, events, weight, years = (
        total(model.row, values, count)
        for values in (sample.n, sample.n * model.event, sample.weight, sample.weight * model.age)
    )
    expected = np.full(count, np.nan)
    if fit.curve:
        expected = total(model.row, sample.weight * fit.curve.share(model.age), count)
    shares = proportions(model.event, model.row, count, sample)
    return [
        fit.group.key
        | ages.columns(*model.spans[row])
        | {"age": years[row] / weight[row], "n": number(n[row]), "events": number(events[row])}
        | estimate("share", shares[row])
        | {"fitted": expected[row] / weight[row]}
        for row in np.flatnonzero(weight)
    ]


def _figure(run: Run) -> Iterator[Figure]:
    fit, curve, observed = overall(run)[0], overall(run, "curve"), overall(run, "observed")
    if not curve:
        return
    event, scale = wording.event(run), run.request["link"]
    link, age = LINKS[scale], series(observed, "age")
    ages = np.linspace(curve[0]["age"], curve[-1]["age"], 200)
    # The saved points are joined on the link's scale, where the curve is straight.
    line, lower, upper = (
        np.interp(ages, series(curve, "age"), _linear(link, series(curve, key)))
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
        _on_link_scale(right, link, age, series(observed, "share"))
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


def _settled(request: Request) -> Request:
    if request[OUTCOME] not in ("menopause", "any-menopause"):
        request.refuse(request[OUTCOME], LAST_PERIOD)
    return with_one_source(request)


def _methods(run: Run) -> Iterator[str]:
    fit, outcome = run.results[0], run.request["outcome"]
    if fit["median"] is None:
        return
    age = "completed age plus half a year"
    if "band" in run.request:
        age = f"age at the middle of her band of {run.request['band']} years"
    elif not all(math.isclose(row["age"] * 2 % 2, 1) for row in overall(run, "observed")):
        age = f"exact age (or, where neither she nor her dates gave it, her {age})"
    asked = {
        "menarche": "girl {} had started",
        "begun-to-stop": "menstruating woman {} had begun to stop",
    }.get(outcome, "woman {} had stopped")
    yield (
        f"The median age at {wording.event(run)} was estimated by the status-quo method, which "
        f"uses no recalled age: a {curve_layouts.shape(run)} curve was fitted by maximum "
        f"likelihood to whether each {asked.format(aged(run))}, given her {age}."
    )
    if "last_period" in run.request:
        yield "Ages were moved back to the last period."
    elif outcome == "menopause":
        yield (
            "It estimates the age at which women know that their periods have stopped, which is "
            "later than the last period, and assumes no change between birth cohorts."
        )
    left_out = {row["reason"] for row in run.tables["exclusions"]}
    if outcome == "menopause" and "status operative" in left_out:
        yield "Women with an operative menopause were left out of that fit."
    if fit.get("median_with_other") is not None:
        yield (
            f"The {wording.women(fit['n_other'])} whose periods were absent for another cause were "
            "left out, and counted as stopped in a sensitivity analysis."
        )


ANALYSES = [
    Analysis(
        command="fit",
        name="status-quo",
        title="Status quo",
        summary="whether the event has happened by the interview",
        place=1,
        options=(OUTCOME, *COUNTED, BAND, LINK, ADJUST, REFERENCE, LAST_PERIOD),
        settle=_settled,
        compute=from_counts(analyse),
        parts={
            **curve_layouts.PARTS,
            "observed": "Observed shares by age, beside the fitted ones",
            **curve_layouts.SHIFT_PARTS,
        },
        layouts=[
            curve_layouts.RESULTS,
            Layout(
                "with-other",
                "If women whose periods are absent for another cause count as stopped",
                [Column.count("n_other", "Added"), Column.estimate("median_with_other", "Median")],
                part="results",
            ),
            *curve_layouts.COMPARISONS,
            *curve_layouts.SHIFTS,
            curve_layouts.QUANTILES,
            Layout(
                "observed",
                lambda run: f"{wording.capital(wording.event(run))} by age, observed and fitted",
                [AGE_BAND, WOMEN, Column.number("events", "Events"), *curve_layouts.FITTED],
                main=False,
            ),
        ],
        figures={"curve": _figure, "subgroups": forests.subgroups, "shifts": forests.shifts},
        methods=_methods,
    )
]
