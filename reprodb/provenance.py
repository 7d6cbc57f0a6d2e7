"""Where a saved number came from: list the runs, compute one again, and compare two."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from sqlalchemy import Connection, and_, column

from reprodb.entry.viewing import EDIT, answer_changes
from reprodb.questionnaire.field import split_key
from reprodb.store import rules, runs, studies
from reprodb.store.database import Database
from reprodb.store.rows import Rows, from_file, pick, select
from reprodb.store.runs import INPUT_PARTS, Run, Tables

# Sums made in another order, by more threads or on another machine, differ by far less than this.
TOLERANCE = 1e-7
_LISTED = (
    *("run", "analysis", "studies", "origins", "request", "made_at", "made_by", "change_seen"),
    *("stale", "erased"),
)
_DIFFERENCE = ("table", "row", "group", "name", "old", "new")
Difference = tuple[Any, ...]


@dataclass(frozen=True)
class Rerun:
    """What computing a run again gave."""

    run: int
    equal: bool
    """Whether every input count and every result came out the same."""
    causes: Sequence[str]
    """Each correction that moved a figure; and what else is not as it was, of the data, the
    rules and the versions, even if no number moved."""
    differences: Rows


@dataclass(frozen=True)
class RunDiff:
    """What lies between two runs."""

    causes: Sequence[str]
    """How their requests, rules and versions differ."""
    changes: Rows
    """The changes to records that one saw and the other did not."""
    edits: Rows
    """What those changes did to records that were there before, field by field."""
    differences: Rows
    """In the results."""


def list_runs(
    db: Database, *, study: str | None = None, before: int | None = None, limit: int | None = None
) -> Rows:
    """Saved runs in order: all, or the latest `limit` of those `before` a run."""
    query = pick("run_log", *_LISTED).order_by(column("run").desc()).limit(limit)
    if before is not None:
        query = query.where(column("run") < before)
    with db.read() as connection:
        if study is not None:
            its = pick("run_studies", "run_id", study_id=studies.get(connection, study).id)
            query = query.where(column("run").in_(its))
        found = select(connection, query)
    flagged = [(*row, bool(stale), bool(erased)) for *row, stale, erased in found.values]
    return Rows(found.columns, flagged[::-1])


def get_run(db: Database, run: int) -> Run:
    """A saved run, with its provenance."""
    with db.read() as connection:
        return runs.load(connection, run)


def rerun(db: Database, run: int) -> Rerun:
    """Rebuild a run's studies as of the change that it saw, compute again, and compare.

    It reads the tables and their history, never a cached snapshot, and saves nothing.
    """
    from reprodb.analyses.catalogue import compute

    saved = get_run(db, run)
    output = compute(db, saved.analysis, saved.request, as_of=saved.change_seen, fresh=True)
    again = runs.as_stored(output.tables)
    differences = list(_differences(saved.tables, again))
    causes, unexplained = _corrected(saved, again, differences)
    if saved.erased:
        causes.insert(0, "data: it counted a woman since erased, and cannot be rerun exactly.")
    elif any(row[0] in ("counts", "exclusions") for row in unexplained):
        if saved.rules_digest == rules.analysis_digest():
            causes.append("data: the same rules give other counts. Run `reprodb verify`.")
        else:
            causes.append("unknown: nothing known explains the other counts. Run `reprodb verify`.")
    causes += _setting_differences(saved, rules.analysis_digest(), runs.versions())
    return Rerun(run, not differences and not saved.erased, causes, Rows(_DIFFERENCE, differences))


def diff_runs(db: Database, first: int, second: int) -> RunDiff:
    """Name the edits between two runs, and how their results differ."""
    old, new = get_run(db, first), get_run(db, second)
    causes = [
        f"request: {name} was {old.request.get(name)!r}, and is {new.request.get(name)!r}."
        for name in dict.fromkeys((*old.request, *new.request))
        if old.request.get(name) != new.request.get(name)
    ]
    causes += _setting_differences(old, new.rules_digest, new.versions)
    causes += [
        f"data: run {run.id} counted a woman since erased, whose edits are gone with her."
        for run in (old, new)
        if run.erased
    ]
    after, until = sorted(run.change_seen or 0 for run in (old, new))
    if None in (old.change_seen, new.change_seen):
        after = until
    between = from_file("changes_between", after=after, until=until, runs=[first, second])
    with db.read() as connection:
        changes = select(connection, pick(between).order_by(column("change_id")))
        edits = _edits(connection, [change["change_id"] for change in changes])
    moved = list(_differences({"results": old.results}, {"results": new.results}))
    earlier, later = sorted((old, new), key=lambda run: run.id)
    if earlier.versions.get("methods") != later.versions.get("methods"):
        causes += _corrected(earlier, later.tables, moved)[0]
    return RunDiff(causes, changes, edits, Rows(_DIFFERENCE, moved))


def _edits(connection: Connection, changes: list[int]) -> Rows:
    revised = from_file("revised", changes=changes)
    keys = connection.scalars(pick(revised, "record").distinct())
    hers = column("record") == column("respondent_key"), column("revised_in") == column("change_id")
    source = answer_changes(connection, keys).join(revised, and_(*hers))
    query = pick(source, "change_id", "respondent_id", *EDIT[1:], "made_by", "reason")
    query = query.add_columns(column("her_study")).order_by("change_id", column("record"), "field")
    found, edits = select(connection, query), []
    marked = pick("variables", "study_id", "name", identifier=1)
    identifiers = set(map(tuple, connection.execute(marked)))
    for change, whose, field, old, new, by, why, study in found.values:
        if (study, split_key(field)[0]) in identifiers:  # a reason may well quote one
            old = new = why = "(identifier)"
        edits.append((change, whose, field, old, new, by, why))
    return Rows(found.columns[:-1], tuple(edits))


def _corrected(
    saved: Run, again: Tables, differences: Sequence[Difference]
) -> tuple[list[str], list[Difference]]:
    """The corrections that moved a figure, in words; and the differences that none explains."""
    from reprodb.analyses import corrections

    now, then = ({row["reason"] for row in t.get("exclusions", ())} for t in (again, saved.tables))
    causes, unexplained = [], set(range(len(differences)))
    for correction in corrections.since(corrections.edition(saved)):
        moved = {
            place: part
            for place, (part, _, _, name, *_) in enumerate(differences)
            if correction.moves(corrections.Moved(saved, part, name, frozenset(now - then)))
        }
        if moved:
            parts = ", ".join(dict.fromkeys(moved.values()))
            causes.append(f"correction: {correction.words}. This bears on: {parts}.")
        unexplained -= moved.keys()
    return causes, [differences[place] for place in sorted(unexplained)]


def _setting_differences(old: Run, digest: str, versions: Any) -> Iterator[str]:
    if old.rules_digest != digest:
        yield "rules: the SQL that classifies or counts is not the same."
    for name, version in old.versions.items():
        if versions.get(name) != version:
            yield f"versions: {name} was {version}, and is {versions.get(name)}."


def _differences(old: Tables, new: Tables) -> Iterator[Difference]:
    """Only what the old run holds is compared: a later release may report more."""
    for part, rows in old.items():
        for line, (before, after) in enumerate(zip_longest(rows, new.get(part, ())), 1):
            if before is None or after is None:
                if rows or part not in INPUT_PARTS:  # or else an erasure took them
                    states = ("absent", "present") if before is None else ("present", "absent")
                    yield part, line, (before or after).get("group"), "(the row)", *states
                continue
            for name, value in before.items():
                if not _same(value, after.get(name)):
                    yield part, line, before.get("group"), name, value, after.get(name)


def _same(old: Any, new: Any) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=1e-12)
    return bool(old == new)
