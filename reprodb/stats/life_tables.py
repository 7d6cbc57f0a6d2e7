"""Life tables of the wait for menarche, read like those of mortality (Aryal 2010, Singh 2021)."""

import math
from dataclasses import dataclass

import numpy as np

from reprodb.stats.curves import LOGIT, Link
from reprodb.stats.estimates import Floats

RADIX = 100_000
CONVENTIONS = ("exact", "aryal", "singh")


@dataclass(frozen=True)
class LifeTable:
    """A column for each function, and a row for each interval of exact age from birth."""

    age_from: Floats
    age_to: Floats
    """Infinite where the last interval is open."""
    waiting: Floats
    """l: how many of 100,000 have not had the event at the interval's start."""
    chance: Floats
    """q: the share of those who have it during the interval."""
    years: Floats
    """L: the years that they spend waiting in the interval."""

    @property
    def years_left(self) -> Floats:
        """T: the years of waiting from the interval's start onwards."""
        return np.cumsum(self.years[::-1])[::-1]

    @property
    def expectation(self) -> Floats:
        """e: the mean wait of those still waiting. NaN where there are none."""
        return _ratio(self.years_left, self.waiting)


def from_curve(
    location: float,
    scale: float,
    link: Link = LOGIT,
    convention: str = "exact",
    ages: tuple[int, int] | None = None,
) -> LifeTable:
    """A row from birth, then one for each year of `ages` (by default, where the curve rises).

    - `exact` integrates the curve and leaves the last row open, so that e(0) is the mean age.
    - `aryal` joins the birthdays by straight lines, and stops at the last.
    - `singh` does so too, but puts those waiting at x + 1 in the row for x and closes the table
      with none. It makes the wait a year too short, and serves only to reproduce that paper.
    """
    first, last = ages or _span(location, scale, link, convention)
    starts = np.array([0, *range(max(first, 1), last + 1)], dtype=float)
    edges = np.append(starts, np.inf if convention == "exact" else last + 1)
    z = (edges - location) / scale
    if convention == "exact":
        waiting = RADIX * link.cdf(-z)
        years = -np.diff(RADIX * scale * link.tail_area(z[:-1]), append=0)
        return _table(edges, waiting, years)
    if convention == "aryal":
        return from_shares(edges[1:], link.cdf(z[1:]))
    return from_shares(edges[1:], np.append(link.cdf(z[2:]), 1))


def from_shares(ages: Floats, shares: Floats) -> LifeTable:
    """From the share who have had the event by each exact age, joined by straight lines.

    The wait of those who are left at the last age is not counted.
    """
    if ages[0] > 0:
        ages, shares = np.append(0.0, ages), np.append(0.0, shares)
    waiting = RADIX * (1 - shares)
    return _table(ages, waiting, np.diff(ages) * (waiting[:-1] + waiting[1:]) / 2)


def _span(location: float, scale: float, link: Link, convention: str) -> tuple[int, int]:
    def age(share: float) -> float:
        return min(location + scale * float(link.quantile(np.array(share))), 120)

    if convention == "singh":  # the rows that his three tables have
        return math.ceil(age(0.005)), max(17, math.floor(age(0.99)))
    return math.floor(age(0.001)), math.ceil(age(0.9999))


def _table(edges: Floats, waiting: Floats, years: Floats) -> LifeTable:
    chance = _ratio(-np.diff(waiting), waiting[:-1])
    return LifeTable(edges[:-1], edges[1:], waiting[:-1], chance, years)


def _ratio(top: Floats, bottom: Floats) -> Floats:
    return top / np.where(bottom > 0, bottom, np.nan)
