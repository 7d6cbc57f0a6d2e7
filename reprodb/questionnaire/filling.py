"""The form engine: what is asked, what is calculated, and which rules are broken, for one record.

Prompts, commands, pages, edits and imports all come here.
"""

import secrets
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date, datetime
from functools import cached_property

from reprodb.questionnaire import open_days
from reprodb.questionnaire.expressions.evaluating import World
from reprodb.questionnaire.expressions.rule import RuleError
from reprodb.questionnaire.field import BLANK, Answer, row_key, split_key
from reprodb.questionnaire.form import Answers, Form, InvalidAnswersError
from reprodb.questionnaire.items import Breach, Item
from reprodb.questionnaire.limits import MOST_ITEMS, MOST_ROWS
from reprodb.questionnaire.questions import Entry, Question


class TooManyItemsError(InvalidAnswersError):
    def __init__(self, key: str) -> None:
        super().__init__({key: f"takes the record past {MOST_ITEMS:,} questions, the limit."})


class Filled:
    """A form with one woman's answers. Make it with `fill` or `follow`."""

    def __init__(
        self,
        form: Form,
        given: Answers,
        today: date | None,
        *,
        defaults: bool = False,
        rows: Mapping[str, int] | None = None,
        before: "Filled | None" = None,
        edited: Collection[str] = (),
    ) -> None:
        self.form, self.given, self.defaults = form, given, defaults
        self.language: str | None = None
        """That of the text that is being worded, while one is."""
        self._before, self._edited = before, edited
        self._rows, self._made = rows or {}, 0
        asked = form.questionnaire
        data = Question(asked.root, f"/{asked.root}", "group", children=asked.children)
        self._root = Item(self, Question("", "", "group", children=(data,)), None, ())
        clock = datetime.now().astimezone()
        self.today = today or clock.date()
        self.world: World = World(
            self._root,
            self._list,
            self._wording,
            self._choice_label,
            before.world.now if before else datetime.combine(self.today, clock.time()),
            before.world.seed if before else secrets.randbits(128),
        )

    @property
    def items(self) -> list[Item]:
        """The top level. Each holds those within it."""
        return [self[top.key] for top in self._root.children[0].children]

    def __iter__(self) -> Iterator[Item]:
        """Every item in the form's order, relevant or not."""
        return iter(self._by_key.values())

    def __contains__(self, key: object) -> bool:
        return key in self._by_key

    def __getitem__(self, key: str) -> Item:
        return self._by_key[key]

    @cached_property
    def answers(self) -> dict[str, Answer]:
        """What a tablet would submit, and any answers to fields that are not on this version."""
        outside = {k: a for k, a in self.given.items() if k not in self or not self[k].field}
        inside = {item.key: item.answer for item in self if item.field}
        inside |= open_days.settled(self, self._edited, self._refilled)
        return {key: answer for key, answer in (outside | inside).items() if answer != BLANK}

    @cached_property
    def skipped(self) -> dict[str, Answer]:
        """What was given for questions that are not relevant."""
        passed = (item for item in self if not item.relevant and item.given != BLANK)
        return {item.key: item.given for item in passed if not self.outdates(item)}

    @property
    def kept(self) -> dict[str, Answer]:
        """All that the paper or the tablet says."""
        return self.answers | self.skipped

    @cached_property
    def breaches(self) -> list[Breach]:
        return [breach for item in self if (breach := item.breach)]

    @property
    def problems(self) -> dict[str, str]:
        """By common field, why what was calculated for it is impossible."""
        return {item.key: item.problem for item in self if item.problem}

    @cached_property
    def _by_key(self) -> dict[str, Item]:
        """In this order each rule finds the earlier answers worked out already."""
        found = {}
        for top in self._root.children[0].children:
            for item in top:
                item.settle()
                found[item.key] = item
        return found

    def _refilled(self, changed: Answers) -> Mapping[str, Item]:
        answers = {key: item.answer for key, item in self._by_key.items() if item.field}
        return Filled(self.form, {**answers, **changed}, self.today, rows=self._rows)._by_key

    def make(
        self, questions: Iterable[Question], parent: Item | None, row: tuple[int, ...]
    ) -> list[Item]:
        items = [Item(self, question, parent, row) for question in questions]
        self._made += len(items)
        if self._made > MOST_ITEMS:
            raise TooManyItemsError(items[0].key)
        return items

    def rows_of(self, repeat: Item) -> int:
        """The highest row that has an answer, or has been asked for."""
        wanted = 0 if repeat.question.repeat_count else self._rows.get(repeat.key, 0)
        return max(self._highest[repeat.question.path, repeat.row], min(wanted, MOST_ROWS))

    def outdates(self, item: Item) -> bool:
        """Whether an edit has moved what is calculated here, so that the stored value must go."""
        before = self._before
        if before is None or not item.question.calculation or item.key in self._edited:
            return False
        if item.key not in before:
            return True
        return (before[item.key].relevant, before[item.key].computed) != (
            item.relevant,
            item.computed,
        )

    def was_keyed(self, item: Item) -> bool:
        """Whether a clerk has just given this answer."""
        return item.given != BLANK and (self.defaults or item.key in self._edited)

    @cached_property
    def _highest(self) -> dict[tuple[str, tuple[int, ...]], int]:
        asked = self.form.questionnaire
        highest: dict[tuple[str, tuple[int, ...]], int] = defaultdict(int)
        for key, answer in self.given.items():
            name, row = split_key(key)
            if row and answer != BLANK and name in asked.by_variable:
                for depth, repeat in enumerate(asked.repeats_around(name)[: len(row)]):
                    place = repeat.path, row[:depth]
                    highest[place] = max(highest[place], row[depth])
        return highest

    def _list(self, name: str) -> Entry:
        if name not in self.form.questionnaire.lists:
            raise RuleError(f"reads the list {name!r}, which is not in the form")
        return self.form.questionnaire.lists[name]

    def _wording(self, name: str) -> str:
        text = self.form.questionnaire.texts.get(name)
        return text.plain(self.language) if text else ""

    def _choice_label(self, code: str, path: str) -> str:
        question = self.form.questionnaire.at(path)
        if question is None:
            raise RuleError("gives jr:choice-name no question of the form")
        return question.codes[code].plain(self.language) if code in question.codes else ""


