"""Read women's answers from the three tables that hold them. `writing` puts them there."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Connection, column, text

from reprodb.errors import NotFoundError
from reprodb.questionnaire.field import BLANK, Answer, Kind, Value, row_key
from reprodb.questionnaire.fields import FIELDS, ID
from reprodb.questionnaire.form import Answers
from reprodb.store import bulk, common_columns
from reprodb.store.as_of import rewound
from reprodb.store.models import LOGGED
from reprodb.store.models.own_answers import row_of
from reprodb.store.studies import Study

_COLUMNS = LOGGED["respondents"].columns
_Row = tuple[Any, ...]


@dataclass(frozen=True)
class Batch:
    """Many women's answers, by field. A field that is absent is blank, or unmarked, throughout."""

    size: int
    values: dict[str, Sequence[Value | None]] = field(default_factory=dict)
    marks: dict[str, Sequence[str | None]] = field(default_factory=dict)
    form_versions: Sequence[int | None] = ()
    """The version on which each was taken. For new records, by default, the current one."""
    filled_on: Sequence[str | None] = ()
    """The day that `today()` means for each. For new records, by default, today."""

    @classmethod
    def of(cls, answers: Answers) -> "Batch":
        """A batch of one."""
        return cls(
            1,
            {name: [answer.value] for name, answer in answers.items()},
            {name: [answer.mark] for name, answer in answers.items() if answer.mark},
        )

    def answer(self, name: str, index: int) -> Answer:
        values, marks = self.values.get(name), self.marks.get(name)
        return Answer(values[index] if values else None, marks[index] if marks else None)

    def answers(self, index: int) -> dict[str, Answer]:
        """One woman's, without the blanks."""
        found = ((name, self.answer(name, index)) for name in self.values)
        return {name: answer for name, answer in found if answer != BLANK}

    def day(self, index: int) -> date | None:
        return (
            date.fromisoformat(day) if self.filled_on and (day := self.filled_on[index]) else None
        )


@dataclass(frozen=True)
class Stored:
    """A batch as it is in the database, in order of key."""

    keys: Sequence[int]
    answers: Batch
    voided: Sequence[int]
    adjudicated: Sequence[str | None]
    versions: Sequence[int]


@dataclass(frozen=True)
class Record:
    """One woman's answers, as they were given."""

    key: int
    respondent_id: str
    answers: Answers
    """In the order of the form, without the blanks."""
    voided: bool
    adjudicated_status: str | None
    version: int
    """The last change to the record."""
    form_version: int | None
    """That on which she was taken. None for the 1966 form."""
    filled_on: date | None


def key_of(connection: Connection, study: Study, respondent_id: str) -> int | None:
    if "\0" in respondent_id:
        return None
    query = text("SELECT id FROM respondents WHERE study_id = :study AND respondent_id = :id")
    key: int | None = connection.scalar(query, {"study": study.id, "id": respondent_id.strip()})
    return key


def get(connection: Connection, study: Study, respondent_id: str) -> Record:
    if key := key_of(connection, study, respondent_id):
        return by_key(connection, study, key)
    raise NotFoundError(f"The study {study.name} has no respondent {respondent_id!r}.")


def by_key(connection: Connection, study: Study, key: int, as_of: int | None = None) -> Record:
    stored = read(connection, study, [key], as_of)
    if not stored.keys:
        raise NotFoundError(f"That record had not been stored by change {as_of}.")
    answers = stored.answers.answers(0)
    return Record(
        key,
        str(answers[ID].value),
        {name: answers[name] for name in sorted(answers, key=study.form.place)},
        bool(stored.voided[0]),
        stored.adjudicated[0],
        stored.versions[0],
        stored.answers.form_versions[0],
        stored.answers.day(0),
    )


def first_change(connection: Connection, key: int) -> int:
    """The change that first stored a record."""
    versions = " UNION ALL ".join(
        f"SELECT change_id FROM {table} WHERE id = {key:d}"
        for table in ("respondents", "respondents_history")
    )
    return int(min(bulk.fetch(connection, versions))[0])


