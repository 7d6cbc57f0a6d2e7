"""Limit how fast passwords can be guessed."""

import math
import threading
from collections.abc import Callable

from reprodb.errors import ReprodbError

WINDOW = 10 * 60
"""Seconds for which a failure counts."""
FAILURES_A_NAME = 5
FAILURES_AN_ADDRESS = 50
"""Enough for a room of clerks behind one router."""


class ThrottledError(ReprodbError):
    """There have been too many failed logins. `seconds` is how long until the next may be tried."""

    def __init__(self, seconds: float) -> None:
        self.seconds, minutes = math.ceil(seconds), math.ceil(seconds / 60)
        super().__init__(
            f"There have been too many failed logins. Try again in {minutes} "
            f"minute{'s' * (minutes != 1)}."
        )


class Throttle:
    """Counts recent failures by name, whether or not it is an account's, and by address."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._failures: list[tuple[float, str, str]] = []

    def attempt(self, name: str, address: str) -> None:
        """Count a failure before the password is checked, so that parallel guesses count too."""
        with self._lock:
            now = self._clock()
            self._failures = recent = [each for each in self._failures if each[0] > now - WINDOW]
            for times, most in (
                ([when for when, who, _ in recent if who == name], FAILURES_A_NAME),
                ([when for when, _, where in recent if where == address], FAILURES_AN_ADDRESS),
            ):
                if len(times) >= most:
                    raise ThrottledError(times[-most] + WINDOW - now)
            recent.append((now, name, address))

    def succeeded(self, name: str, address: str) -> None:
        """Forgive her own slips, but not the guesses made at her name from elsewhere."""
        with self._lock:
            self._failures = [each for each in self._failures if each[1:] != (name, address)]
