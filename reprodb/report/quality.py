"""Count what is wrong with, or missing from, the records as of a change.

Only counts leave the database: a finding's message or a query's note may name a woman.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, column

from reprodb.questionnaire.field import MISSING_REASONS
from reprodb.questionnaire.fields import FIELDS, ID
from reprodb.resources import SQL
from reprodb.review.findings import SEVERITIES
from reprodb.store import bulk, rules
from reprodb.store.as_of import rewound
from reprodb.store.rows import pick
from reprodb.store.runs import Row
from reprodb.store.studies import Study

_ASKED = [field for field in FIELDS if field.name != ID and not field.name.endswith("_words")]


@dataclass(frozen=True)
class Quality:
    """Of all the records of the studies, whatever the filter. Voided ones are only `voided`."""

    records: int
    voided: int
    adjudicated: int
    findings: Sequence[Row]
    """Each check that some record fails, with the numbers `open` and `accepted`."""
    answers: Sequence[Row]
    """Each field that was put to anyone, with its answers and its reasons for having none."""
    queries: Mapping[str, int]
    """By state."""
    keyed_twice: int
    keyings: Sequence[Row]
    """Each field that was keyed twice, with the numbers `compared`, `differing`, `unreconciled`."""
    head: str
    """The hash of the change."""

    def has(self, field: str) -> bool:
        return any(row["field"] == field and row["answered"] for row in self.answers)


def assess(connection: Connection, studies: Sequence[Study], change: int) -> Quality:
    past = _Past(connection, studies, change)
    sizes = {study: counts for study, *counts in past.rows("records")}
    records, voided, adjudicated = map(sum, zip((0, 0, 0), *sizes.values(), strict=True))
    keyings = {row["field"]: row for row in _keyings(past)}
    order = dict.fromkeys(field.name for study in studies for field in study.form)
    return Quality(
        records=records,
        voided=voided,
        adjudicated=adjudicated,
        findings=sorted(
            _findings(past), key=lambda row: (SEVERITIES.index(row["severity"]), -row["open"])
        ),
        answers=list(_answers(past, studies, {study: n for study, (n, *_) in sizes.items()})),
        queries=dict(past.rows("queries")),
        keyed_twice=keyings[ID]["compared"] if keyings else 0,
        keyings=[keyings[name] for name in order if name in keyings and name != ID],
        head=connection.execute(pick("changes", "hash", id=change)).scalar_one(),
    )


class _Past:
    """The queries of `sql/quality/`, which see the database as it stood after a change."""

    def __init__(self, connection: Connection, studies: Sequence[Study], change: int) -> None:
        self.connection, keys = connection, [study.id for study in studies]
        self._values = {"studies": ", ".join(map(str, keys)), "change": change, "asked": _ASKED}
        later = column("study_id").in_(keys), column("change_id") > change
        changed = connection.scalar(pick("record_changes", "change_id").where(*later).limit(1))
        self._as_of = change if changed else None

    def rows(self, name: str, **values: object) -> list[tuple[Any, ...]]:
        dialect = self.connection.dialect.name
        query = rules.render(dialect, f"quality/{name}.sql", **self._values, **values)
        return bulk.fetch(self.connection, rewound(self.connection, query, self._as_of))


def _findings(past: _Past) -> Iterator[Row]:
    views = rules.views(past.connection.dialect.name)
    for name in rules.check_names():
        query = views[f"check_{name}"]
        for severity, found, accepted in past.rows("findings", check=name, query=query):
            named = {"check": name, "meaning": _meaning(name), "severity": severity}
            yield named | {"open": found - accepted, "accepted": accepted}


def _meaning(check: str) -> str:
    """The first sentence of the comment that heads its file."""
    lines = (SQL / "checks" / f"{check}.sql").read_text("utf-8").splitlines()
    comment = " ".join(line.removeprefix("-- ") for line in lines if line.startswith("-- "))
    return re.split(r"\.(?: |$)", comment)[0]


def _answers(past: _Past, studies: Sequence[Study], sizes: Mapping[int, int]) -> Iterator[Row]:
    """A question that the form's skips pass over is not missing."""
    (counts,) = past.rows("common_answers")
    names = [field.name for field in _ASKED]
    applies, answered = (Counter(dict(zip(names, counts[n::2], strict=True))) for n in (0, 1))
    columns = sorted({slot.value for study in studies for slot in study.slots.values()})
    filled = Counter[tuple[int, int, str]]()
    for key, shelf, *values in past.rows("own_answers", columns=columns) if columns else ():
        filled.update({(key, shelf, name): n for name, n in zip(columns, values, strict=True)})
    for study in studies:
        for name, slot in study.slots.items():
            applies[name] += sizes.get(study.id, 0)
            answered[name] += filled[study.id, slot.shelf, slot.value]
    reasons = {(name, mark): count for name, mark, count in past.rows("marks")}
    for name, women in applies.items():
        why = {reason: reasons.get((name, reason), 0) for reason in MISSING_REASONS}
        if answered[name] or any(why.values()):
            missing = women - answered[name]
            row = {"field": name, "applies_to": women, "answered": answered[name], **why}
            yield row | {"blank": missing - sum(why.values()), "missing_share": missing / women}


def _keyings(past: _Past) -> Iterator[Row]:
    for values in past.rows("keyings"):
        yield dict(zip(("field", "compared", "differing", "unreconciled"), values, strict=True))
