"""Take the views and triggers out, put them in, and see that they are the right ones."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from sqlalchemy import Connection

from reprodb.errors import BusyError, ReprodbError
from reprodb.store import bulk, rules, wide_views
from reprodb.store.engines import driver, is_sqlite
from reprodb.store.models import Base

_LOCK_ATTEMPTS = 300
_MOST_REPRINTS = 5
_PLANNED_BY = (
    *("id", "respondent_key", "run_id", "study_id", "change_id", "replaced_by"),
    *("voided", "action", "table_name", "shelf", "repeat_row"),
)

_OUR_TRIGGERS = """
    SELECT t.tgname, c.relname, pg_get_triggerdef(t.oid, true), t.tgenabled
    FROM pg_trigger AS t JOIN pg_class AS c ON c.oid = t.tgrelid
    WHERE NOT t.tgisinternal AND c.relnamespace = to_regnamespace(quote_ident(current_schema()))
"""
_OUR_FUNCTIONS = """
    SELECT proname, prosrc FROM pg_proc
    WHERE starts_with(proname, 'reprodb_')
        AND pronamespace = to_regnamespace(quote_ident(current_schema()))
"""
# Every view that stands on our tables, however indirectly and in whichever schema, deepest last.
_DEPENDENT_VIEWS = """
    WITH RECURSIVE stack (oid, depth) AS (
        SELECT to_regclass(name)::oid, 0 FROM unnest(%s::text[]) AS name
        UNION
        SELECT r.ev_class, stack.depth + 1
        FROM stack
        JOIN pg_depend AS d ON d.refobjid = stack.oid AND d.classid = 'pg_rewrite'::regclass
        JOIN pg_rewrite AS r ON r.oid = d.objid AND r.ev_class <> stack.oid
    )
    SELECT
        c.oid::regclass::text,
        format('CREATE VIEW %%s %%s AS %%s', c.oid::regclass,
            'WITH (' || array_to_string(c.reloptions, ', ') || ')', pg_get_viewdef(c.oid)),
        format('ALTER VIEW %%s OWNER TO %%s', c.oid::regclass, c.relowner::regrole) || ARRAY(
            SELECT format('GRANT %%s ON %%s TO %%s', privilege_type, c.oid::regclass,
                CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END)
            FROM aclexplode(c.relacl)
        )
    FROM pg_class AS c
    JOIN (SELECT oid, MAX(depth) AS depth FROM stack GROUP BY oid) AS found USING (oid)
    WHERE c.relkind = 'v'
    ORDER BY found.depth
"""


@contextmanager
def without_triggers(connection: Connection) -> Iterator[None]:
    """Lift the guards for an upgrade, a restore or an erasure, within one transaction."""
    run = driver(connection).execute
    quote = connection.dialect.identifier_preparer.quote_identifier
    if not is_sqlite(connection):
        _lock_everything(connection)
    for name, table, _ in _triggers(connection):
        run(f"DROP TRIGGER {quote(name)}" + ("" if is_sqlite(connection) else f" ON {table}"))
    drop_functions(connection)
    yield
    for rule in rules.trigger_rules(connection.dialect.name):
        run(rule.sql)


def drop_functions(connection: Connection) -> None:
    """With them go the triggers of any table that only an earlier format has."""
    quote = connection.dialect.identifier_preparer.quote_identifier
    for name, _ in _functions(connection):
        driver(connection).execute(f"DROP FUNCTION {quote(name)} CASCADE")


@contextmanager
def without_views(connection: Connection) -> Iterator[None]:
    """Clear the way for a migration. Analysts' own views, and all grants, come back after it."""
    run = driver(connection).execute
    ours = {*rules.views(connection.dialect.name), *wide_views.names(connection).values()}
    found: list[tuple[str, str, list[str]]]
    if is_sqlite(connection):
        quote = connection.dialect.identifier_preparer.quote_identifier
        found = [
            (name if name in ours else quote(name), sql, [])
            for name, sql in run("SELECT name, sql FROM sqlite_master WHERE type = 'view'")
        ]
    else:
        found = run(_DEPENDENT_VIEWS, [[*Base.metadata.tables, *ours]]).fetchall()
    for name, _, _ in reversed(found):
        run(f"DROP VIEW {name}")
    yield
    installed = _views(connection)
    for name, query in installed.items():
        run(_creation(name, query))
    for name, create, grants in found:
        if name not in ours:
            run(create)
        for grant in grants if name in installed or name not in ours else ():
            run(grant)


