"""The classified records, where DuckDB can count them.

A study's snapshot is a folder of Parquet files named by the hash of the last change in it and by
the rules that classified it. That hash covers the database's identity and all its history, so a
snapshot cannot be taken for another state. The name also covers the files' bytes, so a damaged
one is built again. The records written since are read from the database and laid over it, until
there are enough of them to be worth a new one. A column is copied when an analysis first needs it.
"""

import hashlib
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
from sqlalchemy import Connection, Integer, column, func

from reprodb.counts.checksums import checksum
from reprodb.counts.extracting import LAYOUT, Extractor, columns_for, literal, reading
from reprodb.counts.variables import quoted
from reprodb.errors import ReprodbError
from reprodb.questionnaire.choices import choice_fields, not_offering
from reprodb.scratch import scratch_folder
from reprodb.store import bulk, cache, forms, rules, schema
from reprodb.store import studies as stored
from reprodb.store.as_of import AsOf, resolve
from reprodb.store.changes import head
from reprodb.store.database import Database
from reprodb.store.rows import pick
from reprodb.store.scrubbing import rewritten_since
from reprodb.store.studies import Study

MOST_OVERLAID = 5000
MOST_COLUMNS = 150
"""One that would grow wider starts afresh, or DuckDB would run out of memory in adding to it."""

_CHANGE = column("change_id", Integer)


@dataclass(frozen=True)
class Snapshot:
    duck: duckdb.DuckDBPyConnection
    """Has the view `women`, with a row for each record that is not voided.

    It may have: `study` (the name), `respondent_key`, every field but the id and her words, the
    `_bound` of each that can have one, `exact_age` (as given, or from her dates),
    `_youngest` and `_oldest` (as in `classified`), `_exact_age_at_menarche`, `status`,
    `operation_confirmed`, and the studies' own variables, with a `_bound` if numbers or dates.
    Each choice of a multiple choice is a yes or no. It never has an identifier, or a repeat's rows.
    """
    studies: Sequence[Study]
    change_seen: int


@contextmanager
def snapshot(
    db: Database,
    studies: Sequence[str],
    *,
    as_of: AsOf = None,
    fresh: bool = False,
    mentions: Sequence[str] | None = None,
) -> Iterator[Snapshot]:
    """The women of these studies, now or as of a change. `fresh` bypasses the cache.

    `mentions` are the groupings and filters that will be used. With them, `women` has only the
    columns that they or the counts name.
    """
    with ExitStack() as stack:
        with db.read() as connection:
            found = [stored.get(connection, name) for name in dict.fromkeys(studies)]
            seen = resolve(connection, as_of)
            then = [stored.get(connection, study.name, seen) for study in found]
            identity, last = schema.identity(connection), head(connection)
            folder = cache.opened(db, identity)
            scratch = stack.enter_context(scratch_folder(_within(folder)))
            duck = stack.enter_context(_duckdb(scratch))
            parts = [
                _Builder(connection, duck, study, seen, mentions).query(
                    None if fresh else folder, scratch
                )
                for study in then
            ]
        if rewritten_since(db, last):  # what was just kept may hold a woman who has been erased
            cache.clear(db, identity)
        duck.execute(f"CREATE VIEW women AS {' UNION ALL BY NAME '.join(parts)}")
        yield Snapshot(duck, then, seen)


