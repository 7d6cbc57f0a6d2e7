"""Bring a text file to UTF-8, saying what was assumed, or refuse to guess."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from reprodb.errors import ReprodbError
from reprodb.files.readers.sources import FORMATS, Source, new_file

_BLOCK = 2**22
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_A_TABLE = re.compile(rb"\s*(%PDF|<[?!]|<html|<table|\{\s*\"|\{\\rtf|\[\s*\{)", re.IGNORECASE)
_ACCENTED_WORD = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,20}")
# What other encodings look like in Windows-1252, and Western European words do not.
_NOT_WESTERN = re.compile(
    rb"[\xc0-\xff]{4}|[\x80-\x90\x98-\x9f\xa1-\xff]{5}"  # a word with no ASCII in it
    rb"|[\x81\x8d\x8f\x90\x9d\x83\x88\x98]"  # bytes that it lacks, or that nobody types
    rb"|[a-z][\x8a\x8c\x8e\x9f\xc0-\xd6\xd8-\xde]"  # a capital inside a word
    rb"|[A-Za-z][\x82-\x84\x86-\x89\xa1-\xac\xaf\xb1-\xb3\xb9\xbc-\xbf][a-z]"  # or a symbol
    rb"|[\xc2\xc3][\x80-\xbf]"  # UTF-8, in a file that is partly something else
)


def as_utf8(source: Source, encoding: str | None) -> tuple[Path, list[str]]:
    """The file itself or a copy of it in UTF-8, and any note for the user."""
    with source.path.open("rb") as stream:
        start = stream.read(4096)
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(start)
    if _NOT_A_TABLE.match(start) or (not encoding and _is_binary(start)):
        raise ReprodbError(f"{source.name} is not a {FORMATS} file. Save it as one of those.")
    if codecs.lookup(encoding or "utf-8").name == "utf-8" and _is_utf8(source.path):
        return source.path, []
    notes = [] if encoding else [_western(source)]
    return _transcoded(source, encoding or "windows-1252"), notes


def blocks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as stream:
        while block := stream.read(_BLOCK):
            yield block


def _is_binary(start: bytes) -> bool:
    """Below a line of headers, a NUL is only what a fixed-width export pads its cells with."""
    return b"\0" in start and not re.match(rb"[^\0\r\n]*[,;\t|][^\0\r\n]*[\r\n]", start)


def _unmarked_utf16(start: bytes) -> str | None:
    """Commas, digits and Latin letters have a zero in every other byte."""
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 5 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(path: Path) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for block in blocks(path):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _western(source: Source) -> str:
    """A note that Windows-1252 is assumed, unless the words that come out make that unlikely."""
    line, example = 1, ""
    for block in blocks(source.path):
        if not block.isascii():
            if odd := _NOT_WESTERN.search(block):
                line += block.count(b"\n", 0, odd.start())
                raise ReprodbError(
                    f"{source.name}, line {line}: the text is neither UTF-8 nor Windows-1252. "
                    "Name its encoding with --encoding, such as windows-1250, windows-1251, "
                    "mac-roman or gbk, or save it as CSV UTF-8."
                )
            if not example and (word := _ACCENTED_WORD.search(block)):
                example = word[0].decode("windows-1252")
        line += block.count(b"\n")
    return (
        f"{source.name} is not UTF-8, and was read as Windows-1252. "
        f"If {example!r} is misspelt, give --encoding."
    )


def _transcoded(source: Source, encoding: str) -> Path:
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    with (path := new_file(source.scratch)).open("wb") as copy:
        try:
            for block in blocks(source.path):
                copy.write((text := decoder.decode(block)).encode())
                line += text.count("\n")
            copy.write(decoder.decode(b"", final=True).encode())
        except UnicodeError as error:
            if isinstance(error, UnicodeDecodeError):
                line += error.object.count(b"\n", 0, error.start)
            raise ReprodbError(
                f"{source.name}, line {line}: the text is not {encoding}. "
                "Name its encoding with --encoding, or save it as CSV UTF-8."
            ) from None
    return path
