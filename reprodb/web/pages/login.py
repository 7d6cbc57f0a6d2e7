"""Log in and out, make the first account, and change one's own password."""

import flask
from flask import Blueprint, g, redirect, render_template, request
from flask.typing import ResponseReturnValue
from flask_login import login_user
from werkzeug import Response

from reprodb.accounts import users
from reprodb.accounts.sessions import Session
from reprodb.accounts.throttling import ThrottledError
from reprodb.errors import ReprodbError
from reprodb.web import context, resuming
from reprodb.web.access import anyone_logged_in, public
from reprodb.web.context import Visitor, site, typed
from reprodb.web.forms import done, submitted
from reprodb.web.resuming import Held

pages = Blueprint("login", __name__)


@pages.get("/login")
@public
def login() -> str:
    return render_template("login.html", held=Held.carried())


@pages.post("/login")
@public
def log_in() -> ResponseReturnValue:
    held = Held.carried()
    try:
        _require_token()
        if held and users.folded(typed("name")) != users.folded(held.author):
            raise ReprodbError("Only the person who filled in the form can send it.")
        _begin(site().sessions.log_in(typed("name"), typed("password"), _client()))
    except ThrottledError as error:
        g.error = error
        return login(), 429, {"Retry-After": str(error.seconds)}
    except ReprodbError as error:
        g.error = error
        return login(), 403
    if held:
        return render_template("resume.html", held=held)
    return redirect(resuming.local(request.values.get("next")), 303)


@pages.post("/logout")
@public  # a session that has lapsed needs no login in order to end
def log_out() -> ResponseReturnValue:
    if context.logged_in() and not resuming.token_is_good():
        return resuming.ask_to_send_again()
    _end()
    return done(None, "login.login")


@pages.get("/setup")
@public
def setup() -> str:
    site().sessions.check_setup_token(request.values.get("token", ""))
    return render_template("setup.html")


@pages.post("/setup")
@public
@submitted(again=setup)
def set_up() -> Response:
    _require_token()
    _begin(site().sessions.set_up(typed("token"), typed("name"), new_password()))
    return done("You are an admin of every study. Add your colleagues in Accounts.", "studies.home")


@pages.get("/password")
@anyone_logged_in
def password() -> str:
    return render_template("password.html")


@pages.post("/password")
@anyone_logged_in
@submitted(again=password)
def change_password() -> Response:
    old, new = typed("old_password"), new_password()
    _begin(site().sessions.change_password(context.session(), old, new, _client()))
    return done("Your password is changed, and your other sessions have ended.", "studies.home")


def new_password() -> str:
    if typed("new_password") != typed("repeated_password"):
        raise ReprodbError("The two passwords differ. Type them again.")
    return typed("new_password")


def _require_token() -> None:
    if not resuming.token_is_good():
        raise ReprodbError("This page had expired, or the browser refuses cookies. Try again.")


def _begin(session: Session) -> None:
    _end()
    login_user(Visitor(session))


def _end() -> None:
    """Nothing outlives a session, its CSRF token included."""
    if earlier := context.logged_in():
        site().sessions.log_out(earlier)
    flask.session.clear()
    g.pop("csrf_token", None)


def _client() -> str:
    return request.remote_addr or ""
