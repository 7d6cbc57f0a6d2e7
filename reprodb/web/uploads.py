"""Hold uploaded files between an import's preview and its confirmation, and no longer."""

import re
import secrets
import shutil
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from werkzeug.datastructures import FileStorage

from reprodb.errors import NotFoundError, ReprodbError
from reprodb.scratch import scratch_folder

LIFETIME = 60 * 60
MOST_AN_ACCOUNT = 3

_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"|?*]')
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Upload:
    token: str
    owner: int
    study: str
    folder: Path
    files: Sequence[Path]
    mapping: Path | None
    options: Mapping[str, str]
    made: float


class Uploads:
    """They are kept in a folder that only the server's user can read, which goes when it stops."""

    def __init__(self) -> None:
        self._stack = ExitStack()
        self._root = self._stack.enter_context(scratch_folder())
        self._held: dict[str, Upload] = {}

    def add(
        self,
        owner: int,
        study: str,
        files: Sequence[FileStorage],
        mapping: FileStorage | None,
        options: Mapping[str, str],
    ) -> Upload:
        if not files:
            raise ReprodbError("Choose a file to import.")
        hers = [upload for upload in list(self._held.values()) if upload.owner == owner]
        for oldest in hers[: 1 - MOST_AN_ACCOUNT]:
            self.remove(oldest)
        folder = self._root / (token := secrets.token_hex(16))
        folder.mkdir(mode=0o700, parents=True)
        try:
            paths = [_save(file, folder) for file in files]
            rules = _save(mapping, folder) if mapping else None
        except BaseException:
            shutil.rmtree(folder)
            raise
        self._held[token] = Upload(token, owner, study, folder, paths, rules, options, time.time())
        return self._held[token]

    def get(self, token: str, owner: int) -> Upload:
        self.sweep()
        upload = self._held.get(token)
        if upload is None or upload.owner != owner:
            raise NotFoundError("That upload is no longer here. Upload the file again.")
        return upload

    def remove(self, upload: Upload) -> None:
        self._held.pop(upload.token, None)
        shutil.rmtree(upload.folder, ignore_errors=True)

    def sweep(self) -> None:
        """Remove those that were neither confirmed nor discarded in time."""
        for upload in list(self._held.values()):
            if time.time() > upload.made + LIFETIME:
                self.remove(upload)

    def close(self) -> None:
        self._stack.close()


def _save(file: FileStorage, folder: Path) -> Path:
    """Under its own name, in any script: the log keeps it, and its ending tells its format."""
    name = _UNSAFE.sub("_", re.split(r"[/\\]", file.filename or "")[-1]).strip(". ")
    if not name or len(name.encode()) > _LONGEST_NAME:
        raise ReprodbError(f"The name {name[:40]!r} is empty or too long. Rename the file.")
    if (folder / name).exists():
        raise ReprodbError(f"Two of the files are named {name}. Rename one.")
    (folder / name).touch(mode=0o600)
    file.save(folder / name)
    return folder / name
