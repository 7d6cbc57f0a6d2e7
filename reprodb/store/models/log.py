"""The log of changes, and what identifies the database."""

from sqlalchemy import ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column

from reprodb.store.models.base import UTC_TIME, Base, serial


class Installation(Base):
    """One row: which database this is, and which rules are installed in it."""

    __tablename__ = "installation"

    identity: Mapped[str] = mapped_column(primary_key=True, doc="Random; begins the hash chain.")
    version: Mapped[str] = mapped_column(doc="The reprodb that installed the views and triggers.")
    rules_digest: Mapped[str] = mapped_column(doc="SHA-256 of their source.")
    old_seals_until: Mapped[int | None] = mapped_column(doc="The last change before format 0004.")


class Change(Base):
    """One transaction's worth of writes: who, when, why and from where."""

    __tablename__ = "changes"
    __table_args__ = (Index(None, "study_id", "id"),)

    id: Mapped[int] = serial("Counts from 1, without gaps.")
    made_at: Mapped[str] = mapped_column(UTC_TIME, doc="When, in UTC.")
    made_by: Mapped[str] = mapped_column(doc="Who.")
    action: Mapped[str] = mapped_column(doc="What: import, enter, edit, run and so on.")
    study_id: Mapped[int | None] = mapped_column(doc="The study, if it concerns one.")
    reason: Mapped[str | None] = mapped_column(doc="Why.")
    source: Mapped[str] = mapped_column(doc="From where: command, form or python.")
    files: Mapped[str | None] = mapped_column(doc="A line a file: its SHA-256, then its name.")
    mapping: Mapped[str | None] = mapped_column(doc="The mapping or preset of an import.")
    hash: Mapped[str | None] = mapped_column(
        doc="Over this row, its seals and the hash before. Null only while the change is open."
    )


class Seal(Base):
    """The digest of what one change wrote to one block of one table."""

    __tablename__ = "seals"

    change_id: Mapped[int] = mapped_column(ForeignKey(Change.id), primary_key=True, doc="Whose.")
    table_name: Mapped[str] = mapped_column(
        primary_key=True, doc="A table, or its history for the rows that the change replaced."
    )
    first_key: Mapped[int] = mapped_column(primary_key=True, doc="The lowest key written.")
    last_key: Mapped[int] = mapped_column(doc="The highest key written.")
    digest: Mapped[str] = mapped_column(doc="SHA-256 of the rows.")
