"""`table digits`, the last digits of recalled ages: Table 3 of MacMahon and Worcester 1966."""

from collections.abc import Iterator

import numpy as np

from reprodb.analyses.shared import ages, rows
from reprodb.analyses.shared.counting import Counting
from reprodb.analyses.shared.declaration import Analysis, from_counts
from reprodb.analyses.shared.rows import Row, estimate, not_estimable, number
from reprodb.counts.published import OLDEST
from reprodb.counts.tallies import Measure
from reprodb.display import wording
from reprodb.display.figures import (
    BLUE,
    INK,
    SKY,
    Canvas,
    Figure,
    percent_axis,
    series,
)
from reprodb.display.tables import WOMEN, Column, Layout
from reprodb.display.wording import overall
from reprodb.stats import heaping, proportions
from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import Floats, NotEstimableError
from reprodb.store.runs import Output, Run


def analyse(counting: Counting) -> Output:
    """Table 3: recalled ages by type of menopause, decade and last digit; and a test of heaping."""
    age_range = counting.age_range(ages.EVERY_AGE)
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


def _figure(run: Run) -> Iterator[Figure]:
    shares = overall(run, "shares")
    answered = dict.fromkeys(row["status"] for row in shares if row["n"])
    panels = {name: [row for row in shares if row["status"] == name] for name in answered}
    if not panels:
        return

    def draw(canvas: Canvas) -> None:
        row_of_axes = canvas.subplots(1, len(panels), sharey=True, squeeze=False)[0]
        for axes, (name, lines) in zip(row_of_axes, panels.items(), strict=True):
            colours = [BLUE if digit % 5 == 0 else SKY for digit in range(10)]
            axes.bar(range(10), series(lines, "share"), 0.8, color=colours)
            ends = series(lines, "share_lower"), series(lines, "share_upper")
            axes.vlines(range(10), *ends, INK, linewidth=0.8)
            axes.axhline(0.1, linestyle=":", color=INK, linewidth=1)
            axes.set(xticks=range(10), xlabel="Last digit of the recalled age")
            women = wording.women(sum(row["n"] for row in lines))
            axes.set_title(f"{wording.STATUSES[name]} ({women})")
        percent_axis(row_of_axes[0], "Share of answers")

    round_ages = (
        f"{wording.number(np.nansum(series(lines, 'share')[::5]), 0, 100)}% for {name} menopause"
        for name, lines in panels.items()
    )
    yield Figure(
        "digits",
        "Last digit of the recalled age at menopause",
        f"Ages that end in 0 or 5 are {wording.listed(round_ages)}.",
        "Bars are shares with 95% intervals; 0 and 5 are darker. The dotted line is one in ten, a "
        "rough guide only, since some ages are truly commoner than others.",
        run,
        draw,
        2.6,
    )


def _methods(run: Run) -> Iterator[str]:
    if any(row["p"] is not None for row in overall(run, "heaping")):
        yield (
            "Heaping was tested by comparing the count at each recalled age that ends in 0 or 5 "
            "with its share of the five years around it, under a logistic curve fitted to such "
            "totals."
        )


_MENOPAUSE = Column.text("status", "Menopause")

ANALYSES = [
    Analysis(
        command="table",
        name="digits",
        title="Last digit of the recalled age at menopause",
        summary="last digits of recalled ages, and a test of heaping (Table 3)",
        place=3,
        compute=from_counts(analyse),
        parts={
            "results": "Recalled ages by type, decade and last digit",
            "heaping": "The answers that end in 0 or 5, against those expected",
            "shares": "Each last digit's share",
        },
        layouts=[
            Layout(
                "results",
                "Last digit of the recalled age at menopause: numbers of women",
                [
                    *(_MENOPAUSE, Column.text("ages", "Recalled age"), WOMEN),
                    *(Column.number(f"digit_{digit}", str(digit)) for digit in range(10)),
                ],
            ),
            Layout(
                "heaping",
                "Recalled ages at menopause that end in 0 or 5",
                [
                    _MENOPAUSE,
                    WOMEN,
                    Column.percent("round_share", "Observed %"),
                    Column.percent("expected_share", "Expected %"),
                    Column.estimate("ratio", "Ratio", working=False),
                    Column.p_value(),
                ],
                key="Among recalled ages from {} to {}. The expectation at each round age follows "
                "a smooth curve through the totals of five years.".format(*heaping.AGES),
            ),
        ],
        figures={"digits": _figure},
        methods=_methods,
    )
]
