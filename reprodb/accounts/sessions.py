"""Who is logged in to one running server.

Sessions and the set-up token are kept in memory. So nothing in the database or in a backup lets
its reader log in, and stopping the server ends them all.
"""

import secrets
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from reprodb.accounts import users
from reprodb.accounts.roles import Account
from reprodb.accounts.throttling import Throttle
from reprodb.errors import NotFoundError, ReprodbError
from reprodb.store.database import Database

IDLE = 60 * 60
"""Seconds without a request after which a session ends."""
LONGEST = 12 * 60 * 60


@dataclass
class Session:
    token: str
    account: Account
    """As it stood at the latest request."""
    started: float
    seen: float
    notices: list[str] = field(default_factory=list)
    """For her next page. They name records, so they are kept here rather than in a cookie."""


class Sessions:
    """May be shared between threads."""

    def __init__(self, db: Database, clock: Callable[[], float] = time.time) -> None:
        self._db, self._clock = db, clock
        self._throttle = Throttle(clock)
        self._lock = threading.Lock()
        self._open: dict[str, Session] = {}
        self.setup_token = secrets.token_urlsafe(24)
        """Lets its holder make the first account, while there is none."""

    @property
    def awaiting_setup(self) -> bool:
        return not users.list_users(self._db)

    def log_in(self, name: str, password: str, address: str) -> Session:
        if account := self._authenticate(name, password, address):
            return self._start(account)
        raise ReprodbError("That name and password do not match an account that is in use.")

    def set_up(self, token: str, name: str, password: str) -> Session:
        """Make the first admin, and log her in."""
        self.check_setup_token(token)
        return self._start(users.add_first_admin(self._db, name, password))

    def check_setup_token(self, token: str) -> None:
        right = secrets.compare_digest(token.encode(), self.setup_token.encode())
        if not (right and self.awaiting_setup):
            raise NotFoundError("This set-up link has been used, or is from an earlier start.")

    def change_password(self, session: Session, old: str, new: str, address: str) -> Session:
        """End all of her sessions, and start another."""
        name = session.account.name
        if self._authenticate(name, old, address) is None:
            raise ReprodbError("That is not your present password. Nothing was changed.")
        users.set_password(self._db.acting(source=self._db.source, user=name), name, new)
        return self._start(users.get_user(self._db, session.account.id))

    def resume(self, token: str) -> Session | None:
        """The session with this token, if it has not ended. Its roles are read afresh."""
        session = self._open.get(token)
        if session is None or self._expired(session):
            return None
        account = users.get_user(self._db, session.account.id)
        if (account.name, account.generation) != (session.account.name, session.account.generation):
            return None
        session.account, session.seen = account, self._clock()
        return session

    def log_out(self, session: Session) -> None:
        with self._lock:
            self._open.pop(session.token, None)

    def _authenticate(self, name: str, password: str, address: str) -> Account | None:
        self._throttle.attempt(users.folded(name), address)
        if account := users.authenticate(self._db, name, password):
            self._throttle.succeeded(users.folded(name), address)
        return account

    def _start(self, account: Account) -> Session:
        session = Session(secrets.token_urlsafe(32), account, self._clock(), self._clock())
        with self._lock:
            self._open = {t: each for t, each in self._open.items() if not self._expired(each)}
            self._open[session.token] = session
        return session

    def _expired(self, session: Session) -> bool:
        return self._clock() > min(session.seen + IDLE, session.started + LONGEST)
