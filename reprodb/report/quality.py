"""Count what is wrong with, or missing from, the records as of a change.

Only counts leave the database: a finding's message or a query's note may name a woman.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from sqlalchemy import Connection, column

from reprodb.questionnaire.field import BLANK, MISSING_REASONS, Answer, split_key
from reprodb.questionnaire.fields import BY_NAME, ID
from reprodb.questionnaire.filling import fill
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.form_1966 import SKIPPED_BY
from reprodb.resources import SQL
from reprodb.review.findings import SEVERITIES
from reprodb.store import bulk, forms, records, rules
from reprodb.store.as_of import rewound
from reprodb.store.rows import pick
from reprodb.store.runs import Row
from reprodb.store.studies import Study

_ASKED = [name for name in BY_NAME if name != ID and not name.endswith("_words")]
_Tally = dict[str, Counter[str]]
"""By field: how many it `applies` to, how many `answered`, and each missing reason."""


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
    kept, voided, adjudicated = map(sum, zip((0, 0, 0), *sizes.values(), strict=True))
    keyings = _keyings(past)
    order = dict.fromkeys(field.name for study in studies for field in study.form)
    return Quality(
        records=kept,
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
        self._values = {"studies": ", ".join(map(str, keys)), "change": change}
        later = column("study_id").in_(keys), column("change_id") > change
        changed = connection.scalar(pick("record_changes", "change_id").where(*later).limit(1))
        self.as_of = change if changed else None

    def rows(self, name: str, **values: object) -> list[tuple[Any, ...]]:
        dialect = self.connection.dialect.name
        query = rules.render(dialect, f"quality/{name}.sql", **self._values | values)
        return bulk.fetch(self.connection, rewound(self.connection, query, self.as_of))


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
    tally: _Tally = defaultdict(Counter)
    if built_in := [study for study in studies if study.form.version is None]:
        _tally_in_sql(past, built_in, sizes, tally)
    for study in studies:
        if study.form.version:
            _tally_each_record(past, study, tally)
    for name in dict.fromkeys(field.name for study in studies for field in study.form):
        counts = tally[name]
        women, answered = counts["applies"], counts["answered"]
        why = {reason: counts[reason] for reason in MISSING_REASONS}
        if (answered or any(why.values())) and (name in _ASKED or name not in BY_NAME):
            missing = women - answered
            row = {"field": name, "applies_to": women, "answered": answered, **why}
            yield row | {"blank": missing - sum(why.values()), "missing_share": missing / women}


def _tally_in_sql(
    past: _Past, studies: Sequence[Study], sizes: Mapping[int, int], tally: _Tally
) -> None:
    """The 1966 form's skips read few answers, so it is filled once for each set of those."""
    form, keys = Form(), ", ".join(str(study.id) for study in studies)

    @cache
    def passed(*values: str | None) -> set[str]:
        filled = fill(form, dict(zip(SKIPPED_BY, map(Answer, values), strict=True)))
        return {item.key for item in filled if not item.relevant}

    chosen, size = {"studies": keys, "asked": _ASKED, "by": SKIPPED_BY}, len(SKIPPED_BY)
    for row in past.rows("common_answers", **chosen):
        women, *answered = row[size:]
        for name, count in zip(_ASKED, answered, strict=True):
            if name not in passed(*row[:size]):
                tally[name].update(applies=women, answered=count)
    for *values, name, mark, count in past.rows("marks", **chosen):
        if name not in passed(*values):
            tally[name][mark] += count
    columns = sorted({slot.value for study in studies for slot in study.slots.values()})
    filled = Counter[tuple[int, int, str]]()
    for key, shelf, *values in past.rows("own_answers", columns=columns) if columns else ():
        filled.update({(key, shelf, name): n for name, n in zip(columns, values, strict=True)})
    for study in studies:
        for name, slot in study.slots.items():
            answers = filled[study.id, slot.shelf, slot.value]
            tally[name].update(applies=sizes.get(study.id, 0), answered=answers)


def _tally_each_record(past: _Past, study: Study, tally: _Tally) -> None:
    """On her own version. A repeated question applies once for each row."""
    form_at = cache(partial(forms.form_at, past.connection, study))
    for stored in records.read_all(past.connection, study, past.as_of):
        batch = stored.answers
        for index in (index for index, voided in enumerate(stored.voided) if not voided):
            answers = batch.answers(index)
            filled = fill(form_at(batch.form_versions[index]), answers, today=batch.day(index))
            put = {item.key for item in filled if item.field and item.relevant}
            for key in put | {key for key in answers if key not in filled} | {"age"}:
                value, mark = answers.get(key, BLANK)
                # Every record has an age, if only from its dates.
                outcome = "answered" if value is not None or key == "age" else mark or "blank"
                tally[split_key(key)[0]].update(("applies", outcome))


def _keyings(past: _Past) -> dict[str, Row]:
    """By field, with the rows of a repeat taken together."""
    sums: _Tally = defaultdict(Counter)
    for key, compared, differing, unreconciled in past.rows("keyings"):
        counts = sums[split_key(key)[0]]
        counts.update(compared=compared, differing=differing, unreconciled=unreconciled)
    return {name: {"field": name, **counts} for name, counts in sums.items()}
