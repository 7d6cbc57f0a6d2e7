"""Who may log in to the pages, and as what.

These tables keep no history, so that an old password's hash is gone once it is replaced. Each
alteration is still logged as a change.
"""

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from reprodb.store.models.base import Base, one_of, serial
from reprodb.store.models.studies import StudyRow

CLERK, REVIEWER, ANALYST, ADMIN = ROLES = ("clerk", "reviewer", "analyst", "admin")


class AccountRow(Base):
    """One person's login. It is never deleted, since the log is signed with its name."""

    __tablename__ = "accounts"

    id: Mapped[int] = serial("The account's key.")
    name: Mapped[str] = mapped_column(doc="What its changes are signed with.")
    folded_name: Mapped[str] = mapped_column(unique=True, doc="The name, whatever its case.")
    password_hash: Mapped[str] = mapped_column(doc="The method, the salt and the hash.")
    disabled: Mapped[int] = mapped_column(doc="1 if it cannot log in; otherwise 0.")
    generation: Mapped[int] = mapped_column(doc="Goes up to end all of its sessions.")


class AccountRole(Base):
    """One role of one account, in one study or in all."""

    __tablename__ = "account_roles"
    __table_args__ = (one_of("role", ROLES),)

    id: Mapped[int] = serial("Gives the order in which they were granted.")
    account_id: Mapped[int] = mapped_column(ForeignKey(AccountRow.id), index=True, doc="Whose.")
    study_id: Mapped[int | None] = mapped_column(
        ForeignKey(StudyRow.id), doc="Null for every study, present and future."
    )
    role: Mapped[str] = mapped_column(doc="clerk, reviewer, analyst or admin.")
