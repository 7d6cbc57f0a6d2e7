"""`table expected`, operative menopause allowing for age: Table 5 of MacMahon and Worcester."""

import numpy as np

from reprodb.analyses.operative import ADULTS, TABLE_4
from reprodb.analyses.shared import ages, curve_rows, rows
from reprodb.analyses.shared.counting import Counting
from reprodb.analyses.shared.declaration import Analysis, from_counts
from reprodb.analyses.shared.options import (
    BAND,
    COUNTED,
    REFERENCE,
)
from reprodb.analyses.shared.rows import Row, estimate, not_estimable, number
from reprodb.counts.tallies import ALL, Measure
from reprodb.display.tables import WOMEN, Column, Layout
from reprodb.stats import standardising
from reprodb.stats.design import Sample
from reprodb.stats.estimates import Bools, Estimate, Ints, NotEstimableError
from reprodb.stats.proportions import Proportion, proportion
from reprodb.store.runs import Output, Run


def analyse(counting: Counting) -> Output:
    """Table 5, and the direct adjustment that goes with Table 4.

    The reference is all the women who pass the filter, unless one of the groups is named.
    """
    request = counting.request
    age_range = counting.age_range(ADULTS)
    measure = Measure("operative", ("age_from", "age_to", "operative"), age_range)
    # A group and its reference share women, so both are picked out of the whole sample by kind.
    tally = counting.tally(measure, groups_as_terms=True)
    bands = ages.Bands.within(age_range, TABLE_4, request[BAND])
    tally, band = bands.place(tally)
    event, chosen = tally.kinds["operative"], curve_rows.references(request[REFERENCE], tally)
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


def _standard(run: Run) -> str:
    named = "the reference group" if "reference" in run.request else "all the women"
    return f"The standard, for ages and for rates by age, is {named}."


ANALYSES = [
    Analysis(
        command="table",
        name="expected",
        title="Operative menopause observed, and expected at the reference's rates by age",
        summary="operations observed and expected, adjusted for age (Table 5)",
        place=6,
        options=(*COUNTED, BAND, REFERENCE),
        compute=from_counts(analyse),
        parts={"results": "Operations observed and expected; the share, crude and adjusted"},
        layouts=[
            Layout(
                "results",
                "Operations observed and expected",
                [
                    WOMEN,
                    Column.number("observed", "Observed"),
                    Column.number("expected", "Expected", 1, working=True),
                    Column.estimate("ratio", "Observed / expected", working=False),
                ],
                key=_standard,
            ),
            Layout(
                "adjusted",
                "Prevalence, and as adjusted to the reference's ages",
                [
                    Column.text("reference", "Reference"),
                    Column.share("share", "Crude %"),
                    Column.share("adjusted", "Age-adjusted %"),
                ],
                part="results",
            ),
        ],
        methods=lambda run: [
            "The prevalence of operative menopause in subgroups was standardised for age, "
            "directly and indirectly."
        ],
    )
]
