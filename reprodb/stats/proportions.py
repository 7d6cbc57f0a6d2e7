"""Shares and means, with Korn-Graubard intervals and the NCHS standard of reliability."""

import math
from dataclasses import dataclass, replace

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

    The interval is R's `svyciprop(method = "beta")`, unless that takes an effective size over n;
    for independent women it is Clopper and Pearson's.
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


def korn_graubard(
    share: float, variance: float, n: float, df: float, floor: float = 0
) -> Proportion:
    """The exact binomial interval, at the number of independent women who would be as precise.

    By the NCHS standard that number is at most `n`, which a share of 0 or 1 takes, having no
    variance to go by. It shrinks further for a variance that rests on few degrees of freedom.
    The interval takes no variance below `floor`.
    """
    if math.isnan(variance) or not 0 <= share <= 1:
        return Proportion(share)
    guarded = max(variance, floor)
    effective = min(share * (1 - share) / guarded, n) if 0 < share < 1 and guarded > 0 else n
    size = effective * allowance(n, df)
    events, others = size * share, size * (1 - share)
    lower = float(special.betaincinv(events, others + 1, TAIL)) if share > 0 else 0.0
    upper = float(special.betaincinv(events + 1, others, 1 - TAIL)) if share < 1 else 1.0
    reliable = is_reliable(share, upper - lower, n, effective)
    return Proportion(share, root(variance), lower, upper, reliable)


def allowance(n: float, df: float) -> float:
    """Korn and Graubard's factor, at most 1, for a size from a variance on `df` degrees."""
    if math.isinf(df):
        return 1.0
    return min((critical(max(n - 1, 1)) / critical(max(df, 1))) ** 2, 1.0)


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
    others = weight**2 / sample.squares.sum() - 1  # Kish's effective size, less one
    model = np.array([[variance(values, sample) / others if others > 1e-9 else math.nan]])
    spread = sample.spread(((values - centre) / weight)[:, None], model=model)
    return (spread if sample.survey else replace(spread, group_df=n - 1)).estimate(centre)


def variance(values: Floats, sample: Sample) -> float:
    """The mean squared deviation among the women: its divisor is n, not n - 1."""
    if not sample.present.any():
        return math.nan
    centre = np.average(values, weights=sample.weight)
    return float(np.average((values - centre) ** 2, weights=sample.weight))
