"""Fill in the files of `sql/counts/` and run them, keeping users' words out of the SQL."""

import re
from typing import Any

import duckdb

from reprodb.resources import sql_of


def template(name: str, **parts: str) -> str:
    """A file of `sql/counts/`, with SQL in place of each name in braces."""
    return sql_of(f"counts/{name}").format(**parts)


class Queries:
    """A DuckDB connection, and the values of the parameters that its queries name."""

    def __init__(self, duck: duckdb.DuckDBPyConnection) -> None:
        self.duck = duck
        self.values: dict[str, object] = {}

    def bind(self, value: str | float) -> str:
        """The SQL that stands for a value."""
        name = f"value_{len(self.values)}"
        self.values[name] = value
        return f"${name}"

    def run(self, sql: str) -> duckdb.DuckDBPyConnection:
        named = {name: self.values[name] for name in re.findall(r"\$(\w+)", sql)}
        return self.duck.execute(sql, named)

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        return self.run(sql).fetchall()
