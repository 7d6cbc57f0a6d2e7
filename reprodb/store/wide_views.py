"""Each study's view with a column for each of its own variables. A study with none has no view."""

import re

from sqlalchemy import Connection, inspect

from reprodb.questionnaire.field import Kind
from reprodb.store import bulk, rules
from reprodb.store.engines import driver, is_sqlite
from reprodb.store.models.own_answers import Slot

_LONGEST_STEM = 40  # PostgreSQL cuts a name at 63 bytes
# An integer that may be too large for a BIGINT stays a number.
_VARIABLES = """
    SELECT name,
        CASE WHEN kind = 'integer' AND (minimum < -9e18 OR maximum > 9e18) THEN 'number'
        ELSE kind END
    FROM variables WHERE study_id = {study:d} ORDER BY id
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
        view, create = names(connection)[study], "CREATE"
        if first < change and is_sqlite(connection):
            run(f"DROP VIEW IF EXISTS {view}")
        elif first < change:  # its grants stay, and so do the views that stand on it
            create = "CREATE OR REPLACE"
        run(f"{create} VIEW {view} AS\n{_query(connection, study)}")


def _query(connection: Connection, study: int) -> str:
    rows = bulk.fetch(connection, _VARIABLES.format(study=study))
    variables = [
        (name, kind, Slot.of(place, numeric=kind in (Kind.INTEGER, Kind.NUMBER)))
        for place, (name, kind) in enumerate(rows)
    ]
    file = "views/of_a_study/wide_responses.sql"
    return rules.render(connection.dialect.name, file, study=study, variables=variables).strip()
