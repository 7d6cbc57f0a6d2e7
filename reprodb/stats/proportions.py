"""Shares and means, with Korn-Graubard intervals and the NCHS standard of reliability."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import TAIL, Bools, Estimate, Floats, Ints, critical, root


@dataclass(frozen=True)
class Proportion(Estimate):
    """A share between 0 and 1."""

    reliable: bool | None = None
    """By the NCHS standard. None where there is no interval to judge it by."""


def proportions(event: Bools, band: Ints, bands: int, sample: Sample) -> list[Proportion]:
    """The share of each band's weight that has the event.

    The interval is R's `svyciprop(method = "beta")`; for independent women, Clopper and Pearson's.
    """
    weight, n = total(band, sample.weight, bands), total(band, sample.n, bands)
    divisor = np.where(weight > 0, weight, np.inf)
    shares = total(band, sample.weight * event, bands) / divisor
    variances = sample.variances_within(band, (event - shares[band]) / divisor[band], bands)
    columns = np.column_stack([shares, variances, n, sample.df_within(band, bands)]).tolist()
    return [
        korn_graubard(*row) if any_weight else Proportion()
        for row, any_weight in zip(columns, weight > 0, strict=True)
    ]


def proportion(event: Bools, sample: Sample) -> Proportion:
    """The same, of the whole sample."""
    return proportions(event, np.zeros(len(event), np.int64), 1, sample)[0]


def korn_graubard(share: float, variance: float, n: float, df: float) -> Proportion:
    """The exact binomial interval, at the number of independent women who would be as precise.

    That number shrinks further for a variance that rests on few degrees of freedom. A share of
    0 or 1 has no variance to go by, and takes the `n` women themselves.
    """
    if math.isnan(variance) or not 0 <= share <= 1:
        return Proportion(share)
    size = share * (1 - share) / variance if 0 < share < 1 and variance > 1e-20 else n
    effective = size
    if math.isfinite(df):
        size *= (critical(max(n - 1, 1)) / critical(max(df, 1))) ** 2
    events, others = size * share, size * (1 - share)
    lower = float(special.betaincinv(events, others + 1, TAIL)) if share > 0 else 0.0
    upper = float(special.betaincinv(events + 1, others, 1 - TAIL)) if share < 1 else 1.0
    reliable = is_reliable(share, upper - lower, n, effective)
    return Proportion(share, root(variance), lower, upper, reliable)


def is_reliable(share: float, width: float, n: float, effective_n: float) -> bool:
    """The NCHS data presentation standard for proportions, given the interval's width."""
    if round(min(n, effective_n), 6) < 30 or width >= 0.30:
        return False
    return bool(width <= 0.05 or width <= 1.3 * share)


def mean(values: Floats, sample: Sample) -> Estimate:
    """With a t interval: on n - 1 degrees of freedom for independent women."""
    weight, n = sample.weight.sum(), sample.n.sum()
    if weight == 0:
        return Estimate()
    centre = float(sample.weight @ values / weight)
    model = np.array([[variance(values, sample) / (n - 1) if n > 1 else math.nan]])
    spread = sample.spread(((values - centre) / weight)[:, None], model=model)
    return Estimate.symmetric(centre, spread.variances[0], spread.df if sample.survey else n - 1)


def variance(values: Floats, sample: Sample) -> float:
    """The mean squared deviation among the women: its divisor is n, not n - 1."""
    if not sample.present.any():
        return math.nan
    centre = np.average(values, weights=sample.weight)
    return float(np.average((values - centre) ** 2, weights=sample.weight))
