"""What data managers add to the records: second keyings, queries, acceptances and erasures."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from reprodb.store.models.base import Logged, one_of, serial, with_history
from reprodb.store.models.respondents import OfRespondent, Respondent
from reprodb.store.models.studies import FROZEN, OPEN, study_key

QUERY_STATES = ("open", "answered", "closed")


@with_history(OPEN)
class SecondEntry(OfRespondent):
    """One field of a form that was keyed twice. A field that both left blank has no row."""

    __tablename__ = "second_entries"

    field: Mapped[str] = mapped_column(primary_key=True, doc="A field or a variable.")
    first_by: Mapped[str] = mapped_column(doc="Who entered the record.")
    first_answer: Mapped[str] = mapped_column(doc="What that clerk keyed.")
    second_by: Mapped[str] = mapped_column(doc="Who keyed it again.")
    second_answer: Mapped[str] = mapped_column(doc="What that clerk keyed.")
    final_answer: Mapped[str | None] = mapped_column(doc="Null until a difference is reconciled.")


@with_history(OPEN, FROZEN)
class QueryRow(Logged):
    """A question about a record. Its versions, in order, are the conversation."""

    __tablename__ = "queries"
    __table_args__ = (one_of("state", QUERY_STATES),)

    id: Mapped[int] = serial("The query's number.")
    study_id: Mapped[int] = study_key()
    respondent_key: Mapped[int] = mapped_column(
        ForeignKey(Respondent.id), index=True, doc="The woman."
    )
    check_name: Mapped[str | None] = mapped_column(doc="The finding that it was raised from.")
    field: Mapped[str | None] = mapped_column(doc="The field that it is about.")
    state: Mapped[str] = mapped_column(doc="open, answered or closed.")
    note: Mapped[str] = mapped_column(doc="What was said on entering that state.")


@with_history(OPEN, FROZEN)
class Acceptance(OfRespondent):
    """A finding that a reviewer has accepted. The change holds the reason."""

    __tablename__ = "acceptances"

    check_name: Mapped[str] = mapped_column(primary_key=True, doc="The check.")
    answers: Mapped[str] = mapped_column(doc="It is quiet while the finding's answers are these.")


@with_history()
class Erasure(Logged):
    """An id of a woman who withdrew her consent. It holds nothing that she answered."""

    __tablename__ = "erasures"

    id: Mapped[int] = serial("Counts from 1.")
    study_id: Mapped[int] = study_key()
    id_digest: Mapped[str] = mapped_column(doc="Of her id, to keep an old file from restoring her.")
