"""Copy columns of a study's classified records out of the database, into Parquet."""

import glob
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import duckdb
from sqlalchemy import Connection

from reprodb.counts.variables import days_of, is_counted
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import FIELDS, ID
from reprodb.resources import sql_of
from reprodb.store import bulk, records
from reprodb.store.as_of import by_own_rules
from reprodb.store.studies import Study
from reprodb.surveys.nhanes.releases import FOUR_YEAR_WEIGHT

PART = 100_000
"""The most records in one file."""


def _has_bound(field: Field) -> bool:
    return field.boundable or field.kind is Kind.DATE


_TYPES = {Kind.INTEGER: "BIGINT", Kind.NUMBER: "DOUBLE", Kind.DATE: "DATE"}
_COUNTED = [field for field in FIELDS if field.name != ID and not field.name.endswith("_words")]
_COLUMNS = {
    "respondent_key": "BIGINT",
    **{field.name: _TYPES.get(field.kind, "VARCHAR") for field in _COUNTED},
    **{field.bound_column: "VARCHAR" for field in _COUNTED if _has_bound(field)},
    "exact_age": "DOUBLE",
    # The underscore keeps these apart from any variable of a study.
    "_youngest": "BIGINT",
    "_oldest": "BIGINT",
    "_exact_age_at_menarche": "DOUBLE",
    "_form_version": "BIGINT",
    **dict.fromkeys(("status", "operation_confirmed"), "VARCHAR"),
}
_BORN, _SEEN = days_of("birth_date"), days_of("interview_date")
_LEAST, _MOST = (
    f"greatest(_youngest, least(({seen} - {born}) / 365.25, _oldest + 0.999))"
    for born, seen in zip(reversed(_BORN), _SEEN, strict=True)
)
# Dates that contradict the stated age are a finding; until it is settled, the stated age counts.
_EXACT_AGE = f"""
    COALESCE(exact_age, CASE
        WHEN {_BORN[0]} <= {_SEEN[1]}
            AND date_sub('year', {_BORN[1]}, {_SEEN[0]}) <= _oldest
            AND date_sub('year', {_BORN[0]}, {_SEEN[1]}) >= _youngest
        THEN ({_LEAST} + {_MOST}) / 2
    END)
"""
LAYOUT = repr((_COLUMNS, _EXACT_AGE))
"""Differs whenever a column of one name would hold something else."""


def columns_for(study: Study, mentions: Iterable[str] | None) -> list[str]:
    """The columns that the counts read, and any that these texts name. For None, all of them."""
    counted = list(filter(is_counted, study.form.variables))
    own = [name for field in counted for name in _names(field)]
    if mentions is None:
        return [*_COLUMNS, *own]
    counts = sql_of("counts/records"), sql_of("counts/drawn")
    named = _words(["respondent_key", _EXACT_AGE, *counts]) & _COLUMNS.keys()
    named |= _words([*mentions, FOUR_YEAR_WEIGHT if study.nhanes_release else ""])
    if any(field.options and field.name in named for field in counted):
        named.add("_form_version")
    return [name for name in (*_COLUMNS, *own) if name.removesuffix("_bound") in named]


