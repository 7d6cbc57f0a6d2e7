"""Which of a tablet's submissions each record has taken in."""

from collections.abc import Iterable
from typing import NamedTuple

from sqlalchemy import Connection, select

from reprodb.store.changes import OpenChange
from reprodb.store.models import Respondent, SubmissionRow, table_of
from reprodb.store.studies import Study


class Receipt(NamedTuple):
    instance_id: str
    replaces: str | None
    digest: str


class Stored(NamedTuple):
    receipt: Receipt
    key: int
    respondent_id: str
    revised: bool
    """Whether her record has changed since it came."""


def find(connection: Connection, study: Study, **which: str | int) -> Stored | None:
    """One with this `instance_id`, `replaces` or `respondent_key`."""
    sent, woman = table_of(SubmissionRow), table_of(Respondent)
    query = (
        select(*(sent.c[name] for name in Receipt._fields), woman.c.id, woman.c.respondent_id)
        .add_columns(woman.c.change_id > sent.c.change_id)
        .join_from(sent, woman, sent.c.respondent_key == woman.c.id)
        .where(sent.c.study_id + 0 == study.id, *(sent.c[k] == v for k, v in which.items()))
    )
    row = connection.execute(query.limit(1)).first()
    return Stored(Receipt(*row[:3]), row[3], row[4], bool(row[5])) if row else None


def note(change: OpenChange, study: Study, receipts: Iterable[tuple[int, Receipt]]) -> None:
    """Each receipt comes after the key of its record."""
    rows = ({"respondent_key": key, "study_id": study.id, **r._asdict()} for key, r in receipts)
    change.insert(SubmissionRow, *rows)


def mark(instance_id: str) -> str:
    """What an erased woman's submission is known by. No id can be like it."""
    return f"\0{instance_id}"


def marks(connection: Connection, key: int) -> list[str]:
    sent = table_of(SubmissionRow).c
    rows = connection.execute(select(sent.instance_id, sent.replaces).filter_by(respondent_key=key))
    return sorted({mark(each) for row in rows for each in row if each})
