"""Take a study away: its report, or its records as a file."""

import io
from zipfile import ZIP_DEFLATED, ZipFile

from flask import Blueprint, Response, abort, render_template, request, send_file

from reprodb.accounts.roles import May
from reprodb.scratch import nameless_file, scratch_folder
from reprodb.web import security
from reprodb.web.access import needs
from reprodb.web.context import account, db, study, typed
from reprodb.web.forms import submitted

pages = Blueprint("exports", __name__, url_prefix="/studies/<study>")

_FORMATS = {"csv": "CSV", "xlsx": "Excel", "dta": "Stata", "sav": "SPSS", "parquet": "Parquet"}


@pages.get("/export")
@needs(May.ANALYSE)
def choose() -> str:
    from reprodb.analyses.shared.options import LONELY_PSU, UNWEIGHTED

    design = LONELY_PSU, UNWEIGHTED
    form = study().form
    return render_template(
        "export.html",
        formats=list(_FORMATS.items()),
        design=design,
        languages=[(name, name) for name in form.questionnaire.languages],
        has_labels=form.has_rules,
        identifiers=[field.label for field in form if field.identifier],
        may_identify=_may_identify(),
    )


def _may_identify() -> bool:
    return account().may(May.REVIEW, study().name)


@pages.post("/export")
@needs(May.ANALYSE)
@submitted(again=choose)
def records() -> Response:
    """The file and its codebook, in one archive. The export logs itself."""
    from reprodb.export.files import write_export

    name = study().name
    if typed("format") not in _FORMATS:
        abort(400, f"The format must be one of: {', '.join(_FORMATS)}.")
    if "identifiers" in request.form and not _may_identify():
        abort(403, "Only a reviewer or an admin can export identifiers.")
    with scratch_folder() as folder:
        written = write_export(
            db(),
            folder / f"{name}.{typed('format')}",
            study=name,
            as_of=typed("as_of").strip() or None,
            deidentify="deidentify" in request.form,
            language=typed("language") or None,
            labels="labels" in request.form,
            identifiers="identifiers" in request.form,
        )
        file = nameless_file()  # it goes once it has been sent.
        with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
            for path in (written.path, written.codebook):
                archive.write(path, path.name)
    file.seek(0)
    return send_file(file, "application/zip", as_attachment=True, download_name=f"{name}.zip")


@pages.post("/report")
@needs(May.ANALYSE)
@submitted(again=choose)
def report() -> Response:
    """A POST, since writing the report saves each of its analyses as a run."""
    from reprodb.report.document import write_report

    with scratch_folder() as folder:
        written = write_report(
            db(),
            folder / "report.html",
            study=study().name,
            unweighted="unweighted" in request.form,
            lonely_psu=typed("lonely_psu") or None,
        )
        page = written.path.read_bytes()
    if "download" not in request.form:
        return security.document(page, "text/html")
    name = f"{study().name}.html"
    return send_file(io.BytesIO(page), "text/html", as_attachment=True, download_name=name)
