"""`table status`, women by age and status: Tables 1 and 2 of MacMahon and Worcester 1966."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from reprodb.analyses.shared import ages, rows
from reprodb.analyses.shared.counting import Counting
from reprodb.analyses.shared.declaration import Analysis, from_counts
from reprodb.analyses.shared.options import BAND, COUNTED
from reprodb.analyses.shared.rows import Row, by_age, number, with_sum
from reprodb.counts.tallies import Group, Measure
from reprodb.display import wording
from reprodb.display.figures import GREEN, ORANGE, Canvas, Figure, band_axis, percent_axis, series
from reprodb.display.tables import AGE_BAND, WOMEN, Column, Layout
from reprodb.display.wording import in_bands, overall
from reprodb.questionnaire.fields import STATUSES
from reprodb.stats.estimates import Bools, Ints
from reprodb.store.runs import Output, Run

TABLE_1_BANDS = (18, 25, 30, *range(35, 60), 60, 65, 70, 75, 80)
_COLUMNS = ("operative", "natural", "menstruating", "other", "premenarche", "unclassified")


# From the foot of a bar upwards. Neighbours differ in lightness too, for printing in grey.
_STATUS_COLOURS = {
    "operative": ORANGE,
    "natural": "#00507d",
    "other": "#cc79a7",
    "menstruating": "#a5d6f2",
    "premenarche": GREEN,
    "unclassified": "#ececec",
}


_IN_A_ROW: dict[str, Any] = {
    "ncols": 6,
    "handlelength": 1,
    "handletextpad": 0.4,
    "columnspacing": 1,
    "fontsize": 7.5,
}


def census(age_range: tuple[int, int]) -> Measure:
    columns = ("age_from", "age_to", "state", "begun", "weighed")
    return Measure("status", columns, age_range, {"statuses": " ".join(STATUSES)}, census=True)


def analyse(counting: Counting) -> Output:
    """Every woman is counted: one whose age fits no band has a row of her own, such as `21+`."""
    request = counting.request
    age_range = counting.age_range(ages.EVERY_AGE)
    tally = counting.tally(census(age_range))
    first, last, state, begun, weighed = tally.kinds.values()

    starts = range(1, age_range[1] + 1) if counting.file else TABLE_1_BANDS
    bands = ages.Bands.within(age_range, starts, request[BAND])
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
    sums = {name: with_sum(row, women * kinds, count) for name, kinds in counted.items()}
    return [
        group.key | labels[place] | {name: written(sums[name][place]) for name in sums}
        for place in range(count + 1)
        if sums["total"][place] or place == count
    ]


def _figure(run: Run) -> Iterator[Figure]:
    counted = in_bands(overall(run))
    weighted = {row["ages"]: row for row in in_bands(overall(run, "weighted"))}
    lines = [weighted.get(row["ages"], {}) for row in counted] if weighted else counted
    present = [name for name in _STATUS_COLOURS if any(row[name] for row in counted)]
    if present in ([], ["unclassified"]):
        return

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        places, foot = band_axis(axes, counted, "Age at interview"), np.zeros(len(lines))
        for name in present:
            share = series(lines, name) / series(lines, "total")
            colour, label = _STATUS_COLOURS[name], wording.STATUSES[name]
            axes.bar(places, share, 0.88, foot, color=colour, label=label, ec="white", lw=0.4)
            foot = foot + share
        percent_axis(axes, "Weighted share of women" if weighted else "Share of women", 1)
        axes.grid(False)
        sizes = [wording.number(row["total"]) for row in counted]
        crowded = len(sizes) * (max(map(len, sizes)) + 1) > 102
        above = axes.secondary_xaxis("top")
        above.set_xticks(places, sizes, size=7, rotation=90 if crowded else 0)
        above.tick_params(length=0)
        above.spines["top"].set_visible(False)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.1 + 0.06 * crowded), **_IN_A_ROW)

    total = overall(run)[-1]
    each = (f"{wording.STATUSES[n].lower()} {wording.number(total[n])}" for n in present)
    yield Figure(
        "status",
        "Menstrual status by age",
        f"Stacked bars of status in each age band. In all: {', '.join(each)}.",
        "The number of women is above each bar.",
        run,
        draw,
        2.8,
    )


_STATUSES = [Column.count(name, heading) for name, heading in wording.STATUSES.items()]
_STATUSES.insert(2, Column.count("begun_to_stop", "of whom begun to stop"))
_BY_STATUS = [Column.text("ages", "Age"), Column.number("total", "Total"), *_STATUSES]

ANALYSES = [
    Analysis(
        command="table",
        name="status",
        title="Women by age and status",
        summary="women by age and status, counted and weighted (Tables 1 and 2)",
        place=1,
        options=(*COUNTED, BAND),
        compute=from_counts(analyse),
        parts={
            "results": "Women by age and status",
            "weighted": "The same, as sums of their weights",
            "shares": "The percentages of Table 1",
        },
        layouts=[
            Layout("results", "Menstrual status by age: numbers of women", _BY_STATUS),
            Layout(
                "weighted",
                "Menstrual status by age, weighted",
                _BY_STATUS,
                main=False,
                key="Each cell is the sum of its women's sample weights.",
            ),
            Layout(
                "shares",
                "Shares by age",
                [
                    Column.text("of", "Share with"),
                    *(AGE_BAND, WOMEN, Column.number("events", "Events"), Column.share("share")),
                ],
                main=False,
                folded=True,
            ),
        ],
        figures={"status": _figure},
    )
]
