"""Give a study the months without a period that its question takes for stopped."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for table in ("studies", "studies_history"):
        op.add_column(table, sa.Column("stopped_months", sa.Integer))
