"""A module for each group of pages. docs/pages.md lists their addresses."""

from reprodb.web.pages import (
    accounts,
    changes,
    double_entry,
    draft_languages,
    draft_questions,
    draft_trial,
    drafts,
    entry,
    exports,
    imports,
    login,
    queries,
    questionnaire,
    records,
    results,
    studies,
)

_MODULES = (login, studies, entry, double_entry, records, queries, changes)
_FORMS = (questionnaire, drafts, draft_questions, draft_languages, draft_trial)
BLUEPRINTS = [module.pages for module in (*_MODULES, *_FORMS, imports, results, exports, accounts)]
