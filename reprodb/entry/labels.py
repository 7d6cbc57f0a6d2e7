"""A form's own words for its questions and their answers, each with the language that it is in."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from reprodb.plain_text import words
from reprodb.questionnaire.field import MISSING_REASONS, Field, Kind, row_key, split_key
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.filling import Filled
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.items import CHOICE, CONSTRAINT, SKIPPED, Breach
from reprodb.questionnaire.keys import choice_keys
from reprodb.questionnaire.languages import Text, is_right_to_left
from reprodb.questionnaire.parsing import spelling
from reprodb.questionnaire.questions import Question

UNKNOWN = "\N{HORIZONTAL ELLIPSIS}"
"""In a label, in place of an answer that is not at hand."""
OUTSIDE = "Answers that this version of the form does not ask for"
_LETTERED = re.compile(r"^[a-f]\. ")
_TAG = re.compile(r"(?:.*\()?([a-z]{2,3}(?:-[A-Za-z0-9]{2,8})*)\)?")
_VERBS = ("is ", "holds ", "gives ", "does ", "differs ", "cannot ", "would ", "takes ")
NOT_ON_OFFER = "This is not among the choices on offer."
_BROKEN = {
    SKIPPED: "The form skips this question, so its answer will be left out.",
    CHOICE: NOT_ON_OFFER,
    CONSTRAINT: "This does not meet the form's rule.",
}


def sentence(problem: str) -> str:
    """The library says what is wrong with a field after its name. Here it stands by the field."""
    return f"This {problem}" if problem.startswith(_VERBS) else problem


class Words(NamedTuple):
    """A text, with HTML's `lang` and `dir`. An empty `lang` says that it is not known."""

    text: str
    lang: str = ""
    dir: str = "auto"

    @classmethod
    def ours(cls, text: str) -> "Words":
        return cls(text, "en", "ltr")

    @classmethod
    def written_in(cls, language: str, text: str) -> "Words":
        tag = _TAG.fullmatch(language.strip())
        direction = "rtl" if is_right_to_left(language) else "ltr" if tag else "auto"
        return cls(text, tag[1] if tag else "", direction)


