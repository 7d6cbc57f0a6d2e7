"""Tell whether cached files are still what was written.

DuckDB reads a Parquet file with a flipped bit as other numbers, so every byte is checked first.
"""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path


def checksum(files: Iterable[Path]) -> str:
    """Differs if any of the files is altered, cut short, renamed, missing or added."""
    whole = hashlib.sha256()
    for path in sorted(files):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").digest()
        whole.update(os.fsencode(path.name) + b"\0" + digest)
    return whole.hexdigest()
