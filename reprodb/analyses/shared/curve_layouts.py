"""How the parts that every fitted curve has are described, laid out and drawn."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from reprodb.analyses.corrections import edition
from reprodb.analyses.shared.rows import Row
from reprodb.display import wording
from reprodb.display.tables import WOMEN, Column, Kind, Layout
from reprodb.store.runs import Run

PARTS = {
    "results": "The median and the slope of each group's curve, with the test of fit",
    "quantiles": "The ages at 10, 25, 50, 75 and 90%",
    "curve": "Points on the curve, with its band and its hazard",
    "tests": "Tests that the groups have the same median, slope, or both",
    "differences": "Each group less the reference group",
}
SHIFT_PARTS = {
    "shifts": "Each covariate's shift of the median",
    "shift_exclusions": "The women whom the model of the shifts could not use",
}

MEDIAN = Column.estimate("median", "Median")
SLOPE = Column("slope", "Slope", Kind.WITH_SE, 3, working=True)
FIT = Column("p", "Fit", Kind.TEST)
FITTED = Column.share("share", "Observed %"), Column.percent("fitted", "Fitted %")
_VARIABLE = Column.text("variable", "Variable", wording.grouping)
_DIFFERENCE = Column.estimate("median_difference", "Difference")


def _with_differences(run: Run) -> list[Row]:
    more: dict[tuple[str, str], Mapping[str, Any]] = {}
    for row in run.tables["differences"]:
        more[row["by"], row["group"]] = row
        more[row["by"], row["reference"]] = {"median_difference_words": "reference"}
    return [{**row, **more.get((row["by"], row["group"]), {})} for row in run.results]


RESULTS = Layout(
    "results",
    lambda run: (
        f"Age at {wording.event(run)}, by subgroup"
        if len(run.results) > 1
        else "The curve of all the women"
    ),
    [
        WOMEN,
        Column("events", "Events", sparse=True, wide=True),
        MEDIAN,
        replace(_DIFFERENCE, wide=True, also=("reference",)),
        SLOPE,
        FIT,
    ],
    rows=_with_differences,
)
COMPARISONS = (
    Layout(
        "tests",
        lambda run: f"Tests that the subgroups share one curve of {wording.event(run)}",
        [Column.text("equal", "Alike in"), WOMEN, Column("p", "Test", Kind.TEST)],
        key=lambda run: (
            "Score tests, without the group \u201cunknown\u201d."
            if edition(run) > 1
            else "Wald tests over all the groups that have a curve, \u201cunknown\u201d included."
        ),
    ),
    Layout(
        "differences",
        "Differences between groups",
        [
            Column.text("reference", "Less"),
            replace(_DIFFERENCE, heading="Median"),
            Column.p_value("median_p"),
            Column.number("slope_difference", "Slope", 3, working=True),
            Column.p_value("slope_p"),
        ],
        main=False,
        folded=True,
    ),
)
_SHIFTS = Layout(
    "shifts",
    "Shifts of the median in years, each adjusted for the others",
    [
        _VARIABLE,
        Column.text("level", "Level"),
        Column.text("reference", "From"),
        WOMEN,
        Column.estimate("years", "Years"),
        Column.p_value(),
    ],
    rows=lambda run: [{**row, "level": row["level"] or "one more"} for row in run.tables["shifts"]],
)
SHIFTS = (
    _SHIFTS,
    Layout(
        "shift_exclusions",
        "Women left out of the shifts",
        [_VARIABLE, Column.text("reason", "Reason"), WOMEN],
        main=False,
    ),
)
QUANTILES = Layout(
    "quantiles",
    lambda run: f"The age by which each share has had {wording.event(run)}",
    [
        Column.text("percent", "Share of women", "{}%".format),
        Column.estimate("age", "Age"),
        Column("fieller", "Fieller's 95% CI", Kind.INTERVAL, 2),
    ],
    main=False,
)


def shape(run: Run) -> str:
    """For a sentence of methods."""
    return "logistic" if run.request["link"] == "logit" else "normal"
