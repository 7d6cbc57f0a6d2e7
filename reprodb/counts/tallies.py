"""Count women by kind, subgroup and sampling unit: all that any estimate needs of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from reprodb.counts.groupings import MOST_GROUPS, Grouping
from reprodb.counts.queries import Queries, template
from reprodb.errors import ReprodbError
from reprodb.stats.design import Cells, Design, Sample, total
from reprodb.stats.estimates import Bools

ALL = "all"

_JOIN_UNITS = """JOIN units ON units.study = judged.study
    AND units.stratum IS NOT DISTINCT FROM judged.stratum
    AND units.psu IS NOT DISTINCT FROM judged.psu"""


@dataclass(frozen=True)
class Measure:
    """What to count: a file of `sql/counts/measures/`, and which of its columns make a kind."""

    name: str
    columns: Sequence[str]
    ages: tuple[int, int]
    """The youngest and oldest completed ages to count."""
    parameters: Mapping[str, str | bool] = field(default_factory=dict)
    census: bool = False
    """Whether it counts women of weight zero too."""


class Group(NamedTuple):
    by: str | None
    """None for the total."""
    name: str
    sample: Sample
    unknown: bool = False
    """Whether its women are those whose group, or a part of whose cross, is not known."""

    @property
    def key(self) -> dict[str, str | None]:
        """The columns with which each of its rows begins."""
        return {"by": self.by, "group": self.name}


@dataclass(frozen=True)
class Tally:
    kinds: Mapping[str, NDArray[Any]]
    """The measure's columns, with an entry for each kind."""
    groups: Sequence[Group]
    """The total, and then each grouping's groups."""
    terms: Sequence[tuple[Grouping, NDArray[Any]]]
    """Each covariate, with each kind's value of it."""
    left_out: Mapping[str, float]
    """How many women are in no kind, by reason."""

    @property
    def whole(self) -> Sample:
        return self.groups[0].sample

    def without(self, kinds: Bools, reason: str) -> Self:
        """With some more women left out."""
        if not kinds.any():
            return self
        left_out = Counter(self.left_out) + Counter({reason: self.whole.n[kinds].sum()})
        groups = [group._replace(sample=group.sample.keeping(~kinds)) for group in self.groups]
        return replace(self, groups=groups, left_out=left_out)


@dataclass(frozen=True)
class Source:
    """The women to count: a file of `sql/counts/` with its parts, and how they were drawn."""

    queries: Queries
    name: str
    parts: Mapping[str, str] = field(default_factory=dict)
    design: Design | None = None
    totals: bool = False
    """Whether the frequencies are weighted totals rather than numbers of women."""

    def judged(self, measure: Measure, extra: Mapping[str, str]) -> str:
        """The SQL for each woman's measures, some `extra` columns, and why she is left out."""
        youngest, oldest = measure.ages
        self.queries.values |= {"youngest": youngest, "oldest": oldest, "census": measure.census}
        self.queries.values |= measure.parameters
        groups = "".join(f", {sql} AS {name}" for name, sql in extra.items())
        source = template(self.name, groups=groups, **self.parts)
        return template("judged", source=source, measure=template(f"measures/{measure.name}"))

    def tally(
        self, measure: Measure, by: Sequence[Grouping], terms: Sequence[Grouping] = ()
    ) -> Tally:
        """Two scans serve every grouping: one counts the women, the other those left out."""
        by_names = [f"group_{place}" for place in range(len(by))]
        term_names = [f"term_{place}" for place in range(len(terms))]
        extra = dict(zip([*by_names, *term_names], (g.sql for g in (*by, *terms)), strict=True))
        judged = self.judged(measure, extra)
        kind_names = [*measure.columns, *term_names]
        query = template(
            "cells",
            judged=judged,
            keys=", ".join(f'"{name}"' for name in (*kind_names, *by_names)),
            unit="units.unit" if self.design else "0::BIGINT",
            join_units=_JOIN_UNITS if self.design else "",
        )
        found = {name: np.asarray(c) for name, c in self.queries.run(query).fetchnumpy().items()}
        first = _first_of_kind([found[name] for name in kind_names])
        kinds = {name: found[name][first] for name in kind_names}
        cells = Cells(np.cumsum(first) - 1, *(found[name] for name in Cells._fields[1:]))

        listed = "".join(f", {name}" for name in by_names)
        absent = self.queries.rows(template("left_out", judged=judged, groups=listed))
        left_out: dict[str, float] = {}
        for reason, _, women, *_ in absent:
            left_out[reason] = left_out.get(reason, 0) + women

        count = int(first.sum())
        groups = [Group(None, ALL, self._sample(cells, count))]
        for place, grouping in enumerate(by):
            codes = found[by_names[place]]
            # A group whose women were all left out still gets a row, which says so.
            emptied = {row[3 + place] for row in absent if row[1]} - grouping.unknown
            shown = sorted({*np.flatnonzero(np.bincount(codes)).tolist(), *emptied})
            if len(shown) > MOST_GROUPS:
                raise ReprodbError(
                    f"{grouping.name} makes {len(shown):,} groups, and the most is "
                    f"{MOST_GROUPS:,}. Cross fewer variables."
                )
            for code in shown:
                sample = self._sample(cells.where(codes == code), count)
                label = grouping.labels[code]
                groups.append(Group(grouping.name, label, sample, code in grouping.unknown))
        values = [kinds.pop(name) for name in term_names]
        return Tally(kinds, groups, list(zip(terms, values, strict=True)), left_out)

    def _sample(self, cells: Cells, kinds: int) -> Sample:
        if self.design:
            return Sample.of_survey(self.design, cells, kinds)
        n = total(cells.kind, cells.n, kinds)
        return Sample.of_totals(n) if self.totals else Sample.of_counts(n)


def _first_of_kind(columns: Sequence[NDArray[Any]]) -> Bools:
    """Where sorted rows differ from the row before."""
    first: Bools = np.arange(len(columns[0])) == 0
    for column in columns:
        now, before = column[1:], column[:-1]
        first[1:] |= (now != before) & ~(np.isnan(now) & np.isnan(before))
    return first
