"""Hash a password, and check one against its hash."""

import unicodedata

from werkzeug.security import check_password_hash, generate_password_hash

from reprodb.errors import ReprodbError

SHORTEST, LONGEST = 12, 1000
# 32 MiB a hash. Each hash names its own settings, so these can rise without locking anyone out.
METHOD = "scrypt:32768:8:3"


def hashed(password: str, name: str) -> str:
    """The hash of a new password, if it is good enough for the account of this name."""
    if not SHORTEST <= len(password) <= LONGEST:
        raise ReprodbError(
            f"A password must have {SHORTEST} to {LONGEST:,} characters. Try a few words."
        )
    if len(set(password.casefold().replace(name.casefold(), ""))) < 5:
        raise ReprodbError("That password is too easy to guess. Try a few words.")
    return generate_password_hash(_normal(password), METHOD)


def matches(password: str, stored: str | None) -> bool:
    """With no hash it takes as long to say no, lest the time tell who has an account."""
    return check_password_hash(stored or f"{METHOD}$decoy$", _normal(password))


def _normal(password: str) -> str:
    """Two keyboards may compose the same accented letter differently."""
    return unicodedata.normalize("NFKC", password).encode(errors="backslashreplace").decode()
