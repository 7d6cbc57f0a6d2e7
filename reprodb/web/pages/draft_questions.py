"""One question of the draft form: add it, change it, move it, retire it, or put it back."""

from collections.abc import Callable
from typing import Any

from flask import Blueprint, g, render_template, request
from werkzeug import Response

from reprodb.accounts.roles import May
from reprodb.entry import drafts
from reprodb.questionnaire.editing import arranging, choices, questions, rules
from reprodb.questionnaire.editing.arranging import Edited, OvertakenError
from reprodb.questionnaire.editing.outline import Outline, Part
from reprodb.questionnaire.editing.settings import (
    KINDS,
    Settings,
    common_field,
    kinds_for,
    read_settings,
    unfed,
)
from reprodb.questionnaire.xlsform import Definition
from reprodb.web import context, question_forms
from reprodb.web.access import needs
from reprodb.web.context import db, study, typed
from reprodb.web.forms import done, submitted
from reprodb.web.pages import drafts as draft_pages

pages = Blueprint("draft_questions", __name__, url_prefix="/studies/<study>/form/draft")


@pages.get("/new")
@needs(May.MANAGE)
def new() -> str:
    outline = _outline()
    places = _places(outline, None)
    fields = {"place": request.args.get("place", places[-1][0])}
    return _page(
        outline,
        None,
        fields | question_forms.shown(Settings("yes_no", {})),
        kinds=list(KINDS),
        places=places,
        unfed=[(field.name, field.label) for field in unfed(outline)],
    )


@pages.post("/new")
@needs(May.MANAGE)
@submitted(again=new)
def add() -> Response:
    def added(form: Definition) -> Edited:
        settings, name = question_forms.posted(Outline(form)), typed("feeds") or typed("name")
        return questions.add(form, settings, typed("place"), name=name, stored=study().form)

    return _edit(added, "Added")


@pages.get("/questions/<question>")
@needs(May.MANAGE)
def show(question: str) -> str:
    outline = _outline()
    part = outline[question]
    settings = read_settings(outline, part)
    fields = question_forms.shown(settings)
    if isinstance(g.get("error"), OvertakenError):  # she has been told, so may save again
        fields["seen"] = settings.digest
    return _page(
        outline,
        part,
        fields,
        settings=settings,
        kinds=kinds_for(part, settings.kind),
        places=_places(outline, part),
        place=arranging.place_of(outline, part),
        common=common_field(part),
        dependents=list(arranging.dependents(outline, part).values()),
        sharers=choices.sharers(outline, part),
        filters=choices.filter_columns(outline, part),
        in_words=lambda what: rules.in_words(outline, part, what),
    )


@pages.post("/questions/<question>")
@needs(May.MANAGE)
@submitted(again=show)
def change(question: str) -> Response:
    def changed(form: Definition) -> Edited:
        settings = question_forms.posted(outline := Outline(form), outline[question])
        shared, seen = bool(typed("for_all")), typed("seen")
        return questions.change(
            form, question, settings, stored=study().form, for_all=shared, seen=seen
        )

    return _edit(changed, "Saved")


@pages.post("/questions/<question>/move")
@needs(May.MANAGE)
@submitted(again=show)
def move(question: str) -> Response:
    return _edit(lambda form: arranging.move(form, question, typed("place")), "Moved")


@pages.post("/questions/<question>/step")
@needs(May.MANAGE)
@submitted(again=lambda question: draft_pages.show())
def step(question: str) -> Response:
    up = typed("way") == "up"
    edited = drafts.edit(db(), study().name, lambda form: arranging.step(form, question, up=up))
    if edited.notes:
        return _told(edited, "Moved")
    return done(None, "drafts.show", **{"up" if up else "down": edited.key})


@pages.post("/questions/<question>/retire")
@needs(May.MANAGE)
@submitted(again=show)
def retire(question: str) -> Response:
    too = bool(typed("with_dependents"))
    edited = drafts.edit(
        db(), study().name, lambda form: arranging.retire(form, question, with_dependents=too)
    )
    notice = "Retired. Its answers are kept, and you can put it back at the foot of this page."
    return done(" ".join((notice, *edited.notes)), "drafts.show")


@pages.post("/restore")
@needs(May.MANAGE)
@submitted(again=draft_pages.show)
def restore() -> Response:
    return _edit(lambda form: arranging.restore(form, typed("question")), "Put back")


def _outline() -> Outline:
    return Outline(drafts.current(db(), study().name).definition)


def _edit(change: Callable[[Definition], Edited], verb: str) -> Response:
    return _told(drafts.edit(db(), study().name, change), verb)


def _told(edited: Edited, verb: str) -> Response:
    outline = Outline(edited.definition)
    context.tell(" ".join((f"{verb} {outline.called(outline[edited.key])}.", *edited.notes)))
    return done(None, "drafts.show", at=edited.key)


def _page(outline: Outline, part: Part | None, fields: dict[str, str], **more: Any) -> str:
    subjects = rules.subjects(outline, part)
    return render_template(
        "draft_question.html",
        outline=outline,
        part=part,
        fields=fields,
        rows=question_forms.rows,
        kind_words=question_forms.kind_words,
        subjects=question_forms.menu(outline, subjects),
        numbers=question_forms.menu(outline, (p for p in subjects if rules.is_numeric(outline, p))),
        dates=question_forms.menu(outline, (p for p in subjects if p.type == "date")),
        tests=question_forms.tests(outline, part),
        reasons=choices.REASONS,
        **more,
    )


def _places(outline: Outline, moving: Part | None) -> list[tuple[str, str]]:
    def words(place: str, part: Part | None) -> str:
        if part is None:
            return "At the start of the form"
        if not part.is_group:
            return f"After {question_forms.titled(outline, part)}"
        return f"{'At the start of' if place.startswith('in:') else 'After'} {outline.called(part)}"

    return [(at, words(at, part)) for at, part in arranging.places(outline, moving).items()]
