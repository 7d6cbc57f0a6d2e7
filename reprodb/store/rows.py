"""The small tables that listing functions return."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, text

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

    def frame(self) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(list(self.values), columns=list(self.columns))


def select(connection: Connection, sql: str, values: Mapping[str, Any] | None = None) -> Rows:
    """Run a query, with `:name` for each of `values`."""
    result = connection.execute(text(sql), values)
    return Rows(tuple(result.keys()), tuple(map(tuple, result)))


def matching(**filters: object) -> tuple[str, dict[str, object]]:
    """A condition that each column equals its value, and the values. None is no filter."""
    given = {column: value for column, value in filters.items() if value is not None}
    return " AND ".join(f"{column} = :{column}" for column in given) or "1 = 1", given
