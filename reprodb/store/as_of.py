"""The database as it stood after an earlier change."""

import re
from datetime import UTC, date, datetime, time

from sqlalchemy import Connection, func, literal, select

from reprodb.errors import NotFoundError, UsageError
from reprodb.store import bulk, changes, rules
from reprodb.store.engines import TIME_FORMAT, is_sqlite
from reprodb.store.models import LOGGED, Change
from reprodb.store.models.base import UTC_TIME

AsOf = int | str | date | None
"""A change's number; a time (UTC unless it has an offset); a day, to its end; None for now."""

_MOST_DIGITS = 30


def resolve(connection: Connection, as_of: AsOf) -> int:
    """The number of the last change that `as_of` takes in."""
    last, _ = changes.head(connection)
    if as_of is None:
        return last
    text = str(as_of).strip()
    if re.fullmatch(r"[0-9]+", text):
        if len(text) > _MOST_DIGITS or not 1 <= int(text) <= last:
            raise NotFoundError(f"There is no change {text[:_MOST_DIGITS]}. The last is {last}.")
        return int(text)
    moment = _moment(text).strftime(TIME_FORMAT)
    by_then = Change.made_at <= literal(moment, UTC_TIME)
    found = connection.scalar(select(func.max(Change.id)).where(by_then))
    if found is None:
        raise NotFoundError(f"Nothing had been stored by {moment}.")
    return found


def rewound(connection: Connection, query: bulk.Query, change: int | None) -> str:
    """A SELECT on the records, `classified` or `answer_marks`, as of a change (None: now).

    It works by shadowing their names with common table expressions, so the rules stay in one
    place. `query` must not have a WITH of its own.
    """
    sql = bulk.spelled(connection, query)
    if change is None:
        return sql
    # Only SQLite would take the name inside its own definition for a recursion.
    real = "main." if is_sqlite(connection) else ""
    shadows = {}
    findings = ["broken_rules"] if "broken_rules" in sql else []
    for name in ("respondents", "missing_reasons", "own_answers", *findings):
        columns = ", ".join(LOGGED[name].columns)
        shadows[name] = (
            f"SELECT {columns} FROM {real}{name} WHERE change_id + 0 <= {change:d} UNION ALL "
            f"SELECT {columns} FROM {name}_history "
            f"WHERE change_id + 0 <= {change:d} AND replaced_by + 0 > {change:d}"
        )
    return _with(connection, shadows, sql)


def by_own_rules(connection: Connection, sql: str, change: int | None) -> str:
    """Like `rewound`, but `classified` is always reprodb's own, whatever became of the view."""
    return _with(connection, {}, sql) if change is None else rewound(connection, sql, change)


def _with(connection: Connection, tables: dict[str, str], sql: str) -> str:
    named = ("classified", "answer_marks") if "answer_marks" in sql else ("classified",)
    shadows = tables | {name: rules.view(connection.dialect.name, name) for name in named}
    defined = ",\n".join(f"{name} AS NOT MATERIALIZED (\n{q}\n)" for name, q in shadows.items())
    return f"WITH {defined}\n{sql}"


def _moment(text: str) -> datetime:
    try:
        if len(text) == len("2026-01-31"):
            return datetime.combine(date.fromisoformat(text), time.max, UTC)
        moment = datetime.fromisoformat(text)
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise UsageError(
            f"--as-of {text!r} is not a change's number, a day (2026-01-31) or a time "
            "(2026-01-31T14:00)."
        ) from None
