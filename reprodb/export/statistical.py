"""Write Stata and SPSS files: labelled codes for choices, and each one's own missing values.

pyreadstat writes a whole table at once, so these two formats are held in memory.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyreadstat

from reprodb.errors import ReprodbError
from reprodb.export.coding import category_codes
from reprodb.export.extracts import Extract
from reprodb.export.layout import Output, lay_out
from reprodb.questionnaire.choices import distinct_labels
from reprodb.questionnaire.field import MISSING_REASONS, Kind

_REASON_LABELS = dict(zip(MISSING_REASONS, ("Refused", "Don't know", "Not asked"), strict=True))
_STATA_MISSING = dict(zip(MISSING_REASONS, "rdn", strict=True))
_STATA_RESERVED = {
    *("byte", "double", "float", "if", "in", "int", "long", "str", "using", "with"),
    *(f"str{width}" for width in range(2046)),
}
_STATA_LONG = range(-2_147_483_647, 2_147_483_621)
_SPSS_RESERVED = {"all", "and", "by", "eq", "ge", "gt", "le", "lt", "ne", "not", "or", "to", "with"}
_SPSS_EPOCH = (date(1970, 1, 1) - date(1582, 10, 14)).days
_STATA_EPOCH = (date(1970, 1, 1) - date(1960, 1, 1)).days
_LONGEST_VALUE_LABEL = 120  # bytes, in SPSS
_DAY = 86_400
_BLOCK = 65_536


@dataclass
class _Variable:
    """A column as numbers, with NaN for no value, or else as text with its reasons spelled out."""

    output: Output
    cells: Any
    reasons: pa.Array

    @property
    def is_text(self) -> bool:
        return bool(self.cells.dtype == object)

    def missing_for(self, reason: str) -> Any:
        return pc.equal(self.reasons, reason).fill_null(False).to_numpy(zero_copy_only=False)


def write_stata(path: Path, extract: Extract) -> list[Output]:
    # pyreadstat names a column's labels by the column and a count, and Stata allows 32 in all.
    room = 32 - len(str(len(extract.fields) + len(extract.bounded) + len(extract.exact)))
    columns = lay_out(extract, longest_name=room, reserved=_STATA_RESERVED)
    frame, missing, formats = {}, {}, {}
    labels: dict[str, dict[Any, str]] = {}
    for variable in _variables(extract, columns, lambda days: days + _STATA_EPOCH, _stata_holds):
        column, name = variable.output, variable.output.name
        labelled = _stata_labels(column.codes)
        labels[name] = _value_labels(column) if labelled else {}
        frame[name] = pd.Series(variable.cells, dtype="Int32" if labelled else variable.cells.dtype)
        if column.missing and not variable.is_text:
            frame[name] = _with_tags(variable, int if labelled else float)
            labels[name] |= {tag: _REASON_LABELS[reason] for reason, tag in _STATA_MISSING.items()}
            missing[name] = list(_STATA_MISSING.values())
            column.missing = {reason: f".{tag}" for reason, tag in _STATA_MISSING.items()}
        if column.field.kind is Kind.DATE:
            formats[name] = "%tdCCYY-NN-DD"
    with _writing(path):
        pyreadstat.write_dta(
            pd.DataFrame(frame),
            str(path),
            file_label=_cut(extract.title, 80),
            column_labels=[_cut(column.field.label, 80) for column in columns],
            version=14,
            variable_value_labels={name: own for name, own in labels.items() if own},
            missing_user_values=missing,
            variable_format=formats,
        )
    return columns


def _value_labels(column: Output) -> dict[Any, str]:
    labels = distinct_labels(column.field)
    return {
        number: _cut(labels.get(code, code), _LONGEST_VALUE_LABEL)
        for number, code in column.codes.items()
    }


def _stata_labels(codes: Mapping[float, str]) -> bool:
    """Stata labels only integers, and only those that its `long` holds."""
    return bool(codes) and all(isinstance(code, int) and code in _STATA_LONG for code in codes)


def _stata_holds(codes: Mapping[float, str]) -> bool:
    """With labels; or without, if each category is no more than its number."""
    return _stata_labels(codes) or all(str(code) == name for code, name in codes.items())


def _with_tags(variable: _Variable, kind: type) -> "pd.Series[Any]":
    """Numbers, and the letters of Stata's missing values.

    pyreadstat judges a plain column by its first hundred cells, and fails if none is a number.
    A categorical one it judges by its categories.
    """
    places, distinct = pd.factorize(variable.cells)
    numbers = distinct.astype(kind).tolist() or [kind(0)]
    places[places >= 0] += len(_STATA_MISSING)
    for place, reason in enumerate(_STATA_MISSING):
        places[variable.missing_for(reason)] = place
    categories = pd.Index([*_STATA_MISSING.values(), *numbers], dtype=object)
    return pd.Series(pd.Categorical.from_codes(places, categories))


def write_spss(path: Path, extract: Extract) -> list[Output]:
    columns = lay_out(extract, longest_name=64, reserved=_SPSS_RESERVED)
    frame, labels, missing, formats, measures = {}, {}, {}, {}, {}
    for variable in _variables(extract, columns, lambda days: (days + _SPSS_EPOCH) * _DAY):
        column, name = variable.output, variable.output.name
        labels[name] = {float(code): label for code, label in _value_labels(column).items()}
        if column.missing and not variable.is_text:
            codes = _spss_missing(np.nanmin(variable.cells, initial=min(column.codes, default=0)))
            for reason, code in codes.items():
                variable.cells[variable.missing_for(reason)] = code
                labels[name][code] = _REASON_LABELS[reason]
            missing[name] = list(codes.values())
            column.missing = {reason: f"{code:.0f}" for reason, code in codes.items()}
        if column.field.kind is Kind.DATE:
            formats[name] = "SDATE10"
        elif column.codes:
            formats[name] = _spss_format(column.codes)
        elif column.field.kind is Kind.INTEGER:
            formats[name] = "F8.0"
        measures[name] = "nominal" if column.codes or variable.is_text else "scale"
        frame[name] = pd.Series(variable.cells, dtype=variable.cells.dtype)
    with _writing(path):
        pyreadstat.write_sav(
            pd.DataFrame(frame),
            str(path),
            file_label=_cut(extract.title, 64),
            column_labels=[_cut(column.field.label, 255) for column in columns],
            row_compress=True,
            variable_value_labels={name: own for name, own in labels.items() if own},
            missing_ranges=missing,
            variable_format=formats,
            variable_measure=measures,
        )
    return columns


def _variables(
    extract: Extract,
    columns: Sequence[Output],
    from_days: Callable[[Any], Any],
    can_hold: Callable[[Mapping[float, str]], bool] = bool,
) -> Iterator[_Variable]:
    """`from_days` converts days since 1970 to the format's own count.

    Categories whose codes the format cannot hold are written as text.
    """
    batches = list(extract.batches)
    for column in columns:
        field = column.field
        values = _joined([column.values(rows) for rows in batches])
        reasons = _joined([rows.reason(column.source) for rows in batches])
        if field.kind is Kind.YES_NO:
            column.codes = {0: "no", 1: "yes"}
        elif all(len(name.encode()) <= _LONGEST_VALUE_LABEL for name in field.categories):
            codes = category_codes(field.categories)
            column.codes = codes if can_hold(codes) else {}
        if field.labels:
            column.cells = {str(number): code for number, code in column.codes.items()}
        if column.codes:
            places = pc.index_in(values, pa.array(column.codes.values(), pa.string()))
            cells = _floats(pa.array(map(float, column.codes), pa.float64()).take(places))
        elif field.kind is Kind.DATE:
            cells = from_days(_floats(values.cast(pa.date32()).cast(pa.int32())))
        elif field.numeric:
            cells = _floats(values)
        else:
            texts = values if column.companion else pc.coalesce(values, reasons)
            cells = texts.fill_null("").to_numpy(zero_copy_only=False)
        yield _Variable(column, cells, reasons)


def _joined(pieces: Sequence[pa.Array]) -> pa.Array:
    return pa.concat_arrays(pieces) if pieces else pa.array([], pa.string())


def _floats(values: pa.Array) -> Any:
    return values.cast(pa.float64()).to_numpy(zero_copy_only=False, writable=True)


def _spss_format(codes: Iterable[float]) -> str:
    """Wide enough to show every code whole."""
    spelled = [np.format_float_positional(code).partition(".") for code in codes]
    decimals = min(max(len(fraction) for _, _, fraction in spelled), 16)
    width = max(len(whole) for whole, _, _ in spelled) + bool(decimals) + decimals
    return f"F{max(width, 8)}.{decimals}"


def _spss_missing(lowest: float) -> dict[str, float]:
    """-7, -8 and -9; or -97, -98 and -99, and so on, until they are below every value."""
    power = 10.0
    while 3 - power >= lowest:
        power *= 10
    step = 1 if power < 2**53 else 2  # beyond that, floats have no odd numbers
    return {
        reason: (2 - place) * step + step - power for place, reason in enumerate(MISSING_REASONS)
    }


def _cut(text: str, size: int) -> str:
    return text.encode()[:size].decode(errors="ignore")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        # ReadStat does not pass on the system's reason, so one more write asks for it.
        with path.open("ab") as file:
            file.write(bytes(_BLOCK))
        raise ReprodbError(f"{path.name} could not be written ({error}). Try CSV.") from None
