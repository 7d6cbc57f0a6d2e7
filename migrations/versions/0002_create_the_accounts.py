"""Create the accounts and their roles."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

ROLES = ("clerk", "reviewer", "analyst", "admin")


def upgrade() -> None:
    op.create_table(
        "accounts",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("folded_name", sa.Text, nullable=False, unique=True),
        sa.Column("password_hash", sa.Text, nullable=False),
        sa.Column("disabled", sa.Integer, nullable=False),
        sa.Column("generation", sa.Integer, nullable=False),
    )
    op.create_table(
        "account_roles",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("account_id", sa.Integer, sa.ForeignKey("accounts.id"), nullable=False),
        sa.Column("study_id", sa.Integer, sa.ForeignKey("studies.id")),
        sa.Column("role", sa.Text, nullable=False),
        sa.CheckConstraint(" OR ".join(f"role = '{role}'" for role in ROLES), "role"),
    )
    op.create_index("ix_account_roles_account_id", "account_roles", ["account_id"])
