"""Take the answers that say who a woman is out of what a reader is shown. No finding has any."""

from collections.abc import Iterable, Mapping
from typing import Any

from reprodb.questionnaire.field import split_key
from reprodb.questionnaire.form import Form
from reprodb.store.rows import Rows

WITHHELD = "(withheld)"

Row = Mapping[str, Any]


def answers(form: Form, given: Mapping[str, str]) -> dict[str, str]:
    return {key: WITHHELD if _identifies(form, key) else text for key, text in given.items()}


def history(form: Form, changes: Rows) -> Rows:
    """The reason for a correction goes too, since it is apt to quote what it corrects."""
    corrections = corrected(form, changes)
    return changes.changed(
        lambda row: (
            _cells(row, ["old_answer", "new_answer"] if _identifies(form, row["field"]) else [])
            | _cells(row, ["reason"] if row["change_id"] in corrections else [])
        )
    )


def corrected(form: Form, changes: Iterable[Row]) -> set[int]:
    """Those of a record's changes that altered such an answer."""
    revised = (row for row in changes if row["action"] in ("edit", "reconcile"))
    return {row["change_id"] for row in revised if _identifies(form, row["field"])}


def notes(form: Form, queries: Iterable[Row]) -> list[Row]:
    """All that is said in a query about such a question."""
    return [{**q, "note": WITHHELD} if _identifies(form, q["field"]) else q for q in queries]


def _identifies(form: Form, key: str | None) -> bool:
    name = split_key(key or "")[0]
    return name in form and form[name].identifier


def _cells(row: Row, names: Iterable[str]) -> dict[str, Any]:
    return {name: WITHHELD for name in names if row[name]}
