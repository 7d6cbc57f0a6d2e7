"""Read a Parquet file, a batch of rows at a time."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from reprodb.errors import ReprodbError
from reprodb.files.readers import limits
from reprodb.files.readers.cells import encoded
from reprodb.files.readers.sources import Source
from reprodb.files.readers.table import ColumnBuilder, Request, Table


def read_parquet(source: Source, request: Request) -> Table:
    try:
        with pq.ParquetFile(source.path) as file:
            _check_size(source, file)
            # One long text that is stored once must not be copied for every row.
            texts = [each.path for each in file.schema if each.physical_type == "BYTE_ARRAY"]
        with pq.ParquetFile(source.path, read_dictionary=texts) as file:
            return _read(source.name, file, request)
    except (pa.ArrowException, OSError) as error:
        raise ReprodbError(
            f"{source.name} cannot be read as Parquet ({error}). Copy or write it again."
        ) from None


def _check_size(source: Source, file: pq.ParquetFile) -> None:
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    size = sum(group.total_byte_size for group in groups)
    limits.check_size(source.name, size, limits.LARGEST_FILE, unpacked=True)
    limits.check_packing(source.name, size, source.packed)
    limits.check_rows(source.name, file.metadata.num_rows, source.packed)


def _read(name: str, file: pq.ParquetFile, request: Request) -> Table:
    schema = file.schema_arrow
    kept, ignored = request.split(name, schema.names)
    ignored += [kept.pop(at) for at in list(kept) if pa.types.is_nested(schema.types[at])]
    stored = [schema.names[place] for place in kept]
    if twice := [each for each in stored if stored.count(each) > 1]:
        raise ReprodbError(f"{name} has a duplicate header: {twice[0]}. Rename or remove one.")
    builders = [ColumnBuilder(header) for header in kept.values()]
    for batch in file.iter_batches(batch_size=2**17, columns=stored) if stored else ():
        for builder, each in zip(builders, stored, strict=True):
            builder.add(encoded(batch[each]))
    columns = [builder.finish() for builder in builders]
    kinds = (schema.types[place] for place in kept)
    return Table(
        columns,
        np.arange(1, file.metadata.num_rows + 1 if stored else 1, dtype=np.uint32),
        ignored=ignored,
        name=name,
        format="parquet",
        typed={
            column.name: column.texts
            for column, kind in zip(columns, kinds, strict=True)
            if pa.types.is_floating(kind) or pa.types.is_decimal(kind)
        },
    )
