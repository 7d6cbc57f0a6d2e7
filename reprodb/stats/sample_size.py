"""How many women a survey needs in order to estimate a proportion (Singh 2021, section 3)."""

import math
from dataclasses import dataclass
from statistics import NormalDist

from reprodb.errors import UsageError


@dataclass(frozen=True)
class SampleSize:
    n: int
    """The answers needed, to the nearest woman as in the paper."""
    n_with_extra: int
    """The women to approach."""
    unrounded: float


def sample_size(
    *,
    proportion: float,
    margin: float,
    confidence: float = 0.95,
    design_effect: float = 1.0,
    extra: float = 0.1,
) -> SampleSize:
    """n = design effect * z^2 p (1 - p) / margin^2, in a large population.

    `margin` is half the width of the interval, and `extra` is added for those who will not
    answer. All but the design effect are fractions: 0.05 is five points.
    """
    for name, value in (("proportion", proportion), ("margin", margin), ("confidence", confidence)):
        if not 1e-6 <= value < 1:
            raise UsageError(f"--{name} {value:g} is not between 0 and 1. Write 5% as 0.05.")
    if not 0 < design_effect <= 1000:
        raise UsageError(f"--design-effect {design_effect:g} must be above 0, and at most 1000.")
    if not 0 <= extra <= 1:
        raise UsageError(f"--extra {extra:g} is not from 0 to 1. Write a tenth as 0.1.")
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    exact = design_effect * z**2 * proportion * (1 - proportion) / margin**2
    n = max(math.floor(exact + 0.5), 1)
    return SampleSize(n, math.floor(n * (1 + extra) + 0.5), exact)