class Labels:
    """The words of one version of a form, in one of its languages or else in its first."""

    def __init__(self, form: Form, language: str | None, filled: Filled | None = None) -> None:
        """`filled` has the answers that stand for each `${name}`."""
        self.form, self.filled = form, filled
        known = form.questionnaire.languages
        self.language = language if language in known else form.questionnaire.language(None)

    @property
    def languages(self) -> dict[str, Words]:
        """Those to choose from, each by its name without its tag."""
        known = self.form.questionnaire.languages
        names = [language.rpartition("(")[0].strip() or language for language in known]
        distinct = names if len(set(names)) == len(names) else known
        return dict(zip(known, map(Words, distinct), strict=True)) if len(known) > 1 else {}

    @cached_property
    def direction(self) -> str:
        """That of its language; or, if its name does not tell, of most of its letters."""
        told = Words.written_in(self.language, "").dir
        if told != "auto" or not self.form.has_rules:
            return "rtl" if told == "rtl" else "ltr"
        labels = (each.label.plain(self.language, lambda _: "") for each in self.form.loaded or ())
        kinds = [unicodedata.bidirectional(char) for char in "".join(labels)]
        return "rtl" if kinds.count("R") + kinds.count("AL") > kinds.count("L") else "ltr"

    def say(self, text: Text, key: str = "") -> Words:
        """One of the texts of the question that has this key."""
        if self.filled and key in self.filled:
            return self.marked(text, self.filled[key].say(text, self.language))
        return self.marked(text, text.plain(self.language, lambda _: UNKNOWN))

    def marked(self, text: Text, said: str) -> Words:
        """A text that lacks a translation is in another language than those around it."""
        language = self.language if self.language in text.parts else next(iter(text.parts), "")
        return Words.written_in(language, said)

    def question(self, key: str) -> Words:
        """Its label alone."""
        name = split_key(key)[0]
        asked = self._asked(name)
        if asked and asked.label:
            return self.say(asked.label, key)
        if name in BY_NAME:  # the letters of Question 74 mean nothing on another form
            label = BY_NAME[name].label
            return Words.ours(_LETTERED.sub("", label) if self.form.has_rules else label)
        label = self.form[key].label if key in self.form else name
        unworded = label == name or (asked and label == asked.name)
        return Words(words(label) if unworded else label)

    def unit(self, key: str) -> str:
        """A form's own question says its unit itself."""
        asked = self._asked(split_key(key)[0])
        return "" if asked and asked.label else self.form[key].unit

    def menu(self, answered: Iterable[str]) -> list[tuple[str, str]]:
        """The key and the title of each question that a record has, or could have."""
        questions = self.form.questionnaire.by_variable.items()
        keys = {*answered, *(name for name, each in questions if each.asked and not each.repeats)}
        keys.update(item.key for item in self.filled or () if item.question.asked)
        return [(key, self.title(key).text) for key in sorted(keys, key=self.form.place)]

    def rows(self, key: str) -> list[Words]:
        """The rows that it is in, the outermost first: `Operation 2`."""
        name, row = split_key(key)
        if not self._asked(name):
            return [Words.ours(f"Row {number}") for number in row]
        around = self.form.questionnaire.repeats_around(name)
        return [self.row(repeat, row[:depth]) for depth, repeat in enumerate(around, 1) if row]

    def row(self, repeat: Question, row: tuple[int, ...]) -> Words:
        said = self.say(repeat.label, row_key(repeat.variable, row))
        named = said if said.text else Words.ours("Row")
        return named._replace(text=f"{named.text} {row[-1]}")

    def title(self, key: str) -> Words:
        """Its label, where it stands apart from the form: `Operation 2: What was done?`"""
        label = self.question(key)
        return label._replace(text=": ".join(part.text for part in (*self.rows(key), label)))

    def heading(self, key: str) -> Words:
        """What it stands under on a record's page: its row, or the nearest group with a label."""
        name, asked = split_key(key)[0], self.form.questionnaire
        if name not in asked.by_variable:
            return Words.ours(OUTSIDE)
        if rows := self.rows(key):
            return rows[-1]._replace(text=": ".join(row.text for row in rows))
        path = asked.by_variable[name].path
        while group := asked.by_path.get(path := path.rpartition("/")[0]):
            if group.label:
                return self.say(group.label, group.variable)
        return Words("")

    def answer(self, key: str, text: str | None) -> list[Words]:
        """The label of each choice that it has, or else the answer as it would be typed."""
        if not text or key not in self.form:
            return [Words(text)] if text else []
        field = self.form[key]
        if field.options or field.choices or text in MISSING_REASONS:
            return [
                self.choice(field, code) for code in (text.split() if field.options else [text])
            ]
        return [Words(text, dir="auto" if field.kind is Kind.TEXT else "ltr")]

    def choice(self, field: Field, code: str) -> Words:
        asked = self._asked(split_key(field.name)[0])
        codes: Mapping[str, Text] = asked.codes if asked else {}
        alike = (label for name, label in codes.items() if spelling(name) == spelling(code))
        if label := codes.get(code) or next(alike, None):
            return self.say(label, field.name)
        if code in MISSING_REASONS or (field.kind is Kind.YES_NO and code not in field.labels):
            return Words.ours(words(code))
        return Words(field.labels.get(code) or words(code))

    def broken(self, breach: Breach) -> Words:
        """In its author's words if it has any, and never in those of the rule itself."""
        question, said = breach.item.question, breach.message(self.language)
        if breach.words in (question.constraint_message, question.required_message):
            return self.marked(breach.words, said)
        return Words.ours(_BROKEN.get(breach.rule) or sentence(said))

    def by_key(self, key: str) -> dict[str, Words]:
        """Each of a question's choices, by what a clerk types for it."""
        field = self.form[key]
        codes = choice_keys(field) or {code: code for code in field.options or field.choices}
        return {typed: self.choice(field, code) for typed, code in codes.items()}

    def _asked(self, name: str) -> Question | None:
        return self.form.loaded.by_variable.get(name) if self.form.loaded else None
