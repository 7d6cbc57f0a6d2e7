"""Read and replace a study's draft form, which here is only text."""

from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy import Connection

from reprodb.store.models import FormDraft, table_of
from reprodb.store.postgresql import TIME_FORMAT
from reprodb.store.rows import pick
from reprodb.store.studies import Study


class Saved(NamedTuple):
    """The columns of `FormDraft`. A study that has never had a draft has the defaults."""

    revision: int = 0
    content: str = ""
    previous: str | None = None
    changed_by: str = ""
    changed_at: str = ""


def get(connection: Connection, study: Study) -> Saved:
    row = connection.execute(pick("form_drafts", *Saved._fields, study_id=study.id)).first()
    return Saved(*row or ())


def put(
    connection: Connection, study: Study, over: Saved, content: str, user: str, *, undoable: bool
) -> bool:
    """False, and nothing is written, if the draft is no longer `over`. Hold the writers' lock."""
    if get(connection, study).revision != over.revision:
        return False
    now, table = datetime.now(UTC).strftime(TIME_FORMAT), table_of(FormDraft)
    saved = Saved(over.revision + 1, content, over.content if undoable else None, user, now)
    connection.execute(table.delete().where(table.c.study_id == study.id))
    connection.execute(table.insert().values(study_id=study.id, **saved._asdict()))
    return True
