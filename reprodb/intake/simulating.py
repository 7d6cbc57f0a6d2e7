"""Simulated studies, whose true parameters are known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from scipy.special import expit, logit, ndtr

from reprodb.errors import UsageError
from reprodb.files.columns import Column
from reprodb.intake.storing import How, Progress, store_sheet
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import BY_NAME, ID
from reprodb.questionnaire.sheets import Sheet
from reprodb.store import studies
from reprodb.store.changes import changing
from reprodb.store.database import Database

Array = NDArray[Any]
Draws = dict[str, Array]
"""By field: numbers, with NaN for a blank. A code is its index in the field's choices."""

MENARCHE_MEDIAN, MENARCHE_SLOPE = 12.8, 1.4
MENOPAUSE_MEDIAN, MENOPAUSE_SLOPE = 50.5, 0.45  # of women who do not smoke
SMOKERS, SMOKING_SHIFT = 0.25, -1.5
CORRELATION = 0.03  # between the normal scores of two women in one PSU
HEAPED = 0.3  # the share who round their age at natural menopause to a multiple of 5
# The cumulative hazard of an operation: 0.005 a year from 25, 0.012 from 35, 0.02 from 45.
_HAZARD_AGES, _CUMULATIVE_HAZARD = (25, 35, 45, 145), (0, 0.05, 0.17, 2.17)

_YES, _NO, _BLANK = 0.0, 1.0, np.nan
_SMOKING = Field("smoking", Kind.YES_NO, "Does she smoke?")
_SHARES = {
    "race": (0.7, 0.2, 0.1),
    "marital_status": (0.6, 0.1, 0.1, 0.05, 0.15),
    "family_income": (0.15, 0.2, 0.3, 0.2, 0.15),
}
_MOST_WOMEN = 20_000_000


@dataclass(frozen=True)
class Simulation:
    """A simulated study, and the truth about it."""

    study: str
    n: int
    seed: int
    truth: Mapping[str, float]
    planted: Mapping[str, Sequence[str]]
    """The ids of the records with a planted error, by the check that should find it."""