@dataclass(frozen=True)
class Extractor:
    connection: Connection
    duck: duckdb.DuckDBPyConnection
    study: Study
    as_of: int | None
    columns: Collection[str]

    def everything(self, folder: Path) -> None:
        """Fill an empty folder with parts."""
        windows = list(records.key_windows(self.connection, self.study, PART)) or [range(1)]
        self._write([(folder / f"{n:05d}.parquet", w[0], w[-1]) for n, w in enumerate(windows)])

    def add_to(self, folder: Path) -> None:
        """Give more columns to a folder's parts, which must be as of the same change."""
        span = "SELECT IFNULL(MIN(respondent_key), 0), IFNULL(MAX(respondent_key), 0) FROM ({})"
        parts = []
        for part in folder.iterdir():
            ((first, last),) = self.duck.execute(span.format(reading([part]))).fetchall()
            parts.append((part, first, last))
        self._write(parts)

    def some(self, keys: str, file: Path) -> None:
        """Write the records whose key meets a condition, such as `IN (1, 2)`."""
        self._convert(self._copy_out(keys, file), file)

    def _write(self, parts: Sequence[tuple[Path, int, int]]) -> None:
        """DuckDB converts each part while the database gives the next."""
        converting: Future[None] | None = None
        with ThreadPoolExecutor(1) as converter:
            for part, first, last in parts:
                query = self._copy_out(f"BETWEEN {first} AND {last}", part)
                if converting:
                    converting.result()
                converting = converter.submit(self._convert, query, part)
        if converting:
            converting.result()

    def _copy_out(self, keys: str, file: Path) -> str:
        """Write CSV files beside `file`, and return the DuckDB query that joins them to it."""
        sources = [reading([file])] if file.exists() else []
        if common := {name: _COLUMNS[name] for name in self.columns if name in _COLUMNS}:
            women = self._csv("classified", common, keys, file.with_suffix(".common.csv"))
            derived = "" if sources else f" REPLACE ({_EXACT_AGE} AS exact_age)"
            sources.append(f"SELECT *{derived} FROM {women}")
        first, *others = (*sources, *self._shelves(keys, file))
        joins = "".join(f" LEFT JOIN ({other}) USING (respondent_key)" for other in others)
        return f"FROM ({first}){joins} ORDER BY respondent_key" if others else first

    def _shelves(self, keys: str, file: Path) -> Iterator[str]:
        """Each variable is copied under its slot's name, and takes its own only in DuckDB."""
        copied: dict[int, dict[str, str]] = defaultdict(dict)
        named: dict[int, list[str]] = defaultdict(list)
        for name in filter(self.study.slots.__contains__, self.columns):
            field, (shelf, value, mark) = self.study.form[name], self.study.slots[name]
            copied[shelf][value] = "DOUBLE" if field.numeric else "VARCHAR"
            whole = f"IF(length({value}) = 10, {value}, NULL)" if field.kind is Kind.DATE else value
            named[shelf].append(f'"{name}": {whole}::{_TYPES.get(field.kind, "VARCHAR")}')
            if field.kind is Kind.DATE:
                named[shelf].append(f'"{field.bound_column}": IF({whole} IS NULL, {value}, NULL)')
            if field.boundable:
                copied[shelf][mark] = "VARCHAR"
                named[shelf].append(f'"{field.bound_column}": IF({value} IS NULL, NULL, {mark})')
        for shelf, columns in copied.items():
            path = file.with_suffix(f".{shelf}.csv")
            which = f"{keys} AND shelf = {shelf} AND repeat_row = 0"
            answers = self._csv("own_answers", columns, which, path)
            yield f"SELECT respondent_key, {', '.join(named[shelf])} FROM {answers}"

    def _csv(self, source: str, columns: Mapping[str, str], keys: str, path: Path) -> str:
        columns = {"respondent_key": "BIGINT", **columns}
        stored = {name.removeprefix("_"): kind for name, kind in columns.items()}
        query = (
            f"SELECT {bulk.csv_line(self.connection, stored)} FROM {source} "
            f"WHERE study_id + 0 = {self.study.id} AND respondent_key {keys}"
        )
        bulk.write_csv(self.connection, by_own_rules(self.connection, query, self.as_of), path)
        return (
            f"read_csv({only(path)}, columns = {dict(columns)!r}, header = false, "
            "hive_partitioning = false, "  # or a folder named age=40 would give everyone that age
            "auto_detect = false, new_line = '\\n', delim = ',', quote = '\"', escape = '\"')"
        )

    def _convert(self, query: str, file: Path) -> None:
        draft = file.with_suffix(".draft")  # the file itself may be a link to the cache's
        self.duck.execute(f"COPY ({query}) TO {literal(draft)} (FORMAT parquet)")
        draft.replace(file)
        for copied in file.parent.glob(f"{file.stem}.*.csv"):
            copied.unlink()


def _names(field: Field) -> list[str]:
    return [field.name, field.bound_column] if _has_bound(field) else [field.name]


def _words(texts: Iterable[str]) -> set[str]:
    return {word for text in texts for word in re.findall(r"\w+", text)}


def reading(files: Iterable[Path]) -> str:
    """The DuckDB query for all of some Parquet files."""
    names = ", ".join(map(only, sorted(files)))
    return f"SELECT * FROM read_parquet([{names}], hive_partitioning = false)"


def only(file: Path) -> str:
    """The SQL for a file to be read. DuckDB takes a path for a pattern, which may fit others."""
    path = file.as_posix()
    # It splits a pattern at a backslash too, then finds nothing, and tries the path as it stands.
    return literal(path if "\\" in path else glob.escape(path))


def literal(text: object) -> str:
    # A view cannot have parameters.
    return "'" + str(text).replace("'", "''") + "'"
