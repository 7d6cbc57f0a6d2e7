"""A study's form as it is published: its versions, its files, and a blank one to print."""

import io

from flask import Blueprint, Response, abort, render_template, request, send_file

from reprodb.accounts.roles import May
from reprodb.entry import drafts
from reprodb.entry.forms import form_versions
from reprodb.export.forms import form_file
from reprodb.web import security
from reprodb.web.access import needs
from reprodb.web.context import db, study, whole_number

pages = Blueprint("questionnaire", __name__, url_prefix="/studies/<study>/form")

FILES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xml": "application/xml",
}


@pages.get("")
@needs(May.VISIT)
def show() -> str:
    return render_template(
        "questionnaire.html",
        versions=list(form_versions(db(), study=study().name))[::-1],
        saved=drafts.last_saved(db(), study().name),
    )


@pages.get("/paper")
@needs(May.VISIT)
def paper() -> Response:
    version, language = whole_number(request.args.get("version")), request.args.get("language")
    made = form_file(db(), "html", study=study().name, language=language, version=version)
    return security.document(made.content, "text/html")


@pages.get("/file")
@needs(May.VISIT)
def file() -> Response:
    format, version = request.args.get("format", "xlsx"), whole_number(request.args.get("version"))
    if format not in FILES:
        abort(400, f"The format must be one of: {', '.join(FILES)}.")
    made = form_file(db(), format, study=study().name, version=version)
    return download(made.content, f"version-{made.version}", format)


def download(content: bytes, edition: str, format: str) -> Response:
    name = f"{study().name}-form-{edition}.{format}"
    return send_file(io.BytesIO(content), FILES[format], as_attachment=True, download_name=name)
