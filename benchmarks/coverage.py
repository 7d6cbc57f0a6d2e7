"""How often the 95% intervals cover the truth, and how biased each method is.

    python benchmarks/coverage.py [--replicates 2000] [--seed 1966]

Each replicate draws one clustered survey and gives it to the estimators of `reprodb.stats`, as
the analyses do. It prints the tables of docs/coverage.md.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, ndtr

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
from reprodb.stats.competing_risks import MENSTRUATING, NATURAL, OPERATIVE
from reprodb.stats.design import Cells, Design, Sample
from reprodb.stats.estimates import Bools, Estimate, Floats, Ints

Array = NDArray[Any]

WOMEN, STRATA, PSUS = 8000, 30, 2  # about two NHANES releases
CORRELATION = 0.03  # between the normal scores of two women in one PSU
MENARCHE, MENARCHE_SLOPE = 12.8, 1.4
MENOPAUSE, MENOPAUSE_SLOPE = 50.5, 0.45
SHIFT = -1.5
HAZARD_AGES, CUMULATIVE_HAZARD = (25, 35, 45, 145), (0, 0.05, 0.17, 2.17)

_PSU = np.arange(WOMEN) % (STRATA * PSUS)
_DESIGN = Design(np.arange(STRATA * PSUS) // PSUS, np.ones(STRATA * PSUS, np.int64))
_GRID = np.arange(0.0005, 80, 0.001)
_STILL = expit(MENOPAUSE_SLOPE * (MENOPAUSE - _GRID))
_SPARED = np.exp(-np.interp(_GRID, HAZARD_AGES, CUMULATIVE_HAZARD))
_OPERATED = np.cumsum(-np.gradient(_SPARED) * _STILL)  # the share of all women, by each age


class Finding(NamedTuple):
    table: str
    name: str
    truth: float
    estimate: Estimate


@dataclass(frozen=True)
class Survey:
    """One replicate: each woman's exact ages, weight and group."""

    age: Floats
    menarche: Floats
    menopause: Floats
    operation: Floats
    weight: Floats
    group: Ints

    @property
    def middle(self) -> Floats:
        """What an analysis takes for her exact age, given her completed years."""
        return np.floor(self.age) + 0.5

    def aged(self, youngest: int, oldest: int) -> Bools:
        return (self.age >= youngest) & (self.age < oldest + 1)

    def count(self, counted: Bools, *answers: Array) -> tuple[Any, ...]:
        """Each answer by kind, and then the sample."""
        code = np.zeros(counted.sum(), np.int64)
        for answer in answers:
            values, place = np.unique(answer[counted], return_inverse=True)
            code = code * len(values) + place
        _, first, kind = np.unique(code, return_index=True, return_inverse=True)
        weight = self.weight[counted]
        cells = Cells(kind, _PSU[counted], np.ones(len(kind)), weight, weight**2)
        kinds = (answer[counted][first] for answer in answers)
        return *kinds, Sample.of_survey(_DESIGN, cells, len(first))


