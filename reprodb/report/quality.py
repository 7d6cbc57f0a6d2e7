"""Count what is wrong with, or missing from, the records as of a change.

Only counts leave the database: a finding's message or a query's note may name a woman.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection

from reprodb.questionnaire.field import MISSING_REASONS, Field
from reprodb.questionnaire.fields import FIELDS, ID
from reprodb.resources import SQL
from reprodb.review.findings import SEVERITIES
from reprodb.store import bulk, rules
from reprodb.store.as_of import rewound
from reprodb.store.models import LOGGED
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
    ((stored, voided),) = past.rows(
        f"SELECT COUNT(*), COALESCE(SUM(voided), 0) FROM respondents WHERE {past.here}"
    )
    ((adjudicated,),) = past.rows(
        f"SELECT COUNT(adjudicated_status) FROM classified WHERE {past.here}"
    )
    keyings = {row["field"]: row for row in _keyings(past)}
    order = dict.fromkeys(field.name for study in studies for field in study.form)
    return Quality(
        records=stored - voided,
        voided=voided,
        adjudicated=adjudicated,
        findings=sorted(
            _findings(past), key=lambda row: (SEVERITIES.index(row["severity"]), -row["open"])
        ),
        answers=list(_answers(past, studies)),
        queries=dict(
            past.rows(f"SELECT state, COUNT(*) FROM {past.table('queries')} GROUP BY state")
        ),
        keyed_twice=keyings[ID]["compared"] if keyings else 0,
        keyings=[keyings[name] for name in order if name in keyings and name != ID],
        head=bulk.fetch(connection, f"SELECT hash FROM changes WHERE id = {change:d}")[0][0],
    )


class _Past:
    """Queries that see the database as it stood after a change."""

    def __init__(self, connection: Connection, studies: Sequence[Study], change: int) -> None:
        self.connection, self.change = connection, change
        self.here = f"study_id IN ({', '.join(str(study.id) for study in studies)})"
        later = f"SELECT 1 FROM record_changes WHERE {self.here} AND change_id > {change:d} LIMIT 1"
        self._records_changed = bool(bulk.fetch(connection, later))

    def rows(self, sql: str) -> list[tuple[Any, ...]]:
        """The records and their views are rewound. Any other table must come from `table`."""
        change = self.change if self._records_changed else None
        return list(bulk.fetch(self.connection, rewound(self.connection, sql, change)))

    def table(self, name: str) -> str:
        """The studies' rows of a table with a history, as `t`."""
        columns = ", ".join(LOGGED[name].columns)
        written = f"{self.here} AND change_id <= {self.change:d}"
        return (
            f"(SELECT {columns} FROM {name} WHERE {written} UNION ALL SELECT {columns} "
            f"FROM {name}_history WHERE {written} AND replaced_by > {self.change:d}) AS t"
        )


def _findings(past: _Past) -> Iterator[Row]:
    views = rules.views(past.connection.dialect.name)
    for name in rules.check_names():
        # The check's own text, since the installed view would read today's records.
        for severity, found, accepted in past.rows(
            f"""
            SELECT f.severity, COUNT(*), COUNT(t.respondent_key)
            FROM (\n{views[f"check_{name}"]}\n) AS f
            LEFT JOIN {past.table("acceptances")} ON t.respondent_key = f.respondent_key
                AND t.check_name = '{name}' AND t.answers = f.answers
            WHERE f.{past.here} GROUP BY f.severity
            """
        ):
            named = {"check": name, "meaning": _meaning(name), "severity": severity}
            yield named | {"open": found - accepted, "accepted": accepted}


def _meaning(check: str) -> str:
    """The first sentence of the comment that heads its file."""
    lines = (SQL / "checks" / f"{check}.sql").read_text("utf-8").splitlines()
    comment = " ".join(line.removeprefix("-- ") for line in lines if line.startswith("-- "))
    return re.split(r"\.(?: |$)", comment)[0]


def _answers(past: _Past, studies: Sequence[Study]) -> Iterator[Row]:
    """A question that the form's skips pass over is not missing."""
    sums = ", ".join(
        f"COUNT(CASE WHEN {_applies(field)} THEN 1 END), "
        f"COUNT(CASE WHEN {_applies(field)} THEN {field.name} END)"
        for field in _ASKED
    )
    (counts,) = past.rows(f"SELECT {sums} FROM classified WHERE {past.here}")
    names = [field.name for field in _ASKED]
    applies, answered = (Counter(dict(zip(names, counts[n::2], strict=True))) for n in (0, 1))

    sizes = dict(
        past.rows(f"SELECT study_id, COUNT(*) FROM classified WHERE {past.here} GROUP BY 1")
    )
    for study in studies:
        applies.update({field.name: sizes.get(study.id, 0) for field in study.form.variables})
    joined = f"AS a JOIN classified AS c ON c.respondent_key = a.respondent_key AND c.{past.here}"
    answered.update(
        dict(past.rows(f"SELECT a.field, COUNT(*) FROM variable_values {joined} GROUP BY 1"))
    )
    # An age that follows from the dates, or a yes from a later answer, is an answer.
    cases = " ".join(f"WHEN '{f.name}' THEN {_applies(f)} AND {f.name} IS NULL" for f in _ASKED)
    reasons = {
        (name, reason): count
        for name, reason, count in past.rows(
            f"SELECT a.field, a.mark, COUNT(*) FROM answer_marks {joined} "
            f"WHERE CASE a.field {cases} ELSE 1 = 1 END GROUP BY 1, 2"
        )
    }
    for name, women in applies.items():
        why = {reason: reasons.get((name, reason), 0) for reason in MISSING_REASONS}
        if answered[name] or any(why.values()):
            missing = women - answered[name]
            row = {"field": name, "applies_to": women, "answered": answered[name], **why}
            yield row | {"blank": missing - sum(why.values()), "missing_share": missing / women}


def _applies(field: Field) -> str:
    reached = (
        f"COALESCE({skip.field}, '') NOT IN ({', '.join(map(repr, skip.answers))})"
        for skip in field.skips
    )
    return " AND ".join(reached) or "1 = 1"


def _keyings(past: _Past) -> Iterator[Row]:
    for values in past.rows(
        f"""
        SELECT t.field, COUNT(*), COUNT(CASE WHEN t.first_answer <> t.second_answer THEN 1 END),
            COUNT(*) - COUNT(t.final_answer)
        FROM {past.table("second_entries")}
        JOIN respondents AS r ON r.id = t.respondent_key AND r.voided = 0
        GROUP BY t.field
        """
    ):
        yield dict(zip(("field", "compared", "differing", "unreconciled"), values, strict=True))
