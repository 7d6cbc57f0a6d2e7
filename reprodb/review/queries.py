"""Queries: a reviewer's question about a record, its answer, and its closing."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Select, column

from reprodb.errors import NotFoundError, ReprodbError, UsageError, nearest
from reprodb.review.findings import open_finding
from reprodb.store import records, studies
from reprodb.store.changes import changing, required
from reprodb.store.database import Database
from reprodb.store.models import QueryRow
from reprodb.store.models.review import QUERY_STATES
from reprodb.store.models.studies import FROZEN, OPEN
from reprodb.store.rows import Rows, from_file, pick, select
from reprodb.store.studies import Study

_SAID = ("respondent_id", "check_name", "field", "state", "note", "made_by", "made_at")
_DUPLICATE = "This looks like another form, keyed again under a new id."


def raise_query(
    db: Database,
    respondent_id: str,
    *,
    study: str,
    note: str | None = None,
    check: str | None = None,
    field: str | None = None,
) -> int:
    """Open a query and return its number. One raised from a finding may take its words."""
    with changing(db, "query") as change:
        found = studies.for_change(change, study, OPEN, FROZEN)
        record = records.get(change.connection, found, respondent_id)
        if check:
            message = open_finding(change.connection, record, check)["message"]
            # A duplicate's message names another woman, whose erasure could not reach it here.
            note = note or (_DUPLICATE if check == "probable_duplicate" else message)
        number = change.next_key(QueryRow)
        change.insert(
            QueryRow,
            {
                "id": number,
                "study_id": found.id,
                "respondent_key": record.key,
                "check_name": check or None,
                "field": found.form[found.form.key_of(field)].name if field else None,
                "state": "open",
                "note": required(note, "A note, or a finding to raise it from,"),
            },
        )
        return number


def answer_query(db: Database, query: int, note: str) -> None:
    """Answer an open query."""
    _move(db, query, ("open",), "answered", note)


def close_query(db: Database, query: int, note: str | None = None) -> None:
    """Close a query, answered or not."""
    _move(db, query, ("open", "answered"), "closed", note or "Closed.")


def reopen_query(db: Database, query: int, note: str) -> None:
    """Open a query again, saying what is still wanted."""
    _move(db, query, ("answered", "closed"), "open", note)


def list_queries(db: Database, *, study: str, state: str | None = None) -> Rows:
    """A study's queries in order of number, each with the last thing said."""
    if state is not None and state not in QUERY_STATES:
        raise UsageError(f"A query has no state {state!r}. {nearest(state, QUERY_STATES)}")
    with db.read() as connection:
        found = studies.get(connection, study)
        return select(connection, latest(found, [state] if state else QUERY_STATES))


def latest(study: Study, states: Sequence[str]) -> Select[Any]:
    """The SQL for a study's queries that are in these states."""
    query = pick(from_file("latest_queries"), "query", *_SAID, study_id=study.id)
    return query.where(column("state").in_(states)).order_by("query")


def show_query(db: Database, query: int) -> Rows:
    """All that was said on a query, in order."""
    with db.read() as connection:
        return _thread(connection, query)


def _thread(connection: Connection, query: int) -> Rows:
    thread = pick("query_steps", "query", "study", *_SAID, query=query).order_by(
        column("change_id")
    )
    notes = select(connection, thread) if 0 < query < 2**31 else None
    if not notes:
        raise NotFoundError(f"There is no query {query}. `reprodb query list` has them all.")
    return notes


def _move(db: Database, query: int, before: tuple[str, ...], state: str, note: str) -> None:
    with changing(db, "query") as change:
        last = _thread(change.connection, query)[-1]
        studies.for_change(change, last["study"], OPEN, FROZEN)
        if last["state"] not in before:
            raise ReprodbError(
                f"Query {query} is {last['state']}. For this it must be {' or '.join(before)}."
            )
        change.update(QueryRow, QueryRow.id == query, state=state, note=required(note, "A note"))
