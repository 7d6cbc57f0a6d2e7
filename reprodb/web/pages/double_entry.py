"""Compare the two keyings of a form side by side, and settle their differences."""

from flask import Blueprint, render_template, request
from werkzeug import Response

from reprodb.accounts.roles import May
from reprodb.entry import double_entry
from reprodb.errors import ReprodbError
from reprodb.questionnaire.keys import expand
from reprodb.review import worklists
from reprodb.web import answers, wording
from reprodb.web.access import needs
from reprodb.web.context import db, paging, study, typed
from reprodb.web.forms import done, submitted
from reprodb.web.languages import labels
from reprodb.web.pages.records import dossier, revision

pages = Blueprint("double_entry", __name__, url_prefix="/studies/<study>")


@pages.get("/differences")
@needs(May.REVIEW)
def differences() -> str:
    page = worklists.list_unreconciled(db(), study=study().name, **paging())
    return render_template("differences.html", page=page)


@pages.get("/error-rates")
@needs(May.REVIEW)
def error_rates() -> str:
    rates = {
        by: double_entry.error_rates(db(), study=study().name, by=by) for by in ("clerk", "field")
    }
    return render_template("error_rates.html", rates=rates)


@pages.get("/records/<int:key>/reconcile")
@needs(May.REVIEW)
def compare(key: int) -> str:
    her = dossier(key)
    found = double_entry.list_differences(
        db(), study=study().name, respondent_id=her.record.respondent_id
    )
    codes = {row["field"]: labels().by_key(row["field"]) for row in found}
    return render_template("reconcile.html", her=her, differences=found, codes=codes)


@pages.post("/records/<int:key>/reconcile")
@needs(May.REVIEW)
@submitted(again=compare)
def reconcile(key: int) -> Response:
    her = dossier(key)
    respondent_id, chosen = her.record.respondent_id, {}
    for row in double_entry.list_differences(db(), study=study().name, respondent_id=respondent_id):
        name, choice = row["field"], request.form.get(f"choice.{row['field']}")
        if choice == "neither":
            chosen[name] = expand(her.form[name], typed(f"answer.{name}").strip())
        elif choice in ("first", "second", "stored"):
            chosen[name] = row[choice]
    if not chosen:
        raise ReprodbError("Choose what the paper form has, for at least one field.")
    override = bool(typed("override"))
    answers.confirming(
        lambda confirm: double_entry.reconcile(
            db(), respondent_id, chosen, **revision(), confirm=confirm, override=override
        ),
        chosen,
    )
    notice = f"Settled {wording.counted(len(chosen), 'difference')} in {respondent_id}."
    if dossier(key).unreconciled:
        return done(notice, ".compare", key=key)
    return done(notice, ".differences")
