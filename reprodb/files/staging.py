"""Files appear whole or not at all, and replace others only when asked to."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from reprodb.errors import ReprodbError
from reprodb.scratch import scratch_folder


def check_free(path: Path, *, overwrite: bool) -> None:
    if not path.parent.is_dir():
        raise ReprodbError(f"There is no folder {path.parent}. Make it first.")
    if path.is_dir():
        raise ReprodbError(f"{path} is a folder. Name a file.")
    if os.path.lexists(path) and not overwrite:
        raise ReprodbError(f"{path} exists already. Choose another name, or give --overwrite.")


@contextmanager
def staged(*paths: Path, overwrite: bool = False) -> Iterator[list[Path]]:
    """Where to write files of one folder. They take their places if the block ends well."""
    for path in paths:
        check_free(path, overwrite=overwrite)
    # Beside their destination, since only a rename within one disk is all or nothing.
    with scratch_folder(paths[0].parent) as folder:
        drafts = [folder / path.name for path in paths]
        yield drafts
        for draft, path in zip(drafts, paths, strict=True):
            with draft.open("rb+") as file:
                os.fsync(file.fileno())
            check_free(path, overwrite=overwrite)  # the writing may have taken minutes
        for draft, path in zip(drafts, paths, strict=True):
            draft.replace(path)
