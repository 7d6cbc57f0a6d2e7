"""What every form that changes something does: act once, and on a refusal show the page again."""

import hashlib
from collections.abc import Callable
from functools import wraps
from typing import Any

from flask import g, make_response, redirect, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug import Response

from reprodb.errors import ReprodbError, is_disk_full
from reprodb.web import context

Page = Callable[..., ResponseReturnValue]


def submitted(again: Page) -> Callable[[Page], Page]:
    """For a POST. If the library refuses, `again` renders with `g.error` and what was typed."""

    def decorate(act: Page) -> Page:
        @wraps(act)
        def view(**arguments: Any) -> Response:
            def respond() -> Response:
                try:
                    return make_response(act(**arguments))
                except ReprodbError as error:
                    if is_disk_full(error):  # no fault of the form's
                        raise
                    g.error = error
                    return make_response(again(**arguments), 422)

            # Each showing of a form has its own `once`, so doing a thing again is no repeat.
            if "once" not in request.form or not context.logged_in():
                return respond()
            return context.site().repeats.once(_fingerprint(), respond)

        return view

    return decorate


def earlier_outcome() -> Response | None:
    """Where this very form led before. What it acted on, such as an upload, may be gone by now."""
    led_to = context.site().repeats.led_to(_fingerprint())
    return redirect(led_to, 303) if led_to else None


def done(notice: str | None, endpoint: str, **arguments: Any) -> Response:
    """Say what was done, on the page that comes next."""
    if notice:
        context.tell(notice)
    return redirect(url_for(endpoint, **arguments), 303)


def _fingerprint() -> bytes:
    fields = [pair for pair in request.form.items(multi=True) if pair[0] != "csrf_token"]
    files = [file.filename for _, file in request.files.items(multi=True)]
    sent = (context.account().id, request.path, sorted(fields), files)
    return hashlib.sha256(ascii(sent).encode()).digest()
