"""A form part of the way through its keying: all that a page shows of it, from what was typed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from functools import cached_property
from itertools import groupby

from reprodb.entry import checking, steering
from reprodb.entry.labels import OUTSIDE, Labels
from reprodb.entry.lines import Line
from reprodb.questionnaire import form_1966
from reprodb.questionnaire.ages import AGE_FIELDS
from reprodb.questionnaire.field import BLANK, Section, row_key, split_key
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.filling import Filled, TooManyItemsError, fill, follow
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.items import ERROR, SKIPPED, Breach, Item
from reprodb.questionnaire.languages import Text
from reprodb.questionnaire.limits import MOST_ROWS


class Screen:
    """`texts` are the answers that the clerk has changed, from `stored` or from their defaults."""

    def __init__(
        self,
        form: Form,
        texts: Mapping[str, str],
        *,
        stored: Mapping[str, str] | None = None,
        today: date | None = None,
        language: str | None = None,
        rows: Mapping[str, int] | None = None,
        shown: Mapping[str, str] | None = None,
        strict: bool = False,
    ) -> None:
        """`rows` is how many each repeat has on the page, and `shown` what the page put there.

        `strict` is for a form that is finished, in which an answer that is lacking is a problem.
        """
        self.form, self.texts, self.stored, self.strict = form, dict(texts), stored, strict
        self._today, self._rows = today, dict(rows or {})
        self._read, self.unread = form.read(texts)
        self.problems = dict(self.unread)
        self.doubts = form.doubts(self._read)
        self._before = None if stored is None else fill(form, form.read(stored)[0], today=today)
        self.steering = steering.variables(form.questionnaire)
        self.filled, self._whole = self._fitting(shown or {})
        """As saving would have it, and with the rows that are on the page but blank."""
        self.labels = Labels(form, language, self._whole)
        self.problems = self.filled.problems | self.problems

    @cached_property
    def lines(self) -> list[Line]:
        """The top level. Each holds those within it."""
        return [Line(self, item) for item in (*self._whole.items, *self._outside())]

    def __iter__(self) -> Iterator[Line]:
        for line in self.lines:
            yield from line

    @property
    def parts(self) -> list[list[Line]]:
        """The top level, with the questions that stand between its groups brought together."""
        runs = groupby(self.lines, lambda line: line.kind in ("group", "repeat") and line.key)
        return [list(run) for _, run in runs]

    @property
    def respondent_id(self) -> str:
        return str(self.filled.answers.get(ID, BLANK))

    @property
    def troubled(self) -> list[Line]:
        return [line for line in self if line.marked or line.doubt]

    @property
    def only_skips(self) -> bool:
        """Whether all that is amiss is some answers that saving would leave out."""
        marked = (self.breaches.get(line.key) for line in self if line.marked)
        return all(breach and breach.rule == SKIPPED for breach in marked)

    @property
    def cleared(self) -> dict[str, str]:
        """The stored answers of the rows that an edit has taken off the page."""
        stored, there = self.stored or {}, {line.key for line in self}
        return {key: stored[key] for key in self.texts if key in stored and key not in there}

    def opens_at(self, row: str | None, refused: bool) -> str | None:
        """The question to begin with: in a row just added, at fault, or a new record's first."""
        if row:
            wanted = [each for line in self if line.key == row for each in line]
        else:
            faulty = [line for line in self if line.marked] or self.troubled
            first = [line for line in self if not line.skipped] if self.stored is None else []
            wanted = (faulty if refused else []) + first
        keyable = (line for line in wanted if line.kind == "asked" and not line.read_only)
        return next((line.key for line in keyable), None)

    @cached_property
    def breaches(self) -> dict[str, Breach]:
        """In an edit, without those that the record had already."""
        old = {(each.key, each.rule) for each in self._before.breaches} if self._before else set()
        found = [each for each in self._whole.breaches if each.rule == ERROR] + self.filled.breaches
        return {
            each.key: each
            for each in found
            if each.key not in self.problems
            and (each.key in self.texts or (each.key, each.rule) not in old)
        }

    @cached_property
    def lacking(self) -> dict[str, str]:
        """An id or an age, unless another problem explains why there is none."""
        found = checking.lacking(self.filled.answers)
        known = self.breaches or self.problems
        return {
            key: why
            for key, why in found.items()
            if not (known and key in self.filled and self.filled[key].question.calculation)
            and not (key != ID and self.problems.keys() & set(AGE_FIELDS))
        }

    @property
    def to_save(self) -> dict[str, str]:
        """What she typed; and in a new record, each default and each lot as she saw it."""
        if self.stored is not None:
            return self.texts
        given = (
            item
            for item in self.filled
            if item.answer != BLANK and (item.question.default or steering.is_drawn(item.question))
        )
        return {item.key: self.form.spelled(item.key, item.answer) for item in given} | self.texts

    def saved_as(self, item: Item) -> Item:
        """The same item, with no blank row counted by its rules."""
        known = item.key in self.filled and self.filled[item.key].question is item.question
        return self.filled[item.key] if known else item

    def _fitting(self, shown: Mapping[str, str]) -> tuple[Filled, Filled]:
        """A count that makes too many rows is refused, and the rest of her answers are kept."""
        while True:
            try:
                filled = self._fill(shown)
                return filled, self._with_blank_rows(filled)
            except TooManyItemsError as error:
                counts = {
                    key: answer.value
                    for key, answer in self._read.items()
                    if isinstance(answer.value, int) and split_key(key)[0] in self.steering
                }
                if not counts:
                    raise
                largest = max(counts, key=counts.__getitem__)
                del self._read[largest]
                (self.problems[largest],) = error.problems.values()

    def _fill(self, shown: Mapping[str, str]) -> Filled:
        if self._before:
            return follow(self._before, self._read)
        asked = self.form.questionnaire.by_variable
        drawn = {
            key: text
            for key, text in shown.items()
            if (question := asked.get(split_key(key)[0])) and steering.is_drawn(question)
        }
        lots = self.form.read({key: text for key, text in drawn.items() if text})[0]
        preset = {each.variable for each in self.form.questionnaire if steering.is_preset(each)}
        rows = {key: count for key, count in self._rows.items() if split_key(key)[0] in preset}
        while True:
            filled = fill(self.form, lots | self._read, today=self._today, defaults=True, rows=rows)
            if lots.keys().isdisjoint(filled.skipped):
                return filled
            lots = {key: lot for key, lot in lots.items() if key not in filled.skipped}

    def _with_blank_rows(self, filled: Filled) -> Filled:
        """A repeat opens with one row, unless defaults would make an answer of that."""
        rows = self._rows
        while True:
            free = [item for item in filled if item.is_repeat and not item.question.repeat_count]
            rows = {item.key: int(not steering.is_preset(item.question)) for item in free} | rows
            if all(len(item.children) >= min(rows[item.key], MOST_ROWS) for item in free):
                return filled
            filled = Filled(
                self.form,
                filled.given,
                filled.today,
                defaults=filled.defaults,
                rows=rows,
                before=self._before,
                edited=self._read if self._before else (),
            )

    def _outside(self) -> list[Item]:
        """No answer is out of sight, though it was stored or typed on another version."""
        held = {key for key, text in (*(self.stored or {}).items(), *self.texts.items()) if text}
        keys = sorted((key for key in held if not self.form.asks(key)), key=self.form.place)
        fields = (replace(self.form[key], label=self.labels.title(key).text) for key in keys)
        group = form_1966.group_of(Section.OWN, fields)
        group.variable, group.label = "_outside", Text.of(OUTSIDE)
        for question in group.children:
            question.relevant = None
        return [Item(self._whole, group, None, ())] if keys else []


def after_removing(form: Form, gone: str, key: str) -> str | None:
    """The key of an answer or a row once the row `gone` is taken out, and those after it move up.

    None if it goes with that row.
    """
    (repeat, place), (name, row) = split_key(gone), split_key(key)
    within = (each.variable for top in form.questionnaire if top.variable == repeat for each in top)
    depth = len(place) - 1
    if not 0 <= depth < len(row) or row[:depth] != place[:depth] or name not in within:
        return key
    if row[depth] == place[depth]:
        return None
    return row_key(
        name, (*row[:depth], row[depth] - (row[depth] > place[depth]), *row[depth + 1 :])
    )
