"""Covariates, as shifts of the median in years: one model, with one slope for every woman."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reprodb.analysis.rows import References, Row, estimate, not_estimable, number
from reprodb.counts.tallies import Group, Tally
from reprodb.stats.curves import Curve
from reprodb.stats.design import Sample
from reprodb.stats.estimates import Bools, Estimate, Floats, NotEstimableError, two_sided_p

Fit = Callable[[Sample, Floats], Curve]
"""Fits a sample, given each kind's terms."""


class _Term(NamedTuple):
    key: Row
    values: Floats
    """By kind."""
    women: float
    note: str | None = None


def shifts(tally: Tally, fit: Fit, had: Bools, not_yet: Bools, chosen: References) -> list[Row]:
    """Within each group, each covariate's shift adjusted for the others.

    A category is compared with its reference, by default the first. A number gives the shift for
    one unit more, among the women whose value is known. `had` marks the kinds whose event is
    known to have come by some age, and `not_yet` those known to have been without it at some age.
    """
    rows = []
    for group in tally.groups if tally.terms else ():
        sample, terms = _terms(tally, group, had, not_yet, chosen)
        usable = [term for term in terms if term.note is None]
        found, failure, df = {}, None, 0.0
        try:
            if usable:
                columns = np.column_stack([term.values for term in usable])
                curve = fit(sample, _independent(columns, sample))
                found = {id(term): curve.estimate(place) for place, term in enumerate(usable, 2)}
                df = curve.spread.df
        except NotEstimableError as error:
            failure = not_estimable(error)
        for term in terms:
            years = found.get(id(term), Estimate())
            rows.append(
                {**group.key, **term.key, "n": number(term.women), **estimate("years", years)}
                | {"p": two_sided_p(years, df), "note": term.note or failure}
            )
    return rows


def _terms(
    tally: Tally, group: Group, had: Bools, not_yet: Bools, chosen: References
) -> tuple[Sample, list[_Term]]:
    """The women whom the model can use, and its terms."""
    sample = group.sample
    for _, values in tally.terms:
        sample = sample.keeping(~np.isnan(values))
    # The shift of a category in which all or none have had the event is infinite. In that limit
    # its women say nothing about the other terms, so the model goes on without them.
    everyone, one_sided = sample, set()
    for grouping, codes in tally.terms:
        for code in np.unique(codes[everyone.present]) if grouping.labels else ():
            members = everyone.present & (codes == code)
            if not (had[members].any() and not_yet[members].any()):
                one_sided.add((grouping.name, code))
                sample = sample.keeping(codes != code)

    terms = []
    for grouping, values in tally.terms:
        key: Row = {"variable": grouping.name, "level": None, "reference": None}
        if not grouping.labels:
            if sample.present.any():
                values = values - values[sample.present].mean()
            terms.append(_Term(key, values, sample.n.sum()))
            continue
        levels = {grouping.labels[code]: code for code in np.unique(values[everyone.present])}
        sound = [name for name, code in levels.items() if (grouping.name, code) not in one_sided]
        reference = chosen.get(grouping.name) or next(iter(sound or levels), None)
        for name, code in levels.items():
            note = None
            if name not in sound:
                note = "Not estimable: all of these women have had the event, or none has."
            elif reference not in sound:
                note = "Not estimable: the reference group has too few women."
            if name != reference:
                women = (everyone if note else sample).n[values == code].sum()
                level = key | {"level": name, "reference": reference}
                terms.append(_Term(level, (values == code).astype(float), women, note))
        if reference not in sound:  # the other terms must still be adjusted for this one
            sample = sample.keeping(np.zeros(len(values), bool))
    return sample, terms


def _independent(terms: Floats, sample: Sample) -> Floats:
    used = terms[sample.present]
    if len(used) and np.linalg.matrix_rank(used - used.mean(axis=0)) < terms.shape[1]:
        raise NotEstimableError("a covariate is constant, or follows from the others")
    return terms
