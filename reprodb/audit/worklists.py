"""What there is to look at in a study, a page at a time, at a cost that does not grow with it.

Each row has the record's key, by which a page can link to her without her id in the address.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from sqlalchemy import Connection

from reprodb.audit import viewing
from reprodb.errors import UsageError, nearest
from reprodb.questionnaire.fields import ID, STATUSES
from reprodb.store import records, studies
from reprodb.store.database import Database
from reprodb.store.rows import Rows, matching, select
from reprodb.store.studies import Study

PAGE = 50
VOIDED = "voided"
REVEALING_CHECK = "probable_duplicate"
"""It says that another record has these answers, and a clerk may yet key that one blind."""

_WINDOW, _WINDOWS = 2048, 5
_RECENT_CHANGES = 5000
_LISTED = "respondent_id, age, age_bound, status, rule"


@dataclass(frozen=True)
class Page:
    rows: Sequence[Mapping[str, Any]]
    next: int | None
    """What to give as `after` for the next page. None at the end."""
    cut_short: bool = False
    """Whether it stopped searching before it was full. `thorough` searches to the end."""


def list_records(
    db: Database,
    *,
    study: str,
    status: str | None = None,
    ages: tuple[int, int] | None = None,
    after: int = 0,
    thorough: bool = False,
) -> Page:
    """Records in order of entry. The status `voided` lists those that were set aside."""
    if status not in (None, VOIDED, *STATUSES):
        raise UsageError(f"There is no status {status!r}. {nearest(str(status), STATUSES)}")
    where, values = matching(status=status)
    if ages:
        where += f" AND age BETWEEN {ages[0]:d} AND {ages[1]:d}"
    set_aside = f"""(
        SELECT id AS respondent_key, study_id, respondent_id, age, age_bound,
            '{VOIDED}' AS status, NULL AS rule
        FROM respondents WHERE voided = 1
    ) AS set_aside"""
    query = f"""
        SELECT respondent_key, {_LISTED} FROM {set_aside if status == VOIDED else "classified"}
        WHERE {{window}} AND {where} ORDER BY respondent_key LIMIT {PAGE + 1}"""
    return _page(db, study, query, values, after, thorough)


def list_findings(
    db: Database,
    *,
    study: str,
    name: str | None = None,
    severity: str | None = None,
    after: int = 0,
    thorough: bool = False,
) -> Page:
    """Open findings in the order of their records, perhaps of one check or one severity."""
    where, values = matching(check_name=name, severity=severity)
    query = f"""
        SELECT respondent_key, respondent_id, check_name, severity, message, answers
        FROM open_checks WHERE {{window}} AND {where} ORDER BY respondent_key, check_name"""
    return _page(db, study, query, values, after, thorough)


def list_unreconciled(db: Database, *, study: str, after: int = 0, thorough: bool = False) -> Page:
    """Records whose two keyings still differ, with the number of fields in which they do."""
    query = """
        SELECT respondent_key, respondent_id, first_by, second_by, fields
        FROM (
            SELECT respondent_key, first_by, second_by, COUNT(*) AS fields
            FROM second_entries WHERE {window} AND final_answer IS NULL
            GROUP BY respondent_key, first_by, second_by
        ) AS differing
        JOIN respondents AS r ON r.id = respondent_key AND r.voided = 0
        ORDER BY respondent_key"""
    return _page(db, study, query, {}, after, thorough)


def list_queries(
    db: Database, *, study: str, states: Sequence[str], after: int = 0, clerk: str | None = None
) -> Page:
    """Queries in order of number. With a `clerk`, only those that she may see."""
    values = {f"state_{place}": state for place, state in enumerate(states)}
    hers = f"{keyed_by('q.respondent_key')} AND COALESCE(q.check_name, '') <> '{REVEALING_CHECK}'"
    with db.read() as connection:
        found = select(
            connection,
            f"""
            SELECT q.id AS query, q.respondent_key, r.respondent_id, q.check_name, q.field,
                q.state, q.note, c.made_by, c.made_at
            FROM queries AS q
            JOIN respondents AS r ON r.id = q.respondent_key
            JOIN changes AS c ON c.id = q.change_id
            WHERE q.study_id = {studies.get(connection, study).id} AND q.id > {after:d}
                AND q.state IN (:{", :".join(values)}) AND {hers if clerk else "1 = 1"}
            ORDER BY q.id LIMIT {PAGE + 1}
            """,
            values | {"clerk": clerk},
        )
    return Page(list(found)[:PAGE], found[PAGE - 1]["query"] if len(found) > PAGE else None)


def lately_keyed(db: Database, *, study: str, limit: int = 8) -> Rows:
    """The forms that `db.user` keyed last, among the database's latest changes."""
    with db.read() as connection:
        return select(
            connection,
            f"""
            SELECT r.id AS respondent_key, r.respondent_id, c.action, c.made_at
            FROM (
                SELECT id, action, made_at FROM changes
                WHERE study_id = {studies.get(connection, study).id} AND made_by = :clerk
                    AND action IN ('enter', 'second_entry')
                    AND id > (SELECT MAX(id) FROM changes) - {_RECENT_CHANGES}
                ORDER BY id DESC LIMIT {limit:d}
            ) AS c
            JOIN respondents AS r
                ON r.id = (SELECT MIN(first_key) FROM seals WHERE change_id = c.id)
            ORDER BY c.id DESC
            """,
            {"clerk": db.user},
        )


