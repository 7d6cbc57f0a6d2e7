"""Copy a study's classified records out of the database, into Parquet."""

import glob
import re
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import duckdb
from sqlalchemy import Connection

from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import FIELDS, ID
from reprodb.store import bulk, records
from reprodb.store.as_of import by_own_rules
from reprodb.store.studies import Study

PART = 100_000
"""The most records in one file."""

_TYPES = {Kind.INTEGER: "BIGINT", Kind.NUMBER: "DOUBLE", Kind.DATE: "DATE"}
_COUNTED = [field for field in FIELDS if field.name != ID and not field.name.endswith("_words")]
_COLUMNS = {
    "respondent_key": "BIGINT",
    **{field.name: _TYPES.get(field.kind, "VARCHAR") for field in _COUNTED},
    **{field.bound_column: "VARCHAR" for field in _COUNTED if field.boundable},
    **dict.fromkeys(("status", "operation_confirmed"), "VARCHAR"),
}
# What the counts themselves read, and the groupings that are most often asked for.
_NARROW = (
    *("respondent_key", "status", "operation_confirmed", "sample_weight", "stratum", "psu"),
    *("age", "age_bound", "birth_date", "interview_date"),
    *("periods_started", "age_at_menarche", "age_at_menarche_bound"),
    *("age_stopped", "age_stopped_bound", "begun_to_stop", "pregnant"),
    *(field.name for field in FIELDS if field.kind is Kind.CATEGORY),
)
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
class Extractor:
    connection: Connection
    duck: duckdb.DuckDBPyConnection
    study: Study
    as_of: int | None
    wide: bool = True
    """Whether to take every column. The narrow few take half the time."""

    def narrowed(self, mentions: Iterable[str]) -> "Extractor":
        """One that is narrow, if the study is large and no other column is named in these texts."""
        words = {word for text in mentions for word in re.findall(r"\w+", text.lower())}
        others = {field.name for field in self.study.form} - set(_NARROW)
        large = len(list(islice(records.key_windows(self.connection, self.study, PART), 2))) > 1
        return replace(self, wide=bool(words & others or self.study.nhanes_release) or not large)

    @property
    def columns(self) -> Mapping[str, str]:
        return _COLUMNS if self.wide else {name: _COLUMNS[name] for name in _NARROW}

    @property
    def variables(self) -> list[Field]:
        return self.study.form.variables if self.wide else []

    @property
    def layout(self) -> str:
        """Differs whenever the files would have other columns."""
        variables = [(field.name, str(field.kind)) for field in self.variables]
        return repr((self.columns, _EXACT_AGE, variables))

    def everything(self, folder: Path) -> None:
        """Fill a folder with parts. DuckDB converts each while the database gives the next."""
        windows = list(records.key_windows(self.connection, self.study, PART)) or [range(1)]
        converting: Future[None] | None = None
        with ThreadPoolExecutor(1) as converter:
            for number, keys in enumerate(windows):
                part = folder / f"{number:05d}.parquet"
                query = self._copy_out(f"BETWEEN {keys[0]} AND {keys[-1]}", part)
                if converting:
                    converting.result()
                converting = converter.submit(self._convert, query, part)
        if converting:
            converting.result()

    def some(self, keys: str, file: Path) -> None:
        """Write the records whose key meets a condition, such as `IN (1, 2)`."""
        self._convert(self._copy_out(keys, file), file)

    def _copy_out(self, keys: str, file: Path) -> str:
        """Write CSV files beside `file`, and return the DuckDB query that reads them."""
        women = self._csv("classified", self.columns, keys, file)
        query = f"SELECT *, {_EXACT_AGE} AS exact_age FROM {women}"
        if variables := self.variables:
            values = self._csv("variable_values", _VALUE_COLUMNS, keys, file)
            pivot = ", ".join(column for field in variables for column in _pivoted(field))
            query += (
                f" LEFT JOIN (SELECT respondent_key, {pivot} FROM {values} GROUP BY ALL)"
                " USING (respondent_key)"
            )
        return query

    def _csv(self, source: str, columns: Mapping[str, str], keys: str, file: Path) -> str:
        path = file.with_suffix(f".{source}.csv")
        query = (
            f"SELECT {bulk.csv_line(self.connection, columns)} FROM {source} "
            f"WHERE study_id + 0 = {self.study.id} AND respondent_key {keys}"
        )
        bulk.write_csv(self.connection, by_own_rules(self.connection, query, self.as_of), path)
        return (
            f"read_csv({only(path)}, columns = {dict(columns)!r}, header = false, "
            "hive_partitioning = false, "  # or a folder named age=40 would give everyone that age
            "auto_detect = false, new_line = '\\n', delim = ',', quote = '\"', escape = '\"')"
        )

    def _convert(self, query: str, file: Path) -> None:
        self.duck.execute(f"COPY ({query}) TO {literal(file)} (FORMAT parquet)")
        for copied in file.parent.glob(f"{file.stem}.*.csv"):
            copied.unlink()


def _pivoted(field: Field) -> Iterator[str]:
    hers = f"FILTER (field = {literal(field.name)})"
    source, kind = "number" if field.numeric else "text", _TYPES.get(field.kind, "VARCHAR")
    yield f'CAST(any_value("{source}") {hers} AS {kind}) AS "{field.name}"'
    if field.boundable:
        yield f'any_value(bound) {hers} AS "{field.bound_column}"'


def only(file: Path) -> str:
    """The SQL for a file to be read. DuckDB takes a path for a pattern, which may fit others."""
    path = file.as_posix()
    # It splits a pattern at a backslash too, then finds nothing, and tries the path as it stands.
    return literal(path if "\\" in path else glob.escape(path))


def literal(text: object) -> str:
    # A view cannot have parameters.
    return "'" + str(text).replace("'", "''") + "'"
