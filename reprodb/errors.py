"""The errors that reprodb raises on purpose. Each gives the place, the problem and the remedy."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import PurePath


class ReprodbError(Exception):
    """Something was refused or failed, and nothing was stored. The message is for the user."""


class NotFoundError(ReprodbError):
    """The database, study, record, query or run that was named does not exist."""


class UsageError(ReprodbError):
    """The arguments make no sense, whatever the database holds."""


class BusyError(ReprodbError):
    """Another writer kept the database for longer than one can be expected to wait."""


class WriteError(ReprodbError, OSError):
    """A file could not be written, as on a full disk."""


@contextmanager
def writing_to(place: PurePath) -> Iterator[None]:
    """Say which file or folder the system would not take, since its own error seldom does."""
    try:
        yield
    except ReprodbError:
        raise
    except OSError as error:
        why = os.strerror(error.errno) if error.errno else error
        failure = WriteError(
            f"{place} could not be written: {why}. Make room there, or choose another folder."
        )
        failure.errno = error.errno
        raise failure from None


def is_disk_full(error: Exception) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def nearest(word: str, choices: Iterable[str]) -> str:
    """End a message about an unknown word: the likeliest choice, or else the first few."""
    known = list(choices)
    folded = {choice.casefold(): choice for choice in known}
    if close := get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    if not known:
        return "There are none yet."
    return f"Choose from: {', '.join(known[:12])}{', ...' if len(known) > 12 else '.'}"
