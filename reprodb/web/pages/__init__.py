"""A module for each group of pages. docs/pages.md lists their addresses."""

from reprodb.web.pages import (
    accounts,
    changes,
    double_entry,
    entry,
    exports,
    imports,
    login,
    queries,
    records,
    results,
    studies,
)

_MODULES = (login, studies, entry, double_entry, records, queries, changes)
BLUEPRINTS = [module.pages for module in (*_MODULES, imports, results, exports, accounts)]
