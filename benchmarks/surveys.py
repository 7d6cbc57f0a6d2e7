"""The simulated surveys of coverage.py, and the truths behind them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit, ndtr

from reprodb.stats.competing_risks import MENSTRUATING, NATURAL, OPERATIVE
from reprodb.stats.design import Cells, Design, Sample
from reprodb.stats.estimates import Bools, Estimate, Floats, Ints

PSUS = 2  # in each stratum
MENARCHE, MENARCHE_SLOPE = 12.8, 1.4
MENOPAUSE, MENOPAUSE_SLOPE = 50.5, 0.45
HAZARD_AGES, CUMULATIVE_HAZARD = (25, 35, 45, 145), (0, 0.05, 0.17, 2.17)

_GRID = np.arange(0.0005, 80, 0.001)
_STILL = expit(MENOPAUSE_SLOPE * (MENOPAUSE - _GRID))
_SPARED = np.exp(-np.interp(_GRID, HAZARD_AGES, CUMULATIVE_HAZARD))
OPERATED = np.cumsum(-np.gradient(_SPARED) * _STILL)
"""The share of all women who have had an operation, by each thousandth of a year of age."""


class Finding(NamedTuple):
    table: str
    name: str
    truth: float
    estimate: Estimate
    """For a test, its value is p."""
    column: str = ""


class Plan(NamedTuple):
    groups: tuple[int, ...]
    """The number of women in each."""
    strata: int
    ages: tuple[int, int]
    spread: float
    """Of the logarithms of the weights within a stratum."""
    correlation: float
    """Between the normal scores of two women in one PSU."""


@dataclass(frozen=True)
class Survey:
    """One replicate: each woman's exact ages, weight, group and PSU."""

    age: Floats
    menarche: Floats
    menopause: Floats
    operation: Floats
    weight: Floats
    group: Ints
    psu: Ints
    design: Design

    @property
    def middle(self) -> Floats:
        """What an analysis takes for her exact age, given her completed years."""
        return np.floor(self.age) + 0.5

    @property
    def fate(self) -> Ints:
        operative = self.operation <= np.minimum(self.age, self.menopause)
        natural = self.menopause <= self.age
        return np.select([operative, natural], [OPERATIVE, NATURAL], MENSTRUATING)

    def aged(self, youngest: int, oldest: int) -> Bools:
        return (self.age >= youngest) & (self.age < oldest + 1)

    def menarche_between(self, recalled: Floats, remembers: Bools) -> tuple[Floats, Floats]:
        """The earliest and the latest ages that her answers allow."""
        started, recalled = self.menarche <= self.age, np.floor(np.minimum(recalled, self.age))
        cases = [started & remembers, started]
        earliest = np.select(cases, [recalled, -np.inf], self.middle)
        return earliest, np.select(
            cases, [np.minimum(recalled + 1, self.middle), self.middle], np.inf
        )

    def count(self, counted: Bools, *answers: NDArray[Any]) -> tuple[Any, ...]:
        """Each answer by kind, and then the sample."""
        code = np.zeros(counted.sum(), np.int64)
        for answer in answers:
            values, place = np.unique(answer[counted], return_inverse=True)
            code = code * len(values) + place
        _, first, kind = np.unique(code, return_index=True, return_inverse=True)
        weight = self.weight[counted]
        cells = Cells(kind, self.psu[counted], np.ones(len(kind)), weight, weight**2)
        kinds = (answer[counted][first] for answer in answers)
        return *kinds, Sample.of_survey(self.design, cells, len(first))


def draw(rng: np.random.Generator, plan: Plan) -> Survey:
    women, psus = sum(plan.groups), plan.strata * PSUS
    psu = np.arange(women) % psus

    def alike() -> Floats:
        """Uniform, and alike within a PSU through a normal copula."""
        shared, own = rng.normal(size=psus)[psu], rng.normal(size=women)
        return np.asarray(
            ndtr(plan.correlation**0.5 * shared + (1 - plan.correlation) ** 0.5 * own)
        )

    return Survey(
        age=rng.uniform(plan.ages[0], plan.ages[1] + 1, women),
        menarche=MENARCHE + logit(alike()) / MENARCHE_SLOPE,
        menopause=MENOPAUSE + logit(alike()) / MENOPAUSE_SLOPE,
        operation=np.interp(-np.log(alike()), CUMULATIVE_HAZARD, HAZARD_AGES),
        weight=np.linspace(1, 3, plan.strata)[psu // PSUS] * rng.lognormal(0, plan.spread, women),
        group=rng.permutation(np.repeat(np.arange(len(plan.groups)), plan.groups)),
        psu=psu,
        design=Design(np.arange(psus) // PSUS, np.ones(psus, np.int64)),
    )
