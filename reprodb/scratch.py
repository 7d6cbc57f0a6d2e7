"""Temporary folders. They may hold answers, so one that a killed process left must be found.

Beside each is a lock file, which its process holds for as long as the folder exists, and which
the system frees however that process ends. Its place is noted among the user's own files before
anything is written in it, so that a later command finds it from any other folder.
"""

import json
import os
import re
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

_NAME = re.compile(r"\.reprodb-[0-9a-f]{16}")


@dataclass
class Left:
    """The temporary folders that a sweep could not remove."""

    in_use: list[Path] = field(default_factory=list)
    out_of_reach: list[Path] = field(default_factory=list)
    """Such as one of another user, or on a disk that has been unplugged."""


@contextmanager
def scratch_folder(within: Path | None = None) -> Iterator[Path]:
    """A new private folder, in the system's temporary one by default. It goes with the block."""
    parent = (within or system_folder()).resolve()
    sweep(parent)
    folder = parent / f".reprodb-{secrets.token_hex(8)}"
    with ExitStack() as stack:
        lock = _lock_file(folder).open("xb")
        stack.callback(_remove, folder)
        stack.enter_context(lock)
        with suppress(OSError):  # a disk without locks, on which no sweep can take one either
            _lock(lock)
        _note(folder)
        folder.mkdir(mode=0o700)
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        yield folder


def sweep(*places: Path) -> Left:
    """Remove what killed processes left: wherever it was noted, and directly in these folders."""
    disks = dict(_noted())
    found = {path for place in places for path in _listed(place)}
    left = Left()
    for folder in sorted(found | disks.keys()):
        try:
            if _in_use(folder):
                left.in_use.append(folder)
            elif _is_unplugged(folder, disks.get(folder)) or not _remove(folder):
                left.out_of_reach.append(folder)
        except OSError:
            left.out_of_reach.append(folder)
    return left


def nameless_file() -> IO[bytes]:
    """A file that the system itself deletes, when it is closed or its process ends."""
    return tempfile.TemporaryFile()


def is_scratch(path: Path) -> bool:
    """Whether this is one of the temporary folders, or its lock."""
    return bool(_NAME.fullmatch(path.name.removesuffix(".lock")))


def system_folder() -> Path:
    return Path(tempfile.gettempdir())


def users_folder() -> Path:
    """Where reprodb keeps this user's files that belong beside no database."""
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    try:
        return Path(home or Path.home() / ".cache", "reprodb")
    except RuntimeError:  # a user without a home, for whom nothing can be kept
        return Path(os.devnull, "reprodb")


def _lock_file(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.lock")


def _lock(file: IO[bytes]) -> None:
    """Hold a file until it is closed. Even another thread is refused it meanwhile."""
    if sys.platform == "win32":
        import msvcrt

        try:
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise BlockingIOError from None
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _in_use(folder: Path) -> bool:
    try:
        with _lock_file(folder).open("rb+") as file:
            _lock(file)
    except (FileNotFoundError, NotADirectoryError):
        return False
    except BlockingIOError:
        return True
    return False


def _is_unplugged(folder: Path, disk: int | None) -> bool:
    """Whether a folder is absent only because the disk that it was made on is."""
    if disk is None or folder.exists() or _lock_file(folder).exists():
        return False
    nearest = next((parent for parent in folder.parents if parent.exists()), None)
    return nearest is None or nearest.stat().st_dev != disk


def _remove(folder: Path) -> bool:
    """Whether it has gone. If not, its note stays for the next sweep."""
    shutil.rmtree(folder, ignore_errors=True)
    if os.path.lexists(folder):
        return False
    with suppress(OSError):
        _lock_file(folder).unlink()
    with suppress(OSError):
        (_notes() / folder.name).unlink()
    return True


def _notes() -> Path:
    return users_folder() / "scratch"


def _note(folder: Path) -> None:
    # A user without a home can still work. The folder is then found only by a sweep of its place.
    with suppress(OSError):
        _notes().mkdir(mode=0o700, parents=True, exist_ok=True)
        with (_notes() / folder.name).open("x", encoding="ascii") as note:
            json.dump([str(folder.parent), folder.parent.stat().st_dev], note)
            note.flush()
            os.fsync(note.fileno())


def _noted() -> Iterator[tuple[Path, int]]:
    """Each noted folder, and the disk that it was made on."""
    for note in _listed(_notes()):
        with suppress(OSError, ValueError, TypeError):  # it is being written, or removed
            place, disk = json.loads(note.read_bytes())
            yield Path(place, note.name), disk


def _listed(place: Path) -> list[Path]:
    try:
        return [path for path in place.resolve().glob(".reprodb-*") if _NAME.fullmatch(path.name)]
    except OSError:
        return []
