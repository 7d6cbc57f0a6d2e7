"""Small groups with unequal weights, for coverage.py.

A survey has about as many women as an NHANES release has for a fit, and weights as unequal.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from surveys import (
    MENARCHE,
    MENARCHE_SLOPE,
    MENOPAUSE,
    MENOPAUSE_SLOPE,
    OPERATED,
    Finding,
    Plan,
    Survey,
    draw,
)

from reprodb.stats import (
    comparisons,
    competing_risks,
    heaping,
    incidence,
    least_squares,
    proportions,
    recall,
    standardising,
    status_quo,
)
from reprodb.stats.comparisons import HYPOTHESES, MEDIAN, SLOPE, Member
from reprodb.stats.competing_risks import OPERATIVE, CompetingRisks
from reprodb.stats.curves import Curve
from reprodb.stats.design import Sample
from reprodb.stats.estimates import Estimate, Floats, NotEstimableError

SIZES = (520, 160, 80, 40)
_SMALL = range(1, len(SIZES))
TESTED = {"520, 160, 80, 40": (0, 1, 2, 3), "80, 40": (2, 3)}
_EDGES = np.arange(25, 65, 5)


@dataclass(frozen=True)
class Setting:
    """Its findings go to tables of their own."""

    name: str
    spread: float
    """Of the logarithms of the weights within a stratum."""
    correlation: float
    by_design: bool

    def draw(self, rng: np.random.Generator, youngest: int, oldest: int) -> Survey:
        return draw(rng, Plan(SIZES, 15, (youngest, oldest), self.spread, self.correlation))

    def count(self, s: Survey, *answers: Floats) -> tuple:
        """Each answer and the group by kind; all the women; and each group's."""
        *kinds, group, sample = s.count(s.group >= 0, *answers, s.group)
        sample = sample if self.by_design else Sample.of_counts(sample.n)
        return *kinds, group, sample, [sample.keeping(group == g) for g in range(len(SIZES))]

    def interval(self, name: str, group: int, truth: float, estimate: Estimate) -> Finding:
        return Finding(f"{self.name} intervals", name, truth, estimate, str(SIZES[group]))


SETTINGS = (Setting("weighted", 0.9, 0.03, True), Setting("unweighted", 0, 0, False))


def replicate(rng: np.random.Generator, setting: Setting) -> Iterator[Finding]:
    for method, own in zip(METHODS, rng.spawn(len(METHODS)), strict=True):
        yield from method(own, setting)


def by_status_quo(rng: np.random.Generator, setting: Setting) -> Iterator[Finding]:
    s = setting.draw(rng, 35, 59)
    age, event, group, whole, samples = setting.count(s, s.middle, s.menopause <= s.age)
    curves = _each(lambda sample: status_quo.fit(age, event, sample), samples)
    yield from _of_curves(setting, "Status quo", curves, MENOPAUSE, MENOPAUSE_SLOPE)
    for g, curve in curves.items():
        fieller = Estimate(curve.median.value, np.nan, *curve.fieller())
        yield setting.interval("Status quo: Fieller's median", g, MENOPAUSE, fieller)
        tenth = Estimate(np.nan, np.nan, *curve.fieller(0.1))
        truth = MENOPAUSE - np.log(9) / MENOPAUSE_SLOPE
        yield setting.interval("Status quo: Fieller's 10th percentile", g, truth, tenth)
        lower, upper = curve.band(np.array([MENOPAUSE - 3]))
        share = 1 / (1 + np.exp(3 * MENOPAUSE_SLOPE))
        band = Estimate(share, np.nan, lower[0], upper[0])
        yield setting.interval("Status quo: band, 3 years early", g, share, band)
    yield from _shifts(
        setting, "Status quo", group, samples, lambda t: status_quo.fit(age, event, whole, terms=t)
    )
    yield from _tests(
        setting,
        "Status quo",
        lambda some: status_quo.members(age, event, [samples[g] for g in some]),
    )


def by_recall(rng: np.random.Generator, setting: Setting) -> Iterator[Finding]:
    s = setting.draw(rng, 8, 49)
    ends = s.menarche_between(s.menarche, rng.random(len(s.age)) > 0.1)
    earliest, latest, group, whole, samples = setting.count(s, *ends)
    curves = _each(lambda sample: recall.fit(earliest, latest, sample), samples)
    yield from _of_curves(setting, "Recall", curves, MENARCHE, MENARCHE_SLOPE)
    yield from _shifts(
        setting, "Recall", group, samples, lambda t: recall.fit(earliest, latest, whole, terms=t)
    )
    yield from _tests(
        setting, "Recall", lambda some: recall.members(earliest, latest, [samples[g] for g in some])
    )


def by_least_squares(rng: np.random.Generator, setting: Setting) -> Iterator[Finding]:
    s = setting.draw(rng, 25, 79)
    age, _, _, samples = setting.count(s, np.floor(s.menarche))
    curves = _each(lambda sample: least_squares.fit(age, age + 1, sample), samples)
    yield from _of_curves(setting, "Least squares", curves, MENARCHE, MENARCHE_SLOPE)
    yield from _tests(
        setting,
        "Least squares",
        lambda some: recall.members(age, age + 1, [samples[g] for g in some]),
    )
    for g in _SMALL:
        mean = proportions.mean(age + 0.5, samples[g])
        yield setting.interval("Mean recalled age", g, MENARCHE, mean)


