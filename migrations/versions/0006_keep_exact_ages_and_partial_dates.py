"""Keep exact ages and dates without a day, and give a study the calendar in which it keys."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

DAY = sa.Date().with_variant(sa.Text(), "sqlite")
DATES = ("birth_date", "interview_date", "last_period_date")
AGES = (
    *("age", "age_at_menarche", "age_stopped", "hysterectomy_age", "both_ovaries_removed_age"),
    *("one_ovary_removed_age", "caesarean_age", "other_operation_age"),
)


def upgrade() -> None:
    for suffix in ("", "_history"):
        op.add_column(f"studies{suffix}", sa.Column("calendar", sa.Text))
        for name in AGES:
            op.add_column(f"respondents{suffix}", sa.Column(f"exact_{name}", sa.Double))
        for name in DATES:
            op.add_column(f"respondents{suffix}", sa.Column(f"{name}_until", DAY))
