"""The classified records, where DuckDB can count them.

A study's snapshot is a Parquet file named by the hash of the last change that it holds, and by
the rules that classified it. That hash covers the database's identity and all its history, so a
file can never be taken for another state. The records written since are read from the database
and laid over it, until there are enough of them to be worth a new file.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
from sqlalchemy import Connection

from reprodb.errors import ReprodbError
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import FIELDS, ID
from reprodb.store import bulk, cache, rules, schema
from reprodb.store import studies as stored
from reprodb.store.as_of import AsOf, resolve, rewound
from reprodb.store.database import Database
from reprodb.store.studies import Study

MOST_OVERLAID = 5000

_TYPES = {Kind.INTEGER: "BIGINT", Kind.NUMBER: "DOUBLE", Kind.DATE: "DATE"}
_COUNTED = [field for field in FIELDS if field.name != ID and not field.name.endswith("_words")]
_COLUMNS = {
    "respondent_key": "BIGINT",
    **{field.name: _TYPES.get(field.kind, "VARCHAR") for field in _COUNTED},
    **{field.bound_column: "VARCHAR" for field in _COUNTED if field.boundable},
    **dict.fromkeys(("status", "operation_confirmed"), "VARCHAR"),
}
_VALUE_COLUMNS = {
    "respondent_key": "BIGINT",
    "field": "VARCHAR",
    "number": "DOUBLE",
    "text": "VARCHAR",
    "bound": "VARCHAR",
}
# Dates that contradict the stated age are a finding; until it is settled, the stated age counts.
_EXACT_AGE = """
    CASE WHEN birth_date <= interview_date AND date_sub('year', birth_date, interview_date) = age
    THEN greatest(age, least((interview_date - birth_date) / 365.25, age + 0.999)) END
