"""Listings: how their queries are put together, and the small tables that they return."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from reprodb.resources import sql_of

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Rows:
    """A frozen table. Iterate or index it for a dict a row, or take `frame()` for pandas."""

    columns: tuple[str, ...]
    values: Sequence[tuple[Any, ...]]

    def __len__(self) -> int:
        return len(self.values)

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> dict[str, Any]:
        return dict(zip(self.columns, self.values[index], strict=True))

    def changed(self, change: Callable[[dict[str, Any]], dict[str, Any]]) -> "Rows":
        """With the cells that `change` gives for each row in place of the row's own."""
        return Rows(self.columns, [tuple((row | change(row)).values()) for row in self])

    def frame(self) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(list(self.values), columns=list(self.columns))


def select(connection: sa.Connection, query: sa.Executable) -> Rows:
    result = connection.execute(query)
    return Rows(tuple(result.keys()), tuple(map(tuple, result)))


def pick(
    source: str | sa.FromClause, *columns: str | sa.ColumnElement[Any], **equal: object
) -> sa.Select[Any]:
    """Some columns of a view, a table or `from_file`, or else all, where each of `equal` holds.

    None is no filter.
    """
    chosen = [sa.column(each) if isinstance(each, str) else each for each in columns]
    query = sa.select(*chosen or [sa.literal_column("*")])
    query = query.select_from(sa.table(source) if isinstance(source, str) else source)
    return query.where(*(sa.column(name) == v for name, v in equal.items() if v is not None))


def from_file(name: str, /, **values: object) -> sa.Subquery:
    """A query of `sql/queries/`, with a value for each `:name` in it."""
    return from_text(name, sql_of(f"queries/{name}"), **values)


def from_text(name: str, sql: str, /, **values: object) -> sa.Subquery:
    """A list of keys is written out, since a database takes only so many parameters."""
    given = (
        sa.bindparam(key, value, sa.Integer, expanding=True, literal_execute=True)
        if isinstance(value, list)
        else sa.bindparam(key, value)
        for key, value in values.items()
    )
    return sa.text(sql).bindparams(*given).columns().subquery(name)