def draw(rng: np.random.Generator) -> Survey:
    def alike() -> Floats:
        """Uniform, and alike within a PSU through a normal copula."""
        shared, own = rng.normal(size=STRATA * PSUS)[_PSU], rng.normal(size=WOMEN)
        return np.asarray(ndtr(CORRELATION**0.5 * shared + (1 - CORRELATION) ** 0.5 * own))

    return Survey(
        age=rng.uniform(8, 80, WOMEN),
        menarche=MENARCHE + logit(alike()) / MENARCHE_SLOPE,
        menopause=MENOPAUSE + logit(alike()) / MENOPAUSE_SLOPE,
        operation=np.interp(-np.log(alike()), CUMULATIVE_HAZARD, HAZARD_AGES),
        weight=np.linspace(1, 3, STRATA)[_PSU // PSUS] * rng.lognormal(0, 0.4, WOMEN),
        group=rng.choice(3, WOMEN, p=(0.5, 0.25, 0.25)),
    )


def without_operations(s: Survey) -> Iterator[Finding]:
    ages, stopped = s.aged(35, 59), s.menopause <= s.age
    age, event, group, sample = s.count(ages, s.middle, stopped, s.group)
    curve = status_quo.fit(age, event, sample)
    tenth = MENOPAUSE + float(logit(0.1)) / MENOPAUSE_SLOPE
    fieller = Estimate(curve.median.value, np.nan, *curve.fieller())
    groups = [status_quo.fit(age, event, sample.keeping(group == g)) for g in range(3)]
    ignoring = status_quo.fit(age, event, Sample.of_counts(sample.n))
    yield Finding("coverage", "Menopause by status quo: median", MENOPAUSE, curve.median)
    yield Finding("coverage", "The same, Fieller's interval", MENOPAUSE, fieller)
    yield Finding("coverage", "The same, slope", MENOPAUSE_SLOPE, curve.slope)
    yield Finding("coverage", "The same, 10th percentile", tenth, curve.quantile(0.1))
    yield Finding(
        "coverage", "The same, median of a quarter of the women", MENOPAUSE, groups[1].median
    )
    yield Finding("bias", "Menopause, status quo, no operations", MENOPAUSE, curve.median)
    yield Finding(
        "bias", "The same with `--unweighted`, which ignores PSUs", MENOPAUSE, ignoring.median
    )
    yield _test("Three groups have the same median", comparisons.equality(groups, [0]).p)
    yield _test("Three groups have the same curve", comparisons.equality(groups, [0, 1]).p)

    exposed = s.group == 1
    *kinds, term, sample = s.count(ages, s.middle, s.menopause + SHIFT * exposed <= s.age, exposed)
    shifted = status_quo.fit(kinds[0], kinds[1], sample, terms=term[:, None])
    yield Finding("coverage", "Shift of the median by a covariate", SHIFT, shifted.estimate(2))
    test = heaping.heaping(*s.count(stopped, np.floor(s.menopause)))
    yield _test("Exactly recalled ages do not heap", test.p)


def with_operations(s: Survey, rng: np.random.Generator) -> Iterator[Finding]:
    operative = s.operation <= np.minimum(s.age, s.menopause)
    natural = (s.menopause <= s.age) & ~operative
    fate = np.select([operative, natural], [OPERATIVE, NATURAL], MENSTRUATING)
    model = competing_risks.fit(
        *s.count(s.aged(25, 58) & ~(natural & (s.age < 35)), s.middle, fate)
    )
    by_55 = model.cumulative(OPERATIVE, np.array([55.0]))[0]
    yield Finding("coverage", "Competing risks: median", MENOPAUSE, model.curve.median)
    yield Finding("coverage", "The same, hazard of an operation at 35-44", 0.012, model.hazards[1])
    yield Finding("coverage", "The same, share operated on by 55", _OPERATED[55_000], by_55)

    share = proportions.proportion(*s.count(s.aged(50, 64), operative))
    yield Finding("coverage", "Operative share at 50-64", _OPERATED[50_000:65_000].mean(), share)
    edges = np.arange(25, 65, 5)
    band = np.searchsorted(edges, s.age, "right")
    kinds = s.count(s.aged(18, 79), band, operative, s.group == 1)
    ratio = standardising.indirect(kinds[0], kinds[1], kinds[2], kinds[0] >= 0, kinds[3]).ratio
    yield Finding("coverage", "Operations observed over expected", 1, ratio)
    when = np.where(operative, np.searchsorted(edges, s.operation, "right"), -1)
    interviewed, operated, sample = s.count(s.aged(18, 64), band, when)
    summed = incidence.incidence(interviewed, operated, sample, np.ones(9))[-1].cumulative
    yield Finding("coverage", "Table A: cumulative incidence by 65", _OPERATED[65_000], summed)

    curve = status_quo.fit(*s.count(s.aged(35, 59) & ~operative, s.middle, natural))
    yield Finding("bias", "Menopause, status quo, with operations", MENOPAUSE, curve.median)
    yield Finding("bias", "Menopause, competing risks", MENOPAUSE, model.curve.median)
    erring = np.floor(s.menopause + rng.normal(0, 2, WOMEN))
    erring = np.where(rng.random(WOMEN) < 0.3, np.round(erring / 5) * 5, erring)
    for how, recalled in (("exact", s.menopause), ("erring and heaped", np.minimum(erring, s.age))):
        mean = proportions.mean(*s.count(natural & s.aged(35, 79), np.floor(recalled) + 0.5))
        yield Finding("bias", f"Menopause, mean recalled age + 0.5, recall {how}", MENOPAUSE, mean)


def menarche(s: Survey, rng: np.random.Generator) -> Iterator[Finding]:
    started = s.menarche <= s.age
    median = status_quo.fit(*s.count(s.aged(8, 17), s.middle, started)).median
    yield Finding("coverage", "Menarche by status quo: median", MENARCHE, median)
    yield Finding("bias", "Menarche, status quo, whatever the recall", MENARCHE, median)
    remembers = started & (rng.random(WOMEN) > 0.1)
    for how, error in (
        ("exact", np.zeros(WOMEN)),
        ("erring at random", rng.normal(0, 1, WOMEN)),
        ("drifting later", 0.01 * (s.age - s.menarche)),
    ):
        recalled = np.floor(np.minimum(s.menarche + error, s.age))
        earliest = np.select([remembers, started], [recalled, -np.inf], s.middle)
        latest = np.select([remembers, started], [recalled + 1, s.middle], np.inf)
        for name, curve in (
            ("likelihood", recall.fit(*s.count(s.aged(8, 79), earliest, latest))),
            (
                "least squares",
                least_squares.fit(*s.count(remembers & s.aged(18, 79), earliest, latest)),
            ),
        ):
            yield Finding("bias", f"Menarche, {name}, recall {how}", MENARCHE, curve.median)
            if how == "exact":
                yield Finding(
                    "coverage", f"Recalled menarche by {name}: median", MENARCHE, curve.median
                )


def _test(name: str, p: float) -> Finding:
    return Finding("tests", name, 0.05, Estimate(p))


def report(findings: list[Finding]) -> Iterator[str]:
    tables: dict[str, dict[tuple[str, float], list[Estimate]]] = defaultdict(dict)
    for table, name, truth, estimate in findings:
        tables[table].setdefault((name, truth), []).append(estimate)
    for table in ("coverage", "bias"):
        yield "| Estimate | Truth | Bias | SD | Mean SE | Covered, % |\n|---|--:|--:|--:|--:|--:|"
        for (name, truth), estimates in tables[table].items():
            value, se, lower, upper = np.array(
                [(e.value, e.se, e.lower, e.upper) for e in estimates]
            ).T
            digits = 3 if abs(truth) >= 1 else 4
            figures = [
                f"{x:z.{digits}f}" for x in (truth, value.mean() - truth, value.std(), se.mean())
            ]
            covered = 100 * np.mean((lower <= truth) & (truth <= upper))
            yield f"| {name} | {' | '.join(figures).replace('nan', '')} | {covered:.1f} |"
        yield ""
    yield "| True hypothesis | Rejected at 5%, % |\n|---|--:|"
    for (name, level), tests in tables["tests"].items():
        yield f"| {name} | {100 * np.mean([test.value < level for test in tests]):.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1966)
    options = parser.parse_args()
    findings: list[Finding] = []
    for rng in np.random.default_rng(options.seed).spawn(options.replicates):
        survey = draw(rng)
        findings += [*without_operations(survey), *with_operations(survey, rng)]
        findings += menarche(survey, rng)
    print(*report(findings), sep="\n")


if __name__ == "__main__":
    main()