def simulate(
    db: Database,
    *,
    study: str,
    n: int,
    seed: int,
    strata: int | None = None,
    errors: float = 0.005,
    progress: Progress | None = None,
) -> Simulation:
    """Make a new study of `n` simulated women aged 8 to 79. The same seed gives the same women.

    Each stratum has four PSUs; by default there is a stratum for 200 women, up to 200 strata.
    `errors` is the share of records given a keying error. docs/simulation.md has the model.
    """
    strata = min(max(n // 200, 1), 200) if strata is None else strata
    if not 0 <= n <= _MOST_WOMEN:
        raise UsageError(f"--n must be from 0 to {_MOST_WOMEN:,}.")
    if not 1 <= strata <= _MOST_WOMEN:
        raise UsageError(f"--strata must be from 1 to {_MOST_WOMEN:,}.")
    if seed < 0 or not 0 <= errors <= 0.1:
        raise UsageError("--seed must be 0 or more, and --errors from 0 to 0.1.")
    sheet, planted = draw(n, seed, strata, errors)
    with changing(db, "simulate") as change:
        title = f"Simulated: {n:,} women in {strata} strata, seed {seed}, error share {errors:g}"
        created = studies.create(change, study, "simulated", title=title)
        store_sheet(change, created, sheet, How(progress=progress))
    return Simulation(study, n, seed, truth(), planted)


def truth() -> dict[str, float]:
    """The parameters, and two medians that follow from them.

    `menopause_median` is of all women. `status_quo_median` is the age at which natural menopause
    is as common as menstruating, which is lower: an operation takes only women who menstruate.
    """
    ages = np.arange(0, 100, 0.001)
    stopped = (1 - SMOKERS) * expit(MENOPAUSE_SLOPE * (ages - MENOPAUSE_MEDIAN))
    stopped += SMOKERS * expit(MENOPAUSE_SLOPE * (ages - MENOPAUSE_MEDIAN - SMOKING_SHIFT))
    intact = np.exp(-np.interp(ages, _HAZARD_AGES, _CUMULATIVE_HAZARD))
    natural = np.cumsum(np.gradient(stopped) * intact)
    return {
        "menarche_median": MENARCHE_MEDIAN,
        "menarche_slope": MENARCHE_SLOPE,
        "menopause_median": round(float(ages[np.argmax(stopped >= 0.5)]), 2),
        "status_quo_median": round(float(ages[np.argmax(natural >= (1 - stopped) * intact)]), 2),
        "nonsmoker_median": MENOPAUSE_MEDIAN,
        "smoking_shift": SMOKING_SHIFT,
        "menopause_slope": MENOPAUSE_SLOPE,
    }


def draw(n: int, seed: int, strata: int, errors: float) -> tuple[Sheet, dict[str, list[str]]]:
    """The simulated women as a sheet, and the ids of those with each kind of planted error."""
    rng = np.random.default_rng(seed)
    cluster = np.arange(n) % (strata * 4)
    age = rng.uniform(8, 80, n)
    women = _design(rng, cluster, strata) | _covariates(rng, age)
    women |= _periods(rng, age, cluster, smokes=women["smoking"] == _YES)
    planted = _plant_errors(rng, women, round(n * errors))
    ids = pa.array([f"sim-{number:0{len(str(n))}d}" for number in range(1, n + 1)], pa.string())
    columns = [Column(ID, ids, np.arange(n, dtype=np.uint32))]
    columns += [_column(name, women.pop(name)) for name in list(women)]
    sheet = Sheet(columns, np.arange(1, n + 1), variables=[_SMOKING])
    return sheet, {check: ids.take(places).to_pylist() for check, places in planted.items()}


def _design(rng: np.random.Generator, cluster: Array, strata: int) -> Draws:
    stratum = cluster // 4
    weight = rng.uniform(500, 3000, strata)[stratum] * rng.lognormal(0, 0.3, len(cluster))
    return {
        "stratum": stratum + 1,
        "psu": cluster % 4 + 1,
        "sample_weight": weight.round(2),
        "region": stratum % 3,
        "population_size": stratum % 5,
    }


def _covariates(rng: np.random.Generator, age: Array) -> Draws:
    n, adult = len(age), age >= 18
    women = {name: rng.choice(len(p), n, p=p).astype(float) for name, p in _SHARES.items()}
    grown = np.interp(age, (8, 16), (0.79, 1))
    height = rng.normal(161, 6.5, n).clip(138, 186) * grown
    return women | {
        "age": np.floor(age),
        "birth_year": np.floor(2020.5 - age),
        "marital_status": np.where(adult, women["marital_status"], _BLANK),
        "parity": np.where(adult, rng.poisson(np.interp(age, (18, 40), (0.1, 2.4))), _BLANK),
        "height_cm": height.round(1),
        "weight_kg": (rng.lognormal(3.22, 0.16, n).clip(17) * grown * (height / 100) ** 2).round(1),
        "skinfold_cm": rng.lognormal(1.3, 0.35, n).clip(0.8, 11).round(1),
        "smoking": _yes_no(rng.random(n) < SMOKERS, asked=adult),
    }


def _periods(rng: np.random.Generator, age: Array, cluster: Array, smokes: Array) -> Draws:
    n = len(age)

    def logistic(median: Array | float, slope: float) -> Array:
        """Alike within a PSU through a normal copula, so that the margin stays logistic."""
        shared = rng.normal(size=cluster.max(initial=0) + 1)[cluster]
        score = np.sqrt(CORRELATION) * shared + np.sqrt(1 - CORRELATION) * rng.normal(size=n)
        return np.asarray(median + logit(ndtr(score)) / slope)

    menarche = logistic(MENARCHE_MEDIAN, MENARCHE_SLOPE).clip(5)
    menopause = logistic(MENOPAUSE_MEDIAN + SMOKING_SHIFT * smokes, MENOPAUSE_SLOPE).clip(25)
    operation = np.interp(rng.exponential(size=n), _CUMULATIVE_HAZARD, _HAZARD_AGES)

    started = menarche <= age
    operative = started & (operation <= np.minimum(age, menopause))
    natural = started & (menopause <= age) & ~operative
    stopped = operative | natural
    menstruating = started & ~stopped
    rounded = np.round(np.floor(menopause) / 5) * 5
    recalled = np.where((rng.random(n) < HEAPED) & (rounded <= age), rounded, np.floor(menopause))
    age_stopped = np.where(operative, np.floor(operation), np.where(natural, recalled, _BLANK))
    later = natural & (operation <= age) & (np.floor(operation) > recalled)
    hysterectomy = operative | later
    ovaries = hysterectomy & (rng.random(n) < 0.4)
    pregnant = menstruating & (age >= 18) & (age < 42) & (rng.random(n) < 0.05)
    begun = ~pregnant & (menopause - rng.exponential(2.5, n) <= age)
    return {
        "periods_started": _yes_no(started),
        "age_at_menarche": np.where(started, np.floor(menarche), _BLANK),
        "periods_stopped": _yes_no(stopped, asked=started),
        "age_stopped": age_stopped,
        "stopped_by_operation": _yes_no(operative, asked=stopped),
        "begun_to_stop": _yes_no(begun, asked=menstruating),
        "pregnant": _yes_no(pregnant, asked=menstruating),
        "hysterectomy": _yes_no(hysterectomy, asked=age >= 18),
        "hysterectomy_age": np.where(hysterectomy, np.floor(operation), _BLANK),
        "both_ovaries_removed": _yes_no(ovaries, asked=age >= 18),
        "both_ovaries_removed_age": np.where(ovaries, np.floor(operation), _BLANK),
    }


def _plant_errors(rng: np.random.Generator, women: Draws, count: int) -> dict[str, Array]:
    """Spoil `count` records, if there are enough. No error alters a status, so the truth holds."""
    age, operative = women["age"], women["stopped_by_operation"] == _YES
    unconfirmed = {"hysterectomy": _NO, "hysterectomy_age": _BLANK}
    unconfirmed |= {"both_ovaries_removed": _NO, "both_ovaries_removed_age": _BLANK}
    errors: dict[str, tuple[Array, Mapping[str, Array | float]]] = {
        "operative_unconfirmed": (operative, unconfirmed),
        "ages_out_of_order": (operative & (age < 60), {"age_stopped": age + 10}),
        "pregnant_yet_stopping": (women["pregnant"] == _YES, {"begun_to_stop": _YES}),
        "skipped_branch": (women["periods_stopped"] == _NO, {"stopped_by_operation": _NO}),
        "implausible_measurement": (age >= 18, {"height_cm": (women["height_cm"] / 2.54).round()}),
    }
    clean = np.ones(len(age), bool)
    planted = {}
    for number, (check, (eligible, values)) in enumerate(errors.items()):
        share = len(range(number, count, len(errors)))
        chosen = np.sort(rng.permutation(np.flatnonzero(eligible & clean))[:share])
        for name, value in values.items():
            women[name][chosen] = np.broadcast_to(value, age.shape)[chosen]
        clean[chosen], planted[check] = False, chosen
    return planted


def _yes_no(yes: Array, asked: Array | bool = True) -> Array:
    return np.where(asked, np.where(yes, _YES, _NO), _BLANK)


def _column(name: str, draws: Array) -> Column:
    column = Column.of(name, pa.array(draws, from_pandas=True).cast(pa.string()))
    if choices := BY_NAME.get(name, _SMOKING).choices:
        return column.recode(lambda index: index and choices[int(index)])
    return column
