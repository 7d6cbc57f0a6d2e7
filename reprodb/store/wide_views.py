"""Each study's view with a column for each of its own variables. A study with none has no view."""

import re

from sqlalchemy import Connection, inspect

from reprodb.errors import ReprodbError
from reprodb.questionnaire.field import Kind
from reprodb.store import bulk, rules
from reprodb.store.engines import driver, is_sqlite
from reprodb.store.models.own_answers import Slot

_LONGEST_STEM = 40  # PostgreSQL cuts a name at 63 bytes
# An integer that may be too large for a BIGINT stays a number.
_VARIABLES = """
    SELECT name,
        CASE WHEN kind = 'integer' AND (minimum < -9e18 OR maximum > 9e18) THEN 'number'
        ELSE kind END,
        repeats IS NULL AND identifier IS NULL
    FROM variables WHERE study_id = {study:d} ORDER BY id
"""
_GRANTS = """
    SELECT privilege_type, COALESCE(CAST(CAST(NULLIF(grantee, 0) AS regrole) AS text), 'PUBLIC'),
        is_grantable
    FROM pg_class, aclexplode(relacl) WHERE oid = to_regclass(%s) AND grantee <> relowner
"""


def names(connection: Connection) -> dict[int, str]:
    """By study. Where two studies' names come out alike, the earlier keeps the plain one."""
    found: dict[int, str] = {}
    if not inspect(connection).has_table("own_answers"):  # it is empty, or yet to be upgraded
        return found
    for study, name in bulk.fetch(connection, "SELECT id, name FROM studies ORDER BY id"):
        stem = "_".join(re.findall("[a-z0-9]+", name.lower()))[:_LONGEST_STEM]
        view = f"wide_responses_{stem or study}"
        while view in found.values():
            view += f"_{study:d}"
        found[study] = view
    declaring = bulk.fetch(connection, "SELECT DISTINCT study_id FROM variables")
    return {study: view for study, view in found.items() if (study,) in declaring}


def queries(connection: Connection) -> dict[str, str]:
    """The query of each view, by name."""
    return {view: _query(connection, study) for study, view in names(connection).items()}


def renew(connection: Connection, change: int) -> None:
    """Give columns to the variables that a change has declared."""
    run = driver(connection).execute
    touched = (
        "SELECT study_id, MIN(change_id) FROM (SELECT study_id, change_id FROM variables "
        "UNION ALL SELECT study_id, change_id FROM variables_history) AS versions "
        f"GROUP BY study_id HAVING MAX(change_id) = {change:d}"
    )
    for study, first in bulk.fetch(connection, touched):
        view = names(connection)[study]
        creation = f"VIEW {view} AS\n{_query(connection, study)}"
        if first < change and not is_sqlite(connection):
            _replace(connection, view, creation)
            continue
        if first < change:
            run(f"DROP VIEW IF EXISTS {view}")
        run(f"CREATE {creation}")


def _replace(connection: Connection, view: str, creation: str) -> None:
    """On PostgreSQL its grants stay. So do the views on it, while it only gains columns."""
    from psycopg import errors

    run = driver(connection).execute
    run("SAVEPOINT replacing")
    try:
        run(f"CREATE OR REPLACE {creation}")
        return
    except errors.InvalidTableDefinition:
        run("ROLLBACK TO SAVEPOINT replacing")
    grants = run(_GRANTS, [view]).fetchall()
    try:
        run(f"DROP VIEW {view}")
    except errors.DependentObjectsStillExist:
        raise ReprodbError(
            f"Nothing was changed. A column of {view} must change its type or go, and another "
            "view stands on it. Drop that view, and make it again afterwards."
        ) from None
    run(f"CREATE {creation}")
    for privilege, grantee, onward in grants:
        run(f"GRANT {privilege} ON {view} TO {grantee}{' WITH GRANT OPTION' * onward}")


def _query(connection: Connection, study: int) -> str:
    rows = bulk.fetch(connection, _VARIABLES.format(study=study))
    variables = [
        (name, kind, Slot.of(place, numeric=kind in (Kind.INTEGER, Kind.NUMBER)))
        for place, (name, kind, shown) in enumerate(rows)
        if shown
    ]
    file = "views/of_a_study/wide_responses.sql"
    return rules.render(connection.dialect.name, file, study=study, variables=variables).strip()
