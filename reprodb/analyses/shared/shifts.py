"""Covariates, as shifts of the median in years: one model, with one slope for every woman."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from reprodb.analyses.shared.rows import References, Row, estimate, not_estimable, number
from reprodb.counts.groupings import Grouping
from reprodb.counts.tallies import Tally
from reprodb.stats.curves import Curve
from reprodb.stats.design import Sample
from reprodb.stats.estimates import Bools, Estimate, Floats, NotEstimableError

Fit = Callable[[Sample, Floats], Curve]
"""Fits a sample, given each kind's terms."""

Sides = tuple[Bools, Bools]
"""The kinds whose event is known to have come by some age, and those known to have been without
it at some age."""

UNKNOWN_VALUE = "value unknown"
CODED = "top or bottom code"
ONE_SIDED = "category in which all or none have had the event"
NO_REFERENCE = "no reference group to compare with"


class _Term(NamedTuple):
    key: Row
    values: Floats
    """By kind."""
    women: float
    df: float
    """Of the women in the model, or the lesser of those of a category and its reference."""
    note: str | None = None


@dataclass
class _Usable:
    """The women whom the model can use, and how many it cannot: by covariate and reason."""

    sample: Sample
    lost: dict[tuple[str, str], float] = field(default_factory=dict)

    def lose(self, kinds: Bools, variable: str, reason: str) -> None:
        if women := self.sample.n[kinds].sum():
            self.lost[variable, reason] = self.lost.get((variable, reason), 0) + women
            self.sample = self.sample.keeping(~kinds)


def shifts(
    tally: Tally, fit: Fit, sides: Sides, chosen: References, warnings: list[str]
) -> dict[str, list[Row]]:
    """Within each group, `shifts` has each covariate's shift adjusted for the others.

    A category is compared with its reference, by default the first that is known. A number gives
    the shift for one unit more. The `model_n` women in the model and those of `shift_exclusions`
    add up to the group, and `warnings` gains a sentence if any are left out.
    """
    tables: dict[str, list[Row]] = {"shifts": [], "shift_exclusions": []}
    for group in tally.groups if tally.terms else ():
        women = _Usable(group.sample)
        terms = _terms(tally, women, sides, chosen)
        used = {"model_n": number(women.sample.n.sum())}
        tables["shifts"] += [group.key | row | used for row in _rows(terms, women.sample, fit)]
        tables["shift_exclusions"] += [
            group.key | {"variable": variable, "reason": reason, "n": number(lost)}
            for (variable, reason), lost in women.lost.items()
        ]
        if women.lost and group.by is None:
            warnings.append(_warning(women))
    return tables


def _rows(terms: Sequence[_Term], sample: Sample, fit: Fit) -> Iterator[Row]:
    usable = [term for term in terms if term.note is None]
    found, failure = {}, None
    try:
        if usable:
            columns = np.column_stack([term.values for term in usable])
            curve = fit(sample, _independent(columns, sample))
            found = {id(term): curve.shift(place, term.df) for place, term in enumerate(usable)}
    except NotEstimableError as error:
        failure = not_estimable(error)
    for term in terms:
        shift, p = found.get(id(term), (Estimate(), math.nan))
        row = term.key | {"n": number(term.women)} | estimate("years", shift)
        yield row | {"p": p, "note": term.note or failure}


def _terms(tally: Tally, women: _Usable, sides: Sides, chosen: References) -> list[_Term]:
    """The model's terms. `women` loses those who can have no part in it."""
    for grouping, values in tally.terms:
        women.lose(np.isnan(values), grouping.name, UNKNOWN_VALUE)
        women.lose(np.isinf(values), grouping.name, CODED)
    everyone = women.sample
    _lose_one_sided(tally, women, sides)
    sample, terms = women.sample, []
    for grouping, values in tally.terms:
        if grouping.labels:
            terms += _levels(grouping, values, everyone, sample, chosen, women)
            continue
        key = {"variable": grouping.name, "level": None, "reference": None}
        centre = values[sample.present].mean() if sample.present.any() else 0
        terms.append(_Term(key, values - centre, sample.n.sum(), sample.df()))
    return terms


def _lose_one_sided(tally: Tally, women: _Usable, sides: Sides) -> None:
    """The shift of a category in which all or none have had the event is infinite. In that limit
    its women say nothing about the other terms, so the model goes on without them, which can
    leave another category one-sided."""
    before = women.sample
    for grouping, codes in tally.terms:
        for code in np.unique(codes[women.sample.present]) if grouping.labels else ():
            members = women.sample.present & (codes == code)
            if not all(side[members].any() for side in sides):
                women.lose(codes == code, grouping.name, ONE_SIDED)
    if women.sample is not before:
        _lose_one_sided(tally, women, sides)


def _levels(
    grouping: Grouping,
    codes: Floats,
    everyone: Sample,
    sample: Sample,
    chosen: References,
    women: _Usable,
) -> list[_Term]:
    """A term for each category of `everyone` but the reference. `sample` has the sound ones."""
    levels = {grouping.labels[code]: code for code in np.unique(codes[everyone.present])}
    if len(levels) < 2:
        return []
    sound = [grouping.labels[code] for code in np.unique(codes[sample.present])]
    known = (name for name in (*sound, *levels) if levels[name] not in grouping.unknown)
    reference = chosen.get(grouping.name) or next(known, None)
    if reference not in sound and len(sound) > 1:  # the other terms could not be adjusted for it
        women.lose(np.ones(len(codes), bool), grouping.name, NO_REFERENCE)
    df = sample.df_within(codes.astype(np.int64), len(grouping.labels))
    terms = []
    for name, code in levels.items():
        if name == reference:
            continue
        key = {"variable": grouping.name, "level": name, "reference": reference}
        members = codes == code
        if name in sound and reference in sound:
            lesser = min(df[code], df[levels[reference]])
            terms.append(_Term(key, members.astype(float), sample.n[members].sum(), lesser))
            continue
        why = "all of these women have had the event, or none has"
        if name in sound:
            why = "the reference group has too few women"
        note = f"Not estimable: {why}."
        terms.append(_Term(key, members.astype(float), everyone.n[members].sum(), 0, note))
    return terms


def _independent(terms: Floats, sample: Sample) -> Floats:
    used = terms[sample.present]
    if len(used) and np.linalg.matrix_rank(used - used.mean(axis=0)) < terms.shape[1]:
        raise NotEstimableError("a covariate is constant, or follows from the others")
    return terms


def _warning(women: _Usable) -> str:
    lost = sum(women.lost.values())
    reasons = "; ".join(f"{n:,.0f} for {name} ({why})" for (name, why), n in women.lost.items())
    warning = f"The shifts leave out {lost:,.0f} of the {women.sample.n.sum() + lost:,.0f} women: "
    numbers = [name for name, why in women.lost if why in (UNKNOWN_VALUE, CODED)]
    remedy = f" A number with cuts, such as {numbers[0]}:tertiles, keeps them." if numbers else ""
    return f"{warning}{reasons}.{remedy}"
