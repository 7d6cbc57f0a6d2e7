"""Make the standard streams safe to use, though they be closed, full, or in another encoding."""

import codecs
import errno
import io
import json
import os
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from reprodb.errors import ReprodbError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_INPUT = "reprodb_input"


class OutputLostError(Exception):
    """Standard output took no more. It is no OSError, lest it be blamed on some file."""

    def __init__(self, error: OSError) -> None:
        super().__init__(error.strerror)
        self.reader_left = error.errno in (errno.EPIPE, errno.EINVAL)  # the second on Windows


class _Outlet(io.FileIO):
    """After one failure it discards what it is given, or Python would fail again at exit."""

    lost = False

    def write(self, data: "ReadableBuffer") -> int:
        if not self.lost:
            try:
                return super().write(data)
            except OSError as error:
                self.lost = True
                if self.fileno() == 1:  # no work is given up for want of a warning
                    raise OutputLostError(error) from None
        return memoryview(data).nbytes


class _Decoder(codecs.IncrementalDecoder):
    """UTF-8, or what the first bytes show: Windows' editors and shells write marks and UTF-16."""

    def __init__(self, errors: str = "strict") -> None:
        super().__init__(errors)
        self._start, self._line = b"", 1
        self._inner: codecs.IncrementalDecoder | None = None

    def decode(self, input: "ReadableBuffer", final: bool = False) -> str:
        data = bytes(input)
        if self._inner is None:
            data = self._start = self._start + data
            if len(data) < 4 and not final and b"\n" not in data:
                return ""
            self._inner = codecs.getincrementaldecoder(json.detect_encoding(data))()
        try:
            text = self._inner.decode(data, final)
        except UnicodeDecodeError as error:
            line = self._line + error.object.count(b"\n", 0, error.start)
            raise ReprodbError(
                f"Standard input, line {line}: the text is not UTF-8. Save it as UTF-8."
            ) from None
        self._line += text.count("\n")
        return text


@codecs.register
def _find_codec(name: str) -> codecs.CodecInfo | None:
    utf8 = codecs.lookup("utf-8") if name == _INPUT else None
    return utf8 and codecs.CodecInfo(
        utf8.encode,
        utf8.decode,
        name=name,
        incrementalencoder=utf8.incrementalencoder,
        incrementaldecoder=_Decoder,
    )


def prepare() -> None:
    """A closed stream is the null device. Files and pipes are UTF-8, whatever the code page."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            # In this order each takes back its own number, which a file of answers might get.
            setattr(sys, name, open(os.devnull, mode, encoding="utf-8"))  # noqa: PTH123, SIM115
    for name, own in (("stdout", sys.__stdout__), ("stderr", sys.__stderr__)):
        if own and own is getattr(sys, name) and not own.isatty():
            setattr(sys, name, _guarded(own))
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    if isinstance(sys.stdin, io.TextIOWrapper) and not sys.stdin.isatty():
        with suppress(io.UnsupportedOperation):  # a program that calls `main` has read from it
            sys.stdin.reconfigure(encoding=_INPUT, errors="strict")


def _guarded(stream: io.TextIOWrapper) -> io.TextIOWrapper:
    return io.TextIOWrapper(
        io.BufferedWriter(_Outlet(stream.fileno(), "w", closefd=False)),
        stream.encoding,
        stream.errors,
        line_buffering=stream.line_buffering or stream.write_through,
    )
