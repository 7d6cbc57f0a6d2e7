"""`fit menarche` from recalled ages: by least squares (Singh 2021), or by censored likelihood."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from reprodb.analyses.shared import ages, curve_layouts, curve_rows, options, rows
from reprodb.analyses.shared.comparing import compare
from reprodb.analyses.shared.counting import Counting
from reprodb.analyses.shared.curve_rows import Fitted
from reprodb.analyses.shared.declaration import Analysis, from_counts
from reprodb.analyses.shared.options import ADJUST, COUNTED, LINK, REFERENCE
from reprodb.analyses.shared.rows import Row, estimate, number
from reprodb.analyses.shared.shifts import shifts
from reprodb.counts.published import OLDEST
from reprodb.counts.tallies import Measure
from reprodb.display import forests, wording
from reprodb.display.figures import GREY, INK, SKY, Canvas, Figure, percent_axis, series
from reprodb.display.tables import WOMEN, Column, Layout
from reprodb.display.wording import aged, overall
from reprodb.stats import least_squares, proportions, recall
from reprodb.stats.comparisons import Member
from reprodb.stats.curves import LINKS, LOGIT, Curve
from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import ChiSquare, Floats
from reprodb.store.runs import Output, Run

_GROWN = (18, OLDEST)
_DRAWN = (8, 20)


def analyse(counting: Counting, *, censored: bool) -> Output:
    request, link = counting.request, LINKS[counting.request[LINK]]
    age_range = counting.age_range(ages.EVERY_AGE if censored else _GROWN)
    columns = ("earliest", "latest", "since", "until", "recalled", "adult")
    measure = Measure("menarche_recall", columns, age_range, {"censored": censored})
    tally = counting.tally(measure)
    earliest, latest, since, until, recalled, adult = (tally.kinds[name] for name in columns)
    chosen = curve_rows.references(request[REFERENCE], tally)

    def fit_curve(sample: Sample, terms: Floats | None = None) -> Curve:
        if censored:
            return recall.fit(since, until, sample, link, terms)
        return least_squares.fit(earliest, latest, sample, link)

    def members(groups: Sequence[Fitted]) -> list[Member]:
        """Least squares has no likelihood, so its groups are tested by that of the same curve."""
        return recall.members(since, until, [fit.group.sample for fit in groups], link)

    fits = [Fitted.of(group, fit_curve) for group in tally.groups]
    results, observed = [], []
    for fit in fits:
        sample = fit.group.sample
        # Girls who recall an age are the early starters, so their ages do not follow the curve.
        complete = sample.keeping(adult if censored else recalled)
        cells, test = _distribution(fit, earliest, latest, complete)
        if sample.weighted or complete.n.sum() < sample.n.sum():
            test = ChiSquare()
        own = _moments(fit.curve, earliest, latest, complete)
        if censored:
            own["not_yet"] = number(sample.n[~recalled & np.isinf(latest)].sum())
            own["forgotten"] = number(sample.n[~recalled & np.isfinite(latest)].sum())
        ends = np.concatenate([earliest[sample.present], latest[sample.present]])
        results.append(fit.result(ends[np.isfinite(ends)], test, own))
        observed += cells

    if not censored and tally.whole.n[~adult].any():
        counting.warnings.append(
            "Girls who have yet to start recall no age, so least squares on women under 18 gives "
            "too early a median. --method recall counts them."
        )
    if late := tally.whole.n[~recalled & (earliest >= 20)].sum():
        counting.warnings.append(
            f"{late:,.0f} of the women had not started at 20 or over, which flattens the curve. "
            "`reprodb check` lists them."
        )
    sides = np.isfinite(until), np.isfinite(earliest)
    tables = {
        "results": results,
        "observed": observed,
        **curve_rows.describe(fits, np.array(_DRAWN, float)),
        **compare(fits, members, chosen, counting.warnings),
        **shifts(tally, fit_curve, sides, chosen, counting.warnings),
    }
    counted = {"earliest": np.floor(earliest), "latest": np.ceil(latest), "recalled": recalled}
    return counting.output(tally, age_range, tables, rows.counts(tally, counted))


def _moments(curve: Curve | None, earliest: Floats, latest: Floats, sample: Sample) -> Row:
    """The curve in Singh's terms, beside the mean and variance of the ages as recalled."""
    location, scale = (curve.median.value, 1 / curve.slope.value) if curve else (math.nan,) * 2
    uncoded = np.isfinite(latest - earliest)
    age, sample = np.where(uncoded, earliest, 0), sample.keeping(uncoded)
    return {
        "location": location,
        "scale": scale,
        "variance": scale**2 * (math.pi**2 / 3 if curve and curve.link is LOGIT else 1),
        "mean_completed_age": location - 0.5,
        "sample_n": number(sample.n.sum()),
        **estimate("sample_mean", proportions.mean(age, sample)),
        "sample_variance": proportions.variance(age, sample),
    }


