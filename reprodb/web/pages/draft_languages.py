"""The draft form's languages, and a page for translating or rewording all of it."""

from flask import Blueprint, g, render_template, request
from werkzeug import Response

from reprodb.accounts.roles import May
from reprodb.entry import drafts
from reprodb.questionnaire.editing import translating
from reprodb.questionnaire.editing.arranging import OvertakenError
from reprodb.questionnaire.editing.cells import languages
from reprodb.questionnaire.editing.translating import language_name
from reprodb.questionnaire.languages import is_right_to_left
from reprodb.web.access import needs
from reprodb.web.context import db, study, typed
from reprodb.web.forms import done, submitted
from reprodb.web.wording import counted

pages = Blueprint("draft_languages", __name__, url_prefix="/studies/<study>/form/draft")
pages.add_app_template_filter(language_name)


@pages.get("/languages")
@needs(May.MANAGE)
def index() -> str:
    definition = drafts.current(db(), study().name).definition
    lacking = translating.untranslated(definition)
    return render_template("draft_languages.html", lacking=lacking, known=translating.CODES)


@pages.post("/languages")
@needs(May.MANAGE)
@submitted(again=index)
def add() -> Response:
    name, present = typed("name"), typed("present") or "English"
    edited = drafts.edit(
        db(), study().name, lambda form: translating.add_language(form, name, present=present)
    )
    return done(f"Added {language_name(edited.key)}.", ".texts", language=edited.key)


@pages.post("/languages/first")
@needs(May.MANAGE)
@submitted(again=index)
def put_first() -> Response:
    drafts.edit(db(), study().name, lambda form: translating.put_first(form, typed("language")))
    return done(f"The draft opens in {language_name(typed('language'))}.", ".index")


@pages.post("/languages/remove")
@needs(May.MANAGE)
@submitted(again=index)
def remove() -> Response:
    drafts.edit(
        db(), study().name, lambda form: translating.remove_language(form, typed("language"))
    )
    return done(
        f"Removed {language_name(typed('language'))}. You can undo that here.", "drafts.show"
    )


@pages.get("/texts")
@needs(May.MANAGE)
def texts() -> str:
    definition = drafts.current(db(), study().name).definition
    first = languages(definition)[0]
    language = request.values.get("language", first)
    changed = _changed()
    # Once she has been shown what another wrote, her own may replace it.
    told = isinstance(g.get("error"), OvertakenError)
    return render_template(
        "draft_texts.html",
        language=language,
        first=first,
        right_to_left=is_right_to_left(language),
        passages=translating.passages(definition, language),
        changed=changed,
        seen={} if told else {key: typed(f"was.{key}") for key in changed},
    )


@pages.post("/texts")
@needs(May.MANAGE)
@submitted(again=texts)
def translate() -> Response:
    changed, language = _changed(), typed("language")
    seen = {key: typed(f"was.{key}") for key in changed}
    drafts.edit(
        db(), study().name, lambda form: translating.translate(form, language, changed, seen)
    )
    return done(f"Saved {counted(len(changed), 'text')}.", ".texts", language=language)


def _changed() -> dict[str, str]:
    keys = (name.removeprefix("text.") for name in request.form if name.startswith("text."))
    return {
        key: typed(f"text.{key}") for key in keys if typed(f"text.{key}") != typed(f"was.{key}")
    }
