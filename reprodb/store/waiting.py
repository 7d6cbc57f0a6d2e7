"""Wait for others who are using the database: say so, heed Ctrl+C, and in the end give up."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from reprodb.errors import BusyError

PATIENCE = 600.0
"""In seconds. A writer may be queued behind an import of millions."""
QUIET = 1.0
"""A shorter wait is not worth a word."""
STEP = 0.1
"""The longest that one try may block, since Python hears Ctrl+C only between tries."""

# Where a program has set up no logging, Python prints a warning on standard error.
log = logging.getLogger("reprodb")


class Wait:
    """One wait, for however many locks."""

    def __init__(self, name: str, patience: float = PATIENCE) -> None:
        self._name, self._patience = name, patience
        self._began = time.monotonic()
        self._announced = False

    @property
    def left(self) -> float:
        return self._began + self._patience - time.monotonic()

    def until(self, attempt: Callable[[], bool]) -> None:
        """Try again and again. Each attempt should itself wait for `STEP`."""
        while not attempt():
            if self.left <= 0:
                raise busy()
            if time.monotonic() - self._began >= QUIET:
                self.announce()
            time.sleep(STEP / 100)  # some attempts fail at once

    def announce(self) -> None:
        if not self._announced:
            self._announced = True
            log.warning("Waiting for other work on %s to finish. Ctrl+C gives up.", self._name)


class Turns:
    """A lock that goes to whoever asked first. A plain one forgets her at each `STEP`."""

    def __init__(self) -> None:
        self._line: list[threading.Event] = []
        self._guard = threading.Lock()

    @contextmanager
    def taken(self, wait: Wait) -> Iterator[None]:
        mine = threading.Event()
        try:
            with self._guard:
                self._line.append(mine)
                self._line[0].set()
            wait.until(lambda: mine.wait(STEP))
            yield
        finally:
            with self._guard:
                self._line = [each for each in self._line if each is not mine]
                if self._line:
                    self._line[0].set()


def busy() -> BusyError:
    return BusyError(
        "The database is busy with other work, such as a long import, so nothing was saved. "
        "Try again when that has finished."
    )
