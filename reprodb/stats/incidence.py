"""The incidence of operative menopause, from recalled ages (MacMahon and Worcester 1966, Table A).

It assumes that operations were as common in every birth cohort, and are remembered alike.
"""

from dataclasses import dataclass

import numpy as np

from reprodb.stats.design import Sample
from reprodb.stats.estimates import Floats, Ints
from reprodb.stats.proportions import Proportion, korn_graubard

CONVENTIONS = ("sum", "product")


@dataclass(frozen=True)
class Band:
    """One age band. Its numbers of women are weighted if the sample is."""

    at_risk: float
    """Every older respondent, and half of those in the band."""
    operations: float
    rate: Proportion
    cumulative: Proportion
    at_risk_menstruating: float
    rate_menstruating: Proportion


def incidence(
    interviewed: Ints, operated: Ints, sample: Sample, menstruating: Floats, convention: str = "sum"
) -> list[Band]:
    """The table, from the band of each kind's interview and of its operation (-1 for none).

    `menstruating` is the share still menstruating at the start of each band, taken as known.

    Those at risk include women already operated on, so each rate is a share of all women and
    the rates add up: `sum`. The paper's `product`, 1 - product(1 - rate), discounts twice.
    """
    bands = np.arange(len(menstruating))
    exposure = (interviewed[:, None] > bands) + (interviewed[:, None] == bands) / 2
    case = (operated[:, None] == bands).astype(float)
    at_risk, operations, women = sample.weight @ exposure, sample.weight @ case, sample.n @ exposure
    divisor = np.where(at_risk > 0, at_risk, np.inf)
    rates = operations / divisor
    influence = (case - rates * exposure) / divisor
    if convention == "sum":
        cumulative, carried = np.cumsum(rates), np.cumsum(influence, axis=1)
    else:
        cumulative = 1 - np.cumprod(1 - rates)
        carried = np.cumsum(influence / np.maximum(1 - rates, 1e-12), axis=1) * (1 - cumulative)
    both = np.hstack([influence, carried])
    spread, df = sample.spread(both, model=sample.unclustered(both)), sample.df()
    variances = np.column_stack([spread.variances, spread.guarded]).reshape(2, -1, 2)

    def share(value: float, pair: Floats, n: float) -> Proportion:
        return korn_graubard(float(value), pair[0], n, df, pair[1]) if n > 0 else Proportion()

    return [
        Band(
            float(at_risk[band]),
            float(operations[band]),
            share(rates[band], variances[0, band], women[band]),
            share(cumulative[band], variances[1, band], women[0] * (at_risk[band] > 0)),
            float(at_risk[band] * still),
            share(rates[band] / still, variances[0, band] / still**2, women[band] * still)
            if still > 0
            else Proportion(),
        )
        for band, still in enumerate(menstruating)
    ]
