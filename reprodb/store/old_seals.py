"""The seals of changes made before format 0004, when each own answer had a row to itself.

The upgrade moves those rows to `own_answers` and leaves their seals, so that a head noted before it
still holds. To check the seals, the old rows are worked out again from the versions of each shelf.
Nothing else in reprodb knows that format.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from heapq import merge
from itertools import chain, groupby, pairwise
from operator import itemgetter
from typing import Any

from sqlalchemy import Connection

from reprodb.questionnaire.field import MISSING_REASONS
from reprodb.store import bulk, models, sealing
from reprodb.store.models import table_of
from reprodb.store.models.own_answers import SLOT_COLUMNS, SLOTS
from reprodb.store.sealing import BLOCK, Seal, Stream

_Row = tuple[Any, ...]

_KEY = ["respondent_key", "field"]
_VALUES, _REASONS = "variable_values", "missing_reasons"
_VERSION = [*_KEY, "change_id"]
STREAMS = {
    stream.name: stream
    for table, answer in ((_VALUES, ["number", "text", "bound"]), (_REASONS, ["reason"]))
    for stream in (
        Stream(table, (), "change_id", _KEY, [*_KEY, "study_id", *answer]),
        Stream(f"{table}_history", (), "replaced_by", _VERSION, _VERSION),
    )
}
"""The streams as they were. Missing reasons of own variables were sealed with the common ones."""


def until(connection: Connection) -> int | None:
    """The last change that was sealed the old way, if any was."""
    last: int | None = bulk.fetch(connection, "SELECT old_seals_until FROM installation")[0][0]
    return last if isinstance(last, int) else None


def beyond(connection: Connection, stream: Stream) -> str:
    """A condition for those rows of one of today's streams that are sealed as they stand."""
    moved = stream.name.startswith(("own_answers", _REASONS))
    last = until(connection) if moved else None
    return "1 = 1" if last is None else f"{stream.change_column} > {last}"


def recompute(connection: Connection, where: str = "1 = 1") -> Iterator[Seal]:
    """Seal all the other rows again. `where` may choose whole blocks by `respondent_key`."""
    if (last := until(connection)) is None:
        return

    def versions(table: str, columns: str, order: str) -> list[Iterator[_Row]]:
        ended = f"CASE WHEN replaced_by <= {last} THEN replaced_by END"
        queries = (
            f"SELECT respondent_key, {columns.format(until=end)} FROM {name} "
            f"WHERE change_id + 0 <= {last} AND {where} ORDER BY {order}"
            for name, end in ((table, "NULL"), (f"{table}_history", ended))
        )
        return [chain.from_iterable(bulk.batches(connection, query)) for query in queries]

    slots = f"shelf, repeat_row, change_id, {{until}}, study_id, {', '.join(SLOT_COLUMNS)}"
    shelves = merge(*versions("own_answers", slots, "1, 2, 3, 4"), key=itemgetter(0, 1, 2, 3))
    reasons = versions(_REASONS, "change_id, {until}, field, study_id, NULL, NULL, reason", "1")
    common = [((row[0], [(row[1], row[2], row[3:])]) for row in rows) for rows in reasons]
    women = merge(_unshelved(shelves, _names(connection)), *common, key=itemgetter(0))
    for _, block in groupby(women, lambda hers: hers[0] // BLOCK):
        yield from _sealed(block)


def seal_again(connection: Connection, block: int) -> None:
    """Replace the old seals of a block of women, from which one has been erased."""
    if (last := until(connection)) is None:
        return
    seals, low, high = table_of(models.Seal), block * BLOCK, (block + 1) * BLOCK - 1
    old = seals.c.change_id <= last, seals.c.table_name.in_(STREAMS)
    connection.execute(seals.delete().where(*old, seals.c.first_key.between(low, high)))
    for seal in list(recompute(connection, f"respondent_key BETWEEN {low} AND {high}")):
        connection.execute(seals.insert(), seal._asdict())


def _names(connection: Connection) -> dict[_Row, list[str]]:
    """The variable in each slot, by shelf, repeat's row and study. A spare slot has no name."""
    names: dict[_Row, list[str]] = defaultdict(lambda: [""] * SLOTS)
    variables = bulk.fetch(connection, "SELECT study_id, name FROM variables ORDER BY study_id, id")
    for study, declared in groupby(variables, itemgetter(0)):
        for place, (_, name) in enumerate(declared):
            names[place // SLOTS, 0, study][place % SLOTS] = name
    return names


def _unshelved(
    rows: Iterable[_Row], names: dict[_Row, list[str]]
) -> Iterator[tuple[int, list[_Row]]]:
    """For each shelf: whose it is, and each answer with the changes that wrote and replaced it."""

    def answers(row: _Row) -> set[_Row]:
        slots = zip(names[row[1], row[2], row[5]], row[6::3], row[7::3], row[8::3], strict=True)
        return {
            (name, row[5], number, text, mark)
            for name, number, text, mark in slots
            if number is not None or text is not None or mark is not None
        }

    for (key, *_), versions in groupby(rows, itemgetter(0, 1, 2)):
        found: list[_Row] = []
        standing: dict[_Row, int] = {}
        states = [(row[3], row[4], answers(row)) for row in versions]
        before: set[_Row] = set()
        for (since, ended, now), (next_since, _, then) in pairwise([*states, (0, None, set())]):
            if now == before:  # no change wrote a version that differs in nothing
                found.append((since, None, ("", 0, None, None, None)))
            standing = dict.fromkeys(now, since) | standing
            before, kept = (now, then) if ended == next_since else (set(), set())
            found += [(standing.pop(answer), ended, answer) for answer in now - kept]
        yield key, found


def _sealed(block: Iterable[tuple[int, list[_Row]]]) -> Iterator[Seal]:
    rows: dict[str, list[_Row]] = {name: [] for name in STREAMS}
    for key, answers in block:
        for since, ended, (field, study, number, text, mark) in answers:
            if mark in MISSING_REASONS and number is None and text is None:
                rows[table := _REASONS].append((since, key, field, study, mark))
            else:
                rows[table := _VALUES].append((since, key, field, study, number, text, mark))
            if ended is not None:
                rows[f"{table}_history"].append((ended, key, field, since))
    for name, written in rows.items():
        yield from sealing.seal_rows(STREAMS[name], sorted(written, key=itemgetter(0)))
