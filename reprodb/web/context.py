"""What a page can ask about the request that it is answering."""

from dataclasses import dataclass, field
from typing import Any, cast
from urllib.parse import quote, urlencode

from flask import abort, current_app, g, request
from flask_login import UserMixin, current_user

from reprodb.accounts.roles import Account, May
from reprodb.accounts.sessions import Session, Sessions
from reprodb.custody.verifying import Verification
from reprodb.questionnaire import digits
from reprodb.review.overview import Progress
from reprodb.store.database import Database
from reprodb.store.studies import Study
from reprodb.web.repeats import Repeats
from reprodb.web.uploads import Uploads


@dataclass
class Site:
    """What one running server remembers between requests."""

    db: Database
    sessions: Sessions
    uploads: Uploads
    repeats: Repeats = field(default_factory=Repeats)
    progress: dict[str, tuple[int, Progress]] = field(default_factory=dict)
    """By study: its last change, and its progress as of that."""
    verified: tuple[str, Verification] | None = None
    """When the log was last verified, and with what result."""


class Visitor(UserMixin):  # type: ignore[misc]
    """A session, as Flask-Login wants it."""

    def __init__(self, session: Session) -> None:
        self.session, self.id = session, session.token


def site() -> Site:
    return cast(Site, current_app.extensions["reprodb"])


def logged_in() -> Session | None:
    return cast(Session, current_user.session) if current_user.is_authenticated else None


def session() -> Session:
    return logged_in() or abort(403)


def account() -> Account:
    return session().account


def db() -> Database:
    """The database, with changes signed by whoever is logged in."""
    return site().db.acting(source="form", user=account().name)


def study() -> Study:
    """The study that the address names, or that its query belongs to."""
    return cast(Study, g.study)


def clerk() -> str | None:
    """The user's name, if she may see only the records that she keyed."""
    return None if account().may(May.READ, study().name) else account().name


def sees_identifiers(study: str) -> bool:
    """Whoever keys a study's forms has the paper before her. One who only analyses it has not."""
    return account().may(May.ENTER, study)


def tell(notice: str) -> None:
    """Say this at the top of her next page."""
    session().notices.append(notice)


def typed(name: str) -> str:
    """One field of the posted form, with the line ends that were typed: browsers send CRLF."""
    return request.form.get(name, "").replace("\r\n", "\n").replace("\r", "\n")


def whole_number(text: str | None) -> int | None:
    """A number from an address or a form, within what both databases can compare."""
    if not (text := digits.plain(text or "").strip()):
        return None
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        abort(400, f"{text[:20]!r} is not a whole number.")
    return int(text)


def here(*, query: bool = False) -> str:
    """The address of this page, as a link or a form would give it."""
    rest = urlencode(list(request.args.items(multi=True))) if query else ""
    return quote(request.path) + (f"?{rest}" if rest else "")


def paging() -> dict[str, Any]:
    """Where a list starts, and whether it searches to the end of the study."""
    after = whole_number(request.args.get("after")) or 0
    return {"after": after, "thorough": "thorough" in request.args}
