"""Write CSV, XLSX and Parquet a batch at a time, so that a study of any size fits in memory."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from reprodb.errors import ReprodbError
from reprodb.export.extracts import Extract, Rows
from reprodb.export.layout import CODEBOOK_COLUMNS, Output, codebook, lay_out
from reprodb.files import spreadsheets
from reprodb.files.readers.cells import as_texts
from reprodb.files.spreadsheets import Worksheet
from reprodb.plain_text import for_spreadsheet
from reprodb.questionnaire.field import Kind

_PARQUET_TYPES = {Kind.INTEGER: pa.int64(), Kind.NUMBER: pa.float64(), Kind.DATE: pa.date32()}
_BATCHES_A_GROUP = 16
_MOST_COLUMNS = 2**14


def write_csv(path: Path, extract: Extract) -> list[Output]:
    columns = lay_out(extract)
    with path.open("wb") as file:
        file.write(f"{','.join(_csv_header(column.name) for column in columns)}\n".encode())
        for rows in extract.batches:
            lines = pc.binary_join_element_wise(*(_csv_cells(c, rows) for c in columns), ",")
            file.write(("\n".join(lines.to_pylist()) + "\n").encode())
    return columns


def _csv_header(name: str) -> str:
    """A choice's name, which ends some, may hold anything but a space."""
    return '"{}"'.format(name.replace('"', '""')) if set(name) & set('",;') else name


def _csv_cells(column: Output, rows: Rows) -> pa.Array:
    cells = as_texts(column.values(rows))
    if column.field.kind in (Kind.TEXT, Kind.CATEGORY) or column.labelled:
        # Hardly any cell needs care, so Arrow finds those that might.
        odd = pc.match_substring_regex(cells, r'^[^\pL\pN]|[",;\t\r\n]').fill_null(False)
        if odd.true_count:
            texts = (
                for_spreadsheet(text).replace('"', '""') for text in cells.filter(odd).to_pylist()
            )
            cells = pc.replace_with_mask(cells, odd, pa.array(f'"{text}"' for text in texts))
    return (pc.coalesce(cells, rows.reason(column.source)) if column.missing else cells).fill_null(
        ""
    )


def write_xlsx(path: Path, extract: Extract) -> list[Output]:
    spreadsheets.check_rows(extract.size)
    columns = lay_out(extract)
    if len(columns) > _MOST_COLUMNS:
        raise ReprodbError(
            f"This needs {len(columns):,} columns, and Excel has {_MOST_COLUMNS:,}. Export CSV."
        )

    def records() -> Iterator[Sequence[object]]:
        for rows in extract.batches:
            yield from zip(*(_xlsx_cells(column, rows) for column in columns), strict=True)

    sheets = [
        Worksheet("responses", [column.name for column in columns], records()),
        Worksheet("codebook", CODEBOOK_COLUMNS, codebook(columns, extract.title)),
    ]
    spreadsheets.write_xlsx(path, sheets)
    return columns


def _xlsx_cells(column: Output, rows: Rows) -> list[object]:
    cells = column.values(rows).to_pylist()
    if column.field.kind is Kind.DATE:
        cells = [cell and date.fromisoformat(cell) for cell in cells]
    reasons = rows.reason(column.source).to_pylist() if column.missing else [None] * rows.size
    return [reason or cell for reason, cell in zip(reasons, cells, strict=True)]


def write_parquet(path: Path, extract: Extract) -> list[Output]:
    import pyarrow.parquet as pq

    columns = lay_out(extract, reasons_apart=True)
    schema = pa.schema(
        [
            pa.field(
                c.name,
                _PARQUET_TYPES.get(c.field.kind, pa.string()),
                metadata={"label": c.field.label},
            )
            for c in columns
        ],
        metadata={"title": extract.title},
    )
    batches = (
        pa.record_batch([c.values(rows) for c in columns], names=schema.names).cast(schema)
        for rows in extract.batches
    )
    with path.open("wb") as file, pq.ParquetWriter(file, schema, compression="zstd") as writer:
        while group := list(islice(batches, _BATCHES_A_GROUP)):
            writer.write_table(pa.Table.from_batches(group, schema))
    return columns
