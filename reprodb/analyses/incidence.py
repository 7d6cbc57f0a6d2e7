"""`table incidence`, of operative menopause by age: Table A of MacMahon and Worcester 1966."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from reprodb.analyses.shared import ages, rows
from reprodb.analyses.shared.counting import Counting, with_one_source
from reprodb.analyses.shared.declaration import Analysis, from_counts
from reprodb.analyses.shared.options import AGES, BAND, COUNTED
from reprodb.analyses.shared.requests import Option, Request
from reprodb.analyses.shared.rows import Row, estimate, number
from reprodb.counts.published import Line, Published
from reprodb.counts.tallies import ALL, Group, Measure, Tally
from reprodb.display import wording
from reprodb.display.figures import VERMILION, Canvas, Figure, age_axis, percent_axis, points
from reprodb.display.tables import Column, Layout
from reprodb.display.wording import aged, overall
from reprodb.stats import smoothing
from reprodb.stats.design import Sample
from reprodb.stats.estimates import Bools, Floats, Ints, NotEstimableError
from reprodb.stats.incidence import incidence as estimate_incidence
from reprodb.store.runs import Output, Run

_DEFAULT_AGES = (18, 64)  # older women report fewer operations, by forgetting or by cohort
_FIRST_CUT = 25
_COUNTS = ("respondents_in_band", "operations_in_band")
_COLUMNS = ("age_from", "age_to", "operated_from", "operated_to", "natural", "other_cause")

CONVENTION = Option[str](
    "convention",
    str,
    "How incidence cumulates: by the sum, unless given.",
    label="How rates cumulate",
    choices={"sum": "as their sum", "product": "as the 1966 report's product"},
    unset="as usual, by their sum",
)


def analyse(counting: Counting) -> Output:
    if counting.file:
        return _from_file(counting, counting.file)
    request = counting.request
    age_range = counting.age_range(_DEFAULT_AGES)
    starts = range(_FIRST_CUT, age_range[1] + 1, request[BAND] or 5)
    bands = ages.Bands.within((0, age_range[1]), starts)
    tally, interviewed = bands.place(counting.tally(Measure("operation_age", _COLUMNS, age_range)))
    first, last, operated_from, operated_to, natural, other = tally.kinds.values()
    operative, operated = operated_from >= 0, bands.of(operated_from, operated_to)
    age, undated = (first + last + 1) / 2, operative & (operated < 0)

    results, operations = [], []
    for group in tally.groups:
        sample = group.sample
        still = _menstruating(age, operative | natural, sample.keeping(~other), bands)
        if sample.n[operative & ~undated].any() or not sample.n[undated].any():
            results += _rows(counting, group, bands, interviewed, operated, still)
        operations.append(
            group.key
            | {"n": number(sample.n.sum()), "operative": number(sample.n[operative].sum())}
            | {"age_unknown": number(sample.n[undated].sum())}
        )
    if unknown := operations[0]["age_unknown"]:
        effect = "the rates are too low" if results else "there are no rates"
        of_all = f"{unknown:,} of {operations[0]['operative']:,}"
        counting.warnings.append(f"{of_all} operations have no usable age, so {effect}.")
    operated_at = np.where(operated < 0, np.nan, bands.columns(operated)["age_from"])
    counted = bands.columns(interviewed) | {"operative": operative, "operated_from": operated_at}
    tables = {"results": results, "operations": operations}
    return counting.output(tally, age_range, tables, rows.counts(tally, counted))


def _menstruating(age: Floats, stopped: Bools, sample: Sample, bands: ages.Bands) -> Floats:
    """The share still menstruating at the start of each band, by the smoothed curve."""
    starts = np.array(bands.edges[:-1], float)
    try:
        return np.where(starts > 0, 1 - smoothing.smooth(age, stopped, sample).share(starts), 1)
    except NotEstimableError:
        return np.full(len(bands), math.nan)


def _rows(
    counting: Counting,
    group: Group,
    bands: ages.Bands,
    interviewed: Ints,
    operated: Ints,
    still: Floats,
) -> list[Row]:
    sample, convention = group.sample, counting.request[CONVENTION]
    return [
        group.key
        | ages.columns(*bands.span(band))
        | {"n": number(sample.n[interviewed == band].sum())}
        | {"events": number(sample.n[operated == band].sum())}
        | {"at_risk": found.at_risk, "operations": found.operations}
        | estimate("rate", found.rate)
        | estimate("cumulative", found.cumulative)
        | {"at_risk_menstruating": found.at_risk_menstruating}
        | estimate("rate_menstruating", found.rate_menstruating)
        for band, found in enumerate(
            estimate_incidence(interviewed, operated, sample, still, convention)
        )
        if found.at_risk
    ]


def _from_file(counting: Counting, file: Published) -> Output:
    """A printed table does not say which respondents had the operations, so the two are counted
    apart. That leaves the estimates as they are, and their intervals a little wide."""
    counting.request.refuse("the --counts of this table", AGES, BAND)
    if not file.has("age_from", "age_to", *_COUNTS):
        raise file.lacks(f"age_from, age_to, {' and '.join(_COUNTS)}")
    lines = list(file.lines())
    bands = _adjoining(lines)
    respondents, operations = (np.array([line.count(c) for line in lines]) for c in _COUNTS)
    make = Sample.of_totals if file.weighted else Sample.of_counts
    each, none = np.arange(len(lines)), np.full(len(lines), -1)

    still = np.full(len(lines), math.nan)
    for name in set(file.columns) & {"at_risk_menstruating", "printed_at_risk_menstruating"}:
        at_risk = np.cumsum(respondents[::-1])[::-1] - respondents / 2
        still = np.array([line.number(name, 1e12) for line in lines]) / np.maximum(at_risk, 1e-9)
    group = Group(None, ALL, make(np.append(respondents, operations)))
    results = _rows(counting, group, bands, np.append(each, none), np.append(none, each), still)
    summary = {"n": number(respondents.sum()), "operative": None, "age_unknown": None}
    tables = {"results": results, "operations": [group.key | summary]}
    counts = [
        group.key | line.ages() | {c: number(line.count(c)) for c in _COUNTS} for line in lines
    ]
    tally = Tally({}, [Group(None, ALL, make(respondents))], (), {})
    return counting.output(tally, (bands.edges[0], bands.edges[-1] - 1), tables, counts)


def _adjoining(lines: Sequence[Line]) -> ages.Bands:
    for before, line in pairwise(lines):
        if line.ages()["age_from"] != before.ages()["age_to"] + 1:
            raise line.problem("this band does not start where the last one ended. Give them all.")
    return ages.Bands([*(line.ages()["age_from"] for line in lines), lines[-1].year("age_to") + 1])


def _figure(run: Run) -> Iterator[Figure]:
    lines = overall(run)
    if not any(row["operations"] for row in lines):
        return
    ends = np.array([(row["age_to"] or row["age_from"]) + 1 for row in lines], float)

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        points(axes, ends, lines, "cumulative", color=VERMILION, linestyle="-")
        percent_axis(axes, "Women with operative menopause")
        age_axis(axes)

    yield Figure(
        "incidence",
        "Cumulative incidence of operative menopause, from recalled ages",
        f"It reaches {wording.number(lines[-1]['cumulative'], 1, 100)}% by age {ends[-1]:g}.",
        "Each point is at the end of an age band, with its 95% interval.",
        run,
        draw,
        2.8,
    )


def _settled(request: Request) -> Request:
    return with_one_source(Request({"convention": "sum", **request.given}))


def _open_below(run: Run) -> list[Row]:
    return [
        {**row, "ages": f"under {row['age_to'] + 1}" if row["age_from"] == 0 else row["ages"]}
        for row in run.results
    ]


def _methods(run: Run) -> Iterator[str]:
    if any(row["events"] for row in overall(run)):
        yield (
            "The incidence of operative menopause was computed from the ages recalled by women "
            f"{aged(run)}, and cumulated as the {run.request['convention']} of the rates."
        )


_AGE = Column.text("ages", "Age at operation")

ANALYSES = [
    Analysis(
        command="table",
        name="incidence",
        title="Incidence of operative menopause",
        summary="incidence of operative menopause (Table A)",
        place=7,
        options=(*COUNTED, BAND, CONVENTION),
        settle=_settled,
        compute=from_counts(analyse),
        parts={
            "results": "Rates of operative menopause, and their cumulation",
            "operations": "How many there are, and how many are of unknown age",
        },
        layouts=[
            Layout(
                "results",
                "Incidence of operative menopause in each age band",
                [
                    _AGE,
                    Column("events", "Operations reported", wide=True),
                    Column.number("at_risk", "At risk", 1),
                    Column.number("operations", "Operations"),
                    Column.share("rate", "% of all women"),
                    Column.share("cumulative", "Cumulative %"),
                ],
                key="From the recalled ages at operation. At risk in a band are all older women "
                "and half of those in it.",
                rows=_open_below,
            ),
            Layout(
                "menstruating",
                "Among women still menstruating",
                [
                    _AGE,
                    Column.number("at_risk_menstruating", "At risk"),
                    Column.share("rate_menstruating", "% of those menstruating"),
                ],
                part="results",
                rows=_open_below,
            ),
        ],
        figures={"incidence": _figure},
        methods=_methods,
    )
]
