"""After an erasure: remove the drafts that may hold her, and name what reprodb cannot remove."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from reprodb import scratch
from reprodb.store import places
from reprodb.store.database import Database

_MOST_NAMED = 10
_RANDOM = "[a-z0-9_]" * 8  # how `tempfile` ends a name


def tidy(db: Database, identity: str) -> list[str]:
    """Returns a warning for each kind of file that is left."""
    nearby = [Path(), *([db.path.parent] if db.path else [])]
    backups = set(places.noted(identity, "backup"))
    if db.path:
        backups |= set(db.path.parent.glob(f"{glob.escape(db.path.stem)}.before-*.db"))
    nearby += {path.parent for path in backups}
    left = scratch.sweep(scratch.system_folder(), *nearby)
    kinds = {
        "These backups and earlier copies may still hold her: {}. Make a new backup, then "
        "delete them.": backups - {db.path},
        "A command or server that is still running has temporary files, which may hold her: {}. "
        "They go when it ends, and an upload within an hour.": filter(_has_files, left.in_use),
        "A command that was cut short left temporary files, which may hold her and are out of "
        "reach: {}. Attach the disk and run `erase` again, or delete them.": left.out_of_reach,
        "These look like temporary files of an earlier reprodb, and may hold her: {}. Look, and "
        "delete them.": filter(_has_files, _unlocked_drafts(nearby)),
    }
    return [text.format(named) for text, paths in kinds.items() if (named := _named(paths))]


def _unlocked_drafts(nearby: Iterable[Path]) -> Iterator[Path]:
    """Those of the first release have no lock or note, and a user's folder could be named alike."""
    yield from scratch.system_folder().glob(f"reprodb-{_RANDOM}")
    for place in nearby:
        for path in place.glob(f".?*-{_RANDOM}"):
            name = path.name[1:].rpartition("-")[0]
            if name == "reprodb" or os.path.lexists(path / name):  # an export's, or a backup's
                yield path.absolute()


def _has_files(folder: Path) -> bool:
    return any(files for _, _, files in os.walk(folder))


def _named(paths: Iterable[Path]) -> str:
    names = sorted(set(map(str, paths)))
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
