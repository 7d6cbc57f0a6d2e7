"""The submissions that tablets have sent."""

from sqlalchemy.orm import Mapped, mapped_column

from reprodb.store.models.base import with_history
from reprodb.store.models.respondents import OfRespondent
from reprodb.store.models.studies import OPEN


@with_history(OPEN)
class SubmissionRow(OfRespondent):
    """One that a record has taken in, so that it is not taken in again. It holds no answer."""

    __tablename__ = "submissions"

    instance_id: Mapped[str] = mapped_column(primary_key=True, index=True, doc="As ODK names it.")
    replaces: Mapped[str | None] = mapped_column(index=True, doc="The one that it is an edit of.")
    digest: Mapped[str] = mapped_column(doc="SHA-256 of what it says.")
