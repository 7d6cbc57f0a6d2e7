"""Remember which of a tablet's submissions each record has taken in."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    def columns(*log: str) -> list[sa.Column[Any]]:
        return [
            sa.Column("respondent_key", sa.Integer, nullable=False, autoincrement=False),
            sa.Column("instance_id", sa.Text, nullable=False),
            sa.Column("replaces", sa.Text),
            sa.Column("digest", sa.Text, nullable=False),
            *(sa.Column(n, sa.Integer, nullable=False, autoincrement=False) for n in log),
        ]

    key = "respondent_key", "instance_id"
    op.create_table(
        "submissions",
        *columns("study_id", "change_id"),
        sa.PrimaryKeyConstraint(*key),
        sa.ForeignKeyConstraint(["respondent_key"], ["respondents.id"]),
    )
    op.create_table(
        "submissions_history",
        *columns("study_id", "change_id", "replaced_by"),
        sa.PrimaryKeyConstraint(*key, "change_id"),
    )
    for indexed in (["change_id", "respondent_key"], ["instance_id"], ["replaces"]):
        op.create_index("_".join(("ix_submissions", *indexed)), "submissions", indexed)
    op.create_index("ix_submissions_history_replaced_by", "submissions_history", ["replaced_by"])
