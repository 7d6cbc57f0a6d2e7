"""The language in which each user reads a study's form. Her browser remembers it."""

from collections.abc import Mapping
from datetime import date
from urllib.parse import quote, unquote

from flask import Response, after_this_request, current_app, g, request

from reprodb.entry.labels import Labels
from reprodb.questionnaire.filling import fill
from reprodb.questionnaire.form import Form
from reprodb.review.withholding import WITHHELD
from reprodb.web import context

_A_YEAR = 365 * 24 * 3600


def chosen(form: Form) -> str | None:
    """The one that she has just asked for; or that of the page that she sent; or her last."""
    cookie = f"{current_app.config['SESSION_COOKIE_NAME']}-{context.account().id}-{g.study.id}"
    asked = request.values.get("read_in")
    if asked not in form.questionnaire.languages:
        return request.form.get("language") or unquote(request.cookies.get(cookie, "")) or None

    @after_this_request
    def remember(response: Response) -> Response:
        secure = current_app.config["SESSION_COOKIE_SECURE"]
        response.set_cookie(
            cookie, quote(str(asked)), _A_YEAR, secure=secure, httponly=True, samesite="Lax"
        )
        return response

    return asked


def labels() -> Labels:
    """Those of this page: of its record's version of the form, or else of the study's latest."""
    if "labels" not in g:
        g.labels = Labels(context.study().form, chosen(context.study().form))
    found: Labels = g.labels
    return found


def word_as(form: Form, answers: Mapping[str, str], day: date | None) -> None:
    """Word this page as one record's form, with her answers in the labels that quote them."""
    known = form.read({key: text for key, text in answers.items() if text is not WITHHELD})[0]
    g.labels = Labels(form, chosen(form), fill(form, known, today=day) if form.has_rules else None)