def by_competing_risks(rng: np.random.Generator, setting: Setting) -> Iterator[Finding]:
    s = setting.draw(rng, 25, 58)
    age, fate, _, _, samples = setting.count(s, s.middle, s.fate)
    models: dict[int, CompetingRisks] = _each(
        lambda sample: competing_risks.fit(age, fate, sample), samples
    )
    curves = {g: model.curve for g, model in models.items()}
    yield from _of_curves(setting, "Competing risks", curves, MENOPAUSE, MENOPAUSE_SLOPE)
    for g, model in models.items():
        by_55 = model.cumulative(OPERATIVE, np.array([55.0]))[0]
        yield setting.interval("Competing risks: hazard at 35-44", g, 0.012, model.hazards[1])
        yield setting.interval("Competing risks: operated on by 55", g, OPERATED[55_000], by_55)

    def members(some: Sequence[int]) -> list[Member]:
        own = [models.get(g) for g in some]
        return competing_risks.members(age, fate, [samples[g] for g in some], own)

    yield from _tests(setting, "Competing risks", members)


def in_tables(rng: np.random.Generator, setting: Setting) -> Iterator[Finding]:
    s = setting.draw(rng, 18, 64)
    when = np.where(s.fate == OPERATIVE, np.searchsorted(_EDGES, s.operation, "right"), -1)
    band, when, group, whole, samples = setting.count(
        s, np.searchsorted(_EDGES, s.age, "right"), when
    )
    operative, share = when >= 0, OPERATED[18_000:65_000].mean()
    for g in _SMALL:
        found = proportions.proportion(operative, samples[g])
        yield setting.interval("Operative share", g, share, found)
        pair = band // 3, operative, group == g, group >= 0, whole
        yield setting.interval("Observed over expected", g, 1, standardising.indirect(*pair).ratio)
        with suppress(NotEstimableError):
            yield setting.interval("Age-adjusted share", g, share, standardising.direct(*pair))
        bands = incidence.incidence(band, when, samples[g], np.ones(len(_EDGES) + 1))
        rate = OPERATED[45_000] - OPERATED[40_000]
        yield setting.interval("Table A: rate at 40-44", g, rate, bands[4].rate)
        yield setting.interval(
            "Table A: cumulative by 55", g, OPERATED[55_000], bands[6].cumulative
        )


def of_digits(rng: np.random.Generator, setting: Setting) -> Iterator[Finding]:
    s = setting.draw(rng, 65, 79)
    age, _, _, samples = setting.count(s, np.floor(s.menopause))
    for g in _SMALL:
        with suppress(NotEstimableError):
            found = heaping.heaping(age, samples[g])
            yield setting.interval("Heaping ratio", g, 1, found.ratio)
            table, size = f"{setting.name} tests of one group", str(SIZES[g])
            yield Finding(table, "No heaping", 0.05, Estimate(found.p), size)


METHODS = (by_status_quo, by_recall, by_least_squares, by_competing_risks, in_tables, of_digits)


def _each(fit: Callable[[Sample], object], samples: Sequence[Sample]) -> dict:
    """The fits of the groups that have one."""
    found = {}
    for group, sample in enumerate(samples):
        with suppress(NotEstimableError):
            found[group] = fit(sample)
    return found


def _of_curves(
    setting: Setting, method: str, curves: dict[int, Curve], median: float, slope: float
) -> Iterator[Finding]:
    tenth = median - np.log(9) / slope
    for g, curve in curves.items():
        yield setting.interval(f"{method}: median", g, median, curve.median)
        yield setting.interval(f"{method}: slope", g, slope, curve.slope)
        yield setting.interval(f"{method}: 10th percentile", g, tenth, curve.quantile(0.1))
        for name, parameter in (
            (("medians", MEDIAN), ("slopes", SLOPE)) if g and 0 in curves else ()
        ):
            found, _ = comparisons.difference(curve, curves[0], parameter)
            yield setting.interval(f"{method}: difference of {name}", g, 0, found)


def _shifts(
    setting: Setting,
    method: str,
    group: Floats,
    samples: Sequence[Sample],
    fit: Callable[[Floats], Curve],
) -> Iterator[Finding]:
    with suppress(NotEstimableError):
        curve = fit((group[:, None] == np.array(_SMALL)).astype(float))
        for g in _SMALL:
            yield setting.interval(
                f"{method}: shift",
                g,
                0,
                curve.shift(g - 1, min(samples[0].df(), samples[g].df()))[0],
            )


def _tests(
    setting: Setting, method: str, members: Callable[[Sequence[int]], list[Member]]
) -> Iterator[Finding]:
    for column, some in TESTED.items():
        with suppress(NotEstimableError):
            found = members(some)
            for hypothesis in HYPOTHESES:
                test = Estimate(comparisons.equality(found, hypothesis).p)
                yield Finding(
                    f"{setting.name} tests", f"{method}: {hypothesis}", 0.05, test, column
                )