def differences(connection: Connection) -> list[str]:
    """How the database's views and triggers differ from those that this reprodb installs."""
    dialect = connection.dialect.name
    found = {("trigger", name): sql for name, _, sql in _triggers(connection)}
    found |= {("function", name): body for name, body in _functions(connection)}
    wanted = {
        (rule.kind, rule.name): rule.sql.split("$$")[1] if rule.kind == "function" else rule.sql
        for rule in rules.trigger_rules(dialect)
    }
    if not is_sqlite(connection):  # which prints a trigger on one line
        wanted |= {key: " ".join(sql.split()) for key, sql in wanted.items() if key[0] == "trigger"}
    for name, query in _views(connection).items():
        if definitions := _view(connection, name, query):
            found["view", name], wanted["view", name] = definitions
        else:
            wanted["view", name] = query
    problems = []
    for kind, name in sorted(found.keys() | wanted.keys()):
        if (kind, name) not in found:
            problems.append(f"The {kind} {name} is missing.")
        elif (kind, name) not in wanted:
            problems.append(f"The {kind} {name} is not one of reprodb's.")
        elif found[kind, name].replace("\r\n", "\n") != wanted[kind, name]:  # a dump on Windows
            problems.append(f"The {kind} {name} has been altered or disabled.")
    return problems


def keep_no_statistics(connection: Connection) -> None:
    """PostgreSQL's planner keeps sample values, and those of an emptied table for ever."""
    for table in () if is_sqlite(connection) else Base.metadata.tables.values():
        if columns := [column.name for column in table.c if column.name not in _PLANNED_BY]:
            settings = ", ".join(f"ALTER {name} SET STATISTICS 0" for name in columns)
            driver(connection).execute(f"ALTER TABLE {table.name} {settings}")


def _lock_everything(connection: Connection) -> None:
    """Readers take their locks in any order. Letting go, and trying again, avoids a deadlock."""
    from psycopg.errors import QueryCanceled

    raw = driver(connection)
    names = [*rules.views("postgresql"), *Base.metadata.tables]
    query = (
        "SELECT string_agg(name, ', ') FROM unnest(%s::text[]) AS name WHERE to_regclass(name) > 0"
    )
    (existing,) = raw.execute(query, [names]).fetchone()
    for _ in range(_LOCK_ATTEMPTS if existing else 0):
        with suppress(QueryCanceled), raw.transaction():
            raw.execute("SET LOCAL statement_timeout = '400ms'")  # under deadlock_timeout
            raw.execute(f"LOCK TABLE {existing} IN ACCESS EXCLUSIVE MODE")
            raw.execute("SET LOCAL statement_timeout = DEFAULT")
            return
    if existing:
        raise BusyError("Others kept the database busy, so nothing was changed. Try again.")


def _triggers(connection: Connection) -> list[tuple[str, str, str]]:
    """The name, table and definition of each trigger on one of reprodb's tables."""
    if is_sqlite(connection):
        query = "SELECT name, lower(tbl_name), sql, 'O' FROM sqlite_master WHERE type = 'trigger'"
    else:
        query = _OUR_TRIGGERS
    return [
        (name, table, sql if enabled == "O" else "")
        for name, table, sql, enabled in bulk.fetch(connection, query)
        if table in Base.metadata.tables
    ]


def _functions(connection: Connection) -> list[tuple[str, str]]:
    return [] if is_sqlite(connection) else bulk.fetch(connection, _OUR_FUNCTIONS)


def _views(connection: Connection) -> dict[str, str]:
    """The query of each of reprodb's views, by name, each after those that it reads."""
    return rules.views(connection.dialect.name) | wide_views.queries(connection)


def _creation(name: str, query: str) -> str:
    return f"CREATE VIEW {name} AS\n{query}"


def _view(connection: Connection, name: str, query: str) -> tuple[str, str] | None:
    """A view's definition as it is and as it should be, if it exists."""
    run = driver(connection).execute
    if is_sqlite(connection):
        row = run("SELECT sql FROM sqlite_master WHERE name = ?", [name]).fetchone()
        return (row[0], _creation(name, query)) if row else None
    (found,) = run("SELECT pg_get_viewdef(to_regclass(%s))", [name]).fetchone()
    if found is None:
        return None
    wanted = _printed(connection, query)
    if found == wanted:
        return found, wanted
    return _settled(connection, found), wanted and _settled(connection, wanted)


def _settled(connection: Connection, printed: str) -> str:
    """A view as any number of dumps and reloads would leave it.

    PostgreSQL keeps a view parsed, and a dump holds its printing of that. Parsed again, it means
    the same but may print otherwise: nested ORs are flattened, and unnamed columns gain names.
    """
    for _ in range(_MOST_REPRINTS):
        if (again := _printed(connection, printed)) in ("", printed):
            break
        printed = again
    return printed


def _printed(connection: Connection, query: str) -> str:
    """How this server prints a view of the query; nothing if a view beneath it is amiss."""
    from psycopg import ProgrammingError, errors

    raw = driver(connection)
    try:
        with raw.transaction(force_rollback=True):
            raw.execute(f"CREATE TEMP VIEW expected AS\n{query}")
            return str(raw.execute("SELECT pg_get_viewdef('pg_temp.expected')").fetchone()[0])
    except errors.InsufficientPrivilege:
        raise ReprodbError(
            "The views cannot be checked, because this role may not make temporary ones. As the "
            "server's administrator: GRANT TEMPORARY ON DATABASE name TO role."
        ) from None
    except ProgrammingError:
        return ""
