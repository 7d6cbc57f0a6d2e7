"""The form that a study's admins are working on.

A draft holds no answer and rules no record, so it keeps no history. Publishing it is the change.
"""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from reprodb.store.models.base import Base
from reprodb.store.models.studies import StudyRow


class FormDraft(Base):
    """A study's one draft. The row stays when there is none, so that no revision comes twice."""

    __tablename__ = "form_drafts"

    study_id: Mapped[int] = mapped_column(
        ForeignKey(StudyRow.id), primary_key=True, autoincrement=False, doc="Whose."
    )
    revision: Mapped[int] = mapped_column(doc="Goes up with each edit.")
    content: Mapped[str] = mapped_column(doc="As JSON, or empty if there is no draft.")
    previous: Mapped[str | None] = mapped_column(
        doc="The content before the last edit, to undo it."
    )
    changed_by: Mapped[str] = mapped_column(doc="Who made the last edit.")
    changed_at: Mapped[str] = mapped_column(doc="When, in UTC.")
