"""How the women were drawn, and the sampling variance that follows.

Variances are Taylor-linearised, with PSUs taken as drawn with replacement within strata. They
equal those of R's `survey` package for `svydesign(ids, strata, weights, nest = TRUE)`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from reprodb.stats.estimates import Bools, Floats, Ints

LONELY_RULES = ("adjust", "average", "certainty")
"""For a stratum with one PSU, as in R: measure the PSU from the grand mean; give the stratum
the average variance of the others; or let it add no variance."""


class Cells(NamedTuple):
    """Women counted by kind and by unit. The same pair may come more than once."""

    kind: Ints
    unit: Ints
    n: Floats
    weight: Floats
    squares: Floats
    """The sum of their squared weights."""

    def where(self, wanted: Bools) -> "Cells":
        places = np.flatnonzero(wanted)
        return Cells(*(column[places] for column in self))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Design:
    """The strata and PSUs of a whole study, whichever of its women an estimate uses.

    A *unit* is a PSU, or else a whole stratum in which each woman is a PSU by herself.
    """

    stratum: Ints
    """Of each unit, numbered from 0 without gaps."""
    psus: Ints
    """How many PSUs each unit stands for: 1, or the women of a stratum that has no PSUs."""
    lonely: str | None = None
    """One of `LONELY_RULES`. Without one, a stratum with one PSU makes every variance NaN."""

    @cached_property
    def sizes(self) -> Floats:
        """The number of PSUs in each stratum."""
        return total(self.stratum, self.psus)

    @property
    def df(self) -> int:
        """PSUs minus strata."""
        return int(self.psus.sum()) - len(self.sizes)

    @cached_property
    def factors(self) -> Floats:
        """What multiplies each stratum's sum of squares."""
        alone = self.sizes == 1
        factors = self.sizes / np.maximum(self.sizes - 1, 1)
        factors[alone] = {None: math.nan, "adjust": 1.0}.get(self.lonely, 0.0)
        if alone.all():
            factors[:] = math.nan
        elif self.lonely == "average":
            factors /= 1 - alone.mean()
        return factors

    # Where each woman is a PSU, a stratum's sum of squares about its mean is the women's own
    # squares less their number times the squared mean. Hence the next three.

    def single_squares(self, cells: Cells, kinds: int) -> Floats:
        """By kind, the scaled squared weights of the women who are PSUs by themselves."""
        single = self.psus > 1
        if not single.any():
            return np.zeros(kinds)
        factors = self.factors[self.stratum] * single
        return total(cells.kind, cells.squares * factors[cells.unit], kinds)

    @cached_property
    def signs(self) -> Floats:
        """Whether each unit's squared deviation adds to the variance or is taken from it."""
        return np.where(self.psus > 1, -1.0, 1.0)

    def deviations(self, totals: Floats) -> Floats:
        """Of the units' totals from their strata's means, scaled so that the squares add up."""
        stratum, sizes = self.stratum, self.sizes[self.stratum, None]
        sums = np.zeros((len(self.sizes), totals.shape[1]))
        np.add.at(sums, stratum, totals)
        means = sums[stratum] / sizes
        means *= sizes > 1  # a lone PSU has the grand mean: influences add up to nothing
        deviations = np.where(self.psus[:, None] > 1, means * np.sqrt(sizes), totals - means)
        return deviations * np.sqrt(self.factors[stratum, None])


@dataclass(frozen=True)
class Spread:
    """The sampling variation of some estimates, in a form that can be joined with others'."""

    own: Floats
    """The part of the covariance that women contribute singly."""
    shared: Floats
    """Each unit's scaled deviation, by estimate: the part that other subgroups share."""
    signs: Floats
    df: float
    """For t intervals. Infinite where there is no design."""

    @classmethod
    def simple(cls, covariance: Floats) -> Self:
        return cls(covariance, np.zeros((0, len(covariance))), np.zeros(0), math.inf)

    @classmethod
    def joint(cls, spreads: Sequence["Spread"]) -> Self:
        """Of the estimates of several subgroups of one sample, which have no woman in common."""
        ends = np.cumsum([len(spread.own) for spread in spreads])
        own = np.zeros((ends[-1], ends[-1]))
        for end, spread in zip(ends, spreads, strict=True):
            block = slice(end - len(spread.own), end)
            own[block, block] = spread.own
        shared = np.hstack([spread.shared for spread in spreads])
        return cls(own, shared, spreads[0].signs, spreads[0].df)

    @cached_property
    def covariance(self) -> Floats:
        return self.own + (self.shared.T * self.signs) @ self.shared

    @property
    def variances(self) -> Floats:
        return np.diag(self.covariance)

    def through(self, jacobian: Floats) -> Self:
        """Of functions of the estimates, by the delta method. A row is one function's gradient."""
        return replace(self, own=jacobian @ self.own @ jacobian.T, shared=self.shared @ jacobian.T)