def fill(
    form: Form,
    answers: Answers,
    *,
    today: date | None = None,
    defaults: bool = False,
    rows: Mapping[str, int] | None = None,
) -> Filled:
    """Put answers to a form. A calculated field that is among them keeps the value given.

    `today` is the day on which it was filled. `defaults` is for a form that is being keyed: a
    question that `answers` does not mention then takes its default. `rows` asks for at least so
    many rows of a repeat, by its key.
    """
    return Filled(form, answers, today, defaults=defaults, rows=rows)


def follow(before: Filled, edits: Answers) -> Filled:
    """A stored record after an edit. Only the calculations that the edit moves are stored anew."""
    asked = before.form.questionnaire
    given = {**before.given, **edits}
    # A row whose last answer is cleared goes, with what was calculated in it.
    keyed = {
        row
        for key, answer in given.items()
        if answer != BLANK and not (key in before and before[key].question.calculation)
        for row in _rows_around(before, key)
    }
    emptied = {row for key in edits for row in _rows_around(before, key)} - keyed
    given = {
        key: answer
        for key, answer in given.items()
        if split_key(key)[0] not in asked.by_variable
        or key in edits
        or emptied.isdisjoint(_rows_around(before, key))
    }
    return Filled(before.form, given, before.today, before=before, edited=edits)


def _rows_around(filled: Filled, key: str) -> Iterator[str]:
    name, row = split_key(key)
    if row and name in filled.form.questionnaire.by_variable:
        for depth, repeat in enumerate(filled.form.questionnaire.repeats_around(name), 1):
            if not repeat.repeat_count:
                yield row_key(repeat.variable, row[:depth])
