"""What the models share: column types, constraint names, and the history twin of a table."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from sqlalchemy import (
    CheckConstraint,
    Column,
    Date,
    DateTime,
    Double,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

# In Python both are ISO text on either database, so a row hashes the same wherever it is kept.
DAY = Date().with_variant(Text(), "sqlite")
UTC_TIME = DateTime(timezone=True).with_variant(Text(), "sqlite")

ADDED = 10
"""The `sort_order` of a column that a later migration adds, which comes after `change_id`."""


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "ck": "ck_%(table_name)s_%(constraint_name)s",
        }
    )
    type_annotation_map = {str: Text(), float: Double()}  # noqa: RUF012


class Logged(Base):
    """A row that can be written only inside a change, and whose old versions are kept."""

    __abstract__ = True

    # The triggers hold this to the open change, which is stricter than a foreign key.
    change_id: Mapped[int] = mapped_column(doc="The change that wrote this version.", sort_order=9)


def serial(doc: str) -> Mapped[int]:
    """A key that reprodb assigns. With no sequences, rows move between databases as they are."""
    return mapped_column(primary_key=True, autoincrement=False, doc=doc, sort_order=-9)


def one_of(column: str, values: Iterable[str]) -> CheckConstraint:
    # SQLite builds a temporary index for an IN list each time that a statement runs.
    return CheckConstraint(" OR ".join(f"{column} = '{value}'" for value in values), name=column)


def table_of(model: type[Base]) -> Table:
    return cast(Table, model.__table__)


@dataclass(frozen=True)
class LoggedTable:
    """A table under the log, as the triggers, the seals and erasure see it."""

    live: Table
    history: Table
    writable_in: tuple[str, ...]
    """The states of its study in which a row may be written; empty if it has no study."""

    @property
    def name(self) -> str:
        return self.live.name

    @property
    def columns(self) -> list[str]:
        return [column.name for column in self.live.columns]

    @property
    def key(self) -> list[str]:
        """The primary key. Its first column is an integer, by which rows fall into blocks."""
        return [column.name for column in self.live.primary_key]


LOGGED: dict[str, LoggedTable] = {}
_Model = TypeVar("_Model", bound=Logged)


def with_history(*writable_in: str) -> Callable[[type[_Model]], type[_Model]]:
    """Give a model its history table, and put it under the triggers and the seals."""

    def register(model: type[_Model]) -> type[_Model]:
        live = table_of(model)
        first = next(iter(live.primary_key)).name
        Index(None, live.c.change_id, live.c[first])
        copies: list[Column[Any]] = [
            Column(
                column.name,
                column.type,
                primary_key=column.primary_key or column.name == "change_id",
                autoincrement=False,
                nullable=column.nullable,
                doc=column.doc,
            )
            for column in live.columns
        ]
        replaced_by = Column(
            "replaced_by", Integer, nullable=False, index=True, doc="The change that ended it."
        )
        copies.insert(live.columns.keys().index("change_id") + 1, replaced_by)
        history = Table(f"{live.name}_history", Base.metadata, *copies)
        LOGGED[live.name] = LoggedTable(live, history, writable_in)
        return model

    return register
