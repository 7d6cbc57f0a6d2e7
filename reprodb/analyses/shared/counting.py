"""Open the records or the printed table that a request names, and account for every woman."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import duckdb

from reprodb.analyses.shared import ages
from reprodb.analyses.shared.options import (
    ADJUST,
    AGES,
    BY,
    COUNTS,
    LONELY_PSU,
    OUTCOME,
    STUDY,
    UNWEIGHTED,
    WEIGHTED,
    WHERE,
)
from reprodb.analyses.shared.requests import Request
from reprodb.analyses.shared.rows import Row, number
from reprodb.counts import designs, filters, published
from reprodb.counts.groupings import Grouper, Grouping
from reprodb.counts.published import Published
from reprodb.counts.queries import Queries
from reprodb.counts.snapshot import snapshot
from reprodb.counts.tallies import Measure, Source, Tally
from reprodb.counts.variables import UNKNOWN, each_choice
from reprodb.errors import UsageError
from reprodb.stats.design import Design
from reprodb.store.as_of import AsOf
from reprodb.store.database import Database
from reprodb.store.runs import Output
from reprodb.store.studies import Study
from reprodb.surveys import pooling
from reprodb.surveys.nhanes import editions

_FIRST_REASONS = ("outside the filter", "outside the ages", ages.VAGUE)
_FEW_DEGREES = 8


@dataclass
class Counting:
    """One analysis under way."""

    request: Request
    source: Source
    file: Published | None = None
    studies: Sequence[Study] = ()
    change_seen: int | None = None
    warnings: list[str] = field(default_factory=list)
    _groupings: list[Grouping] | None = None

    def age_range(self, default: tuple[int, int]) -> tuple[int, int]:
        return ages.parse(self.request[AGES] or default)

    def tally(self, measure: Measure, *, groups_as_terms: bool = False) -> Tally:
        """Count the women. A second measure is counted in the same groups as the first.

        The tally's terms are the request's covariates, or else its groupings.
        """
        if self.file:
            return self._tally_file(self.file, measure, groups_as_terms)

        def summarise(aggregate: str, value: str) -> Any:
            judged = self.source.judged(measure, {"value": value})
            query = f"SELECT {aggregate} FROM ({judged}) WHERE left_out IS NULL"
            return self.source.queries.rows(query)[0][0]

        grouper = Grouper(self.studies, self.source.queries, summarise)
        if self._groupings is None:
            self._groupings = [
                grouper.grouping(text) for text in self._spelled_out(self.request[BY])
            ]
        adjusted = self._spelled_out(self.request[ADJUST])
        terms = self._groupings if groups_as_terms else list(map(grouper.term, adjusted))
        return self.source.tally(measure, self._groupings, terms)

    def _spelled_out(self, texts: Sequence[str]) -> list[str]:
        """A multiple choice stands for each of its choices."""
        return [each for text in texts for each in each_choice(self.studies, text) or [text]]

    def output(
        self,
        tally: Tally,
        age_range: tuple[int, int],
        tables: Mapping[str, Sequence[Row]],
        counts: Sequence[Row],
    ) -> Output:
        """An analysis's own tables, followed by those that every analysis has."""
        counted, design = tally.whole.n.sum(), self.source.design
        if counted == 0:
            self.warnings.append("There are no women to count.")
        if unplaced := sum(tally.left_out.get(reason, 0) for reason in designs.UNPLACED):
            self.warnings.append(
                f"{unplaced:,.0f} of the women lack a weight, stratum or PSU that others have, and "
                "are left out. --unweighted counts them."
            )
        if design and OUTCOME in self.request:
            self.warnings += _few_psus(tally, design)
        basis = "weighted totals" if self.source.totals else "unweighted"
        sample = {
            "n": number(counted),
            "left_out": number(sum(tally.left_out.values())),
            "ages": ages.label(*age_range),
            "basis": "survey design" if design else basis,
            "strata": design and len(design.sizes),
            "psus": design and int(design.psus.sum()),
            "design_df": design and design.df,
        }
        exclusions = [
            {"reason": why, "n": number(tally.left_out[why])}
            for why in dict.fromkeys((*_FIRST_REASONS, *sorted(tally.left_out)))
            if why in tally.left_out
        ]
        parts = {**tables, "sample": [sample], "exclusions": exclusions, "counts": counts}
        return Output(parts, self.warnings, self.studies, self.change_seen)

    def _tally_file(self, file: Published, measure: Measure, groups_as_terms: bool) -> Tally:
        women = file.women(measure.name, str(measure.parameters.get("outcome")))
        names = list(dict.fromkeys(row["group"] for row in women if row["group"] is not None))
        self.source.queries.values["rows"] = published.as_json(women, names)
        unknown = frozenset(place for place, name in enumerate(names) if name.lower() == UNKNOWN)
        by = [Grouping("group", names, "group_code", unknown)] if names else []
        return self.source.tally(measure, by, by if groups_as_terms else ())


