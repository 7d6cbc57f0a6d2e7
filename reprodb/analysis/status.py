"""Status by age: Tables 1 and 2 of MacMahon and Worcester 1966, and the curve of their Figure 1."""

import numpy as np

from reprodb.analysis import ages, curve_rows, rows, status_quo
from reprodb.analysis.counting import Counting
from reprodb.analysis.rows import Row, estimate, not_estimable, number
from reprodb.counts.tallies import Group, Measure
from reprodb.questionnaire.fields import STATUSES
from reprodb.stats import smoothing
from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import Bools, Floats, Ints, NotEstimableError
from reprodb.stats.proportions import proportion, proportions
from reprodb.store.runs import Output

TABLE_1_BANDS = (18, 25, 30, *range(35, 60), 60, 65, 70, 75, 80)
_COLUMNS = ("operative", "natural", "menstruating", "other", "premenarche", "unclassified")
_PERCENTS = (10, 20, 25, 50, 75, 90)


def census(age_range: tuple[int, int]) -> Measure:
    columns = ("age_from", "age_to", "state", "begun", "weighed")
    return Measure("status", columns, age_range, {"statuses": " ".join(STATUSES)}, census=True)


def status(counting: Counting) -> Output:
    """Every woman is counted: one whose age fits no band has a row of her own, such as `21+`."""
    request = counting.request
    age_range = request.age_range(ages.EVERY_AGE)
    tally = counting.tally(census(age_range))
    first, last, state, begun, weighed = tally.kinds.values()

    starts = range(1, age_range[1] + 1) if counting.file else TABLE_1_BANDS
    bands = ages.Bands.within(age_range, starts, request.band)
    band, edges = bands.of(first, last), np.array(bands.edges)
    spans, row = ages.spans(
        np.where(band < 0, first, edges[band]), np.where(band < 0, last, edges[band + 1] - 1)
    )
    labels = [*(ages.columns(*span) for span in spans), ages.ALL_AGES]
    among = {name: state == STATUSES.index(name) for name in _COLUMNS}
    counted = {"total": np.ones(len(state), bool), **among, "begun_to_stop": begun}

    tables: dict[str, list[Row]] = {"results": [], "weighted": [], "shares": []}
    for group in tally.groups:
        tables["results"] += _counts(group, counted, row, labels, weighted=False)
        if group.sample.survey:
            tables["weighted"] += _counts(group, counted, row, labels, weighted=True)
        for name, (event, women) in _shares(among, begun).items():
            found = by_age(group, event, group.sample.keeping(women & weighed), row, labels)
            tables["shares"] += [group.key | {"of": name} | line for line in found]
    named = {"age_from": first, "age_to": last, "status": np.array(STATUSES)[state]}
    counts = rows.counts(tally, named | {"begun_to_stop": begun})
    return counting.output(tally, age_range, tables, counts)


def by_age(group: Group, event: Bools, sample: Sample, row: Ints, labels: list[Row]) -> list[Row]:
    """The share with an event in each row that has women, and then, as the last label, in all."""
    count = len(labels) - 1
    shares = [*(proportions(event, row, count, sample) if count else ()), proportion(event, sample)]
    n, events = (_with_sum(row, values, count) for values in (sample.n, sample.n * event))
    return [
        group.key
        | labels[place]
        | {"n": number(n[place]), "events": number(events[place])}
        | estimate("share", shares[place])
        for place in range(count + 1)
        if n[place] or place == count
    ]


def smoothed(counting: Counting) -> Output:
    """The share who have had any menopause, smoothed so that it never falls, and percentiles."""
    request = counting.request
    age_range = request.age_range((18, 79))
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


def _shares(among: dict[str, Bools], begun: Bools) -> dict[str, tuple[Bools, Bools]]:
    """Table 1's percentages, each as its events and its denominator."""
    operative, natural, menstruating = (among[name] for name in _COLUMNS[:3])
    three = operative | natural | menstruating
    return {
        "operative": (operative, three | among["other"]),
        "natural": (natural, three | among["other"]),
        "any-menopause": (operative | natural, three),
        "menopause": (natural, natural | menstruating),
        # Where no woman says so, the survey did not ask, and a share of 0 would mislead.
        **({"begun-to-stop": (begun, menstruating)} if begun.any() else {}),
    }


def _counts(
    group: Group, counted: dict[str, Bools], row: Ints, labels: list[Row], *, weighted: bool
) -> list[Row]:
    count, written = len(labels) - 1, float if weighted else number
    women = group.sample.weight if weighted else group.sample.n
    sums = {name: _with_sum(row, women * kinds, count) for name, kinds in counted.items()}
    return [
        group.key | labels[place] | {name: written(sums[name][place]) for name in sums}
        for place in range(count + 1)
        if sums["total"][place] or place == count
    ]


def _with_sum(row: Ints, values: Floats, count: int) -> Floats:
    return np.append(total(row, values, count), values.sum())
