"""Saved analyses."""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from reprodb.store.models.base import Logged, one_of, serial, with_history
from reprodb.store.models.studies import StudyRow


@with_history()
class RunRow(Logged):
    """What was asked, and of which data. Its change says by whom and when."""

    __tablename__ = "runs"

    id: Mapped[int] = serial("The run's number.")
    analysis: Mapped[str] = mapped_column(doc="The kind of analysis.")
    request: Mapped[str] = mapped_column(doc="Its arguments, as JSON.")
    change_seen: Mapped[int | None] = mapped_column(doc="The change as of which it counted.")
    rules_digest: Mapped[str] = mapped_column(doc="SHA-256 of the SQL that classified and counted.")
    versions: Mapped[str] = mapped_column(doc="Of reprodb and its libraries, as JSON.")
    warnings: Mapped[str] = mapped_column(doc="A JSON list.")
    parts: Mapped[str] = mapped_column(doc="A JSON list of the names of its tables, in order.")


def _run_key() -> Mapped[int]:
    return mapped_column(ForeignKey(RunRow.id), primary_key=True, doc="The run.")


@with_history()
class RunStudy(Logged):
    """A study that a run counted."""

    __tablename__ = "run_studies"

    run_id: Mapped[int] = _run_key()
    study_id: Mapped[int] = mapped_column(ForeignKey(StudyRow.id), primary_key=True, doc="Which.")


@with_history()
class ErasedRun(Logged):
    """A run that counted a woman who has since been erased."""

    __tablename__ = "erased_runs"

    run_id: Mapped[int] = _run_key()


@with_history()
class RunCell(Logged):
    """One cell of one of a run's tables: its results, its input counts, its exclusions."""

    __tablename__ = "run_cells"
    __table_args__ = (one_of("kind", ("null", "bool", "int", "float", "text", "json")),)

    run_id: Mapped[int] = _run_key()
    part: Mapped[str] = mapped_column(primary_key=True, doc="The table's name.")
    line: Mapped[int] = mapped_column(primary_key=True, doc="Its row, from 1.")
    place: Mapped[int] = mapped_column(primary_key=True, doc="Its column, from 1.")
    name: Mapped[str] = mapped_column(doc="The column's name.")
    kind: Mapped[str] = mapped_column(doc="The value's type.")
    number: Mapped[float | None] = mapped_column(doc="A numeric value.")
    text: Mapped[str | None] = mapped_column(doc="Any other value.")
