"""Keep the versions of a study's form, that of each record, and the rules that she breaks."""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

ADDED: dict[str, dict[str, Any]] = {
    "respondents": {"form_version": sa.Integer, "filled_on": sa.Text},
    "variables": dict.fromkeys(("multiple", "repeats", "identifier", "retired"), sa.Integer),
    "categories": {"label": sa.Text},
}


def upgrade() -> None:
    for table, columns in ADDED.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind))
            op.add_column(f"{table}_history", sa.Column(name, kind))
    create(
        "form_versions",
        ("id", "study_id", "number"),
        ("form_id", "version", "title", "workbook", "xform"),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"]),
        sa.UniqueConstraint("study_id", "number"),
    )
    create(
        "broken_rules",
        ("respondent_key", "study_id"),
        ("message", "answers"),
        sa.ForeignKeyConstraint(["respondent_key"], ["respondents.id"]),
    )


def create(table: str, integers: tuple[str, ...], texts: tuple[str, ...], *more: Any) -> None:
    """A table whose key is its first column, with its history."""

    def columns(*log: str) -> Iterator[sa.Column[Any]]:
        for name in (*integers, *texts, *log):
            kind = sa.Text() if name in texts else sa.Integer()
            yield sa.Column(name, kind, nullable=False, autoincrement=False)

    key, past = integers[0], f"{table}_history"
    op.create_table(table, *columns("change_id"), sa.PrimaryKeyConstraint(key), *more)
    op.create_table(
        past, *columns("change_id", "replaced_by"), sa.PrimaryKeyConstraint(key, "change_id")
    )
    op.create_index(f"ix_{table}_change_id_{key}", table, ["change_id", key])
    op.create_index(f"ix_{past}_replaced_by", past, ["replaced_by"])
