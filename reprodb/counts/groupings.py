"""Read a grouping, such as `race`, `height_cm:157.7,163.3`, `parity:paper` or `race*region`."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

from reprodb.counts.queries import Queries
from reprodb.counts.variables import UNKNOWN, column, extremes, variable
from reprodb.errors import ReprodbError, UsageError
from reprodb.questionnaire.field import Answer, Field, Kind
from reprodb.store.studies import Study

MOST_GROUPS = 1000
_MOST_VALUES = 125
QUANTILES = {"halves": 2, "tertiles": 3, "quartiles": 4, "quintiles": 5}

# MacMahon and Worcester 1966, Tables 5 to 7; the birth cohorts are those of Aryal 2010.
_CUTS = {
    "parity:paper": (1, 2, 3, 4, 5),
    "parity:table5": (1, 2, 3, 5),
    "height_cm:paper": (157.7, 163.3),  # 62.1 and 64.3 inches
    "skinfold_cm:paper": (3.1, 4.6),
    "age_at_menarche:paper": (12, 13, 14, 15),
    "birth_year:paper": (1970, 1980),
}
_INCOMES = {
    "under_2000": "under_4000",
    "2000_3999": "under_4000",
    "4000_6999": "4000_6999",
    "7000_9999": "7000_and_over",
    "10000_and_over": "7000_and_over",
}

Summarise = Callable[[str, str], Any]
"""Given an aggregate of `value` and the SQL for that value, its result over the women counted."""


@dataclass(frozen=True)
class Grouping:
    name: str
    """As it was asked for."""
    labels: Sequence[str]
    """Empty for a number that is used as it is."""
    sql: str
    """Over `women`: the place of her label, or else the number itself."""
    unknown: frozenset[int] = frozenset()
    """The places of the labels in which something is unknown."""


@dataclass(frozen=True)
class Grouper:
    """Reads the groupings of one analysis."""

    studies: Sequence[Study]
    queries: Queries
    summarise: Summarise

    def grouping(self, text: str) -> Grouping:
        """Every woman is in exactly one group: those who fit no other are `unknown`."""
        parts = [self._simple(part.strip()) for part in text.split("*")]
        if math.prod(len(part.labels) for part in parts) > 100 * MOST_GROUPS:
            raise ReprodbError(f"{text} makes too many groups. Cross fewer variables.")
        sql = parts[0].sql
        for part in parts[1:]:
            sql = f"({sql}) * {len(part.labels)} + ({part.sql})"
        crossed = list(product(*(part.labels for part in parts)))
        unknown = frozenset(place for place, labels in enumerate(crossed) if UNKNOWN in labels)
        return Grouping(text, [" / ".join(labels) for labels in crossed], sql, unknown)

    def term(self, text: str) -> Grouping:
        """A covariate: a grouping, but a number without cuts stays a number.

        That is NaN if it is unknown, and infinite if it is a top or bottom code.
        """
        if ":" in text or "*" in text or not (field := variable(self.studies, text)).numeric:
            return self.grouping(text)
        least, most = extremes(field)
        other = f"IF({column(field)} IS NULL, 'nan', 'infinity')::DOUBLE"
        return Grouping(text, (), f"IF({least} = {most}, {least}, {other})")

    def _simple(self, text: str) -> Grouping:
        name, _, how = (part.strip() for part in text.partition(":"))
        field = variable(self.studies, name)
        if how and field.numeric:
            return self._cut(field, self._cuts(field, how))
        if how:
            return self._merged(field, _merger(field, how))
        if field.choices:
            return self._merged(field, {choice: choice for choice in field.choices})
        return self._each_value(field)

    def _merged(self, field: Field, labels: Mapping[str, str], value: str = "") -> Grouping:
        names = [*dict.fromkeys(label for label in labels.values() if label != UNKNOWN), UNKNOWN]
        cases = " ".join(
            f"WHEN {self.queries.bind(category)} THEN {names.index(label)}"
            for category, label in labels.items()
        )
        sql = f"CASE {value or column(field)} {cases} ELSE {len(names) - 1} END" if cases else "0"
        return Grouping(field.name, names, sql)

    def _each_value(self, field: Field) -> Grouping:
        """A top code is a group of its own: 5+ is not 5."""
        bound = f'women."{field.bound_column}"' if field.boundable else "NULL"
        text = f"{column(field)}::VARCHAR || COALESCE(' ' || {bound}, '')"
        most = _MOST_VALUES if field.numeric else MOST_GROUPS
        found = self.queries.rows(
            f"SELECT DISTINCT {column(field)}, {bound}, {text} FROM women "
            f"WHERE {column(field)} IS NOT NULL ORDER BY 1, 2 NULLS FIRST LIMIT {most + 1}"
        )
        if len(found) > most:
            remedy = f" Give cuts, as in {field.name}:tertiles." if field.numeric else ""
            raise ReprodbError(f"{field.name} has over {most} values: too many groups.{remedy}")
        labels = {key: str(Answer(value, mark)) for value, mark, key in found}
        return self._merged(field, labels, text)

    def _cuts(self, field: Field, how: str) -> Sequence[float]:
        if f"{field.name}:{how}" in _CUTS:
            return _CUTS[f"{field.name}:{how}"]
        if how in QUANTILES:
            # Just past each share, since a cut is the first value of the group above it.
            shares = [part / QUANTILES[how] + 1e-9 for part in range(QUANTILES[how])]
            lowest, *cuts = self.summarise(f"quantile_disc(value, {shares})", column(field)) or [0]
            return sorted({cut for cut in cuts if cut > lowest})
        if how == "decades" and field.name in ("birth_year", "age"):
            first, last = self.summarise("[MIN(value), MAX(value)]", column(field))
            return range(first // 10 * 10 + 10, last + 1, 10) if last else ()
        try:
            cuts = [float(word) for word in how.split(",")]
        except ValueError:
            cuts = [math.nan]
        if not all(map(math.isfinite, cuts)) or any(a >= b for a, b in pairwise(cuts)):
            named = [key.split(":")[1] for key in _CUTS if key.startswith(f"{field.name}:")]
            raise UsageError(
                f"{field.name}:{how} does not give cuts. After the colon put rising numbers with "
                f"commas between them, or one of: {', '.join([*QUANTILES, *named])}."
            )
        return cuts

    def _cut(self, field: Field, cuts: Sequence[float]) -> Grouping:
        """Each cut is the least value of the group above it."""
        whole = field.kind is Kind.INTEGER
        cuts = sorted({math.ceil(cut) for cut in cuts}) if whole else cuts
        edges = list(pairwise([-math.inf, *cuts, math.inf]))
        least, most = extremes(field)
        if field.possible and field.boundable:  # "1 or less" is certainly 0 or more
            least = f"IF({most} IS NULL, NULL, GREATEST({least}, {field.possible[0]!r}))"
        cases = " ".join(
            f"WHEN {least} >= '{low!r}'::DOUBLE"
            + (f" AND {most} < '{high!r}'::DOUBLE" if high < math.inf else "")
            + f" THEN {place}"
            for place, (low, high) in enumerate(edges)
        )
        labels = [*(_span(low, high, field) for low, high in edges), UNKNOWN]
        return Grouping(field.name, labels, f"CASE {cases} ELSE {len(edges)} END")


def _merger(field: Field, how: str) -> dict[str, str]:
    """The 1966 report's coarser categories."""
    if (field.name, how) == ("marital_status", "paper") and "never_married" in field.choices:
        ever = {name: "ever_married" for name in field.choices if name != UNKNOWN}
        return ever | {"never_married": "never_married"}
    if (field.name, how) == ("family_income", "table5") and set(field.choices) <= set(_INCOMES):
        return _INCOMES
    if how == "paper" and field.name in ("race", "family_income", "region", "population_size"):
        return {choice: choice for choice in field.choices}
    raise UsageError(
        f"{field.name}:{how} does not apply to this study's {field.name}. Use {field.name} alone."
    )


def _span(low: float, high: float, field: Field) -> str:
    whole = field.kind is Kind.INTEGER
    if high == math.inf:
        return "known" if low == -math.inf else f"{low:.10g} and over"
    if low == -math.inf:
        only_zero = whole and high == 1 and field.possible and field.possible[0] == 0
        return "0" if only_zero else f"under {high:.10g}"
    if not whole:
        return f"{low:.10g} to under {high:.10g}"
    return f"{low:.10g}" if high == low + 1 else f"{low:.10g}-{high - 1:.10g}"
