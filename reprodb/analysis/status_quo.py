"""`fit` by status quo: the curves of MacMahon and Worcester 1966 (Tables B, 6, 7 and I)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from reprodb.analysis import ages, curve_rows, rows
from reprodb.analysis.comparing import compare
from reprodb.analysis.counting import Counting
from reprodb.analysis.curve_rows import Fitted
from reprodb.analysis.rows import Row, estimate, number
from reprodb.analysis.shifts import shifts
from reprodb.counts.surveys import stopped_months
from reprodb.counts.tallies import Measure, Tally
from reprodb.stats import status_quo
from reprodb.stats.comparisons import Member
from reprodb.stats.curves import LINKS, Curve, Link
from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import Bools, ChiSquare, Estimate, Floats, Ints
from reprodb.stats.proportions import proportions
from reprodb.store.runs import Output

DEFAULT_AGES = {
    "menopause": (35, 59),
    "menarche": (8, 17),
    "begun-to-stop": (35, 59),
    "any-menopause": (35, 59),
}
NOT_YET, EVENT, OTHER_CAUSE = range(3)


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
    request, outcome = counting.request, str(counting.request.outcome)
    # A file of events is the very table to be fitted, so all of it is used.
    whole_file = counting.file is not None and counting.file.has("events")
    age_range = request.age_range(ages.EVERY_AGE if whole_file else DEFAULT_AGES[outcome])
    with_other, model = _model(counting, measure(outcome, age_range))
    other = with_other.kinds["answer"] == OTHER_CAUSE
    tally = with_other.without(other, "status other")
    chosen = curve_rows.references(request.reference, tally)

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
    if request.last_period:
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
    if request.band:
        whole_file = measure.ages == ages.EVERY_AGE and len(age)
        covered = (int(first.min()), int(last.max())) if whole_file else measure.ages
        bands = ages.Bands.within(covered, (), request.band)
        tally, row = bands.place(tally)
        spans = [bands.span(band) for band in range(len(bands))]
        age = np.array([(low + high + 1) / 2 for low, high in spans])[row]
    elif counting.file and tally.whole.n.sum() >= 5 * len(np.unique(age)):
        # A printed table's age groups may be finer than years, and are tested as they are.
        _, one_of_each, row = np.unique(age, return_index=True, return_inverse=True)
        spans = [(first[kind], last[kind]) for kind in one_of_each]
    if request.last_period:
        age = age - tally.kinds["months"] / 12
    return tally, _Model(
        age, tally.kinds["answer"] != NOT_YET, row, spans, LINKS[str(request.link)]
    )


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
