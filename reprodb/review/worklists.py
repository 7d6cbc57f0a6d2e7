"""What there is to look at in a study, a page at a time, at a cost that does not grow with it.

Each row has the record's key, by which a page can link to her without her id in the address.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, column, func

from reprodb.entry import viewing
from reprodb.review import findings, queries, sampling, withholding
from reprodb.store import records, studies
from reprodb.store.database import Database
from reprodb.store.rows import Rows, from_file, pick, select
from reprodb.store.studies import Study

PAGE = 50
VOIDED = "voided"
REVEALING_CHECK = "probable_duplicate"
"""It says that another record has these answers, and a clerk may yet key that one blind."""

_WINDOW, _WINDOWS = 2048, 5
_LISTED = ("respondent_key", "respondent_id", "age", "age_bound", "status", "rule")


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
    source = from_file("set_aside") if status == VOIDED else "classified"
    query = sampling.narrowed(pick(source, *_LISTED), None if status == VOIDED else status, ages)
    return _page(db, study, query.limit(PAGE + 1), after, thorough)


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
    query = findings.findings_of(name, severity).order_by("respondent_key", "check_name")
    return _page(db, study, query, after, thorough)


def list_unreconciled(db: Database, *, study: str, after: int = 0, thorough: bool = False) -> Page:
    """Records whose two keyings still differ, with the number of fields in which they do."""
    each = ("respondent_key", "respondent_id", "first_by", "second_by")
    query = pick(from_file("keyed_twice"), *each, func.count().label("fields"))
    query = query.where(column("final_answer").is_(None)).group_by(*each).order_by(each[0])
    return _page(db, study, query, after, thorough)


def list_queries(
    db: Database, *, study: str, states: Sequence[str], after: int = 0, clerk: str | None = None
) -> Page:
    """Queries in order of number. With a `clerk`, only those that she may see."""
    with db.read() as connection:
        query = queries.latest(studies.get(connection, study), states)
        query = query.add_columns(column("respondent_key")).where(column("query") > after)
        if clerk:
            harmless = column("check_name").is_distinct_from(REVEALING_CHECK)
            query = query.where(keyed_by(clerk, "respondent_key"), harmless)
        found = select(connection, query.limit(PAGE + 1))
    return Page(list(found)[:PAGE], found[PAGE - 1]["query"] if len(found) > PAGE else None)


def lately_keyed(db: Database, *, study: str, limit: int = 8) -> Rows:
    """The forms that `db.user` keyed last, among the database's latest changes."""
    with db.read() as connection:
        key = studies.get(connection, study).id
        keyed = from_file("lately_keyed", study=key, clerk=db.user, most=limit)
        return select(connection, pick(keyed).order_by(column("change_id").desc()))


def list_changes(
    db: Database,
    *,
    study: str | None,
    after: int = 0,
    identifiers: Callable[[str], bool] = lambda study: True,
) -> Page:
    """The log, newest first. A change to just one record has her key and her id.

    `identifiers` says of a study whether the reader may know who its women are.
    """
    found = list(viewing.log(db, study=study, before=after or None, limit=PAGE + 1))
    listed = [change["change_id"] for change in found]
    with db.read() as connection:
        about = select(connection, pick(from_file("changed_alone", changes=listed)))
        hers = {row["change_id"]: row for row in about}
        rows = [change | hers.get(change["change_id"], {}) for change in found[:PAGE]]
        for name in {
            row["study"] for row in rows if row["study"] and not identifiers(row["study"])
        }:
            _withhold_reasons(connection, studies.get(connection, name), rows)
    return Page(rows, rows[-1]["change_id"] if len(found) > PAGE else None)


def records_by_key(db: Database, keys: Sequence[int]) -> Page:
    """These records as they now stand. One key more than a page holds says that there are more."""
    query = pick(from_file("records_by_key", keys=list(keys[:PAGE])))
    with db.read() as connection:
        found = select(connection, query.order_by(column("respondent_key")))
    return Page(list(found), keys[PAGE - 1] if len(keys) > PAGE else None)


def keyed_by(clerk: str, key: str) -> ColumnElement[bool]:
    """That she made the first or the second entry of the record whose key is in this column."""
    return pick(from_file("keyed_by", clerk=clerk), record=column(key)).exists()


def _withhold_reasons(connection: Connection, study: Study, rows: list[dict[str, Any]]) -> None:
    keys = {row.get("respondent_key") for row in rows if row["study"] == study.name} - {None}
    if keys and any(field.identifier for field in study.form):
        theirs = viewing.answer_changes(connection, [key for key in keys if key])
        changes = select(connection, pick(theirs, "change_id", "field", "action"))
        corrections = withholding.corrected(study.form, changes)
        for row in rows:
            if row["change_id"] in corrections:
                row["reason"] = withholding.WITHHELD


def _page(db: Database, study: str, query: Select[Any], after: int, thorough: bool) -> Page:
    """Run `query` on one range of records after another, until a page is full.

    A page runs on to the end of its last record's rows.
    """
    found: list[Mapping[str, Any]] = []
    with db.read() as connection:
        chosen = studies.get(connection, study)
        windows = records.key_windows(connection, chosen, _WINDOW, after)
        for window in islice(windows, None if thorough else _WINDOWS):
            for row in select(connection, query.where(records.within(chosen, window))):
                if len(found) >= PAGE and row["respondent_key"] != found[-1]["respondent_key"]:
                    return Page(found, found[-1]["respondent_key"])
                found.append(row)
        rest = next(windows, None)
    return Page(found, rest.start - 1, cut_short=len(found) < PAGE) if rest else Page(found, None)
