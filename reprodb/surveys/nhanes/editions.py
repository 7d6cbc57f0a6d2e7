"""Which edition of the recoding gave a study its answers. An import's change records it."""

from sqlalchemy import Connection, select

from reprodb.store.models import Change
from reprodb.store.studies import Study

FIRST = 'preset = "nhanes"'
CURRENT = f"{FIRST}\nedition = 2"


def parity_caution(connection: Connection, study: Study, change: int) -> str | None:
    """The first edition missed women who had no birth, in all releases but 2021-2023."""
    if study.nhanes_release in (None, "2021-2023"):
        return None
    used = select(Change.mapping).where(Change.study_id == study.id, Change.id <= change)
    if connection.scalar(used.where(Change.mapping == CURRENT).limit(1)):
        return None
    return (
        f"{study.name} was imported by an earlier reprodb, which left parity blank for some women "
        "who had no birth. For that correction, import its files again as an update."
    )
