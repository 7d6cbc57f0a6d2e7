"""`fit menopause` with operations as a competing risk: a model, and curves that assume none."""

from collections.abc import Sequence

import numpy as np

from reprodb.analysis import curve_rows, rows
from reprodb.analysis.comparing import compare
from reprodb.analysis.counting import Counting
from reprodb.analysis.curve_rows import Fitted
from reprodb.analysis.rows import Row, estimate, not_estimable, number
from reprodb.counts.tallies import Group, Measure
from reprodb.stats import competing_risks, nonparametric
from reprodb.stats.comparisons import Member
from reprodb.stats.competing_risks import NATURAL, OPERATIVE, CompetingRisks
from reprodb.stats.curves import LINKS
from reprodb.stats.estimates import ChiSquare, Floats, Ints, NotEstimableError
from reprodb.store.runs import Output

DEFAULT_AGES = (25, 58)


def analyse(counting: Counting) -> Output:
    request = counting.request
    age_range = request.age_range(DEFAULT_AGES)
    tally = counting.tally(Measure("competing_risks", ("age_from", "age_to", "fate"), age_range))
    first, last, fate = tally.kinds.values()
    age, link = (first + last + 1) / 2, LINKS[str(request.link)]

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

    chosen = curve_rows.references(request.reference, tally)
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
