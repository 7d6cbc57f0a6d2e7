"""Serve the pages with waitress."""

import logging
import threading
from typing import Self

from waitress import create_server, wasyncore

from reprodb.errors import ReprodbError
from reprodb.store.database import Database
from reprodb.web.app import MAX_UPLOAD, create_app
from reprodb.web.context import Site
from reprodb.web.security import Address

# Writers wait their turn in a thread each, and a room of clerks must leave some for the readers.
_THREADS = 32
_CONNECTIONS = 400
_TICK = 0.25


class Server:
    """Listens from the moment that it is made, and answers while `run` runs. Port 0 picks one."""

    def __init__(
        self, db: Database, address: Address, port: int, max_upload: int = MAX_UPLOAD
    ) -> None:
        app = create_app(db, address, max_upload)
        self._site: Site = app.extensions["reprodb"]
        self._stopping = threading.Event()
        self._sockets: dict[int, object] = {}
        # Behind a proxy on this machine, the throttle needs the address of the browser.
        proxy = {"trusted_proxy": "127.0.0.1", "trusted_proxy_headers": "x-forwarded-for"}
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        try:
            self._server = create_server(
                app,
                map=self._sockets,
                host="127.0.0.1" if address.host == "localhost" else address.host,
                port=port,
                threads=_THREADS,
                connection_limit=_CONNECTIONS,
                ident="reprodb",
                url_scheme="https" if address.secure else "http",
                max_request_body_size=2 * max(max_upload, app.config["MAX_CONTENT_LENGTH"]),
                **proxy if address.secure and address.private else {},
            )
        except (OSError, ValueError) as error:
            self._site.uploads.close()
            why = getattr(error, "strerror", None) or "there is no such address"
            raise ReprodbError(
                f"Cannot listen on {address.host}:{port}: {why}. Give another --host or --port."
            ) from None
        listening = getattr(self._server, "effective_listen", None)  # a name with two addresses
        port = listening[0][1] if listening else self._server.effective_port
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address.host, address.host)
        own = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        self.url = (address.url or own).rstrip("/")

    @property
    def setup_link(self) -> str | None:
        """Where to make the first account, while the database has none."""
        sessions = self._site.sessions
        return f"{self.url}/setup?token={sessions.setup_token}" if sessions.awaiting_setup else None

    def run(self) -> None:
        """Answer requests until `stop` is called, from a signal's handler or another thread."""
        while not self._stopping.is_set():
            wasyncore.loop(timeout=_TICK, map=self._sockets, count=1)
            self._site.uploads.sweep()

    def stop(self) -> None:
        self._stopping.set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._server.task_dispatcher.shutdown()
        wasyncore.close_all(self._sockets)
        self._site.uploads.close()
