"""Create the log, the studies, the records, their review and the runs."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

DAY = sa.Date().with_variant(sa.Text(), "sqlite")
UTC_TIME = sa.DateTime(timezone=True).with_variant(sa.Text(), "sqlite")
OPERATIONS = (
    "hysterectomy",
    "both_ovaries_removed",
    "one_ovary_removed",
    "caesarean",
    "other_operation",
)
BOUNDS = ("or_more", "or_less")


def upgrade() -> None:
    create_log()
    create_studies()
    create_records()
    create_review()
    create_runs()


def create_log() -> None:
    op.create_table("installation", key("identity", sa.Text), *texts("version", "rules_digest"))
    op.create_table(
        "changes",
        key("id"),
        required("made_at", UTC_TIME),
        *texts("made_by", "action"),
        sa.Column("study_id", sa.Integer),
        sa.Column("reason", sa.Text),
        required("source", sa.Text),
        *optional(sa.Text, "files", "mapping", "hash"),
    )
    index("changes", "study_id", "id")
    op.create_table(
        "seals",
        key("change_id", sa.Integer, sa.ForeignKey("changes.id")),
        key("table_name", sa.Text),
        key("first_key"),
        required("last_key"),
        required("digest", sa.Text),
    )


def create_studies() -> None:
    logged(
        "studies",
        key("id"),
        required("name", sa.Text),
        sa.Column("title", sa.Text),
        *texts("origin", "state"),
        sa.Column("nhanes_release", sa.Text),
        sa.UniqueConstraint("name"),
        one_of("origin", ("collected", "imported", "reconstructed", "simulated")),
        one_of("state", ("open", "frozen", "locked")),
    )
    logged(
        "variables",
        key("id"),
        study(),
        *texts("name", "kind", "label"),
        sa.Column("unit", sa.Text),
        *optional(sa.Double, "minimum", "maximum"),
        sa.UniqueConstraint("study_id", "name"),
        one_of("kind", ("yes_no", "integer", "number", "date", "category", "text")),
    )
    logged(
        "categories",
        key("id"),
        study(),
        *texts("field", "name"),
        sa.UniqueConstraint("study_id", "field", "name"),
    )


def create_records() -> None:
    ages = ["age", "age_at_menarche", "age_stopped", *(f"{name}_age" for name in OPERATIONS)]
    bounds = [f"{name}_bound" for name in (*ages, "parity")]
    logged(
        "respondents",
        key("id"),
        study(),
        required("respondent_id", sa.Text),
        *ranged("age", sa.Integer, "0 AND 120"),
        *optional(DAY, "birth_date", "interview_date"),
        *yes_no("periods_started"),
        *ranged("age_at_menarche", sa.Integer, "0 AND 120"),
        *yes_no("periods_stopped"),
        *ranged("age_stopped", sa.Integer, "0 AND 120"),
        *yes_no("stopped_by_operation", "begun_to_stop"),
        sa.Column("last_period_date", DAY),
        *yes_no("pregnant", "other_cause", "operations_asked"),
        *(
            item
            for name in OPERATIONS
            for item in (
                *yes_no(name),
                *ranged(f"{name}_age", sa.Integer, "0 AND 120"),
                sa.Column(f"{name}_words", sa.Text),
            )
        ),
        *optional(sa.Text, "race", "marital_status"),
        *ranged("parity", sa.Integer, "0 AND 40"),
        *optional(sa.Text, "family_income", "region", "population_size"),
        *ranged("birth_year", sa.Integer, "1800 AND 2200"),
        *ranged("height_cm", sa.Double, "40 AND 275"),
        *ranged("weight_kg", sa.Double, "5 AND 650"),
        *ranged("skinfold_cm", sa.Double, "0.1 AND 25"),
        *ranged("sample_weight", sa.Double, "0 AND 1e+15"),
        *optional(sa.Text, "stratum", "psu"),
        required("voided"),
        *optional(sa.Text, "adjudicated_status", *bounds),
        *(one_of(name, BOUNDS) for name in bounds),
        one_of(
            "adjudicated_status",
            ("premenarche", "menstruating", "natural", "operative", "other", "unclassified"),
        ),
        sa.CheckConstraint(
            "age IS NOT NULL OR (birth_date IS NOT NULL AND interview_date IS NOT NULL)", "has_age"
        ),
        sa.UniqueConstraint("study_id", "respondent_id"),
    )
    index("respondents", "study_id", "id")
    index("respondents", "birth_date", "interview_date", where="birth_date IS NOT NULL")
    measured = "birth_date IS NULL AND height_cm IS NOT NULL"
    index("respondents", "height_cm", "weight_kg", "age", where=measured)
    of_respondent(
        "missing_reasons",
        key("field", sa.Text),
        required("reason", sa.Text),
        one_of("reason", ("refused", "dont_know", "not_asked")),
        sqlite_with_rowid=False,
    )
    of_respondent(
        "variable_values",
        key("field", sa.Text),
        sa.Column("number", sa.Double),
        *optional(sa.Text, "text", "bound"),
        one_of("bound", BOUNDS),
        sqlite_with_rowid=False,
    )


def create_review() -> None:
    of_respondent(
        "second_entries",
        key("field", sa.Text),
        *texts("first_by", "first_answer", "second_by", "second_answer"),
        sa.Column("final_answer", sa.Text),
    )
    logged(
        "queries",
        key("id"),
        study(),
        required("respondent_key", sa.Integer, sa.ForeignKey("respondents.id")),
        *optional(sa.Text, "check_name", "field"),
        *texts("state", "note"),
        one_of("state", ("open", "answered", "closed")),
    )
    index("queries", "respondent_key")
    of_respondent("acceptances", key("check_name", sa.Text), required("answers", sa.Text))
    logged("erasures", key("id"), study(), required("id_digest", sa.Text))


def create_runs() -> None:
    logged(
        "runs",
        key("id"),
        *texts("analysis", "request"),
        sa.Column("change_seen", sa.Integer),
        *texts("rules_digest", "versions", "warnings", "parts"),
    )
    logged(
        "run_studies",
        key("run_id", sa.Integer, sa.ForeignKey("runs.id")),
        key("study_id", sa.Integer, sa.ForeignKey("studies.id")),
    )
    logged("erased_runs", key("run_id", sa.Integer, sa.ForeignKey("runs.id")))
    logged(
        "run_cells",
        key("run_id", sa.Integer, sa.ForeignKey("runs.id")),
        key("part", sa.Text),
        key("line"),
        key("place"),
        *texts("name", "kind"),
        sa.Column("number", sa.Double),
        sa.Column("text", sa.Text),
        one_of("kind", ("null", "bool", "int", "float", "text", "json")),
    )


def logged(name: str, *items: Any, **options: Any) -> None:
    """A table whose rows carry their change, and its history twin."""
    columns = [item for item in items if isinstance(item, sa.Column)]
    op.create_table(name, *items, required("change_id"), **options)
    index(name, "change_id", columns[0].name)
    copies = [
        key(c.name, c.type) if c.primary_key else sa.Column(c.name, c.type, nullable=c.nullable)
        for c in columns
    ]
    op.create_table(f"{name}_history", *copies, key("change_id"), required("replaced_by"))
    index(f"{name}_history", "replaced_by")


def of_respondent(name: str, *items: Any, **options: Any) -> None:
    woman = key("respondent_key", sa.Integer, sa.ForeignKey("respondents.id"))
    logged(name, woman, *items, required("study_id"), **options)


def index(table: str, *columns: str, where: str | None = None) -> None:
    clause = sa.text(where) if where else None
    name = "_".join(("ix", table, *columns))
    op.create_index(name, table, columns, sqlite_where=clause, postgresql_where=clause)


def key(name: str, kind: Any = sa.Integer, *more: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *more, primary_key=True, autoincrement=False)


def required(name: str, kind: Any = sa.Integer, *more: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, *more, nullable=False)


def study() -> sa.Column[Any]:
    return required("study_id", sa.Integer, sa.ForeignKey("studies.id"))


def texts(*names: str) -> list[sa.Column[Any]]:
    return [required(name, sa.Text) for name in names]


def optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def yes_no(*names: str) -> list[Any]:
    return [*optional(sa.Text, *names), *(one_of(name, ("yes", "no")) for name in names)]


def ranged(name: str, kind: Any, limits: str) -> list[Any]:
    return [sa.Column(name, kind), sa.CheckConstraint(f"{name} BETWEEN {limits}", name)]


def one_of(name: str, values: Sequence[str]) -> sa.CheckConstraint:
    return sa.CheckConstraint(" OR ".join(f"{name} = '{value}'" for value in values), name)
