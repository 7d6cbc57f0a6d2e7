"""Save what an analysis found, with its provenance, and read it back."""

import json
import math
import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from sqlalchemy import Connection, column, text

from reprodb.errors import NotFoundError, ReprodbError, nearest
from reprodb.questionnaire.field import Field
from reprodb.store import forms, rules
from reprodb.store.changes import changing
from reprodb.store.database import Database
from reprodb.store.models import RunCell, RunRow, RunStudy
from reprodb.store.rows import pick, select
from reprodb.store.sealing import seal_block
from reprodb.store.studies import Study, find, last_erasure
from reprodb.version import METHODS, VERSION

if TYPE_CHECKING:
    from pandas import DataFrame

Row = Mapping[str, Any]
Tables = Mapping[str, Sequence[Row]]

INPUT_PARTS = ("counts", "observed", "shares", "weighted")
"""The tables that restate a run's input. A cell often holds one woman: erasure deletes them."""

_CELL_COLUMNS = ("run_id", "part", "line", "place", "name", "kind", "number", "text")


@dataclass(frozen=True)
class Output:
    """What an analysis computed, before it is saved."""

    tables: Tables
    """Flat rows by name: always `results`; for records, `counts` and `exclusions` too."""
    warnings: Sequence[str] = ()
    studies: Sequence[Study] = ()
    change_seen: int | None = None


@dataclass(frozen=True)
class Run:
    """A saved analysis: what was asked, of which data, and what came out."""

    id: int
    analysis: str
    request: Mapping[str, Any]
    studies: Mapping[str, str]
    """The origin of each study that it counted, by name."""
    made_by: str
    made_at: str
    change_seen: int | None
    rules_digest: str
    versions: Mapping[str, str]
    warnings: Sequence[str]
    tables: Tables
    """Rows by the name of their table: `results`, `counts`, `exclusions` and the method's own."""
    stale: bool
    """Whether the records had changed again by the time that this was read."""
    erased: bool
    """Whether it counted a woman who has been erased, so that it cannot be rerun exactly."""
    fields: Mapping[str, Field] = field(default_factory=dict, repr=False)
    """What its studies' own forms then asked, by name, for the labels of its groups."""

    @property
    def results(self) -> Sequence[Row]:
        return self.tables["results"]

    def frame(self, table: str = "results") -> "DataFrame":
        """One of its tables, for pandas."""
        from pandas import DataFrame

        if table not in self.tables:
            raise NotFoundError(f"Run {self.id} has no {table!r}. {nearest(table, self.tables)}")
        return DataFrame(self.labelled(table))

    def labelled(self, table: str) -> list[dict[str, Any]]:
        """A table to stand by itself: each row says where the records came from."""
        origin = {"origin": ", ".join(dict.fromkeys(self.studies.values()))} if self.studies else {}
        return [{**row, **origin} for row in self.tables[table]]


def save(db: Database, analysis: str, request: Mapping[str, Any], output: Output) -> Run:
    """Store a run, as a change of its own. NaN and infinity are stored as null."""
    with changing(db, "run") as change:
        if any(last_erasure(change.connection, s.id) > s.last_erasure for s in output.studies):
            raise ReprodbError("A woman was erased while this was counting. Run it again.")
        key = change.next_key(RunRow)
        if len(output.studies) == 1:
            change.study_id = output.studies[0].id
        row = {
            "id": key,
            "analysis": analysis,
            "request": json.dumps(request),
            "change_seen": output.change_seen,
            "rules_digest": rules.analysis_digest(),
            "versions": json.dumps(versions()),
            "warnings": json.dumps(list(output.warnings)),
            "parts": json.dumps(list(output.tables)),
        }
        change.insert(RunRow, row)
        change.insert(RunStudy, *({"run_id": key, "study_id": s.id} for s in output.studies))
        cells = [
            (key, part, line, place, name, *_encode(value))
            for part in sorted(output.tables)
            for line, values in enumerate(output.tables[part], 1)
            for place, (name, value) in enumerate(values.items(), 1)
        ]
        if cells:
            columns = dict(zip(_CELL_COLUMNS, zip(*cells, strict=True), strict=True))
            change.append(RunCell, columns)
            change.seal_ahead(seal_block(change.id, RunCell.__tablename__, columns))
        return load(change.connection, key)


def load(connection: Connection, run: int) -> Run:
    query = "SELECT l.*, r.parts FROM run_log AS l JOIN runs AS r ON r.id = l.run WHERE r.id = :id"
    row = connection.execute(text(query), {"id": run}).first() if 0 < run < 2**31 else None
    if row is None:
        raise NotFoundError(f"There is no run {run}. `reprodb runs list` has them all.")
    tables: dict[str, list[dict[str, Any]]] = {part: [] for part in json.loads(row.parts)}
    cells = pick("run_cells", "part", "place", "name", "kind", "number", "text", run_id=run)
    in_order = cells.order_by("part", column("line"), "place")
    for part, place, name, *value in select(connection, in_order).values:
        if place == 1:
            tables[part].append({})
        tables[part][-1][name] = _decode(*value)
    its = column("id").in_(pick("run_studies", "study_id", run_id=run))
    studies = select(
        connection, pick("studies", "name", "origin").where(its).order_by(column("id"))
    )
    request = json.loads(row.request)
    grouped = [name for name, _ in studies.values if request.get("by") or request.get("adjust")]
    then = filter(None, (find(connection, name, row.change_seen) for name in grouped))
    return Run(
        id=run,
        analysis=row.analysis,
        request=request,
        studies=dict(studies.values),
        made_by=row.made_by,
        made_at=row.made_at,
        change_seen=row.change_seen,
        rules_digest=row.rules_digest,
        versions=json.loads(row.versions),
        warnings=tuple(json.loads(row.warnings)),
        tables=tables,
        stale=bool(row.stale),
        erased=bool(row.erased),
        fields=forms.worded_fields(then),
    )


def as_stored(tables: Tables) -> Tables:
    """The tables as they would be read back."""
    return {
        part: [{name: _decode(*_encode(value)) for name, value in row.items()} for row in rows]
        for part, rows in tables.items()
    }


def versions() -> dict[str, str]:
    """Of everything that has a hand in a number."""
    from importlib.metadata import version

    libraries = {name: version(name) for name in ("duckdb", "numpy", "scipy", "sqlalchemy")}
    ours = {"reprodb": VERSION, "methods": str(METHODS)}
    return ours | {"python": platform.python_version()} | libraries


def _encode(value: Any) -> tuple[str, float | None, str | None]:
    if hasattr(value, "tolist"):  # from numpy
        value = value.tolist()
    if isinstance(value, float):
        return ("float", value + 0.0, None) if math.isfinite(value) else ("null", None, None)
    if isinstance(value, str):
        return "text", None, str(value)
    if value is None:
        return "null", None, None
    if isinstance(value, int):
        return "bool" if isinstance(value, bool) else "int", float(value), None
    return "json", None, json.dumps(value)


def _decode(kind: str, number: Any, words: Any) -> Any:
    if kind == "json":
        return json.loads(words)
    if kind in ("bool", "int"):
        return bool(number) if kind == "bool" else int(number)
    return number if kind == "float" else words
