"""Where this user has put what a database's answers were copied to, for an erasure to look in.

Copies of a database share its identity, so the notes still serve once it has been moved.
"""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from typing import Literal

from reprodb.scratch import users_folder

Kind = Literal["cache", "backup", "erasures"]


def note(identity: str, kind: Kind, path: Path) -> None:
    """A user without a home keeps no notes, and can still work."""
    with suppress(OSError):
        name = os.fsencode(path.resolve())
        file = _folder(identity) / f"{kind}-{hashlib.sha256(name).hexdigest()[:16]}"
        if not file.is_file() or file.read_bytes() != name:
            file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            file.write_bytes(name)


def noted(identity: str, kind: Kind) -> list[Path]:
    """Those that are still there."""
    found = []
    with suppress(OSError):
        for file in _folder(identity).glob(f"{kind}-*"):
            name = file.read_bytes()
            whole = file.name.endswith(hashlib.sha256(name).hexdigest()[:16])
            if whole and os.path.lexists(name):
                found.append(Path(os.fsdecode(name)))
    return sorted(found)


def _folder(identity: str) -> Path:
    return users_folder() / "places" / identity
