"""The errors that reprodb raises on purpose. Each gives the place, the problem and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class ReprodbError(Exception):
    """Something was refused or failed, and nothing was stored. The message is for the user."""


class NotFoundError(ReprodbError):
    """The database, study, record, query or run that was named does not exist."""


class UsageError(ReprodbError):
    """The arguments make no sense, whatever the database holds."""


def nearest(word: str, choices: Iterable[str]) -> str:
    """End a message about an unknown word: the likeliest choice, or else the first few."""
    known = list(choices)
    folded = {choice.casefold(): choice for choice in known}
    if close := get_close_matches(word.casefold(), folded, n=1):
        return f"Did you mean {folded[close[0]]!r}?"
    if not known:
        return "There are none yet."
    return f"Choose from: {', '.join(known[:12])}{', ...' if len(known) > 12 else '.'}"
