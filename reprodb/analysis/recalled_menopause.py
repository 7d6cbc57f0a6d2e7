"""What is wrong with recalled ages at menopause: Tables 3 and C of MacMahon and Worcester 1966."""

import numpy as np

from reprodb.analysis import ages, rows, status_quo
from reprodb.analysis.counting import Counting
from reprodb.analysis.curve_rows import Fitted
from reprodb.analysis.rows import Row, estimate, not_estimable, number
from reprodb.counts.published import OLDEST
from reprodb.counts.tallies import Measure
from reprodb.stats import heaping, proportions
from reprodb.stats.curves import Curve
from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import Estimate, Floats, NotEstimableError
from reprodb.stats.status_quo import fit as fit_status_quo
from reprodb.store.runs import Output

_TABLE_C = range(45, 85, 5)


def digits(counting: Counting) -> Output:
    """Table 3: recalled ages by type of menopause, decade and last digit; and a test of heaping."""
    age_range = counting.request.age_range(ages.EVERY_AGE)
    columns = ("operative", "age_stopped")
    tally = counting.tally(Measure("age_stopped", columns, age_range, {"with_operative": True}))
    operative, age = tally.kinds.values()

    tables: dict[str, list[Row]] = {"results": [], "heaping": [], "shares": []}
    for group in tally.groups:
        for status, kinds in (("natural", ~operative), ("operative", operative)):
            key, sample = group.key | {"status": status}, group.sample.keeping(kinds)
            decades = total(age, sample.n, (OLDEST // 10 + 1) * 10).reshape(-1, 10)
            labels = [ages.columns(start, start + 9) for start in range(0, OLDEST + 1, 10)]
            lines = [pair for pair in zip(labels, decades, strict=True) if pair[1].any()]
            for label, counts in (*lines, (ages.ALL_AGES, decades.sum(axis=0))):
                by_digit = {f"digit_{digit}": number(n) for digit, n in enumerate(counts)}
                tables["results"].append(key | label | {"n": number(counts.sum())} | by_digit)
            tables["heaping"].append(key | _heaping(age.astype(float), sample))
            tables["shares"] += [
                key
                | {"digit": digit, "n": number(sample.n[age % 10 == digit].sum())}
                | estimate("share", proportions.proportion(age % 10 == digit, sample))
                for digit in range(10)
            ]
    counted = {"status": np.where(operative, "operative", "natural"), "age_stopped": age}
    return counting.output(tally, age_range, tables, rows.counts(tally, counted))


def recalled(counting: Counting) -> Output:
    """Table C: the mean recalled age at natural menopause, beside the status-quo median."""
    request = counting.request
    age_range = request.age_range((35, OLDEST))
    columns = ("age_from", "age_to", "age_stopped")
    measure = Measure("age_stopped", columns, age_range, {"with_operative": False})
    bands = ages.Bands.within(age_range, _TABLE_C, request.band)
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


def _heaping(age: Floats, sample: Sample) -> Row:
    try:
        found, note = heaping.heaping(age, sample), None
    except NotEstimableError as error:
        found, note = heaping.Heaping(), not_estimable(error)
    return (
        {"n": None if note else number(found.n)}
        | {"round_share": found.observed, "expected_share": found.expected}
        | estimate("ratio", found.ratio)
        | {"p": found.p, "note": note}
    )
