"""Turn paths into plain data files: list folders, unpack archives, and tell formats apart."""

import gzip
import hashlib
import secrets
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import IO

from reprodb.errors import NotFoundError, ReprodbError
from reprodb.files.columns import SourceFile
from reprodb.files.readers import limits
from reprodb.scratch import scratch_folder

CODEBOOK_SUFFIX = ".codebook.csv"
FORMATS = "CSV, TSV, Excel, OpenDocument, SPSS, Stata, SAS or Parquet"

DATA_SUFFIXES = {
    *(".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    *(".sav", ".zsav", ".por", ".dta", ".xpt", ".sas7bdat", ".parquet"),
}
_SIGNATURES = {
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"<stata_dta>": "dta",
    b"HEADER RECORD*******": "xpt",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"PAR1": "parquet",
}
DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)
_DEEPEST = 3


@dataclass(frozen=True)
class Source:
    """One data file, unpacked."""

    name: str
    path: Path
    format: str
    """text, workbook, parquet, sav, por, dta, xpt or sas7bdat."""
    file: SourceFile
    """The user's file that it is, or that it came out of."""
    packed: int
    """How many bytes it takes in that file."""
    scratch: Path
    """A private folder, which lasts as long as `path` does."""
    codebook: Path | None = None
    """The codebook that an export wrote beside it."""


@contextmanager
def opened(paths: Sequence[Path]) -> Iterator[list[Source]]:
    """The data files in these files, folders and archives. Unpacked copies go with the block."""
    with scratch_folder() as scratch:
        sources = []
        files = dict.fromkeys(file for path in paths for file in _listed(path))
        _check_count("The import", len(files))
        for file in files:
            path = file
            if not file.is_file():  # a pipe can be read only once
                with file.open("rb") as stream:
                    path = _copy(stream, file.name, scratch)
            limits.check_size(file.name, size := path.stat().st_size, limits.LARGEST_FILE)
            origin = fingerprint(path)._replace(name=printable(file.name))
            beside = file.with_name(file.name.removesuffix(".gz") + CODEBOOK_SUFFIX)
            first = Source(origin.name, path, "", origin, size, scratch, _if_there(beside))
            sources += _unpacked(first, depth=0)
        yield sources


def fingerprint(path: Path) -> SourceFile:
    with path.open("rb") as stream:
        return SourceFile(printable(path.name), hashlib.file_digest(stream, "sha256").hexdigest())


def printable(name: str) -> str:
    """A file's name as one line of text, whatever bytes the file system allowed in it."""
    return "".join(char if char.isprintable() else "?" for char in name)


def _if_there(path: Path) -> Path | None:
    return path if path.is_file() else None


def _listed(path: Path) -> list[Path]:
    if not path.exists():
        raise NotFoundError(f"There is no file or folder {path}.")
    if not path.is_dir():
        return [path]
    names = _data_files(path, [file.name for file in path.iterdir() if file.is_file()])
    return [path / name for name in names]


def _data_files(container: object, names: Sequence[str]) -> list[str]:
    """The names that are data, and not read-me files, codebooks or what editors leave behind."""

    def having(suffixes: set[str]) -> list[str]:
        return [
            name
            for name in sorted(names)
            for path in [PurePosixPath(name.lower().removesuffix(".gz"))]
            if path.suffix in suffixes
            and not path.name.endswith(CODEBOOK_SUFFIX)
            and not path.name.startswith((".", "~$"))
        ]

    if found := having(DATA_SUFFIXES) or having({".zip"}) or having({".txt", ".dat"}):
        return found
    raise ReprodbError(f"{container} holds no {FORMATS} file.")


def _check_count(name: str, count: int) -> None:
    if count > limits.MOST_FILES:
        raise ReprodbError(f"{name} has {count:,} files, and the limit is {limits.MOST_FILES:,}.")


def _unpacked(source: Source, depth: int) -> list[Source]:
    if depth > _DEEPEST:
        raise ReprodbError(f"{source.file.name} is archives within archives. Unpack it first.")
    try:
        format = _format(source)
        if format == "zip":
            inside = _members(source)
        elif format == "gzip":
            with gzip.open(source.path) as stream:
                path = _copy(stream, source.name, source.scratch, source.packed)
            inside = [replace(source, path=path)]
        else:
            return [replace(source, format=format)]
    except DAMAGE as error:
        raise ReprodbError(f"{source.name} cannot be unpacked ({error}). Copy it again.") from None
    found: list[Source] = []
    for each in inside:
        found += _unpacked(each, depth + 1)
        _check_count(source.name, len(found))
        if found[-1].path != each.path:  # an archive within this one
            _check_unpacked(source, sum(f.path.stat().st_size for f in found), limits.LARGEST_FILE)
    return found


def _check_unpacked(source: Source, size: int, limit: int) -> None:
    limits.check_size(source.name, size, limit, unpacked=True)
    limits.check_packing(source.name, size, source.packed)


def _format(source: Source) -> str:
    """Go by the content, since a file called .xls is often text."""
    with source.path.open("rb") as stream:
        start = stream.read(32)
    format = next((kind for sign, kind in _SIGNATURES.items() if start.startswith(sign)), None)
    if format == "zip":
        with zipfile.ZipFile(source.path) as archive:
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                size = sum(member.file_size for member in archive.infolist())
                _check_unpacked(source, size, limits.LARGEST_WORKBOOK)
                return "workbook"
    # Stata before version 13, and SPSS's portable files, have no signature.
    suffix = source.name.lower().removesuffix(".gz").rpartition(".")[2]
    return format or (suffix if suffix in ("dta", "por") else "text")


def _members(source: Source) -> list[Source]:
    with zipfile.ZipFile(source.path) as archive:
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise ReprodbError(f"{source.name} has a password. Unpack it first.")
        names = _data_files(source.name, archive.namelist())
        _check_count(source.name, len(names))
        books = {name + CODEBOOK_SUFFIX for name in names} & set(archive.namelist())
        size = sum(archive.getinfo(name).file_size for name in (*names, *books))
        _check_unpacked(source, size, limits.LARGEST_FILE)

        def extract(name: str) -> Path:
            with archive.open(name) as stream:
                return _copy(stream, source.name, source.scratch, source.packed)

        return [
            replace(
                source,
                name=printable(PurePosixPath(name).name),
                path=extract(name),
                packed=min(source.packed, archive.getinfo(name).compress_size),
                codebook=extract(book) if (book := name + CODEBOOK_SUFFIX) in books else None,
            )
            for name in names
        ]


def _copy(
    stream: IO[bytes] | BufferedIOBase, name: str, scratch: Path, packed: int = limits.LARGEST_FILE
) -> Path:
    with (path := new_file(scratch)).open("wb") as copy:
        while block := stream.read(2**22):
            copy.write(block)
            limits.check_size(name, copy.tell(), limits.LARGEST_FILE, unpacked=True)
            limits.check_packing(name, copy.tell(), packed)
    return path


def new_file(scratch: Path) -> Path:
    """A name of our own choosing: an archive's names are never used as paths."""
    return scratch / secrets.token_hex(8)
