"""How the women were drawn, and the sampling variance that follows.

Variances are Taylor-linearised, with PSUs taken as drawn with replacement within strata. They
equal those of R's `survey` package for `svydesign(ids, strata, weights, nest = TRUE)`.

With unequal weights a few women carry a small group, and its linearised variance is too low just
when its estimate is furthest out. So an interval never takes a variance below the *floor*, that of
independent women with the same weights, and its t counts only the PSUs that hold the group.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from reprodb.stats.estimates import Bools, Estimate, Floats, Ints, two_sided_p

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
        return factors

    # `held` has a row for each unit and a column for each set of women: how many of the unit's
    # PSUs hold any of them.

    def df_of(self, held: Floats) -> Floats:
        """PSUs minus strata, of those that hold each set: R's `degf` of a subset."""
        return np.asarray(held.sum(axis=0) - np.count_nonzero(self._by_stratum(held), axis=0))

    def scale(self, held: Floats) -> Floats:
        """What multiplies each set's variance. As in R, `average` looks only at its own strata.

        Inside one PSU the influences cancel, which would pass for a variance of nothing.
        """
        scale = np.where(held.sum(axis=0) > 1, 1.0, math.nan)
        if self.lonely != "average":
            return scale
        strata = self._by_stratum(held) > 0
        measured = strata[self.sizes > 1].sum(axis=0)
        return np.asarray(scale * strata.sum(axis=0) / np.where(measured > 0, measured, math.nan))

    def _by_stratum(self, values: Floats) -> Floats:
        sums = np.zeros((len(self.sizes), values.shape[1]))
        np.add.at(sums, self.stratum, values)
        return sums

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
        means = self._by_stratum(totals)[stratum] / sizes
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
    floor: Floats
    """The covariance that independent women with the same weights would give, by the model."""
    design: Design | None
    held: Floats
    """One column: how many of each unit's PSUs hold these women."""
    group_df: float
    """For t intervals: their own PSUs minus strata, at least 1. Infinite without a design."""

    @classmethod
    def simple(cls, covariance: Floats) -> Self:
        no_units = np.zeros((0, len(covariance)))
        return cls(covariance, no_units, covariance, None, np.zeros((0, 1)), math.inf)

    @classmethod
    def joint(cls, spreads: Sequence["Spread"]) -> Self:
        """Of the estimates of several subgroups of one sample, which have no woman in common."""
        design, held = spreads[0].design, np.sum([spread.held for spread in spreads], axis=0)
        return cls(
            blocks([spread.own for spread in spreads]),
            np.hstack([spread.shared for spread in spreads]),
            blocks([spread.floor for spread in spreads]),
            design,
            np.minimum(held, design.psus[:, None]) if design else held,
            min(spread.group_df for spread in spreads),
        )

    @property
    def df(self) -> float:
        """Of the whole design. Infinite where there is none."""
        return self.design.df if self.design else math.inf

    @cached_property
    def covariance(self) -> Floats:
        if self.design is None:
            return self.own
        between = (self.shared.T * self.design.signs) @ self.shared
        return (self.own + between) * float(self.design.scale(self.held)[0])

    @property
    def variances(self) -> Floats:
        return np.diag(self.covariance)

    @property
    def guarded(self) -> Floats:
        """The variances that intervals and tests take: none is below the floor."""
        return np.maximum(self.variances, np.diag(self.floor))

    def estimate(self, value: float, place: int = 0) -> Estimate:
        """With the standard error as it is, and the interval of the guarded variance."""
        wide = Estimate.symmetric(value, self.guarded[place], self.group_df)
        return wide.with_variance(self.variances[place])

    def p(self, value: float, place: int = 0) -> float:
        """That the true value is zero. It is under 0.05 just when the interval excludes zero."""
        wide = Estimate.symmetric(value, self.guarded[place], self.group_df)
        return two_sided_p(wide, self.group_df)

    def through(self, jacobian: Floats) -> Self:
        """Of functions of the estimates, by the delta method. A row is one function's gradient."""
        own, floor = (jacobian @ part @ jacobian.T for part in (self.own, self.floor))
        return replace(self, own=own, shared=self.shared @ jacobian.T, floor=floor)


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

    @cached_property
    def squares(self) -> Floats:
        """The sum of the squared weights of each kind."""
        if self.survey is None:
            return self.n
        cells = self.survey[1]
        return total(cells.kind, cells.squares, len(self.n))

    def keeping(self, kinds: Bools) -> Self:
        """A subgroup. It keeps the whole design, and the numbering of the kinds."""
        survey = self.survey
        if survey and self.n[~kinds].any():
            survey = survey[0], survey[1].where(kinds[survey[1].kind])
        return replace(self, n=self.n * kinds, weight=self.weight * kinds, survey=survey)

    def spread(self, influence: Floats, *, model: Floats | None = None) -> Spread:
        """The variation of estimates that one unit of weight of each kind moves by `influence`.

        `influence` has a row for each kind and a column for each estimate. `model` is their
        covariance among independent women with these weights, such as a likelihood's inverse
        information. Without a design it is the answer, and with one it is the floor.
        """
        if self.survey:
            return self._linearised(influence, model)
        own = (influence.T * self.n) @ influence if model is None else model
        return Spread.simple(own * math.nan if self.weighted else own)

    def unclustered(self, influence: Floats) -> Floats:
        """A `model` for `spread`: independent women, whose weights say nothing of their answers."""
        moments = (influence.T * self.weight) @ influence
        return moments * float(self.squares.sum() / max(self.weight.sum(), 1e-300))

    def variances_within(self, band: Ints, influence: Floats, bands: int) -> Floats:
        """Of one estimate in each band, to which only that band's kinds contribute."""
        if self.survey is None:
            return total(band, self.n * influence**2, bands) * (math.nan if self.weighted else 1)
        design, cells = self.survey
        totals = self._by_unit(band, cells.weight * influence[cells.kind], bands)
        own = total(band, design.single_squares(cells, len(band)) * influence**2, bands)
        variances = own + design.signs @ design.deviations(totals) ** 2
        return np.asarray(variances * design.scale(self._held(band, bands)))

    def df_within(self, band: Ints, bands: int) -> Floats:
        """PSUs minus strata, of those that hold women of each band: R's `degf` of a subset."""
        if self.survey is None:
            return np.full(bands, math.inf)
        return self.survey[0].df_of(self._held(band, bands))

    def df(self) -> float:
        """The same, of all these women."""
        return float(self.df_within(np.zeros(len(self.n), np.int64), 1)[0])

    def _linearised(self, influence: Floats, floor: Floats | None) -> Spread:
        assert self.survey
        design, cells = self.survey
        moves = (cells.weight * column[cells.kind] for column in influence.T)
        totals = np.column_stack([total(cells.unit, move, len(design.psus)) for move in moves])
        own = (influence.T * design.single_squares(cells, len(influence))) @ influence
        held = self._held(np.zeros(len(self.n), np.int64), 1)
        floor = np.zeros_like(own) if floor is None else floor
        df = max(float(design.df_of(held)[0]), 1)
        return Spread(own, design.deviations(totals), floor, design, held, df)

    def _held(self, band: Ints, bands: int) -> Floats:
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


def blocks(squares: Sequence[Floats]) -> Floats:
    """The matrix that has these along its diagonal."""
    ends = np.cumsum([len(square) for square in squares])
    whole = np.zeros((ends[-1], ends[-1]))
    for end, square in zip(ends, squares, strict=True):
        whole[end - len(square) : end, end - len(square) : end] = square
    return whole
