"""Put the pages together into one WSGI application."""

import logging
import secrets
import traceback
from typing import Any

from flask import Flask, g, render_template, request
from flask.typing import ResponseReturnValue
from flask_login import LoginManager
from flask_wtf import CSRFProtect
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge
from werkzeug.routing import IntegerConverter

from reprodb.accounts.sessions import Sessions
from reprodb.errors import BusyError, NotFoundError, ReprodbError, is_disk_full
from reprodb.store import schema
from reprodb.store.database import Database
from reprodb.web import access, context, security, wording
from reprodb.web.context import Site, Visitor
from reprodb.web.pages import BLUEPRINTS
from reprodb.web.security import Address
from reprodb.web.uploads import Uploads

MEGABYTE = 1_000_000
MAX_UPLOAD = 200 * MEGABYTE
PATIENCE = 20.0
"""How many seconds a page waits for another writer, before it gives the form back to try again."""
_MAX_FORM = 8 * MEGABYTE

log = logging.getLogger("reprodb.web")


class _Key(IntegerConverter):
    regex = "[0-9]{1,9}"  # more digits would overflow the databases' integers


def create_app(db: Database, address: Address | None = None, max_upload: int = MAX_UPLOAD) -> Flask:
    """The pages over this database. Its sessions are in its memory, so run it in one process."""
    address = address or Address()
    with db.read() as connection:
        identity = schema.identity(connection)
    app = Flask("reprodb.web")
    app.config.update(
        ADDRESS=address,
        SECRET_KEY=secrets.token_bytes(32),
        # Browsers share a host's cookies between its ports, where another database may be served.
        SESSION_COOKIE_NAME=f"reprodb-{identity[:8]}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=address.secure,
        MAX_CONTENT_LENGTH=_MAX_FORM,
        MAX_FORM_MEMORY_SIZE=_MAX_FORM,
        MAX_UPLOAD=max_upload,
        # `access.guard` checks the token, which lasts as long as its session.
        WTF_CSRF_CHECK_DEFAULT=False,
        WTF_CSRF_TIME_LIMIT=None,
        WTF_CSRF_SSL_STRICT=False,  # `security.check_request` looks at the origin, with TLS or not
    )
    db = db.acting(source="form", patience=PATIENCE)
    app.extensions["reprodb"] = Site(db, Sessions(db), Uploads())
    CSRFProtect(app)
    logins = LoginManager(app, add_context_processor=False)
    logins.session_protection = None
    logins.user_loader(_visitor)

    app.url_map.converters["int"] = _Key
    for blueprint in BLUEPRINTS:
        app.register_blueprint(blueprint)
    app.url_defaults(lambda endpoint, values: _default_study(app, endpoint, values))
    app.before_request(security.check_request)
    app.before_request(access.guard)
    app.after_request(security.add_headers)
    app.register_error_handler(Exception, _error_page)
    wording.install(app)
    return app


def _visitor(token: str) -> Visitor | None:
    if g.get("looked_up"):  # it failed, and the page that says so must not fail in turn
        return None
    g.looked_up = True
    session = context.site().sessions.resume(token)
    return Visitor(session) if session else None


def _default_study(app: Flask, endpoint: str, values: dict[str, Any]) -> None:
    """A link stays in the study of its page, unless it names another."""
    if "study" in g and app.url_map.is_endpoint_expecting(endpoint, "study"):
        values.setdefault("study", g.study.name)


def _error_page(error: Exception) -> ResponseReturnValue:
    headers = {}
    if isinstance(error, RequestEntityTooLarge):
        limit = (request.max_content_length or 0) / MEGABYTE
        status, message = 413, f"That is more than {limit:g} MB, the most that this page takes."
    elif isinstance(error, HTTPException):
        status, message = error.code or 500, error.description or ""
        headers = {name: value for name, value in error.get_headers() if name == "Allow"}
    elif isinstance(error, BusyError):
        status, message = 503, str(error)
    elif is_disk_full(error):
        status, message = 507, "The server's disk is full. Tell whoever looks after it."
    elif isinstance(error, ReprodbError):
        status, message = 404 if isinstance(error, NotFoundError) else 422, str(error)
    else:
        # An exception's message may quote an answer, so only its kind and its place are logged.
        frames = "".join(traceback.format_tb(error.__traceback__))
        log.error("%s in %s\n%s", type(error).__name__, request.endpoint, frames)
        status, message = 500, "Something went wrong. The server's log says where."
    g.pop("error", None)
    return render_template("error.html", status=status, message=message), status, headers