def _distribution(
    fit: Fitted, earliest: Floats, latest: Floats, sample: Sample
) -> tuple[list[Row], ChiSquare]:
    """Singh's Tables 2 to 4: women by recalled age, observed and expected. The tails are open."""
    edges = least_squares.birthdays(earliest, latest, sample)
    if fit.curve is None or not len(edges):
        return [], ChiSquare()
    cell, count = np.searchsorted(edges, earliest, "right"), len(edges) + 1
    n, fitted = total(cell, sample.n, count), least_squares.expected_shares(fit.curve, edges)
    shares = [proportions.proportion(cell == place, sample) for place in range(count)]
    bands = ages.Bands([0, *edges.astype(int).tolist(), OLDEST + 1])
    expected = fitted * n.sum()
    cells = [
        fit.group.key
        | ages.columns(*bands.span(place))
        | {"n": number(n[place]), "expected": None if sample.survey else expected[place]}
        | estimate("share", shares[place])
        | {"fitted": fitted[place]}
        for place in range(count)
    ]
    return cells, least_squares.pearson(n, expected)


def _figure(run: Run) -> Iterator[Figure]:
    fit, cells = overall(run)[0], overall(run, "observed")
    if not cells:
        return
    names = [f"\N{LESS-THAN OR EQUAL TO}{cells[0]['age_to']}"]
    names += [wording.label(cell["ages"]) for cell in cells[1:]]

    def draw(canvas: Canvas) -> None:
        axes, places = canvas.subplots(), np.arange(len(cells))
        axes.bar(places, series(cells, "share"), 0.8, color=SKY, label="Observed")
        axes.vlines(places, series(cells, "share_lower"), series(cells, "share_upper"), GREY, lw=1)
        axes.plot(places, series(cells, "fitted"), "D-", color=INK, linewidth=1, label="Fitted")
        axes.set_xticks(places, names, rotation=90 if len(names) > 24 else 0)
        axes.set_xlabel("Recalled age at menarche (completed years)")
        percent_axis(axes, "Share of women")
        axes.legend(loc="upper right")

    commonest = names[int(np.argmax(series(cells, "share")))]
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


def _open_below(run: Run) -> list[Row]:
    return [
        {**row, "ages": f"{row['age_to']} or under" if row["age_from"] == 0 else row["ages"]}
        for row in run.tables["observed"]
    ]


def _likelihood_methods(run: Run) -> Iterator[str]:
    fit = run.results[0]
    cases = ["a recalled age as the time from that birthday to the next, or to the interview"]
    if fit["not_yet"]:
        cases.append(f"{wording.number(fit['not_yet'])} who had not started as right-censored")
    if fit["forgotten"]:
        cases.append(f"{wording.number(fit['forgotten'])} who gave no age as left-censored")
    if fit["median"] is not None:
        yield (
            f"A {curve_layouts.shape(run)} distribution was fitted by maximum likelihood to the "
            f"ages at menarche recalled by those {aged(run)}, taking {wording.listed(cases)}."
        )


def _least_squares_methods(run: Run) -> Iterator[str]:
    if run.results[0]["median"] is not None:
        yield (
            f"Following Singh (2021), the {run.request['link']} of the cumulative share was "
            f"regressed on the recalled age by least squares, among women {aged(run)}."
        )


_OPTIONS = (options.outcome("menarche"), *COUNTED, LINK, REFERENCE)
_PARTS = curve_layouts.PARTS | {"observed": "Women by recalled age, beside the fitted shares"}
_MOMENTS = Layout(
    "moments",
    "The moments of the curve, and of the ages as recalled",
    [
        Column.number("location", "Location", 3, working=True),
        Column.number("scale", "Scale", 3, working=True),
        Column.number("variance", "Variance", 3),
        Column.number("mean_completed_age", "Mean completed age", 3),
        Column.count("sample_n", "Recalled by"),
        Column.number("sample_mean", "Their mean", 3),
        Column.number("sample_variance", "Their variance", 3),
    ],
    part="results",
)
_OBSERVED = Layout(
    "observed",
    lambda run: (
        f"Recalled age at menarche{' in women of 18 or over' * (run.request['method'] == 'recall')}"
        ", observed and fitted"
    ),
    [
        Column.text("ages", "Recalled age"),
        WOMEN,
        Column.number("expected", "Expected", 1, working=True),
        *curve_layouts.FITTED,
    ],
    main=False,
    rows=_open_below,
)
_FIRST = (curve_layouts.RESULTS, _MOMENTS, *curve_layouts.COMPARISONS)
_FIGURES = {"distribution": _figure, "subgroups": forests.subgroups}

ANALYSES = [
    Analysis(
        command="fit",
        name="recall",
        title="Recalled ages, censored likelihood",
        summary="recalled ages at menarche, by censored likelihood",
        place=2,
        options=(*_OPTIONS, ADJUST),
        compute=from_counts(partial(analyse, censored=True)),
        parts=_PARTS | curve_layouts.SHIFT_PARTS,
        layouts=[*_FIRST, *curve_layouts.SHIFTS, curve_layouts.QUANTILES, _OBSERVED],
        figures=_FIGURES | {"shifts": forests.shifts},
        methods=_likelihood_methods,
    ),
    Analysis(
        command="fit",
        name="least-squares",
        title="Recalled ages, least squares",
        summary="recalled ages at menarche, by least squares (Singh 2021)",
        place=3,
        options=_OPTIONS,
        compute=from_counts(partial(analyse, censored=False)),
        parts=_PARTS,
        layouts=[*_FIRST, curve_layouts.QUANTILES, _OBSERVED],
        figures=_FIGURES,
        methods=_least_squares_methods,
    ),
]