"""


@dataclass(frozen=True)
class Snapshot:
    duck: duckdb.DuckDBPyConnection
    """Has the view `women`, with a row for each record that is not voided.

    Its columns: `study` (the name), `respondent_key`, every field but the id and her words, the
    `_bound` of each that can have one, `exact_age` (null without dates), `status`,
    `operation_confirmed`, and the studies' own variables, with a `_bound` if numeric.
    """
    studies: Sequence[Study]
    change_seen: int


@contextmanager
def snapshot(
    db: Database, studies: Sequence[str], *, as_of: AsOf = None, fresh: bool = False
) -> Iterator[Snapshot]:
    """The women of these studies, now or as of a change. `fresh` bypasses the cache."""
    with ExitStack() as stack:
        with db.read() as connection:
            found = [stored.get(connection, name) for name in dict.fromkeys(studies)]
            seen = resolve(connection, as_of)
            folder = _writable(cache.folder(db, schema.identity(connection)))
            scratch = Path(stack.enter_context(TemporaryDirectory(dir=folder)))
            duck = stack.enter_context(_duckdb(scratch))
            parts = [
                _Builder(connection, duck, study, seen, scratch).query(None if fresh else folder)
                for study in found
            ]
        duck.execute(f"CREATE VIEW women AS {' UNION ALL BY NAME '.join(parts)}")
        yield Snapshot(duck, found, seen)


class _Builder:
    """Makes the DuckDB query for one study's women."""

    def __init__(
        self,
        connection: Connection,
        duck: duckdb.DuckDBPyConnection,
        study: Study,
        seen: int,
        scratch: Path,
    ) -> None:
        self.connection, self.duck, self.study, self.scratch = connection, duck, study, scratch
        changes = f"SELECT MAX(change_id) FROM record_changes WHERE study_id = {study.id}"
        self.change: int = self._one(f"{changes} AND change_id <= {seen}") or 0
        self.is_latest = self.change == (self._one(changes) or 0)

    def query(self, folder: Path | None) -> str:
        base, file = self._cached(folder) if folder else (0, None)
        changed = self._changed_since(base) if file else []
        if file is None or len(changed) > MOST_OVERLAID:
            file, changed = self._build(folder if self.is_latest else None), []
        women = f"SELECT * FROM read_parquet({_literal(file)})"
        if changed:
            keys = ", ".join(map(str, changed))
            overlay = f"overlay_{self.study.id}"
            self.duck.execute(f"CREATE TABLE {overlay} AS {self._extract(f'IN ({keys})')}")
            women += f" WHERE respondent_key NOT IN ({keys}) UNION ALL FROM {overlay}"
        return f"SELECT {_literal(self.study.name)} AS study, * FROM ({women})"

    def _name(self, change: int) -> str:
        variables = [(field.name, str(field.kind)) for field in self.study.form.variables]
        link = self._one(f"SELECT MAX(hash) FROM changes WHERE id = {change}")
        state = repr((link, rules.installed_digest(), _COLUMNS, _EXACT_AGE, variables))
        return f"{self.study.id}-{change}-{hashlib.sha256(state.encode()).hexdigest()[:32]}.parquet"

    def _cached(self, folder: Path) -> tuple[int, Path | None]:
        for file in folder.glob(f"{self.study.id}-*-*.parquet"):
            with suppress(ValueError, OSError, duckdb.Error):
                base = int(file.name.split("-")[1])
                if file.name != self._name(base):
                    file.unlink()  # such as one from before an erasure
                elif base <= self.change:
                    held = self._hold(file)
                    self.duck.execute(f"SELECT COUNT(*) FROM read_parquet({_literal(held)})")
                    return base, held
        return 0, None

    def _hold(self, file: Path) -> Path:
        """A second name for a file, which stays good if another process replaces the first."""
        held = self.scratch / f"held-{file.name}"
        try:
            held.hardlink_to(file)
        except OSError:  # a file system without links
            return file
        return held

    def _changed_since(self, base: int) -> list[int]:
        if base == self.change:
            return []
        query = (
            f"SELECT id FROM respondents WHERE change_id > {base} "
            f"AND study_id + 0 = {self.study.id} LIMIT {MOST_OVERLAID + 1}"
        )
        return [key for (key,) in bulk.fetch(self.connection, query)]

    def _build(self, folder: Path | None) -> Path:
        file = self.scratch / self._name(self.change)
        self.duck.execute(f"COPY ({self._extract('> 0')}) TO {_literal(file)} (FORMAT parquet)")
        if folder is None:
            return file
        for old in folder.glob(f"{self.study.id}-*.parquet"):
            with suppress(OSError):
                old.unlink()
        held = self._hold(file)
        kept = file.replace(folder / file.name)
        return kept if held == file else held

    def _extract(self, keys: str) -> str:
        """Copy some records out of the database, and return the DuckDB query that reads them."""
        women = self._copy("classified", _COLUMNS, keys)
        query = f"SELECT *, {_EXACT_AGE} AS exact_age FROM {women}"
        if variables := self.study.form.variables:
            values = self._copy("variable_values", _VALUE_COLUMNS, keys)
            pivot = ", ".join(column for field in variables for column in _pivoted(field))
            query += (
                f" LEFT JOIN (SELECT respondent_key, {pivot} FROM {values} GROUP BY ALL)"
                " USING (respondent_key)"
            )
        return query

    def _copy(self, source: str, columns: Mapping[str, str], keys: str) -> str:
        path = self.scratch / f"{self.study.id}-{source}.csv"
        query = (
            f"SELECT {', '.join(columns)} FROM {source} "
            f"WHERE study_id = {self.study.id} AND respondent_key {keys}"
        )
        as_of = None if self.is_latest else self.change
        line_end = bulk.write_csv(self.connection, rewound(self.connection, query, as_of), path)
        return (
            f"read_csv({_literal(path)}, columns = {dict(columns)!r}, header = false, "
            f"auto_detect = false, new_line = {line_end!r}, delim = ',', quote = '\"', escape = '\"')"
        )

    def _one(self, query: str) -> int | None:
        value: int | None = bulk.fetch(self.connection, query)[0][0]
        return value


def _pivoted(field: Field) -> Iterator[str]:
    hers = f"FILTER (field = {_literal(field.name)})"
    source, kind = "number" if field.numeric else "text", _TYPES.get(field.kind, "VARCHAR")
    yield f'CAST(any_value("{source}") {hers} AS {kind}) AS "{field.name}"'
    if field.boundable:
        yield f'any_value(bound) {hers} AS "{field.bound_column}"'


def _literal(text: object) -> str:
    # A view cannot have parameters, and binding one makes DuckDB import pandas.
    return "'" + str(text).replace("'", "''") + "'"


def _writable(folder: Path) -> Path | None:
    """The cache's folder, or None if nothing can be kept there."""
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with TemporaryDirectory(dir=folder):
            return folder
    except OSError:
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
