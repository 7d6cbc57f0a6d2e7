"""Read SPSS, Stata and SAS files: their codes, labels and declared missing values."""

import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyreadstat

from reprodb.errors import ReprodbError
from reprodb.files.columns import Column
from reprodb.files.readers import clocks, limits
from reprodb.files.readers.cells import as_text, as_texts, encoded
from reprodb.files.readers.sources import Source
from reprodb.files.readers.table import ColumnBuilder, Request, Table, trim

_READERS = {
    "sav": "read_sav",
    "por": "read_por",
    "dta": "read_dta",
    "xpt": "read_xport",
    "sas7bdat": "read_sas7bdat",
}
_CELLS_AT_ONCE = 10_000_000
_XPT_RECORD = 80
_PROBE = """
import sys, pyreadstat
read = getattr(pyreadstat, sys.argv[1])
read(sys.argv[2], metadataonly=True, output_format="dict")
"""


def read_statistical(source: Source, request: Request) -> Table:
    if source.format == "xpt" and source.path.stat().st_size % _XPT_RECORD:
        raise ReprodbError(f"{source.name} is cut short. Copy or download it again.")
    if source.format != "xpt" and _crashes(source):
        raise ReprodbError(f"{source.name} is damaged. Copy it again, or save it again as CSV.")
    encoding = request.options.encoding
    try:
        try:
            return _read(source, request, encoding)
        except (UnicodeDecodeError, pyreadstat.ReadstatError):
            if encoding:
                raise
        table = _read(source, request, "windows-1252")
    except (UnicodeDecodeError, pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
        raise ReprodbError(
            f"{source.name} cannot be read ({error}). If it is whole, name its encoding with "
            "--encoding, or save it again as CSV."
        ) from None
    note = f"{source.name} was read as Windows-1252. If its text is misspelt, give --encoding."
    return replace(table, notes=[note])


def _crashes(source: Source) -> bool:
    """A damaged dictionary can crash ReadStat, and a server with it, so another process tries."""
    command = [sys.executable, "-P", "-c", _PROBE, _READERS[source.format], str(source.path)]
    # 1 is an exception, which the real reading will meet too, and explain.
    return subprocess.run(command, capture_output=True, check=False).returncode not in (0, 1)


def _read(source: Source, request: Request, encoding: str | None) -> Table:
    own_dates = source.format in ("sav", "por", "dta")
    settings: dict[str, Any] = {"output_format": "dict", "disable_datetime_conversion": own_dates}
    if source.format != "por":
        settings["encoding"] = encoding
    if source.format in ("sav", "dta", "sas7bdat"):
        settings["user_missing"] = True

    def load(**what: Any) -> Any:
        return getattr(pyreadstat, _READERS[source.format])(str(source.path), **settings, **what)

    _, described = load(metadataonly=True)
    limits.check_rows(source.name, described.number_rows or 0, source.packed)
    kept, ignored = request.split(source.name, described.column_names)
    columns, missing, typed = [], {}, {}
    for names in _groups([described.column_names[place] for place in kept], described.number_rows):
        data, meta = load(usecols=names)
        for name in names:
            column, missing[name] = _column(name, data.pop(name), meta)
            format = meta.original_variable_types.get(name) or ""
            column = clocks.dated(column, source.format, format, missing[name])
            if meta.readstat_variable_types[name] != "string":
                typed[name] = column.texts
            columns.append(column)
    return Table(
        columns,
        np.arange(1, len(columns[0].codes) + 1 if columns else 1, dtype=np.uint32),
        ignored=ignored,
        name=source.name,
        format=source.format,
        typed=typed,
        missing=missing,
    )


def _groups(names: Sequence[str], rows: int | None) -> Iterator[list[str]]:
    """A large file is read a few columns at a time, as each cell comes as a Python object."""
    size = max(_CELLS_AT_ONCE // rows, 1) if rows and rows > 0 else max(len(names), 1)
    for start in range(0, len(names), size):
        yield list(names[start : start + size])


def _column(name: str, values: list[Any], meta: Any) -> tuple[Column, frozenset[str]]:
    """The column, and its missing values. Those of Stata and SAS are written `.a` to `.z`."""
    stored = meta.readstat_variable_types[name]
    doubles = stored == "double" and set(map(type, values)) <= {float, type(None)}

    def text(value: object) -> str:
        if doubles and isinstance(value, float):  # Python and Arrow spell exponents differently
            return str(as_texts(pa.array([value]))[0].as_py())
        if stored != "string" and isinstance(value, str):
            return f".{value.lower()}"
        if stored == "float" and isinstance(value, float):
            value = float(str(np.float32(value)))  # 165.1, not 165.10000610351562
        return trim(as_text(value))

    builder = ColumnBuilder(name)
    if doubles:
        builder.add(encoded(pa.array(values, pa.float64())))
    else:
        texts = {value: text(value) for value in set(values)}
        builder.add(pa.array([texts[value] for value in values], pa.string()))
    labels = meta.variable_value_labels.get(name, {})
    column = replace(
        builder.finish(),
        label=meta.column_names_to_labels.get(name) or "",
        value_labels={text(code): label for code, label in labels.items()},
    )
    missing = set(map(text, meta.missing_user_values.get(name, ())))
    for span in meta.missing_ranges.get(name, ()):
        if stored == "string":
            missing.add(text(span["lo"]))
        else:
            found = filter(None, column.texts.to_pylist())
            missing.update(each for each in found if span["lo"] <= float(each) <= span["hi"])
    return column, frozenset(missing)
