"""The tabs at the top of each page: only those that the user's roles will open."""

from collections.abc import Iterator

from flask import g, request

from reprodb.accounts.roles import May
from reprodb.web import context

# Each tab's words, its page, the power that it needs, and the endpoints that fall under it.
_OF_A_STUDY = (
    ("Overview", "studies.show", May.READ, "studies."),
    ("Enter", "entry.first", May.ENTER, ("entry.first", "entry.save_first")),
    ("Second entry", "entry.second", May.ENTER, ("entry.second", "entry.save_second")),
    ("Records", "records.index", May.VISIT, ("records.", "queries.raise_query")),
    ("Findings", "records.open_findings", May.READ, "records.open_findings"),
    ("Queries", "queries.index", May.VISIT, "queries."),
    ("Reconcile", "double_entry.differences", May.REVIEW, "double_entry."),
    ("Form", "questionnaire.show", May.VISIT, ("questionnaire.", "draft")),
    ("Import", "imports.choose", May.REVIEW, "imports."),
    ("Results", "results.index", May.READ, "results."),
    ("Export", "exports.choose", May.ANALYSE, "exports."),
    ("Log", "changes.index", May.READ, "changes."),
)
_OF_THE_DATABASE = (
    ("Studies", "studies.home", None, "studies."),
    ("Import", "imports.choose_new", May.MANAGE, "imports."),
    ("Accounts", "accounts.index", May.MANAGE, "accounts."),
    ("Log", "changes.whole", May.READ, "changes."),
)


def may(power: May) -> bool:
    """In each study of this page; or, on a page of none, in every study."""
    names = [study.name for study in g.get("studies", ())] or [None]
    return all(context.account().may(power, name) for name in names)


def tabs() -> Iterator[tuple[str, str, bool]]:
    """Each tab's words and endpoint, and whether this page is under it."""
    study = g.study.name if "study" in g else None
    listed = _OF_A_STUDY if study else _OF_THE_DATABASE
    here = request.endpoint or ""
    under = [endpoint for _, endpoint, _, covered in listed if here.startswith(covered)]
    current = here if here in under else next(iter(under), None)
    for label, endpoint, power, _ in listed:
        if endpoint == "entry.second" and not context.account().is_blind(g.study.name):
            continue
        if power is None or context.account().may(power, study):
            yield label, endpoint, endpoint == current