@contextmanager
def counting(db: Database, request: Request, as_of: AsOf, fresh: bool) -> Iterator[Counting]:
    if table := request[COUNTS]:
        file = Published(**table, weighted=request[WEIGHTED])
        warnings = list(file.notes)
        warnings += ["Weighted counts have no standard errors or tests."] * file.weighted
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as duck:
            source = Source(Queries(duck), "published", totals=file.weighted)
            yield Counting(request, source, file, warnings=warnings)
        return
    mentions = (*request[BY], *request[WHERE], *request[ADJUST])
    with snapshot(db, request[STUDY], as_of=as_of, fresh=fresh, mentions=mentions) as seen:
        queries, studies = Queries(seen.duck), seen.studies
        pooling.refuse_overlap(studies)
        wanted = [f"({filters.condition(text, studies, queries)})" for text in request[WHERE]]
        survey = designs.Survey()
        if not request[UNWEIGHTED]:
            survey = designs.survey(studies, queries, request[LONELY_PSU])
        months = (
            f"WHEN {queries.bind(study.name)} THEN {pooling.stopped_months(study) or 'NULL'}"
            for study in studies
        )
        parts = {
            "stopped_months": f"CASE study {' '.join(months)} END",
            "weight": survey.weight,
            "unplaced": survey.unplaced,
            "wanted": " AND ".join(wanted) or "true",
        }
        warnings = [*(study.caution for study in studies if study.caution), *survey.warnings]
        warnings += [
            f"Women have been erased from {study.name} since then, and are not counted."
            for study in studies
            if study.last_erasure > seen.change_seen
        ]
        if any(re.search(r"\bparity\b", text) for text in mentions):
            with db.read() as connection:
                said = [editions.parity_caution(connection, s, seen.change_seen) for s in studies]
            warnings += filter(None, said)
        source = Source(queries, "records", parts, survey.design)
        yield Counting(request, source, None, studies, seen.change_seen, warnings)


def _few_psus(tally: Tally, design: Design) -> list[str]:
    """A group's interval takes its own degrees of freedom, which may leave it very wide."""
    least = min(_FEW_DEGREES, design.df)
    few = [
        f"{g.by} {g.name}" if g.by else g.name
        for g in tally.groups
        if g.sample.present.any() and g.sample.df() < least
    ]
    if not few:
        return []
    named = ", ".join(few[:5]) + (f" and {len(few) - 5:,} more" if len(few) > 5 else "")
    return [
        "Few PSUs hold the women of these groups, so their standard errors are unsure, and their "
        f"intervals are widened for it: {named}."
    ]


def with_one_source(request: Request) -> Request:
    """The women are those of studies or of a file of counts, and each has options of its own."""
    if (STUDY in request) == (COUNTS in request):
        raise UsageError("Give either --study, for records, or --counts, for a printed table.")
    if COUNTS in request:
        request.refuse("--counts", BY, WHERE, ADJUST, LONELY_PSU)
    else:
        request.refuse("--study, whose own weights are used unless --unweighted", WEIGHTED)
    if UNWEIGHTED in request:
        request.refuse("--unweighted", WEIGHTED, LONELY_PSU)
    return request
