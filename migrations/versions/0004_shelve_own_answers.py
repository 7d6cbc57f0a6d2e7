"""Keep a study's own answers 25 to a row, in place of a row each.

Every past state is carried over, and no seal is touched: `reprodb.store.old_seals` gives the old
rows back from the new ones.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, zip_longest
from operator import itemgetter
from typing import Any, NamedTuple

import sqlalchemy as sa
from alembic import context, op

revision = "0004"
down_revision = "0003"

SLOTS = 25
WOMEN_AT_ONCE = 1000
PARTS = (("number", sa.Double), ("text", sa.Text), ("mark", sa.Text))
OWN = "(study_id, field) IN (SELECT study_id, name FROM variables)"
OLD_ROWS = " UNION ALL ".join(
    f"SELECT respondent_key, field, change_id, {until} AS replaced_by, study_id, {answer} "
    f"FROM {table}{suffix} WHERE {which}"
    for table, answer, which in (
        ("variable_values", "number, text, bound", "1 = 1"),
        ("missing_reasons", "NULL, NULL, reason", OWN),
    )
    for suffix, until in (("", "CAST(NULL AS INTEGER)"), ("_history", "replaced_by"))
)

Row = tuple[Any, ...]


class Held(NamedTuple):
    """An answer, from the change that wrote it until the one that replaced it."""

    place: int
    since: int
    until: int | None
    answer: Row


def upgrade() -> None:
    op.add_column("installation", sa.Column("old_seals_until", sa.Integer))
    op.execute("UPDATE installation SET old_seals_until = (SELECT MAX(id) FROM changes)")
    move_answers(*create_tables())
    for table in ("missing_reasons", "missing_reasons_history"):
        moved = op.get_bind().execute(sa.text(f"DELETE FROM {table} WHERE {OWN}")).rowcount
        context.config.attributes["rows"][table] -= moved
    op.drop_table("variable_values")
    op.drop_table("variable_values_history")


def create_tables() -> tuple[sa.Table, sa.Table]:
    def column(name: str, *more: Any, key: bool = False) -> sa.Column[Any]:
        return sa.Column(
            name, sa.Integer, *more, primary_key=key, nullable=False, autoincrement=False
        )

    def columns(*woman: Any, versioned: bool) -> Iterator[sa.Column[Any]]:
        yield column("respondent_key", *woman, key=True)
        yield from (column("shelf", key=True), column("repeat_row", key=True))
        yield from (column("study_id"), column("change_id", key=versioned))
        yield from [column("replaced_by")] if versioned else ()
        yield from (sa.Column(f"{part}_{n}", kind) for n in range(SLOTS) for part, kind in PARTS)

    woman = sa.ForeignKey("respondents.id")
    live = op.create_table("own_answers", *columns(woman, versioned=False), sqlite_with_rowid=False)
    past = op.create_table("own_answers_history", *columns(versioned=True))
    for table, indexed in ((live, ["change_id", "respondent_key"]), (past, ["replaced_by"])):
        op.create_index("_".join(("ix", table.name, *indexed)), table.name, indexed)
    return live, past


def move_answers(live: sa.Table, past: sa.Table) -> None:
    def fetch(query: str, **values: Any) -> Sequence[Any]:
        return op.get_bind().execute(sa.text(query), values).all()

    places: dict[int, dict[str, int]] = defaultdict(dict)
    for study, name in fetch("SELECT study_id, name FROM variables ORDER BY id"):
        places[study][name] = len(places[study])
    keys = fetch(f"SELECT DISTINCT respondent_key FROM ({OLD_ROWS}) AS a ORDER BY 1")
    for start in range(0, len(keys), WOMEN_AT_ONCE):
        some = keys[start : start + WOMEN_AT_ONCE]
        span = {"first": some[0][0], "last": some[-1][0]}
        between = "BETWEEN :first AND :last"
        studies = dict(fetch(f"SELECT id, study_id FROM respondents WHERE id {between}", **span))
        old = fetch(
            f"SELECT * FROM ({OLD_ROWS}) AS a WHERE respondent_key {between} ORDER BY 1, 2, 3",
            **span,
        )
        rows: list[Row] = []
        for key, hers in groupby(old, itemgetter(0)):
            study = studies.get(key, 0)
            rows += [(key, *row) for row in shelved(list(hers), study, places[study])]
        insert(live, [(*row[:5], *row[6:]) for row in rows if row[5] is None])
        insert(past, [row for row in rows if row[5] is not None])
    if keys and op.get_bind().dialect.name == "postgresql":  # of keys only: it keeps samples
        op.execute("ANALYZE own_answers (respondent_key, shelf, repeat_row, study_id, change_id)")


def shelved(old: Sequence[Row], study: int, places: Mapping[str, int]) -> Iterator[Row]:
    """Each version of each shelf of one woman, from her old rows in order of field and change.

    A row that reprodb could not have written would leave no sign here, and its fault must not be
    mended in silence. So it leaves an empty version, which no seal fits and `verify` reports.
    """
    shelves, faulty = defaultdict(list), set()
    last = None
    for _, field, since, until, its_study, *answer in old:
        if field not in places or not isinstance(since, int) or not isinstance(until, int | None):
            faulty.add(since if isinstance(since, int) else 0)
            continue
        held = Held(places[field], since, until, tuple(answer))
        if its_study != study or not is_possible(held, last):
            faulty.add(since)
        shelves[held.place // SLOTS].append(last := held)
    for shelf, answers in shelves.items():
        changes = {h.since for h in answers} | {h.until for h in answers if h.until is not None}
        starts = sorted(changes)
        for since, until in zip_longest(starts, starts[1:]):
            slots = [None] * len(PARTS) * SLOTS
            for held in answers:
                if held.since <= since and (held.until is None or since < held.until):
                    start = held.place % SLOTS * len(PARTS)
                    slots[start : start + len(PARTS)] = held.answer
            yield shelf, 0, study, since, until, *slots
    for change in faulty:
        yield -1, 0, study, change, change, *[None] * len(PARTS) * SLOTS


def is_possible(held: Held, last: Held | None) -> bool:
    """It is an answer, it lasted, and it began after the one before or else differs from it."""
    if held.answer == (None, None, None) or (held.until is not None and held.until <= held.since):
        return False
    if last is None or last.place != held.place:
        return True
    return last.until is not None and last.until + (last.answer == held.answer) <= held.since


def insert(table: sa.Table, rows: Sequence[Row]) -> None:
    if rows:
        names = table.c.keys()
        op.get_bind().execute(table.insert(), [dict(zip(names, row, strict=True)) for row in rows])
