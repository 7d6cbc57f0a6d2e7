"""`table operative` and `table verification`: Table 4 of MacMahon and Worcester 1966, and their
check of operative menopause against Question 5."""

from collections.abc import Iterator, Sequence

from reprodb.analyses.shared import ages, rows
from reprodb.analyses.shared.counting import Counting
from reprodb.analyses.shared.declaration import Analysis, from_counts
from reprodb.analyses.shared.options import BAND, COUNTED
from reprodb.analyses.shared.rows import by_age
from reprodb.counts.published import OLDEST
from reprodb.counts.tallies import Measure
from reprodb.display import wording
from reprodb.display.figures import VERMILION, Canvas, Figure, band_axis, percent_axis, points
from reprodb.display.tables import AGE_BAND, WOMEN, Column, Layout
from reprodb.display.wording import in_bands, overall
from reprodb.store.runs import Output, Run

ADULTS = (18, OLDEST)
TABLE_4 = range(30, 70, 5)


def operative(counting: Counting) -> Output:
    """Table 4: the share who have had an operative menopause, by age."""
    return _prevalence(counting, "operative", "operative", ADULTS, TABLE_4)


def verification(counting: Counting) -> Output:
    """The share of operative menopauses that Question 5 confirms, under 35 and from 35."""
    return _prevalence(counting, "verification", "confirmed", ages.EVERY_AGE, [35])


def _prevalence(
    counting: Counting, measure: str, column: str, default: tuple[int, int], starts: Sequence[int]
) -> Output:
    age_range = counting.age_range(default)
    bands = ages.Bands.within(age_range, starts, counting.request[BAND])
    tally, band = bands.place(
        counting.tally(Measure(measure, ("age_from", "age_to", column), age_range))
    )
    event = tally.kinds[column]
    labels = [*(ages.columns(*bands.span(place)) for place in range(len(bands))), ages.ALL_AGES]
    results = [row for g in tally.groups for row in by_age(g, event, g.sample, band, labels)]
    counts = rows.counts(tally, bands.columns(band) | {column: event})
    return counting.output(tally, age_range, {"results": results}, counts)


def _figure(run: Run) -> Iterator[Figure]:
    lines = in_bands(overall(run))
    if not any(row["events"] for row in lines):
        return

    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        points(axes, band_axis(axes, lines, "Age at interview"), lines, "share", color=VERMILION)
        percent_axis(axes, "Women with operative menopause")

    yield Figure(
        "prevalence",
        "Prevalence of operative menopause by age",
        "The share of each age band whose periods were stopped by an operation. At all ages it is "
        f"{wording.number(overall(run)[-1]['share'], 1, 100)}%.",
        "Bars are 95% intervals.",
        run,
        draw,
        2.8,
    )


def _table(title: str, events: str) -> Layout:
    columns = [AGE_BAND, WOMEN, Column.number("events", events), Column.share("share")]
    return Layout("results", title, columns)


_OPERATIVE = "Prevalence of operative menopause"
_CONFIRMED = "Operative menopause that Question 5 (operations) confirms"

ANALYSES = [
    Analysis(
        command="table",
        name="operative",
        title=_OPERATIVE,
        summary="prevalence of operative menopause (Table 4)",
        place=5,
        options=(*COUNTED, BAND),
        compute=from_counts(operative),
        parts={"results": "The share with an operative menopause, by age"},
        layouts=[_table(_OPERATIVE, "Operative")],
        figures={"prevalence": _figure},
    ),
    Analysis(
        command="table",
        name="verification",
        title=_CONFIRMED,
        summary="operative menopause that Question 5 confirms",
        place=8,
        options=(*COUNTED, BAND),
        compute=from_counts(verification),
        parts={"results": "The share confirmed among those asked, by age"},
        layouts=[_table(_CONFIRMED, "Confirmed")],
    ),
]
