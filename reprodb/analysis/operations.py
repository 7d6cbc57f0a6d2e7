"""How common operative menopause is: Tables 4 and 5 of MacMahon and Worcester 1966, and their
check against Question 5."""

from collections.abc import Sequence

import numpy as np

from reprodb.analysis import ages, curve_rows, rows
from reprodb.analysis.counting import Counting
from reprodb.analysis.rows import Row, estimate, not_estimable, number
from reprodb.analysis.status import by_age
from reprodb.counts.published import OLDEST
from reprodb.counts.tallies import ALL, Measure
from reprodb.stats import standardising
from reprodb.stats.design import Sample
from reprodb.stats.estimates import Bools, Estimate, Ints, NotEstimableError
from reprodb.stats.proportions import Proportion, proportion
from reprodb.store.runs import Output

_ADULTS = (18, OLDEST)
_TABLE_4 = range(30, 70, 5)


def operative(counting: Counting) -> Output:
    """Table 4: the share who have had an operative menopause, by age."""
    return _prevalence(counting, "operative", "operative", _ADULTS, _TABLE_4)


def verification(counting: Counting) -> Output:
    """The share of operative menopauses that Question 5 confirms, under 35 and from 35."""
    return _prevalence(counting, "verification", "confirmed", ages.EVERY_AGE, [35])


def expected(counting: Counting) -> Output:
    """Table 5, and the direct adjustment that goes with Table 4.

    The reference is all the women who pass the filter, unless one of the groups is named.
    """
    request = counting.request
    age_range = request.age_range(_ADULTS)
    measure = Measure("operative", ("age_from", "age_to", "operative"), age_range)
    # A group and its reference share women, so both are picked out of the whole sample by kind.
    tally = counting.tally(measure, groups_as_terms=True)
    bands = ages.Bands.within(age_range, _TABLE_4, request.band)
    tally, band = bands.place(tally)
    event, chosen = tally.kinds["operative"], curve_rows.references(request.reference, tally)
    terms = {grouping.name: (grouping.labels, codes) for grouping, codes in tally.terms}

    def members(by: str | None, name: str | None) -> Bools:
        if by is None or name is None:
            return np.ones(len(event), bool)
        labels, codes = terms[by]
        return np.asarray(codes == labels.index(name))

    results = []
    for group in tally.groups:
        reference, sample = chosen.get(str(group.by)), group.sample
        pair = members(group.by, group.name), members(group.by, reference)
        results.append(
            group.key
            | {"reference": reference or ALL, "n": number(sample.n.sum())}
            | {"events": number(sample.n[event].sum())}
            | estimate("share", proportion(event, sample))
            | _standardised(band, event, *pair, tally.whole)
        )
    counts = rows.counts(tally, bands.columns(band) | {"operative": event})
    return counting.output(tally, age_range, {"results": results}, counts)


def _standardised(band: Ints, event: Bools, group: Bools, reference: Bools, sample: Sample) -> Row:
    row: Row = {"observed": None, "expected": None} | estimate("ratio", Estimate())
    row |= estimate("adjusted", Proportion()) | {"note": None}
    try:
        found = standardising.indirect(band, event, group, reference, sample)
        row |= {"observed": found.observed, "expected": found.expected}
        row |= estimate("ratio", found.ratio)
    except NotEstimableError as error:
        return row | {"note": not_estimable(error)}
    try:
        return row | estimate(
            "adjusted", standardising.direct(band, event, group, reference, sample)
        )
    except NotEstimableError as error:
        return row | {"note": f"No adjusted share: {error}."}


def _prevalence(
    counting: Counting, measure: str, column: str, default: tuple[int, int], starts: Sequence[int]
) -> Output:
    age_range = counting.request.age_range(default)
    bands = ages.Bands.within(age_range, starts, counting.request.band)
    tally, band = bands.place(
        counting.tally(Measure(measure, ("age_from", "age_to", column), age_range))
    )
    event = tally.kinds[column]
    labels = [*(ages.columns(*bands.span(place)) for place in range(len(bands))), ages.ALL_AGES]
    results = [row for g in tally.groups for row in by_age(g, event, g.sample, band, labels)]
    counts = rows.counts(tally, bands.columns(band) | {column: event})
    return counting.output(tally, age_range, {"results": results}, counts)
