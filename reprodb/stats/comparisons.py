"""Compare the curves of subgroups, which under a design are correlated through shared PSUs.

Tests of equality are score tests: they fit only the model in which the groups are alike. So they
need no small group's own curve, whose estimates are skewed and whose variance is unsure.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from reprodb.stats.curves import Curve
from reprodb.stats.design import Sample, Spread, blocks
from reprodb.stats.estimates import Estimate, Floats, Ints, NotEstimableError
from reprodb.stats.newton import Height, Likelihood, climb

MEDIAN, SLOPE = 0, 1

HYPOTHESES = {
    "median": ((), (MEDIAN,)),
    "slope": ((MEDIAN,), (SLOPE,)),
    "both": ((), (MEDIAN, SLOPE)),
}
"""For each test: what each group has of its own in the smaller model, and what the larger adds."""


class Member(NamedTuple):
    """One group, as a method puts it forward for comparison."""

    sample: Sample
    likelihood: Callable[[Floats], Likelihood]
    """Its first parameter moves the curve along the ages, and its second is the slope."""
    start: Floats
    """Those two, for all the groups together. Any others are the group's own estimates of what
    is not being compared: they stay as they are, and count as known if they are zero."""
    two_sided: bool
    """Whether some of its women have had the event and some had yet to."""


@dataclass(frozen=True)
class Equality:
    """A test that the groups are alike. It is empty if there can be none."""

    chi2: float = math.nan
    df: int | None = None
    p: float = math.nan
    """From chi-square; under a design, from chi2 / df as F on df and df times the design's."""


def difference(curve: Curve, reference: Curve, parameter: int) -> tuple[Estimate, float]:
    """One subgroup's `MEDIAN` or `SLOPE` less another's, and the p that they are equal."""
    pair = (curve, reference)
    spreads = [one.spread.through(np.eye(len(one.parameters))[[parameter]]) for one in pair]
    spread = Spread.joint(spreads).through(np.array([[1.0, -1.0]]))
    value = curve.parameters[parameter] - reference.parameters[parameter]
    return spread.estimate(value), spread.p(value)


def pooled(samples: Sequence[Sample]) -> Sample:
    """The groups' women together, for an estimate whose variance is not wanted."""
    return Sample.of_totals(np.sum([sample.weight for sample in samples], axis=0))


def taking_part(members: Sequence[Member], hypothesis: str) -> list[Member]:
    """A one-sided group's own median is infinite, and in that limit it says nothing of slopes."""
    own, _ = HYPOTHESES[hypothesis]
    return [member for member in members if member.two_sided or MEDIAN not in own]


def equality(members: Sequence[Member], hypothesis: str) -> Equality:
    """Test one of `HYPOTHESES`, among the groups that can take part.

    The scores U of the k added terms have the design's covariance V, and would have V0 among
    independent women with the same weights. chi2 is U'V0⁻¹U, divided by the mean design effect
    tr(V0⁻¹V) / k if that is over 1.
    """
    members, (own, tested) = taking_part(members, hypothesis), HYPOTHESES[hypothesis]
    if len(members) < 2:
        raise NotEstimableError("fewer than two groups have women on both sides of the event")
    # A row of these is one group's median or slope, and a column is one term of a model.
    groups, alike = np.eye(len(members)), np.ones((len(members), 1))
    smaller = np.hstack([_terms(groups if p in own else alike, p) for p in (MEDIAN, SLOPE)])
    added = np.hstack([_terms(groups[:, 1:], p) for p in tested])

    fitted = _fit(members, smaller)
    scores, informations, floors, spreads = zip(*map(_scores, members, fitted), strict=True)
    floor, weighed = blocks(floors), smaller.T @ blocks(informations)
    residuals = added - smaller @ np.linalg.solve(weighed @ smaller, weighed @ added)
    # Combinations of the residuals for which V0 is the identity. A term that follows from the
    # others, such as the slope of a group with one age, is lost here.
    residuals /= np.sqrt(np.maximum((added * (floor @ added)).sum(axis=0), 1e-300))
    variances, axes = np.linalg.eigh(residuals.T @ floor @ residuals)
    distinct = variances > 1e-9
    if not (count := int(distinct.sum())):
        raise NotEstimableError("the groups follow from the women's ages")
    contrasts = (residuals @ axes[:, distinct] / np.sqrt(variances[distinct])).T

    spread = Spread.joint(spreads).through(contrasts)
    if math.isnan(effect := float(spread.variances.mean())):
        raise NotEstimableError("there are too few PSUs")
    chi2 = float(np.sum((contrasts @ np.concatenate(scores)) ** 2)) / max(effect, 1)
    if math.isinf(spread.df):
        return Equality(chi2, count, float(special.chdtrc(count, chi2)))
    return Equality(chi2, count, float(special.fdtrc(count, count * spread.df, chi2 / count)))


def _terms(columns: Floats, parameter: int) -> Floats:
    return np.kron(columns, np.eye(2)[:, [parameter]]).astype(float)


def _fit(members: Sequence[Member], terms: Floats) -> list[Floats]:
    """Each group's parameters, at the maximum of the model with these terms."""
    weights = [member.sample.weight[member.sample.present] for member in members]

    def parameters(coefficients: Floats) -> list[Floats]:
        moves = zip(members, (terms @ coefficients).reshape(-1, 2), strict=True)
        return [np.append(one.start[:2] + move, one.start[2:]) for one, move in moves]

    def height(coefficients: Floats) -> Height:
        each = zip(members, parameters(coefficients), weights, strict=True)
        heights = [member.likelihood(at).height(weight) for member, at, weight in each]
        return Height(
            sum(one.log for one in heights),
            terms.T @ np.concatenate([one.gradient[:2] for one in heights]),
            terms.T @ blocks([one.information[:2, :2] for one in heights]) @ terms,
        )

    return parameters(climb(height, np.zeros(terms.shape[1]))[0])


def _scores(member: Member, parameters: Floats) -> tuple[Floats, Floats, Floats, Spread]:
    """A group's two scores, net of its other parameters': their sum, information, V0 and V."""
    sample, present = member.sample, member.sample.present
    with np.errstate(all="ignore"):
        there = member.likelihood(parameters)
    information = there.information(sample.weight[present])
    others: Ints = 2 + np.flatnonzero(parameters[2:])
    net = np.eye(2, len(parameters))
    net[:, others] = -information[:2, others] @ np.linalg.pinv(information[np.ix_(others, others)])
    scores = np.zeros((len(present), 2))
    scores[present] = there.scores @ net.T
    floor = net @ there.information(sample.squares[present]) @ net.T
    return sample.weight @ scores, net @ information @ net.T, floor, sample.spread(scores)
