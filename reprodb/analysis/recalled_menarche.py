"""`fit menarche` from recalled ages: by least squares (Singh 2021), or by censored likelihood."""

import math
from collections.abc import Sequence

import numpy as np

from reprodb.analysis import ages, curve_rows, rows
from reprodb.analysis.comparing import compare
from reprodb.analysis.counting import Counting
from reprodb.analysis.curve_rows import Fitted
from reprodb.analysis.rows import Row, estimate, number
from reprodb.analysis.shifts import shifts
from reprodb.counts.published import OLDEST
from reprodb.counts.tallies import Measure
from reprodb.stats import least_squares, proportions, recall
from reprodb.stats.comparisons import Member
from reprodb.stats.curves import LINKS, LOGIT, Curve
from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import ChiSquare, Floats
from reprodb.store.runs import Output

_GROWN = (18, OLDEST)
_DRAWN = (8, 20)


def analyse(counting: Counting) -> Output:
    request, link = counting.request, LINKS[str(counting.request.link)]
    censored = request.method == "recall"
    age_range = request.age_range(ages.EVERY_AGE if censored else _GROWN)
    columns = ("earliest", "latest", "until", "recalled", "adult")
    measure = Measure("menarche_recall", columns, age_range, {"censored": censored})
    tally = counting.tally(measure)
    earliest, latest, until, recalled, adult = (tally.kinds[name] for name in columns)
    chosen = curve_rows.references(request.reference, tally)

    def fit_curve(sample: Sample, terms: Floats | None = None) -> Curve:
        if censored:
            return recall.fit(earliest, until, sample, link, terms)
        return least_squares.fit(earliest, latest, sample, link)

    def members(groups: Sequence[Fitted]) -> list[Member]:
        """Least squares has no likelihood, so its groups are tested by that of the same curve."""
        return recall.members(earliest, until, [fit.group.sample for fit in groups], link)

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
