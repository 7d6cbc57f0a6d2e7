"""`fit menopause` with operations as a competing risk: a model, and curves that assume none."""

from collections.abc import Iterator, Sequence

import numpy as np

from reprodb.analyses.shared import curve_layouts, curve_rows, options, rows
from reprodb.analyses.shared.comparing import compare
from reprodb.analyses.shared.counting import Counting
from reprodb.analyses.shared.curve_rows import Fitted
from reprodb.analyses.shared.declaration import Analysis, from_counts
from reprodb.analyses.shared.options import COUNTED, LINK, REFERENCE
from reprodb.analyses.shared.rows import Row, estimate, not_estimable, number
from reprodb.counts.tallies import Group, Measure
from reprodb.display import forests, wording
from reprodb.display.figures import BLUE, VERMILION, Canvas, Figure, age_axis, percent_axis, series
from reprodb.display.tables import Column, Kind, Layout
from reprodb.display.wording import aged, overall
from reprodb.stats import competing_risks, nonparametric
from reprodb.stats.comparisons import Member
from reprodb.stats.competing_risks import NATURAL, OPERATIVE, CompetingRisks
from reprodb.stats.curves import LINKS
from reprodb.stats.estimates import ChiSquare, Floats, Ints, NotEstimableError
from reprodb.store.runs import Output, Run

DEFAULT_AGES = (25, 58)


def analyse(counting: Counting) -> Output:
    request = counting.request
    age_range = counting.age_range(DEFAULT_AGES)
    tally = counting.tally(Measure("competing_risks", ("age_from", "age_to", "fate"), age_range))
    first, last, fate = tally.kinds.values()
    age, link = (first + last + 1) / 2, LINKS[request[LINK]]

    fits: list[Fitted] = []
    models: dict[tuple[str | None, str], CompetingRisks] = {}
    tables: dict[str, list[Row]] = {
        name: [] for name in ("results", "hazards", "incidence", "nonparametric")
    }
    for group in tally.groups:
        try:
            model = competing_risks.fit(age, fate, group.sample, link)
        except NotEstimableError as error:
            fits.append(Fitted(group, None, not_estimable(error)))
        else:
            fits.append(Fitted(group, model.curve))
            models[group.by, group.name] = model
            tables["hazards"] += _hazards(group, model)
            tables["incidence"] += _incidence(group, model, curve_rows.grid(age))
        steps, height = _steps(group, age, fate)
        tables["nonparametric"] += steps
        own = {
            "natural": number(group.sample.n[fate == NATURAL].sum()),
            "operative": number(group.sample.n[fate == OPERATIVE].sum()),
            "nonparametric_log_likelihood": height,
        }
        tables["results"].append(fits[-1].result(age[group.sample.present], ChiSquare(), own))

    def members(groups: Sequence[Fitted]) -> list[Member]:
        own = [models.get((fit.group.by, fit.group.name)) for fit in groups]
        return competing_risks.members(age, fate, [fit.group.sample for fit in groups], own, link)

    chosen = curve_rows.references(request[REFERENCE], tally)
    tables |= curve_rows.describe(fits, age) | compare(fits, members, chosen, counting.warnings)
    status = np.array(["menstruating", "operative", "natural"])[fate]
    counts = rows.counts(tally, {"age_from": first, "age_to": last, "status": status})
    return counting.output(tally, age_range, tables, counts)


def _hazards(group: Group, model: CompetingRisks) -> list[Row]:
    starts = model.starts.astype(int).tolist()
    ends = [*(start - 1 for start in starts[1:]), None]
    return [
        group.key | {"age_from": start, "age_to": end} | estimate("hazard", hazard)
        for start, end, hazard in zip(starts, ends, model.hazards, strict=True)
    ]


def _incidence(group: Group, model: CompetingRisks, ages: Floats) -> list[Row]:
    operative, natural = model.cumulative(OPERATIVE, ages), model.cumulative(NATURAL, ages)
    return [
        group.key | {"age": age} | estimate("operative", one) | estimate("natural", other)
        for age, one, other in zip(ages, operative, natural, strict=True)
    ]


def _steps(group: Group, age: Floats, fate: Ints) -> tuple[list[Row], float | None]:
    if not group.sample.present.any():
        return [], None
    found = nonparametric.fit(age, fate, group.sample)
    points = zip(found.ages, found.operative, found.natural, strict=True)
    names = ("age", "operative", "natural")
    steps = [group.key | dict(zip(names, point, strict=True)) for point in points]
    return steps, found.log_likelihood


def _figure(run: Run) -> Iterator[Figure]:
    model, steps = overall(run, "incidence"), overall(run, "nonparametric")
    if not model:
        return

    def draw(canvas: Canvas) -> None:
        axes, ages = canvas.subplots(), series(model, "age")
        for cause, colour, dashes in (("natural", BLUE, "-"), ("operative", VERMILION, "--")):
            lower, upper = series(model, f"{cause}_lower"), series(model, f"{cause}_upper")
            axes.fill_between(ages, lower, upper, color=colour, alpha=0.16, linewidth=0)
            name = wording.STATUSES[cause]
            axes.plot(ages, series(model, cause), dashes, color=colour, label=f"{name}: model")
            axes.step(
                series(steps, "age"),
                series(steps, cause),
                dashes,
                where="post",
                color=colour,
                linewidth=0.7,
                label=f"{name}: nonparametric",
            )
        axes.set_xlim(ages[0], ages[-1])
        percent_axis(axes, "Share of all women")
        age_axis(axes)
        axes.legend(loc="upper left")

    natural, operative = (wording.number(model[-1][c], 0, 100) for c in ("natural", "operative"))
    yield Figure(
        "cumulative-incidence",
        "Cumulative incidence of natural and operative menopause",
        f"By age {model[-1]['age']:g}, the model gives {natural}% of women a natural menopause "
        f"and {operative}% an operative one.",
        "The two causes compete, so the curves sum to the share who have had either. Smooth lines "
        "are the model, with 95% bands. Steps are the joint nonparametric estimate.",
        run,
        draw,
    )


def _methods(run: Run) -> Iterator[str]:
    if hazards := overall(run, "hazards"):
        starts = wording.listed(str(row["age_from"]) for row in hazards)
        yield (
            f"A competing-risks model, for women {aged(run)} and without natural cases under 35, "
            f"joined a {curve_layouts.shape(run)} age at natural menopause to an independent "
            f"hazard of operation, piecewise constant from age {starts}. It is shown with the "
            "joint nonparametric maximum-likelihood estimate."
        )


ANALYSES = [
    Analysis(
        command="fit",
        name="competing-risks",
        title="Competing risks",
        summary="natural menopause, with operations as a competing risk",
        place=4,
        options=(options.outcome("menopause"), *COUNTED, LINK, REFERENCE),
        compute=from_counts(analyse),
        parts={
            **curve_layouts.PARTS,
            "hazards": "The yearly rates of operation",
            "incidence": "The share of all women with each kind of menopause, by age",
            "nonparametric": "The same as step curves, which assume no formula",
        },
        layouts=[
            curve_layouts.RESULTS,
            Layout(
                "hazards",
                "Operations a year, per 100 women still menstruating",
                [Column("age", "Ages", Kind.SPAN), Column("hazard", "Rate", Kind.ESTIMATE, 2, 100)],
            ),
            *curve_layouts.COMPARISONS,
            curve_layouts.QUANTILES,
        ],
        figures={"cumulative-incidence": _figure, "subgroups": forests.subgroups},
        methods=_methods,
    )
]