class _Builder:
    """Makes the DuckDB query for one study's women."""

    def __init__(
        self,
        connection: Connection,
        duck: duckdb.DuckDBPyConnection,
        study: Study,
        seen: int,
        mentions: Sequence[str] | None,
    ) -> None:
        self.connection, self.duck, self.study = connection, duck, study
        latest = pick("record_changes", func.max(_CHANGE), study_id=study.id)
        self.change: int = connection.scalar(latest.where(seen >= _CHANGE)) or 0
        self.latest: int = connection.scalar(latest) or 0
        self.columns = columns_for(study, mentions)

    def query(self, cached: Path | None, scratch: Path) -> str:
        held = scratch / str(self.study.id)
        base = self._take(cached, held) if cached else None
        changed = [] if base is None else self._changed_since(base)
        has = [] if base is None else self.duck.sql(reading([min(held.iterdir())])).columns
        lacking = [name for name in self.columns if name not in has]
        too_wide = lacking and len(has) + len(lacking) > MOST_COLUMNS
        if base is None or len(changed) > MOST_OVERLAID or too_wide:
            shutil.rmtree(held, ignore_errors=True)
            held.mkdir()
            self._extractor(self.change, self.columns).everything(held)
            changed = []
            if cached and self.change == self.latest:
                self._keep(held, cached, self.change)
        elif cached and lacking:
            self._extractor(base, lacking).add_to(held)
            self._keep(held, cached, base)
        women = reading(held.iterdir())
        if changed:
            keys = f"IN ({', '.join(map(str, changed))})"
            overlay = scratch / f"{self.study.id}-changed.parquet"
            self._extractor(self.change, self.columns).some(keys, overlay)
            women += f" WHERE respondent_key NOT {keys} UNION ALL BY NAME {reading([overlay])}"
        columns = ", ".join([*map(quoted, self.columns), *self._choices()])
        return f"SELECT {literal(self.study.name)} AS study, {columns} FROM ({women})"

    def _choices(self) -> Iterator[str]:
        several = [f for f in self.study.form.variables if f.options and f.name in self.columns]
        versions = forms.questionnaires(self.connection, self.study) if several else {}
        for field in several:
            answer, lacking = quoted(field.name), not_offering(versions, field)
            for code, choice in choice_fields(field).items():
                yield (
                    f"CASE WHEN list_contains(string_split({answer}, ' '), {literal(code)}) "
                    f"THEN 'yes' WHEN {answer} IS NOT NULL AND IFNULL(_form_version, 0) "
                    f"NOT IN {[-1, *lacking[code]]} THEN 'no' END AS {quoted(choice.name)}"
                )

    def _extractor(self, change: int, columns: Sequence[str]) -> Extractor:
        as_of = None if change == self.latest else change
        return Extractor(self.connection, self.duck, self.study, as_of, columns)

    def _name(self, change: int, contents: str) -> str:
        link = self.connection.scalar(pick("changes", "hash", id=change))
        layout = LAYOUT, self.study.form.version  # which may give a variable another type
        state = repr((self.study.id, link, rules.installed_digest(), layout, contents))
        return f"{self.study.id}-{change}-{hashlib.sha256(state.encode()).hexdigest()[:32]}"

    def _take(self, cached: Path, held: Path) -> int | None:
        """Hold the cached snapshot, if it is whole and of use, and return its change."""
        for kept in cached.glob(f"{self.study.id}-*-*"):
            with suppress(ValueError, OSError):
                base = int(kept.name.split("-")[1])
                if kept.name != self._name(base, _link(kept, held)):
                    cache.discard(kept)  # it is damaged, or from before an erasure
                elif base <= self.change:
                    return base
        return None

    def _keep(self, held: Path, cached: Path, change: int) -> None:
        with suppress(OSError):  # another process got there first, or the disk is full
            contents = _link(held, ready := held.with_suffix(".ready"))
            for old in cached.glob(f"{self.study.id}-*-*"):
                cache.discard(old)
            ready.rename(cached / self._name(change, contents))

    def _changed_since(self, base: int) -> list[int]:
        ours = column("study_id") + 0 == self.study.id  # or SQLite would go through the whole study
        query = pick("respondents", "id").where(base < _CHANGE, ours).limit(MOST_OVERLAID + 1)
        return [] if base == self.change else [key for (key,) in bulk.fetch(self.connection, query)]


def _link(source: Path, target: Path) -> str:
    """Give a folder's files second names, which outlive the first. Returns their checksum."""
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir()
    for file in source.iterdir():
        try:
            (target / file.name).hardlink_to(file)
        except OSError:  # a file system without links
            shutil.copyfile(file, target / file.name)
    return checksum(target.iterdir())


def _within(cached: Path | None) -> Path | None:
    """Where to work: in the cache, unless its path is not Unicode, which DuckDB cannot open."""
    with suppress(UnicodeEncodeError):
        if cached and str(cached.resolve()).encode():
            return cached
    return None


@contextmanager
def _duckdb(scratch: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,  # field laptops are offline
        "temp_directory": str(scratch / "spill"),
        "memory_limit": "1GB",
    }
    try:
        with duckdb.connect(config=config) as duck:
            duck.execute("SET enable_progress_bar = false")
            yield duck
    except duckdb.IOException as error:
        raise ReprodbError(
            f"The snapshot in {scratch.parent} failed: {error}. It is safe to delete."
        ) from None
