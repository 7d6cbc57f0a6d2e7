"""What `reprodb user` does, for an admin of every study."""

from flask import Blueprint, render_template
from werkzeug import Response

from reprodb.accounts import users
from reprodb.accounts.roles import Grant, May
from reprodb.errors import ReprodbError
from reprodb.review import overview
from reprodb.store.models.accounts import ADMIN, ROLES
from reprodb.web import context
from reprodb.web.access import needs
from reprodb.web.context import db, typed
from reprodb.web.forms import done, submitted
from reprodb.web.pages.login import new_password

pages = Blueprint("accounts", __name__, url_prefix="/accounts")


@pages.get("")
@needs(May.MANAGE)
def index() -> str:
    return render_template("accounts.html", accounts=users.list_users(db()), **_choices())


@pages.post("")
@needs(May.MANAGE)
@submitted(again=index)
def add() -> Response:
    added = users.add_user(db(), typed("name"), new_password(), [_grant()])
    return done(f"{added.name} can now log in.", ".index")


@pages.get("/<int:key>")
@needs(May.MANAGE)
def show(key: int) -> str:
    return render_template("account.html", account=users.get_user(db(), key), **_choices())


@pages.post("/<int:key>/grant")
@needs(May.MANAGE)
@submitted(again=show)
def grant(key: int) -> Response:
    users.grant_role(db(), name := _name(key), _grant())
    return done(f"{name} is now {_grant()}.", ".show", key=key)


@pages.post("/<int:key>/revoke")
@needs(May.MANAGE)
@submitted(again=show)
def revoke(key: int) -> Response:
    if _grant() == Grant(ADMIN, None):
        _refuse_own(key)
    users.revoke_role(db(), name := _name(key), _grant())
    return done(f"{name} is no longer {_grant()}.", ".show", key=key)


@pages.post("/<int:key>/password")
@needs(May.MANAGE)
@submitted(again=show)
def password(key: int) -> Response:
    _refuse_own(key)
    users.set_password(db(), name := _name(key), new_password())
    return done(f"{name} has a new password, and must log in again.", ".show", key=key)


@pages.post("/<int:key>/disable")
@needs(May.MANAGE)
@submitted(again=show)
def disable(key: int) -> Response:
    _refuse_own(key)
    users.set_user_disabled(db(), name := _name(key), True)
    return done(f"{name} is disabled.", ".show", key=key)


@pages.post("/<int:key>/enable")
@needs(May.MANAGE)
@submitted(again=show)
def enable(key: int) -> Response:
    users.set_user_disabled(db(), name := _name(key), False)
    return done(f"{name} is enabled.", ".show", key=key)


def _name(key: int) -> str:
    return users.get_user(db(), key).name


def _grant() -> Grant:
    return Grant(typed("role"), typed("study") or None)


def _refuse_own(key: int) -> None:
    """So that no admin shuts herself out, and none replaces a password without knowing it."""
    if key == context.account().id:
        raise ReprodbError("That is your own account. Another admin must do this.")


def _choices() -> dict[str, object]:
    return {"roles": ROLES, "studies": overview.all_studies(db())}
