"""The columns of an exported file, and the codebook that describes them."""

import json
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from dataclasses import field as default
from itertools import count

import pyarrow as pa
import pyarrow.compute as pc

from reprodb.export.extracts import DERIVED, Extract, Rows
from reprodb.questionnaire.choices import distinct_labels
from reprodb.questionnaire.field import (
    BOUND,
    BOUNDS,
    EXACT,
    MISSING_REASON,
    MISSING_REASONS,
    Field,
    Kind,
    split_key,
)
from reprodb.questionnaire.fields import FILLED_ON, FORM_VERSION

CODEBOOK_COLUMNS = (
    *("column", "label", "type", "unit", "min", "max"),
    *("categories", "codes", "missing", "note", "field", "labels", "cells", "identifier"),
)
_NOT_ANSWERS = {field.name for field in (*DERIVED, FORM_VERSION, FILLED_ON)}


@dataclass
class Output:
    """One column of the file."""

    name: str
    field: Field
    """Its own type and label, which for a companion are not those of `source`."""
    source: str
    companion: str | None = None
    """`BOUND`, `EXACT` or `MISSING_REASON`, if it holds that of the field beside it."""
    codes: Mapping[float, str] = default(default_factory=dict)
    """Where the format holds choices as numbers."""
    missing: Mapping[str, str] = default(default_factory=dict)
    """By reason, what stands for it in the column itself."""
    cells: Mapping[str, str] = default(default_factory=dict)
    """The choice that each cell stands for, where a form's labels hide its name."""
    labelled: bool = False
    """Whether its cells are the labels."""

    def values(self, rows: Rows) -> pa.Array:
        if self.companion == EXACT:
            return rows.exact[self.source]
        if self.companion:
            return (rows.bound if self.companion == BOUND else rows.reason)(self.source)
        values = rows.values[self.source]
        if self.labelled:
            places = pc.index_in(values, pa.array(self.cells.values(), pa.string()))
            return pc.coalesce(pa.array(list(self.cells), pa.string()).take(places), values)
        return values


def lay_out(
    extract: Extract,
    *,
    reasons_apart: bool = False,
    longest_name: int | None = None,
    reserved: Collection[str] = (),
) -> list[Output]:
    """A column for each field, and others for any top codes, partial dates or exact ages.

    With `reasons_apart`, missing reasons have a column too. Otherwise they are spelled in the cell.
    A format that has a `longest_name` has value labels, and takes no brackets or slashes in a name.
    """
    fields = {each.name for each in extract.fields}
    taken = set(reserved)

    def free(name: str, suffix: str = "", *, own: bool = True) -> str:
        """The name, or the nearest that the format allows and no other column has."""
        plain = name.lstrip("_")
        if longest_name:
            plain, row = split_key(plain)
            suffix = "".join(f"_{number}" for number in row) + suffix
            plain = re.sub(r"[^A-Za-z0-9_]+", "_", plain)
        own = own and plain == name
        for tail in (f"_{number}{suffix}" if number > 1 else suffix for number in count(1)):
            found = plain[: longest_name and longest_name - len(tail)] + tail
            if found.lower() not in taken and not ((tail or not own) and found in fields):
                break
        taken.add(found.lower())
        return found

    columns = []
    for each in extract.fields:
        name, explained = each.name, each.name in extract.explained
        spelled = {reason: reason for reason in MISSING_REASONS if explained and not reasons_apart}
        columns.append(column := Output(free(name), each, name, missing=spelled))
        if extract.labelled and each.choices and each.labels and not longest_name:
            column.cells = {label: code for code, label in distinct_labels(each).items()}
            column.labelled = True
        if name in extract.bounded:
            columns.append(Output(free(name, "_bound"), _bound_of(each), name, BOUND))
        if name in extract.exact:
            own = Field(name, Kind.NUMBER, f"Exact age: {name}", unit=each.unit)
            columns.append(Output(free(f"exact_{name}", own=False), own, name, EXACT))
        if explained and reasons_apart:
            own = Field(name, Kind.CATEGORY, f"Why missing: {name}", categories=MISSING_REASONS)
            columns.append(Output(free(name, "_missing_reason"), own, name, MISSING_REASON))
    return columns


def _bound_of(field: Field) -> Field:
    name = field.name
    if field.kind is Kind.DATE:
        return Field(name, Kind.TEXT, f"Known only to a month or a year: {name}")
    return Field(name, Kind.CATEGORY, f"Top or bottom code: {name}", categories=BOUNDS)


def codebook(columns: Sequence[Output], title: str) -> Iterator[list[str | float | None]]:
    """A row for each column. An import reads the study's own variables back from these."""
    for column in columns:
        own = column.field
        low, high = own.possible or (None, None)
        yield [
            column.name,
            own.label,
            column.companion or own.kind,
            own.unit,
            low,
            high,
            _json(own.categories),
            "; ".join(f"{label}: {code}" for code, label in column.codes.items()),
            "; ".join(
                f"{why}: {code}" if code != why else why for why, code in column.missing.items()
            ),
            title if column.source == "study" else own.note,
            "" if column.source in _NOT_ANSWERS or "/" in column.source else column.source,
            _json(distinct_labels(own)),
            _json(column.cells),
            "yes" if own.identifier else "",
        ]


def _json(values: Collection[str]) -> str:
    return json.dumps(values, ensure_ascii=False) if values else ""
