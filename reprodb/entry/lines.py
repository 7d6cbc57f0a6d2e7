"""One question, note, group or row of a form, as a clerk sees it."""

import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from reprodb.entry import steering
from reprodb.entry.labels import NOT_ON_OFFER, Words, sentence
from reprodb.questionnaire.field import BLANK, Field, Kind, row_key, split_key
from reprodb.questionnaire.fields import BY_NAME, ID
from reprodb.questionnaire.items import REQUIRED, SKIPPED, Item
from reprodb.questionnaire.keys import REASON_KEYS, choice_keys, expand
from reprodb.questionnaire.languages import Text
from reprodb.questionnaire.limits import MOST_ROWS
from reprodb.questionnaire.parsing import spelling
from reprodb.questionnaire.showing import date_hint

if TYPE_CHECKING:
    from reprodb.entry.screen import Screen

_MOST_BUTTONS = 12
_TOUCHED = "."
"""In place of a default that she has cleared or typed over, so that neither is taken for it."""


class Code(NamedTuple):
    """A choice, or a reason for having none."""

    code: str
    key: str
    typed: str
    """What stands in the box once it is chosen."""
    label: Words
    reason: bool = False


class Line:
    def __init__(self, screen: "Screen", item: Item) -> None:
        self.screen, self._laid_out = screen, item
        self.item = screen.saved_as(item)
        self.key, self.question, self.field = item.key, item.question, item.field

    def __iter__(self) -> Iterator["Line"]:
        yield self
        for child in self.children:
            yield from child

    @cached_property
    def children(self) -> list["Line"]:
        return [Line(self.screen, child) for child in self._laid_out.children]

    @cached_property
    def kind(self) -> str:
        """`asked`, `worked` out by the form, `unseen` unless it is at fault; or as its type."""
        question = self.question
        if not question.stored:
            return "row" if self.item.is_row else question.type
        if question.asked:
            return "asked"
        worded = question.label or question.variable in BY_NAME
        return "worked" if question.calculation and worded else "unseen"

    @property
    def skipped(self) -> bool:
        return not (self._laid_out if self.kind == "repeat" else self.item).relevant

    @property
    def read_only(self) -> bool:
        """One that she has answered all the same stays open, to be cleared."""
        return self.kind == "asked" and self.item.read_only and self.key not in self.screen.texts

    @property
    def steers(self) -> bool:
        return self.question.variable in self.screen.steering

    @property
    def label(self) -> Words:
        labels = self.screen.labels
        if self.kind == "row":
            return labels.row(self.question, self.item.row)
        if self.field and (self._built_in or not self.question.label):
            return labels.title(self.key)
        return self._say(self.question.label)

    @property
    def hint(self) -> Words:
        return self._say(self.question.hint)

    @property
    def title(self) -> Words:
        return self.screen.labels.title(self.key) if self.field else self.label

    @property
    def asked_as(self) -> str:
        """How to write it, or that she need not."""
        if self.field is None or self.kind != "asked":
            return "calculated" if self.kind == "worked" else ""
        return self.screen.labels.unit(self.key) or date_hint(self.field, self.screen.form.calendar)

    @property
    def was(self) -> str | None:
        """What the page puts there itself: the stored answer, or a default. None if nothing."""
        screen = self.screen
        if screen.stored is not None:
            return self._typed(screen.stored.get(self.key, "")) if self.kind == "asked" else None
        if not (self.field and (self.question.default or steering.is_drawn(self.question))):
            return None
        if self.key in screen.texts:
            return _TOUCHED
        return self._typed(screen.form.spelled(self.key, self.item.answer))

    @property
    def text(self) -> str:
        texts = self.screen.texts
        return self._typed(texts[self.key]) if self.key in texts else self.was or ""

    @property
    def value(self) -> str:
        """What she typed, or else what the form gives it."""
        screen = self.screen
        answers = screen.filled.answers
        answer = answers.get(self.key, BLANK) if self.key in screen.filled else self.item.answer
        return screen.texts.get(self.key) or screen.form.spelled(self.key, answer)

    @property
    def worked(self) -> list[Words]:
        return self.screen.labels.answer(self.key, self.value)

    @cached_property
    def problem(self) -> Words | None:
        screen = self.screen
        if why := screen.problems.get(self.key):
            miskeyed = self.question.codes and not self._built_in and self.key in screen.unread
            return Words.ours(NOT_ON_OFFER if miskeyed else sentence(why))
        if breach := screen.breaches.get(self.key):
            if breach.rule == SKIPPED and screen.stored is not None and self.key in screen.texts:
                return Words.ours("The form skips this question. Clear its answer.")
            return screen.labels.broken(breach)
        why = screen.lacking.get(self.key) if screen.strict else None
        return Words.ours(sentence(why)) if why else None

    @property
    def wanting(self) -> bool:
        """Whether its problem is only that she has not come to it yet."""
        breach = self.screen.breaches.get(self.key)
        return bool(breach and breach.rule == REQUIRED and not self.screen.strict)

    @property
    def marked(self) -> Words | None:
        return None if self.wanting else self.problem

    @property
    def breach(self) -> str:
        """Stands for this answer and the rule that it breaks, so that none is overridden unseen."""
        breach = self.screen.breaches.get(self.key)
        answer = zlib.crc32(ascii(self.item.given).encode())
        return f"{self.key} {breach.rule} {answer:x}" if breach else ""

    @property
    def doubt(self) -> str | None:
        return self.screen.doubts.get(self.key)

    @property
    def doubtable(self) -> bool:
        field = self.field
        named = self.key in (ID, "birth_year")
        return bool(field and (named or field.plausible or field.kind is Kind.DATE))

    @property
    def changeable(self) -> list[str]:
        """Which of its label, its hint and its codes depend on her answers."""
        question = self.question
        texts = {
            "label": [question.label],
            "hint": [question.hint],
            "codes": [choice.label for choice in question.choices] if self.kind == "asked" else [],
        }
        found = [part for part, listed in texts.items() if any(map(_has_answers, listed))]
        return [*found, "codes"] if question.offer and self.kind == "asked" else found

    @cached_property
    def codes(self) -> list[Code]:
        """Those on offer, each with its key on the paper form; then refused and don't know."""
        field, labels = self.field, self.screen.labels
        if field is None:
            return []
        keys = self._keys
        offered = {
            code: labels.choice(field, code) if self._built_in else self._choice(code, said)
            for code, said in self.item.choices(labels.language).items()
        }
        found = [
            Code(code, keys.get(spelling(code), ""), self._typed(code), label)
            for code, label in offered.items()
        ]
        if field.kind is not Kind.TEXT or field.options:
            found += [
                Code(code, key, self._typed(code), labels.choice(field, code), reason=True)
                for code, key in keys.items()
                if key in REASON_KEYS and code not in offered
            ]
        return found

    @property
    def too_many_for_buttons(self) -> bool:
        """A multiple choice keeps its buttons, since a list would give only one."""
        return self.question.type == "select_one" and len(self.codes) > _MOST_BUTTONS + 2

    @property
    def next_row(self) -> str | None:
        """The key of the row that she may add to this repeat."""
        if self.question.repeat_count or len(self.children) >= MOST_ROWS:
            return None
        name, row = split_key(self.key)
        return row_key(name, (*row, len(self.children) + 1))

    @property
    def _built_in(self) -> bool:
        loaded = self.screen.form.loaded
        return not (loaded and self.question.variable in loaded.by_variable)

    def _say(self, text: Text) -> Words:
        labels = self.screen.labels
        return labels.marked(text, self.item.say(text, labels.language))

    def _choice(self, code: str, said: str) -> Words:
        """A cascade may have one name twice, in two languages or with two labels."""
        return self.screen.labels.marked(self.question.codes.get(code, Text()), said)

    def _typed(self, text: str) -> str:
        """The names of a form's own choices are its author's affair: their keys stand for them."""
        if self._built_in or not (self.field and self.question.codes):
            return text
        keys = self._keys
        parts = text.split() if self.field.options else [text]
        return " ".join(keys.get(spelling(part), part) for part in parts)

    @cached_property
    def _keys(self) -> dict[str, str]:
        """By its code's spelling, the key of each choice and of each reason for having none."""
        field: Field = self.screen.form[self.key]
        reasons = {key: code for key, code in REASON_KEYS.items() if expand(field, key) == code}
        return {spelling(code): key for key, code in (choice_keys(field) | reasons).items()}


def _has_answers(text: Text) -> bool:
    return any(not isinstance(part, str) for parts in text.parts.values() for part in parts)
