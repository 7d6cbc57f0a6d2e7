"""All that the commands, the pages, the report, the sheets and the manual know of an analysis."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from reprodb.analyses.shared.counting import Counting, counting, with_one_source
from reprodb.analyses.shared.options import COUNTED
from reprodb.analyses.shared.requests import Option, Request
from reprodb.display.figures import Figure
from reprodb.display.tables import Layout, Table
from reprodb.store.as_of import AsOf
from reprodb.store.database import Database
from reprodb.store.runs import Output, Run

COUNTED_PARTS = {
    "sample": "How many were counted, their ages, and the strata, PSUs and degrees of freedom",
    "exclusions": "How many were left out, by the first reason that applies",
    "counts": "The input, summed over PSUs",
}
"""What `Counting.output` adds to an analysis's own parts."""


@dataclass(frozen=True, kw_only=True)
class Analysis:
    command: str
    """One of `commands.COMMANDS`."""
    name: str
    """What chooses it there: a fit's method, or a table's name."""
    title: str
    summary: str
    """A line for the help."""
    place: int = 100
    """Its order in lists. A command's first method is its default."""
    options: Sequence[Option[Any]] = COUNTED
    settle: Callable[[Request], Request] = with_one_source
    """Refuses options that do not go together, and adds defaults that depend on the others."""
    compute: Callable[[Database, Request, AsOf, bool], Output]
    """Saves nothing. The last argument says to count from the database, trusting no snapshot."""
    parts: Mapping[str, str]
    """What each of its own parts holds."""
    layouts: Sequence[Layout]
    figures: Mapping[str, Callable[[Run], Iterable[Figure]]] = field(default_factory=dict)
    """By name. Each gives none if the run has nothing to draw, and more if one will not hold it."""
    methods: Callable[[Run], Iterable[str]] = lambda run: ()
    """What was done in a run, in sentences that a paper could use."""

    def tables(self, run: Run) -> list[tuple[Layout, Table]]:
        """Each layout's. Where several show one part, the first has its notes."""
        found: list[tuple[Layout, Table]] = []
        for layout in self.layouts:
            table = layout.of(run)
            if any(earlier.part == layout.part for earlier, _ in found):
                table = replace(table, rows=[{**row, "note": None} for row in table.rows])
            found.append((layout, table))
        return found


def from_counts(
    analyse: Callable[[Counting], Output],
) -> Callable[[Database, Request, AsOf, bool], Output]:
    """The `compute` of an analysis that counts women, in studies or in a published table."""

    def compute(db: Database, request: Request, as_of: AsOf, fresh: bool) -> Output:
        with counting(db, request, as_of, fresh) as opened:
            return analyse(opened)

    return compute
