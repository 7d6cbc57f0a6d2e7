"""`table pregnant`: a toy, to show all that a new analysis needs."""

from collections.abc import Iterator

from reprodb.analyses.shared import rows
from reprodb.analyses.shared.counting import Counting
from reprodb.analyses.shared.declaration import Analysis, from_counts
from reprodb.analyses.shared.options import COUNTED
from reprodb.analyses.shared.requests import Option
from reprodb.counts.tallies import Measure
from reprodb.display.figures import Canvas, Figure
from reprodb.display.tables import WOMEN, Column, Layout
from reprodb.stats.proportions import proportion
from reprodb.store.runs import Output, Run

OPPOSITE = Option[bool]("opposite", bool, "Count the others.", label="Count those who are not")


def analyse(counting: Counting) -> Output:
    age_range = counting.age_range((15, 49))
    tally = counting.tally(Measure("pregnant", ("expecting",), age_range))
    event = tally.kinds["expecting"] != counting.request[OPPOSITE]
    results = [
        group.key
        | {"n": rows.number(group.sample.n.sum())}
        | rows.estimate("share", proportion(event, group.sample))
        for group in tally.groups
    ]
    return counting.output(tally, age_range, {"results": results}, rows.counts(tally, tally.kinds))


def _figure(run: Run) -> Iterator[Figure]:
    def draw(canvas: Canvas) -> None:
        canvas.subplots().bar("all", run.results[0]["share"])

    yield Figure("bar", "Pregnant women", "One bar.", "The bar is the share.", run, draw)


ANALYSES = [
    Analysis(
        command="table",
        name="pregnant",
        title="Women who are pregnant",
        summary="the share who are pregnant",
        options=(*COUNTED, OPPOSITE),
        compute=from_counts(analyse),
        parts={"results": "The share of each group"},
        layouts=[Layout("results", "Pregnancies", [WOMEN, Column.share("share", "Pregnant %")])],
        figures={"bar": _figure},
        methods=lambda run: ["Pregnant women were counted."],
    )
]
