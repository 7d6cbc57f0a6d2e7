"""Where a database's snapshots are kept. They hold answers, so the folder is private."""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path

from reprodb import scratch
from reprodb.store import places
from reprodb.store.database import Database

_BESIDE = "-cache"
_SNAPSHOT = re.compile(r"\d+-\d+-[0-9a-f]{32}")


def folder(db: Database, identity: str) -> Path:
    """Beside a SQLite file, so that they share its disk and its fate; else in the user's cache."""
    if chosen := os.environ.get("REPRODB_CACHE"):
        return Path(chosen, identity)
    return _usual(db, identity)


def opened(db: Database, identity: str) -> Path | None:
    """The folder, made and noted, or None if nothing can be kept there."""
    path = folder(db, identity)
    try:
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        places.note(identity, "cache", path)
        with scratch.scratch_folder(path):
            return path
    except OSError:
        return None


def clear(db: Database, identity: str) -> list[Path]:
    """Delete the snapshots, wherever the database has been. Returns those that would not go.

    An analysis that is running keeps its own folder, and removes it when it ends.
    """
    known = {folder(db, identity), _usual(db, identity), *places.noted(identity, "cache")}
    left = []
    for path in sorted(filter(os.path.isdir, known | _abandoned(db))):
        scratch.sweep(path)
        try:
            kept = [entry for entry in path.iterdir() if not scratch.is_scratch(entry)]
        except OSError:
            left.append(path)
        else:
            left += [entry for entry in kept if not discard(entry)]
    return left


def discard(entry: Path) -> bool:
    """Delete a file or folder of the cache, as another process may be doing. Whether it went."""
    shutil.rmtree(entry, ignore_errors=True)
    with suppress(OSError):
        entry.unlink()
    return not os.path.lexists(entry)


def _usual(db: Database, identity: str) -> Path:
    return Path(f"{db.path}{_BESIDE}") if db.path else scratch.users_folder() / identity


def _abandoned(db: Database) -> set[Path]:
    """The caches beside a SQLite file whose own has gone: it may be this one, renamed."""
    found = set()
    for path in db.path.parent.glob(f"?*{_BESIDE}") if db.path else ():
        with suppress(OSError):
            orphan = not path.with_name(path.name.removesuffix(_BESIDE)).exists()
            if orphan and any(_SNAPSHOT.fullmatch(p.parent.name) for p in path.glob("*/*.parquet")):
                found.add(path)
    return found
