"""Let a form that is sent twice, by a double click or a reload, have its effect once."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from flask import redirect
from werkzeug import Response

_REMEMBERED = 5000


@dataclass
class _Submission:
    lock: threading.Lock = field(default_factory=threading.Lock)
    led_to: str | None = None


class Repeats:
    """Remembers where the latest forms led. One that was refused leads nowhere, and runs again."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seen: dict[Hashable, _Submission] = {}

    def led_to(self, key: Hashable) -> str | None:
        return self._seen.get(key, _Submission()).led_to

    def once(self, key: Hashable, respond: Callable[[], Response]) -> Response:
        """A repeat that arrives while the first is under way waits for it."""
        with self._lock:
            submission = self._seen.setdefault(key, _Submission())
            if len(self._seen) > _REMEMBERED:
                del self._seen[next(iter(self._seen))]
        with submission.lock:
            if submission.led_to:
                return redirect(submission.led_to, 303)
            response = respond()
            submission.led_to = response.location
            return response
