"""A sample of records to check against the paper forms."""

import random
from typing import Any

from sqlalchemy import Select, column, literal

from reprodb.errors import UsageError, nearest
from reprodb.questionnaire.fields import STATUSES
from reprodb.store import studies
from reprodb.store.database import Database
from reprodb.store.rows import Rows, pick, select


def sample(
    db: Database,
    *,
    study: str,
    n: int,
    seed: int,
    status: str | None = None,
    ages: tuple[int, int] | None = None,
) -> Rows:
    """A systematic sample: every k-th record in order of entry, from a start that `seed` picks.

    The interval k need not be whole, so each record has the same chance and there are exactly
    `n`, or all if there are fewer. `ages` are completed years, both ends included.
    """
    if n < 1:
        raise UsageError("--n must be 1 or more.")
    with db.read() as connection:
        found = studies.get(connection, study)
        origin = literal(found.origin).label("origin")
        query = pick("classified", "respondent_id", "age", "age_bound", "status", origin)
        query = narrowed(query, status, ages).where(column("study_id") == found.id)
        frame = select(connection, query)
    if n >= len(frame):
        return frame
    start = random.Random(seed).random()  # the one method whose sequence Python promises to keep
    places = (int((start + step) * len(frame) / n) for step in range(n))
    return Rows(frame.columns, [frame.values[place] for place in places])


def narrowed(query: Select[Any], status: str | None, ages: tuple[int, int] | None) -> Select[Any]:
    """Records of a status and a range of ages, if those are given, in order of entry."""
    if status is not None:
        if status not in STATUSES:
            raise UsageError(f"There is no status {status!r}. {nearest(status, STATUSES)}")
        query = query.where(column("status") == status)
    if ages:
        query = query.where(column("age").between(*ages))
    return query.order_by(column("respondent_key"))
