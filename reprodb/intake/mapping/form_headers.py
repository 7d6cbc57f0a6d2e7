"""Read headers as the questions of a study's own form, however ODK, Kobo or a person wrote them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from reprodb.errors import ReprodbError
from reprodb.files.columns import Column
from reprodb.intake.mapping.rules import header_key
from reprodb.questionnaire.field import Field, row_key
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.languages import Text
from reprodb.questionnaire.limits import DEEPEST_REPEAT, MOST_ROWS
from reprodb.questionnaire.naming import is_reserved
from reprodb.questionnaire.parsing import spelling
from reprodb.questionnaire.questions import Question

# The ways to name a question, the surest first.
_NAME, _VARIABLE, _CHOICE, _LABEL = range(4)
_ROW = re.compile(r"\[([1-9][0-9]{0,8})\]")
_NUMBERED = re.compile(r"(.+)_([1-9][0-9]{0,2})")
_COMPANION = re.compile(r"_(bound|missing_reason)$")


class Meaning(NamedTuple):
    rank: int
    name: str
    choice: str | None = None
    """If the column says only whether this one was chosen."""
    row: tuple[int, ...] = ()

    @property
    def key(self) -> str:
        return row_key(self.name, self.row)


@dataclass
class Placed:
    """The columns that hold one answer."""

    whole: Column | None = None
    ticks: dict[str, Column] = field(default_factory=dict)
    """By choice."""


class FormHeaders:
    def __init__(self, form: Form) -> None:
        self.form = form
        self._known: dict[str, set[Meaning]] = defaultdict(set)
        asked = form.loaded.by_variable if form.loaded else {}
        for each in form:
            for rank, header, choice in _spellings(each, asked.get(each.name)):
                self._known[header_key(header)].add(Meaning(rank, each.name, choice))

    def knows(self, header: str) -> bool:
        return bool(self.meanings(header) or self.meanings(_COMPANION.sub("", header)))

    def meanings(self, header: str) -> list[Meaning]:
        """All that it may be, the likeliest first. A repeat's question may lack its row."""
        row, stem = tuple(map(int, _ROW.findall(header))), _ROW.sub("", header)
        key = header_key(stem)
        # `symptoms/other` is a choice, even beside a question called `symptoms_other`.
        question, _, choice = stem.rpartition("/")
        found = {
            each._replace(choice=code)
            for each in self._known.get(header_key(question), ())
            for code in self.form[each.name].options
            if each.choice is None and spelling(code) == spelling(choice)
        } or self._known.get(key, set())
        while not found and len(row) < DEEPEST_REPEAT and (end := _NUMBERED.fullmatch(key)):
            key, row = end[1], (int(end[2]), *row)  # as SurveyCTO, Stata and SPSS number rows
            found = {m for m in self._known.get(key, ()) if self.form[m.name].repeats == len(row)}
        ranked = sorted(found, key=lambda each: (each.rank, each.name != key, str(each)))
        return [each._replace(row=row) for each in ranked]

    def placed(self, file: str, columns: Iterable[Column]) -> dict[str, Placed]:
        """By key. A header that two questions could equally have is left to a mapping."""
        meant = [
            (column, fitting)
            for column in columns
            if (fitting := [m for m in self.meanings(column.name) if self._fits(m)])
        ]
        meant.sort(key=lambda pair: (pair[1][0].rank, header_key(pair[0].name) != pair[1][0].name))
        taken: dict[tuple[str, str | None], Column] = {}
        for column, fitting in meant:
            free = [each for each in fitting if (each.key, each.choice) not in taken]
            best, key = fitting[0], header_key(_ROW.sub("", column.name))
            if not free and best.rank < _CHOICE and not (is_reserved(key) and key != best.name):
                raise ReprodbError(
                    f"{file} has a duplicate header: {taken[best.key, best.choice].name!r} and "
                    f"{column.name!r} both mean {best.key}. Rename or remove one."
                )
            rivals = {(each.key, each.choice) for each in free if each.rank == free[0].rank}
            if free and (len(rivals) == 1 or free[0].name == key):
                if max(free[0].row, default=0) > MOST_ROWS:
                    raise ReprodbError(
                        f"{file} has {column.name!r}, and a repeat can have {MOST_ROWS} rows."
                    )
                taken[free[0].key, free[0].choice] = column
        placed: dict[str, Placed] = defaultdict(Placed)
        for (key, choice), column in taken.items():
            if choice is None:
                placed[key].whole = column
            else:
                placed[key].ticks[choice] = column
        return dict(placed)

    def _fits(self, meaning: Meaning) -> bool:
        return len(meaning.row) == self.form[meaning.name].repeats


def _spellings(field: Field, question: Question | None) -> Iterator[tuple[int, str, str | None]]:
    """Each header that the field or one of its choices can have, with its rank."""
    names = {field.name: _VARIABLE}
    if question:
        steps = question.path.split("/")[1:]
        names |= {"/".join(steps[start:]): _NAME for start in range(len(steps))}
        for language, label in _labels(question.label):
            yield _LABEL, label, None
            for code in field.options:
                if words := question.codes.get(code):
                    yield _LABEL, f"{label}/{words.plain(language)}", code
    for name, rank in names.items():
        yield rank, name, None
        yield from ((_CHOICE, f"{name}/{code}", code) for code in field.options)


def _labels(text: Text) -> list[tuple[str, str]]:
    return [(language, text.plain(language)) for language in text.parts]
