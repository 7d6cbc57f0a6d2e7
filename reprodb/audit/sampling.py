"""A sample of records to check against the paper forms."""

import random

from reprodb.errors import UsageError, nearest
from reprodb.questionnaire.fields import STATUSES
from reprodb.store import studies
from reprodb.store.database import Database
from reprodb.store.rows import Rows, select
from reprodb.store.studies import Study

_COLUMNS = "respondent_id, age, age_bound, status"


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
        where = _where(found, status, ages)
        frame = select(
            connection,
            f"SELECT {_COLUMNS}, '{found.origin}' AS origin FROM classified "
            f"WHERE {where} ORDER BY respondent_key",
        )
    if n >= len(frame):
        return frame
    start = random.Random(seed).random()  # the one method whose sequence Python promises to keep
    places = (int((start + step) * len(frame) / n) for step in range(n))
    return Rows(frame.columns, [frame.values[place] for place in places])


def _where(study: Study, status: str | None, ages: tuple[int, int] | None) -> str:
    conditions = [f"study_id = {study.id}"]
    if status is not None:
        if status not in STATUSES:
            raise UsageError(f"There is no status {status!r}. {nearest(status, STATUSES)}")
        conditions.append(f"status = '{status}'")
    if ages:
        conditions.append(f"age BETWEEN {ages[0]:d} AND {ages[1]:d}")
    return " AND ".join(conditions)