def read(
    connection: Connection, study: Study, keys: Sequence[int], as_of: int | None = None
) -> Stored:
    """The records with these keys, of which there may be some thousands."""
    return _read(connection, study, f"IN ({', '.join(f'{key:d}' for key in keys)})", as_of)


def read_all(
    connection: Connection, study: Study, as_of: int | None = None, size: int = 16384
) -> Iterator[Stored]:
    """All of a study's records, voided ones too, at most `size` at a time."""
    for window in key_windows(connection, study, size):
        stored = _read(connection, study, f"BETWEEN {window[0]} AND {window[-1]}", as_of)
        if stored.keys:
            yield stored


def key_windows(connection: Connection, study: Study, size: int, after: int = 0) -> Iterator[range]:
    """Ranges of `size` keys, each starting at one of the study's, that together cover it."""
    query = "SELECT id FROM respondents WHERE study_id = {} AND id > {} ORDER BY id LIMIT 1"
    while found := bulk.fetch(connection, query.format(study.id, int(after))):
        window = range(found[0][0], found[0][0] + size)
        yield window
        after = window[-1]


def _read(connection: Connection, study: Study, keys: str, as_of: int | None) -> Stored:
    def fetch(columns: Iterable[str], table: str, key: str = "respondent_key") -> list[_Row]:
        query = (
            f"SELECT {', '.join(columns)} FROM {table} "
            f"WHERE {key} {keys} AND study_id + 0 = {study.id} ORDER BY {key}"
        )
        return bulk.fetch(connection, rewound(connection, query, as_of))

    rows = fetch(_COLUMNS, "respondents", "id")
    if not rows:
        return Stored((), Batch(0), (), (), ())
    columns = dict(zip(_COLUMNS, zip(*rows, strict=True), strict=True))
    held = {item.name: common_columns.joined(item, columns) for item in FIELDS}
    values: dict[str, Any] = {name: own for name, (own, _) in held.items()}
    marks: dict[str, Any] = {name: own for name, (_, own) in held.items() if own}
    index = {key: place for place, key in enumerate(columns["id"])}
    for key, name, why in fetch(("respondent_key", "field", "reason"), "missing_reasons"):
        if name not in marks:
            marks[name] = [None] * len(rows)
        marks[name][index[key]] = why
    batch = Batch(len(rows), values, marks, columns["form_version"], columns["filled_on"])
    if used := sorted({name for slot in study.slots.values() for name in (slot.value, slot.mark)}):
        names = ["respondent_key", "shelf", "repeat_row", *used]
        _unshelve(study, batch, names, fetch(names, "own_answers"), index)
    return Stored(
        columns["id"], batch, columns["voided"], columns["adjudicated_status"], columns["change_id"]
    )


def _unshelve(
    study: Study, batch: Batch, names: Sequence[str], rows: Iterable[_Row], index: Mapping[int, int]
) -> None:
    """Add rows of `own_answers` to a batch, in which `index` has each woman's place."""
    blank = (None,) * len(names)
    placed: dict[int, dict[int, list[_Row]]] = defaultdict(
        lambda: defaultdict(lambda: [blank] * batch.size)
    )
    for row in rows:
        placed[row[1]][row[2]][index[row[0]]] = row
    shelves = {
        shelf: {
            row_of(number): dict(zip(names, zip(*women, strict=True), strict=True))
            for number, women in sorted(numbered.items())
        }
        for shelf, numbered in placed.items()
    }
    for name, slot in study.slots.items():
        variable = study.form[name]
        for repeat_row, shelf in shelves.get(slot.shelf, {}).items():
            if len(repeat_row) != variable.repeats:
                continue
            values: Sequence[Any] = shelf[slot.value]
            if variable.kind is Kind.INTEGER:
                values = [None if value is None else int(value) for value in values]
            batch.values[key := row_key(name, repeat_row)] = values
            if any(shelf[slot.mark]):
                batch.marks[key] = shelf[slot.mark]


def within(study: Study, keys: range) -> ColumnElement[bool]:
    """That a view's row is of a record in one of `key_windows`."""
    return (column("study_id") == study.id) & column("respondent_key").between(keys[0], keys[-1])
