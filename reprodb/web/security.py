"""What holds for every request and every response, whoever is asking."""

import ipaddress
from contextlib import suppress
from dataclasses import dataclass
from urllib.parse import urlsplit

from flask import Response, abort, current_app, request

from reprodb.errors import UsageError

PAGE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
DOCUMENT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "form-action 'none'; base-uri 'none'; frame-ancestors 'none'; sandbox allow-modals"
)
"""For the report and the figures, which carry their own styles. They can run and load nothing."""

_LOOPBACK = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Address:
    """Where the server listens, and where its users reach it if that is not the same."""

    host: str = "127.0.0.1"
    url: str | None = None

    def __post_init__(self) -> None:
        if self.url is None:
            return
        with suppress(ValueError):
            parts = urlsplit(self.url)
            bare = parts.path in ("", "/") and not (parts.query or parts.username)
            if parts.scheme in ("http", "https") and parts.hostname and bare:
                return
        raise UsageError("--url is a scheme and a host, such as https://survey.example.org.")

    @property
    def secure(self) -> bool:
        return urlsplit(self.url or "").scheme == "https"

    @property
    def private(self) -> bool:
        return self.host in _LOOPBACK

    def answers_to(self, host: str) -> bool:
        """Whether a Host header is ours.

        The check stops a site that points its own name at this machine. An IP address is nobody's
        name, so a server that is open to the network answers to any.
        """
        with suppress(ValueError):
            name = urlsplit(f"//{host}").hostname or ""
            if name in (*_LOOPBACK, self.host.lower(), urlsplit(self.url or "").hostname):
                return True
            ipaddress.ip_address(name)
            return not self.private
        return False


def check_request() -> None:
    if not current_app.config["ADDRESS"].answers_to(request.headers.get("Host", "")):
        refusal = "This server does not answer to that name. Start it with --url.\n"
        abort(Response(refusal, 400, mimetype="text/plain"))
    # Another site's form is refused outright, rather than offered to the user to send again.
    origin = request.headers.get("Origin")
    if request.method == "POST" and origin and not _is_ours(origin):
        abort(400, "That form came from another site, so nothing was done.")
    if "\0" in request.path + "".join(request.args.values()):
        abort(400)


def add_headers(response: Response) -> Response:
    headers = response.headers
    headers.setdefault("Content-Security-Policy", PAGE_POLICY)
    headers["X-Content-Type-Options"] = "nosniff"
    headers["Referrer-Policy"] = "same-origin"
    headers["Cross-Origin-Resource-Policy"] = "same-origin"
    if request.endpoint != "static":  # a shared computer must keep no answers
        headers["Cache-Control"] = "no-store"
    if current_app.config["ADDRESS"].secure:
        headers["Strict-Transport-Security"] = "max-age=31536000"
    return response


def document(text: str | bytes, mimetype: str) -> Response:
    return Response(text, mimetype=mimetype, headers={"Content-Security-Policy": DOCUMENT_POLICY})


def _is_ours(origin: str) -> bool:
    public = (current_app.config["ADDRESS"].url or "").rstrip("/")
    return origin.lower() in (request.host_url.rstrip("/").lower(), public.lower())
