"""A reviewer's ruling on a woman's status, where the rules cannot place her rightly."""

from reprodb.entry.keying import revising
from reprodb.entry.viewing import RecordView, view
from reprodb.errors import UsageError, nearest
from reprodb.questionnaire.fields import STATUSES
from reprodb.store.database import Database
from reprodb.store.models import Respondent


def adjudicate(
    db: Database,
    respondent_id: str,
    status: str | None,
    *,
    study: str,
    reason: str,
    version: int | None = None,
) -> RecordView:
    """Rule on her status, overriding the classification. None hands her back to the rules."""
    if status is not None and status not in STATUSES:
        raise UsageError(f"There is no status {status!r}. {nearest(status, STATUSES)}")
    with revising(db, "adjudicate", respondent_id, study, reason, version) as (change, found, her):
        if status != her.adjudicated_status:
            change.update(Respondent, Respondent.id == her.key, adjudicated_status=status)
        return view(change.connection, found, her.key)
