"""Carry a form across a lapsed login or CSRF token, so that nothing typed is lost.

What was typed travels in hidden fields of the pages between. The server keeps none of it.
"""

import json
import re
from typing import NamedTuple

from flask import abort, current_app, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError

from reprodb.web import context

_LOCAL = re.compile(r"/(?![/\\])[!-~]*")


class Held(NamedTuple):
    """A form that was sent and not acted on."""

    path: str
    author: str
    """Who was logged in when it was shown. Nobody else may send it on, and so sign it."""
    fields: list[tuple[str, str]]

    @classmethod
    def of_request(cls) -> "Held":
        fields = [
            (name, value)
            for name, value in request.form.items(multi=True)
            if name != "csrf_token" and not name.endswith("password")
        ]
        return cls(context.here(), request.form.get("author", ""), fields)

    @classmethod
    def carried(cls) -> "Held | None":
        """The one that the login form has brought along, if any."""
        if "held" not in request.form:
            return None
        try:
            path, author, fields = json.loads(request.form["held"])
            return cls(local(path), str(author), [(str(n), str(value)) for n, value in fields])
        except (TypeError, ValueError):
            abort(400)

    def __str__(self) -> str:
        return json.dumps(self, ensure_ascii=False)


def local(address: str | None) -> str:
    """An address on this server, or else its first page."""
    return address if address and _LOCAL.fullmatch(address) else url_for("studies.home")


def token_is_good() -> bool:
    try:
        current_app.extensions["csrf"].protect()
    except CSRFError:
        return False
    return True


def ask_to_log_in(*, keep_form: bool) -> ResponseReturnValue:
    if request.method == "POST" and keep_form:
        return render_template("login.html", held=Held.of_request()), 403
    return redirect(url_for("login.login", next=context.here(query=True)), 303)


def ask_to_send_again() -> ResponseReturnValue:
    """She is logged in, but the form is from an earlier session: hers, or somebody else's."""
    held = Held.of_request()
    page = "resume.html" if held.author == context.account().name else "login.html"
    return render_template(page, held=held), 403
