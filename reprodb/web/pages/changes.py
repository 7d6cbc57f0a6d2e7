"""The log of changes, of one study or of the whole database, and its verification."""

from datetime import UTC, datetime

from flask import Blueprint, g, render_template
from werkzeug import Response

from reprodb.accounts.roles import May
from reprodb.custody import verifying
from reprodb.review import overview, worklists
from reprodb.store.engines import TIME_FORMAT
from reprodb.web.access import needs
from reprodb.web.context import db, paging, sees_identifiers, site
from reprodb.web.forms import done

pages = Blueprint("changes", __name__)


@pages.get("/changes", endpoint="whole")
@pages.get("/studies/<study>/changes")
@needs(May.READ)
def index() -> str:
    """Verifying a large database takes seconds, so this shows only the last result."""
    name = g.study.name if "study" in g else None
    return render_template(
        "changes.html",
        page=worklists.list_changes(
            db(), study=name, after=paging()["after"], identifiers=sees_identifiers
        ),
        verified=site().verified,
        latest=overview.last_change(db()),
    )


@pages.post("/verify", endpoint="verify_whole")
@pages.post("/studies/<study>/verify")
@needs(May.READ)
def verify() -> Response:
    """One chain runs through every study, so both verify all of it."""
    site().verified = (datetime.now(UTC).strftime(TIME_FORMAT), verifying.verify(db()))
    return done(None, ".index" if "study" in g else ".whole")
