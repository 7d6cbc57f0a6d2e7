"""Find the key of a mapping that a cell falls under, and account for the keys that none does."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import combinations

from reprodb.errors import ReprodbError
from reprodb.files.columns import Column
from reprodb.intake.mapping import labels
from reprodb.intake.mapping.ranges import Span, span
from reprodb.intake.mapping.rules import Rule, code_key
from reprodb.questionnaire.field import Field
from reprodb.questionnaire.parsing import is_missing

_SHOWN = 8


class Lookup:
    """One rule's `codes` and `missing`, against one column."""

    def __init__(self, field: Field, rule: Rule, column: Column, declared: Collection[str]) -> None:
        self.field, self.rule, self.column, self.declared = field, rule, column, declared
        self.answers = {**rule.codes, **(rule.missing or {})}
        self._used: set[str] = set()
        self._labelled = {code_key(each) for pair in column.value_labels.items() for each in pair}
        spans = {key: found for key in self.answers if (found := span(key))}
        self._numbers = {found: key for key, found in spans.items() if not found.is_range}
        self.ranges = {
            key: found for key, found in spans.items() if found.is_range and not self._is_band(key)
        }

    def key(self, text: str) -> str | None:
        """The key that is the cell's code or its label, or else the range that holds it."""
        label = self.column.value_labels.get(text, "")
        spellings = map(code_key, (text, label) if label else (text,))
        key = next((key for key in spellings if key in self.answers), None)
        if key is None and (self._numbers or self.ranges) and (cell := span(text)):
            key = self._numbers.get(cell) or self._range(cell, text, label)
        if key is not None:
            self._used.add(key)
        return key

    def check_ranges(self) -> None:
        """Only beside numbers are `2020-21`, or `0-12` with `12-24`, mistakes and not names."""
        faults = list(self._range_faults())
        if faults and any(map(_is_number, self.column.texts.to_pylist())):
            raise ReprodbError(f"In the mapping of {self.field.name}, {faults[0]}")

    def unmatched(self) -> list[str]:
        """The keys that no cell has fallen under, unless the file's labels vouch for them."""
        known = self._used | self._labelled
        return [key for key in self.answers if key not in known and not is_missing(key)]

    def cannot_match(self, key: str, *, typed: bool) -> bool:
        """Whether no file like this one could hold the key. A `typed` column holds only numbers."""
        if span(key) or re.fullmatch(r"\.[a-z_]", key):
            return False
        cells = (text for text in self.column.texts.to_pylist() if not is_missing(text))
        return typed or (any(map(str.isdecimal, key)) and all(map(_is_number, cells)))

    def _is_band(self, key: str) -> bool:
        """`15-19` may be the name of a band, whose code is 1, or which stands for the age 17."""
        if key in self._labelled:
            return True
        real = self.field.numeric and not is_missing(self.answers[key])
        return real and key in map(code_key, self.column.texts.to_pylist())

    def _range(self, cell: Span, text: str, label: str) -> str | None:
        holding = [key for key, own in self.ranges.items() if own.covers(cell)]
        if blank := [key for key in holding if key not in self.rule.codes]:
            return blank[0]
        if labels.missing_reason(label) is not None:
            return None
        if text in self.declared:  # 996 is not "12 or more", though "994-996" may mean it
            holding = [key for key in holding if label and not self.ranges[key].is_open]
        return next(iter(holding), None)

    def _range_faults(self) -> Iterator[str]:
        for key, own in self.ranges.items():
            if own.low > own.high and key not in map(code_key, self.column.texts.to_pylist()):
                yield f"the range {key!r} runs backwards. Put the lower number first."
        section: Mapping[str, str]
        for section in (self.rule.codes, self.rule.missing or {}):
            for one, other in combinations((key for key in section if key in self.ranges), 2):
                if self.ranges[one].meets(self.ranges[other]) and section[one] != section[other]:
                    yield (
                        f"the ranges {one!r} and {other!r} overlap. Both ends are included, so "
                        "end one before the other begins."
                    )


def some(texts: Iterable[str]) -> str:
    """The first few, quoted, for a message."""
    found = [repr(text[:60]) for text in texts]
    more = f" and {len(found) - _SHOWN:,} more" if len(found) > _SHOWN else ""
    return ", ".join(found[:_SHOWN]) + more


def _is_number(text: str) -> bool:
    return (found := span(text)) is not None and not found.is_range
