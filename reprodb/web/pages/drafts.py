"""A study's draft form as a whole: its outline, where it starts from, and publishing it."""

from flask import Blueprint, render_template, request
from werkzeug import Response

from reprodb.accounts.roles import May
from reprodb.entry import drafts, publishing_drafts
from reprodb.entry.forms import form_versions
from reprodb.errors import ReprodbError
from reprodb.export import forms as exporting
from reprodb.questionnaire.editing import arranging, translating
from reprodb.questionnaire.editing.cells import languages, setting
from reprodb.questionnaire.editing.outline import Outline
from reprodb.questionnaire.templates import TEMPLATES
from reprodb.web import question_forms, security
from reprodb.web.access import needs
from reprodb.web.context import db, study, typed, whole_number
from reprodb.web.forms import done, submitted
from reprodb.web.pages.questionnaire import download

pages = Blueprint("drafts", __name__, url_prefix="/studies/<study>/form/draft")


@pages.get("")
@needs(May.MANAGE)
def show() -> str:
    draft = drafts.current(db(), study().name)
    outline = Outline(draft.definition)
    return render_template(
        "draft.html",
        draft=draft,
        outline=outline,
        title=setting(draft.definition, "form_title"),
        summary=lambda part: question_forms.summary(outline, part),
        retired=arranging.retired(draft.definition),
        templates=TEMPLATES,
        versions=[row["number"] for row in form_versions(db(), study=study().name)],
    )


@pages.post("/title")
@needs(May.MANAGE)
@submitted(again=show)
def retitle() -> Response:
    drafts.edit(db(), study().name, lambda form: translating.retitle(form, typed("title")))
    return done("The draft has its new title.", ".show")


@pages.post("/start")
@needs(May.MANAGE)
@submitted(again=show)
def start() -> Response:
    source, _, name = typed("source").partition(" ")
    if source == "version":
        drafts.start_from(db(), study().name, seen=_seen(), version=whole_number(name))
    else:
        drafts.start_from(db(), study().name, seen=_seen(), template=name)
    return done("The draft has started afresh.", ".show")


@pages.post("/upload")
@needs(May.MANAGE)
@submitted(again=show)
def upload() -> Response:
    file = request.files.get("file")
    if not (file and file.filename):
        raise ReprodbError("Choose a workbook to upload.")
    drafts.start_from(db(), study().name, seen=_seen(), upload=(file.filename, file.read()))
    return done("The draft is the form that you uploaded.", ".show")


@pages.post("/undo")
@needs(May.MANAGE)
@submitted(again=show)
def undo() -> Response:
    drafts.undo(db(), study().name, seen=_seen())
    return done("The last change is undone.", ".show")


@pages.post("/discard")
@needs(May.MANAGE)
@submitted(again=show)
def discard() -> Response:
    drafts.discard(db(), study().name, seen=_seen())
    return done("The draft is discarded. You can undo that until the next change.", ".show")


@pages.get("/file")
@needs(May.MANAGE)
def file() -> Response:
    return download(drafts.current(db(), study().name).definition.write(), "draft", "xlsx")


@pages.get("/paper")
@needs(May.MANAGE)
def paper() -> Response:
    draft, language = drafts.current(db(), study().name), request.args.get("language")
    form = drafts.as_form(db(), study())
    if language in set(languages(draft.definition)) - set(form.questionnaire.languages):
        language = None  # it has no text in that one yet
    page = exporting.paper(study(), form, draft.definition, language, "DRAFT")
    return security.document(page, "text/html")


@pages.get("/publish")
@needs(May.MANAGE)
def preview() -> str:
    return render_template("publish.html", preview=publishing_drafts.preview(db(), study().name))


@pages.post("/publish")
@needs(May.MANAGE)
@submitted(again=preview)
def publish() -> Response:
    over = whole_number(typed("over"))
    loaded = publishing_drafts.publish(
        db(), study().name, reason=typed("reason"), seen=_seen(), over=over
    )
    return done(
        f"Version {loaded.number} is published. New records are keyed on it.", "questionnaire.show"
    )


def _seen() -> int:
    return whole_number(typed("revision")) or 0