@dataclass(frozen=True)
class Sample:
    """How many women there are of each kind, what they weigh, and how they were drawn."""

    n: Floats
    weight: Floats
    weighted: bool = False
    survey: tuple[Design, Cells] | None = None

    @classmethod
    def of_counts(cls, n: Sequence[float] | Floats) -> Self:
        """Independent women of equal weight."""
        counts = np.asarray(n, dtype=float)
        return cls(counts, counts)

    @classmethod
    def of_totals(cls, weight: Sequence[float] | Floats) -> Self:
        """Published population totals, whose sampling variance cannot be known."""
        return replace(cls.of_counts(weight), weighted=True)

    @classmethod
    def of_survey(cls, design: Design, cells: Cells, kinds: int) -> Self:
        n, weight = total(cells.kind, cells.n, kinds), total(cells.kind, cells.weight, kinds)
        return cls(n, weight, True, (design, cells))

    @property
    def present(self) -> Bools:
        """The kinds that carry any weight."""
        return self.weight > 0

    def keeping(self, kinds: Bools) -> Self:
        """A subgroup. It keeps the whole design, and the numbering of the kinds."""
        survey = self.survey
        if survey and self.n[~kinds].any():
            survey = survey[0], survey[1].where(kinds[survey[1].kind])
        return replace(self, n=self.n * kinds, weight=self.weight * kinds, survey=survey)

    def spread(self, influence: Floats, *, model: Floats | None = None) -> Spread:
        """The variation of estimates that one unit of weight of each kind moves by `influence`.

        `influence` has a row for each kind and a column for each estimate. Independent women
        get `model`, such as a likelihood's inverse information, if it is given.
        """
        if self.survey:
            return _linearised(*self.survey, influence)
        own = (influence.T * self.n) @ influence if model is None else model
        return Spread.simple(own * math.nan if self.weighted else own)

    def variances_within(self, band: Ints, influence: Floats, bands: int) -> Floats:
        """Of one estimate in each band, to which only that band's kinds contribute."""
        if self.survey is None:
            return total(band, self.n * influence**2, bands) * (math.nan if self.weighted else 1)
        design, cells = self.survey
        totals = self._by_unit(band, cells.weight * influence[cells.kind], bands)
        own = total(band, design.single_squares(cells, len(band)) * influence**2, bands)
        variances = own + design.signs @ design.deviations(totals) ** 2
        return np.where(self._occupied(band, bands).sum(axis=0) > 1, variances, math.nan)

    def df_within(self, band: Ints, bands: int) -> Floats:
        """PSUs minus strata, of those that hold women of each band: R's `degf` of a subset."""
        if self.survey is None:
            return np.full(bands, math.inf)
        psus, stratum = self._occupied(band, bands), self.survey[0].stratum
        strata = [np.count_nonzero(total(stratum, column)) for column in psus.T]
        return np.asarray(psus.sum(axis=0) - strata, dtype=float)

    def df(self) -> float:
        """The same, of all these women."""
        return float(self.df_within(np.zeros(len(self.n), np.int64), 1)[0])

    def _occupied(self, band: Ints, bands: int) -> Floats:
        """How many of each unit's PSUs hold women of each band."""
        assert self.survey
        design, cells = self.survey
        women = self._by_unit(band, cells.n * (cells.weight > 0), bands)
        return np.minimum(women, design.psus[:, None])

    def _by_unit(self, band: Ints, values: Floats, bands: int) -> Floats:
        assert self.survey
        design, cells = self.survey
        place = cells.unit * bands + band[cells.kind]
        return total(place, values, len(design.psus) * bands).reshape(len(design.psus), bands)


def total(index: Ints, values: Floats | Ints, length: int = 0) -> Floats:
    """The sum of the values at each index."""
    return np.bincount(index, values, length).astype(float, copy=False)


def _linearised(design: Design, cells: Cells, influence: Floats) -> Spread:
    units = len(design.psus)
    totals = np.column_stack(
        [total(cells.unit, cells.weight * column[cells.kind], units) for column in influence.T]
    )
    own = (influence.T * design.single_squares(cells, len(influence))) @ influence
    # Inside one PSU the influences cancel, which would pass for a variance of nothing.
    if np.minimum(total(cells.unit, cells.n * (cells.weight > 0), units), design.psus).sum() < 2:
        own *= math.nan
    return Spread(own, design.deviations(totals), design.signs, design.df)
