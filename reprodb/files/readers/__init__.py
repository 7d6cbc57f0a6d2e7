"""Read a file of any format into columns of text, knowing nothing of the questionnaire."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from reprodb.errors import ReprodbError
from reprodb.files.readers import limits
from reprodb.files.readers.options import ReadOptions
from reprodb.files.readers.sources import Source, opened
from reprodb.files.readers.table import Request, Table, tidy

__all__ = ["AS_FOUND", "ReadOptions", "read", "read_source"]

AS_FOUND = ReadOptions()


def read(path: Path, options: ReadOptions = AS_FOUND) -> Table:
    """Read one file, which may be gzipped or zipped, into columns named by its headers.

    Numbers and dates become plain text (`13`, `2024-03-01`). A statistical file's cells hold its
    codes, and each column has their labels. Empty rows are left out.
    """
    wanted = {name.casefold() for name in options.columns or ()}
    request = Request(options, lambda name: name.casefold() in wanted, options.columns is None)
    with opened([path]) as sources:
        if len(sources) > 1:
            raise ReprodbError(f"{path} holds {len(sources)} data files. Give one of them.")
        table = read_source(sources[0], request)
    for name, count in Counter(column.name.casefold() for column in table.columns).items():
        if count > 1:
            raise ReprodbError(
                f"{table.name} has a duplicate header: {name}. Rename or remove one."
            )
    for row, (why, _) in table.misshapen.items():
        raise ReprodbError(f"{table.name}, row {row}: {why}")
    for why in table.unreadable.values():
        raise ReprodbError(why)
    return table


def read_source(source: Source, request: Request) -> Table:
    """Read an unpacked file, leaving duplicate headers and misshapen rows to the caller."""
    # Each format's library is loaded only for a file that needs it.
    if source.format == "text":
        from reprodb.files.readers.delimited import read_delimited as reader
    elif source.format == "workbook":
        from reprodb.files.readers.workbooks import read_workbook as reader
    elif source.format == "parquet":
        from reprodb.files.readers.parquet import read_parquet as reader
    else:
        from reprodb.files.readers.statistical import read_statistical as reader
    table = tidy(replace(reader(source, request), files=[source.file]))
    limits.check_rows(source.name, len(table), source.packed, filled=True)
    return table