def list_changes(db: Database, *, study: str | None, after: int = 0) -> Page:
    """The log, newest first. A change to just one record has her key and her id."""
    found = list(viewing.log(db, study=study, before=after or None, limit=PAGE + 1))
    listed = ", ".join(str(change["change_id"]) for change in found) or "0"
    with db.read() as connection:
        about = select(
            connection,
            f"""
            SELECT one.change_id, r.id AS respondent_key, r.respondent_id
            FROM (
                SELECT change_id, MIN(first_key) AS respondent_key FROM seals
                WHERE change_id IN ({listed})
                    AND table_name IN ('respondents', 'second_entries', 'acceptances')
                GROUP BY change_id HAVING MIN(first_key) = MAX(last_key)
            ) AS one
            JOIN respondents AS r ON r.id = one.respondent_key
            """,
        )
    hers = {row["change_id"]: row for row in about}
    rows = [change | hers.get(change["change_id"], {}) for change in found[:PAGE]]
    return Page(rows, rows[-1]["change_id"] if len(found) > PAGE else None)


def records_by_key(db: Database, keys: Sequence[int]) -> Page:
    """These records as they now stand. One key more than a page holds says that there are more."""
    listed = ", ".join(f"{key:d}" for key in keys[:PAGE]) or "0"
    with db.read() as connection:
        found = select(
            connection,
            f"""
            SELECT r.id AS respondent_key, s.name AS study, r.respondent_id,
                COALESCE(c.age, r.age) AS age, r.age_bound,
                COALESCE(c.status, '{VOIDED}') AS status, c.rule
            FROM respondents AS r
            JOIN studies AS s ON s.id = r.study_id
            LEFT JOIN (SELECT * FROM classified WHERE respondent_key IN ({listed})) AS c
                ON c.respondent_key = r.id
            WHERE r.id IN ({listed}) ORDER BY r.id
            """,
        )
    return Page(list(found), keys[PAGE - 1] if len(keys) > PAGE else None)


def keyed_by(key: str) -> str:
    """The SQL condition that `:clerk` made the first or the second entry of this record."""
    first_change = f"""COALESCE(
        (SELECT MIN(h.change_id) FROM respondents_history AS h WHERE h.id = {key}),
        (SELECT live.change_id FROM respondents AS live WHERE live.id = {key})
    )"""
    return f"""(
        EXISTS (SELECT 1 FROM changes AS f WHERE f.id = {first_change} AND f.made_by = :clerk)
        OR EXISTS (
            SELECT 1 FROM second_entries AS e
            WHERE e.respondent_key = {key} AND e.field = '{ID}' AND e.second_by = :clerk
        )
    )"""


def _page(
    db: Database, study: str, query: str, values: Mapping[str, Any], after: int, thorough: bool
) -> Page:
    """Run `query` with `{window}` as one range of records after another, until a page is full.

    A page runs on to the end of its last record's rows.
    """
    found: list[Mapping[str, Any]] = []
    with db.read() as connection:
        chosen = studies.get(connection, study)
        windows = records.key_windows(connection, chosen, _WINDOW, after)
        for window in islice(windows, None if thorough else _WINDOWS):
            for row in _within(connection, chosen, query, values, window):
                if len(found) >= PAGE and row["respondent_key"] != found[-1]["respondent_key"]:
                    return Page(found, found[-1]["respondent_key"])
                found.append(row)
        rest = next(windows, None)
    return Page(found, rest.start - 1, cut_short=len(found) < PAGE) if rest else Page(found, None)


def _within(
    connection: Connection, study: Study, query: str, values: Mapping[str, Any], window: range
) -> Rows:
    keys = f"study_id = {study.id} AND respondent_key BETWEEN {window[0]} AND {window[-1]}"
    return select(connection, query.replace("{window}", keys), values)
