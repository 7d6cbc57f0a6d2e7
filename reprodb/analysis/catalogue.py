"""Compute any saved analysis again, from the request that its run kept."""

from collections.abc import Mapping
from typing import Any

from reprodb.analysis import fits, life_tables, tables
from reprodb.analysis.requests import Request
from reprodb.errors import ReprodbError
from reprodb.store.as_of import AsOf
from reprodb.store.database import Database
from reprodb.store.runs import Output


def compute(
    db: Database, analysis: str, request: Mapping[str, Any], *, as_of: AsOf, fresh: bool = False
) -> Output:
    """Nothing is saved. `fresh` counts from the database itself, trusting no snapshot."""
    command = analysis.partition(" ")[0]
    if command == "lifetable":
        return life_tables.compute(db, request, as_of, fresh)
    if command not in ("fit", "table"):
        raise ReprodbError(f"This reprodb has no analysis {analysis!r}. Install a later one.")
    module = fits if command == "fit" else tables
    output: Output = module.compute(db, Request(**request), as_of, fresh)
    return output
