"""Where a database's snapshots are kept. They hold answers, so the folder is private."""

import os
import shutil
from pathlib import Path

from reprodb.store.database import Database


def folder(db: Database, identity: str) -> Path:
    """Beside a SQLite file, so that they share its disk and its fate; else in the user's cache."""
    if chosen := os.environ.get("REPRODB_CACHE"):
        return Path(chosen, identity)
    if db.path:
        return db.path.with_name(f"{db.path.name}-cache")
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(home or Path.home() / ".cache", "reprodb", identity)


def clear(db: Database, identity: str) -> None:
    if (path := folder(db, identity)).exists():
        shutil.rmtree(path)
