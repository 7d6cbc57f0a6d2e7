"""Import files: upload them, see what storing them would do, and confirm."""

import os
from typing import TYPE_CHECKING, Any

from flask import Blueprint, current_app, g, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug import Response

from reprodb.accounts.roles import May
from reprodb.errors import ReprodbError
from reprodb.web import context
from reprodb.web.access import needs
from reprodb.web.context import db, site, typed, whole_number
from reprodb.web.forms import done, submitted
from reprodb.web.uploads import Upload

if TYPE_CHECKING:
    from reprodb.intake.storing import ImportResult

pages = Blueprint("imports", __name__)

_READING = ("encoding", "delimiter", "sheet", "header_row", "decimal", "date_order", "calendar")
_SWITCHES = ("skip_bad_rows", "blank_overwrites")


def _upload(token: str) -> Upload:
    return site().uploads.get(token, context.account().id)


def _its_study(token: str) -> list[str]:
    return [_upload(token).study]


@pages.get("/studies/<study>/import")
@needs(May.REVIEW)
def choose() -> str:
    return render_template("import.html", limit=current_app.config["MAX_UPLOAD"])


@pages.post("/studies/<study>/import")
@needs(May.REVIEW, upload=True)
@submitted(again=choose)
def upload() -> Response:
    return _receive(context.study().name)


@pages.get("/import")
@needs(May.MANAGE)
def choose_new() -> str:
    return choose()


@pages.post("/import")
@needs(May.MANAGE, upload=True)
@submitted(again=choose)
def upload_new() -> Response:
    """The import itself makes the study, since the files say what kind of study it is."""
    return _receive(typed("study").strip())


@pages.get("/uploads/<token>")
@needs(May.REVIEW, owners=_its_study)
def preview(token: str) -> str:
    """A dry run, with the options of the address over those that came with the files."""
    held, result = _upload(token), None
    options = _options(request.values) if "chosen" in request.values else held.options
    try:
        result = _import(held, options, dry_run=True)
    except ReprodbError as error:
        g.error = error
    return render_template("preview.html", upload=held, options=options, result=result)


@pages.post("/uploads/<token>/confirm")
@needs(May.REVIEW, owners=_its_study)
@submitted(again=preview)
def confirm(token: str) -> ResponseReturnValue:
    held = _upload(token)
    update = "update" in request.form
    result = _import(held, _options(request.form), update=update, reason=typed("reason") or None)
    site().uploads.remove(held)
    counts = f"{result.new:,} new, {result.changed:,} changed, {result.unchanged:,} unchanged"
    counts += f", {result.skipped:,} skipped" if result.skipped else ""
    stored = f"Stored as change {result.change}." if result.change else "Nothing was stored."
    if result.change is None and "study" not in g:
        return done(f"{counts}. {stored}", "studies.home")
    return done(f"{counts}. {stored}", "studies.show", study=held.study)


@pages.post("/uploads/<token>/discard")
@needs(May.REVIEW, owners=_its_study)
@submitted(again=preview)
def discard(token: str) -> Response:
    site().uploads.remove(_upload(token))
    return done("The upload is discarded.", ".choose" if "study" in g else ".choose_new")


def _receive(study: str) -> Response:
    if not study:
        raise ReprodbError("Give the new study a name.")
    files = [file for file in request.files.getlist("files") if file]
    mapping, options = request.files.get("mapping") or None, _options(request.form)
    held = site().uploads.add(context.account().id, study, files, mapping, options)
    return done(None, ".preview", token=held.token)


def _options(given: Any) -> dict[str, str]:
    return {name: given[name] for name in ("preset", *_READING, *_SWITCHES) if given.get(name)}


def _import(held: Upload, options: Any, **how: Any) -> "ImportResult":
    from reprodb.files.readers import ReadOptions
    from reprodb.intake.importing import import_files

    reading = {name: options.get(name) for name in _READING}
    reading["header_row"] = whole_number(reading["header_row"])
    overwrites = "blank_overwrites" in options and bool(how.get("update") or how.get("dry_run"))
    try:
        return import_files(
            db(),
            held.files,
            study=held.study,
            preset=options.get("preset"),
            mapping=held.mapping,
            options=ReadOptions(**reading),
            skip_bad_rows="skip_bad_rows" in options,
            blank_overwrites=overwrites,
            **how,
        )
    except ReprodbError as error:  # she knows her files by their names, not by the server's folder
        error.args = (str(error).replace(f"{held.folder}{os.sep}", ""),)
        raise
