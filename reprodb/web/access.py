"""Who may reach each page. A page that does not say is reached by nobody."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from flask import abort, current_app, g, request
from flask.typing import ResponseReturnValue

from reprodb.accounts.roles import May
from reprodb.errors import NotFoundError
from reprodb.review import overview
from reprodb.web import context, forms, resuming

_View = TypeVar("_View", bound=Callable[..., Any])
Owners = Callable[..., Iterable[str]]
"""From a page's arguments, the names of the studies that it concerns."""

ABSENT = "There is no such page, or it belongs to a study in which you have no role."


@dataclass(frozen=True)
class Rule:
    login: bool = True
    power: May | None = None
    owners: Owners | None = None
    upload: bool = False


def public(view: _View) -> _View:
    return _ruled(Rule(login=False))(view)


def anyone_logged_in(view: _View) -> _View:
    return _ruled(Rule())(view)


def needs(
    power: May, *, owners: Owners | None = None, upload: bool = False
) -> Callable[[_View], _View]:
    """She must have this power in the study of the address, or in each of its `owners`.

    If the page concerns no study, she must have it in every study.
    """
    return _ruled(Rule(True, power, owners, upload))


def guard() -> ResponseReturnValue | None:
    """Runs before every page. Returns what to send in its place, if anything."""
    if request.routing_exception or request.endpoint == "static":
        return None
    rule: Rule | None = getattr(current_app.view_functions[str(request.endpoint)], "rule", None)
    if rule is None:
        abort(403)
    if rule.login and not context.logged_in():
        return resuming.ask_to_log_in(keep_form=not rule.upload)
    posted = rule.login and request.method == "POST"
    if posted and not rule.upload and (repeated := forms.earlier_outcome()):
        return repeated
    if rule.power:
        _check(rule.power, rule.owners)
    if rule.upload:  # only now is she known to be somebody who may send so much
        request.max_content_length = current_app.config["MAX_UPLOAD"]
    if posted and not resuming.token_is_good():
        return resuming.ask_to_send_again()
    return None


def _ruled(rule: Rule) -> Callable[[_View], _View]:
    def mark(view: _View) -> _View:
        view.rule = rule  # type: ignore[attr-defined]
        return view

    return mark


def _check(power: May, owners: Owners | None) -> None:
    """What is in a study that she has no role in looks just like what does not exist."""
    account, arguments = context.account(), request.view_args or {}
    named = arguments.pop("study", None)  # pages ask `context.study()` instead
    try:
        names = [named] if named else list(owners(**arguments)) if owners else []
    except NotFoundError:
        abort(404, ABSENT)
    if not all(account.roles(name) for name in names):
        abort(404, ABSENT)
    g.studies = [study for name in names if (study := overview.find_study(context.db(), name))]
    if named and not g.studies:
        abort(404, ABSENT)
    if len(g.studies) == 1:
        g.study = g.studies[0]
    if not all(account.may(power, name) for name in names or [None]):
        abort(403, "Your role does not allow this. An admin can give you another.")
