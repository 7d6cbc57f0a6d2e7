"""Reach a definition's cells by what they mean, however its author spelled the headings."""

import re
from functools import lru_cache

from reprodb.questionnaire.xlsform import Definition, Row, Sheet, plain

WORDED = ("label", "hint", "guidance_hint", "constraint_message", "required_message")
"""The columns that can come in several languages."""
UNNAMED = ""
"""The language of a form that does not say which it is in."""

_ALIASES = {
    "caption": "label",
    "command": "type",
    "tag": "name",
    "value": "name",
    "relevance": "relevant",
    "calculate": "calculation",
    "readonly": "read_only",
    **dict.fromkeys(("constraining_message", "constraintmsg"), "constraint_message"),
    "requiredmsg": "required_message",
    "count": "repeat_count",
    "title": "form_title",
    "set_form_title": "form_title",
}
_PREFIXES = ("bind", "body", "control", "media", "jr")


@lru_cache(maxsize=4096)
def meaning(heading: str) -> tuple[str, str]:
    """What a column holds, and in which language: `Caption::Nepali (ne)` is a label."""
    parts = [part.strip() for part in re.split("::?", heading)]
    while len(parts) > 1 and parts[0].lower() in _PREFIXES:
        del parts[0]
    what = "_".join(parts[0].lower().split())
    return _ALIASES.get(what, what), ":".join(parts[1:])


class Cells:
    """One sheet. A column that names no language is in the form's first."""

    def __init__(self, sheet: Sheet, first_language: str = UNNAMED) -> None:
        self.sheet, self.rows, self._first = sheet, sheet.rows, first_language
        sheet.columns = sheet.every_column
        self._headings = {meaning(heading): heading for heading in reversed(sheet.columns)}

    def get(self, row: Row, what: str, language: str = UNNAMED) -> str:
        text = row.get(self._headings.get((what, language), ""), "")
        return self.get(row, what) if not text and language and language == self._first else text

    def set(self, row: Row, what: str, text: str, language: str = UNNAMED) -> None:
        if (text := plain(text)) == self.get(row, what, language):
            return
        if language and language != self._first:
            self.name_language(what)
        elif language and (what, language) in self._headings:
            row.pop(self._headings.get((what, UNNAMED), ""), None)
        elif {(what, UNNAMED), ("label", UNNAMED)} & self._headings.keys():
            language = UNNAMED
        heading = self.column(what, language)
        if text:
            row[heading] = text
        else:
            row.pop(heading, None)

    def column(self, what: str, language: str = UNNAMED) -> str:
        """Its heading. A new column goes beside its other languages."""
        if (what, language) not in self._headings:
            columns = self.sheet.columns
            alike = [at for at, heading in enumerate(columns, 1) if meaning(heading)[0] == what]
            self._headings[what, language] = f"{what}::{language}" if language else what
            columns.insert(max(alike, default=len(columns)), self._headings[what, language])
        return self._headings[what, language]

    def name_language(self, what: str) -> None:
        """Put the first language's name on a column that is to have others beside it."""
        if self._first and (old := self._headings.get((what, UNNAMED))):
            new = self.column(what, self._first)
            for row in self.rows:
                if old in row:
                    row.setdefault(new, row[old])
            self.remove(old)

    def remove(self, heading: str) -> None:
        self.sheet.columns.remove(heading)
        self._headings.pop(meaning(heading), None)
        for row in self.rows:
            row.pop(heading, None)


def setting(definition: Definition, what: str) -> str:
    return Cells(definition.sheet("settings")).get(definition.settings, what)


def set_setting(definition: Definition, what: str, text: str) -> None:
    row = definition.settings
    Cells(definition.sheet("settings")).set(row, what, text)


def languages(definition: Definition) -> list[str]:
    """The form's languages, the first first. There is always one, though it may be `UNNAMED`."""
    headings = (*definition.sheet("survey").every_column, *definition.sheet("choices").every_column)
    found = [(what, language) for what, language in map(meaning, headings) if what in WORDED]
    named = [language for _, language in found if language]
    stated = setting(definition, "default_language")
    if ("label", UNNAMED) in found or not named:
        named.insert(0, stated)
    return sorted(dict.fromkeys(named), key=lambda language: language != stated)
