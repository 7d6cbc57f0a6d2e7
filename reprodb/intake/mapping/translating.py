"""Translate one file's columns into fields, in the spelling that the parser reads."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from reprodb.files.columns import Column, narrow
from reprodb.files.readers.options import ReadOptions
from reprodb.files.readers.table import Table
from reprodb.intake.mapping import (
    codes,
    dates,
    identifiers,
    missing_codes,
    null_words,
    numbers,
    spreadsheets,
)
from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.matching import Match
from reprodb.intake.mapping.prefixes import header_keys
from reprodb.intake.mapping.rules import header_key
from reprodb.plain_text import from_spreadsheet
from reprodb.questionnaire.field import BOUNDS, MISSING_REASONS, Answer, Kind
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.parsing import is_missing, spelling
from reprodb.questionnaire.sheets import Sheet

_TO = {"bound": BOUNDS, "missing reason": MISSING_REASONS}


def translate(table: Table, matches: Sequence[Match], options: ReadOptions) -> Sheet:
    drafts = [begin(match, table) for match in matches]
    numeric = [draft for draft in drafts if draft.field.numeric]
    numbers.settle_decimals(numeric, options.decimal)
    for draft in numeric:
        missing_codes.catch_missing_codes(draft)
        numbers.convert_unit(draft)
    dates.settle_dates([d for d in drafts if d.field.kind is Kind.DATE], options.date_order)

    columns = []
    for match, draft in zip(matches, drafts, strict=True):
        column = draft.finish()
        if match.bounds:
            column = _marked(column, match.bounds, "bound")
        if match.reasons:
            column = _marked(column, match.reasons, "missing reason")
        if column.name == ID and table.misshapen:
            places = np.searchsorted(table.rows, list(table.misshapen)).tolist()
            faults = (row.why for row in table.misshapen.values())
            column = with_errors(column, dict(zip(places, faults, strict=True)))
        columns.append(column)
    used = {c.name for match in matches for c in (match.column, match.bounds, match.reasons) if c}
    return Sheet(
        columns,
        table.rows,
        files=table.files,
        ignored=[*table.ignored, *(c.name for c in table.columns if c.name not in used)],
        notes=[*table.notes, *_prefixed(matches), *(n for draft in drafts for n in draft.notes)],
        ambiguities=[draft.ambiguity for draft in drafts if draft.ambiguity],
    )


def begin(match: Match, table: Table) -> Draft:
    """Take the steps that need no other column. They are all that an id needs."""
    draft, kind = Draft(match, table), match.field.kind
    spreadsheets.catch_damage(draft)
    codes.decode(draft)
    if kind is Kind.YES_NO:
        codes.check_yes_no(draft)
    if kind is Kind.TEXT and not match.field.takes_missing_reason:
        identifiers.settle_identifiers(draft)
    if kind is Kind.CATEGORY or (kind is Kind.TEXT and not match.field.takes_missing_reason):
        null_words.settle_null_words(draft)
    if kind in (Kind.TEXT, Kind.CATEGORY) and table.format == "text":
        for index, text in draft.each(draft.where("^'")):
            draft.settle(index, from_spreadsheet(text))
    return draft


def with_errors(column: Column, errors: Mapping[int, str]) -> Column:
    """The column with the cells at these places at fault, whatever others share their texts."""
    places, start = list(errors), len(column.texts)
    texts = pa.concat_arrays([column.texts, column.texts.take(column.codes[places])])
    renumbered = column.codes.astype(np.int64)
    renumbered[places] = np.arange(start, len(texts))
    found = {**column.errors, **dict(enumerate(errors.values(), start))}
    return replace(column, texts=texts, codes=narrow(renumbered), errors=found)


def _marked(column: Column, marks: Column, what: str) -> Column:
    """Fold in the column that stands beside a typed one: 80 and `or_more` become `80+`."""
    words = [marks.value_labels.get(code, code) for code in marks.texts.to_pylist()]
    places = np.flatnonzero(np.array([_says(word) for word in words], bool)[marks.codes])
    pairs = column.codes[places].astype(np.int64) * len(words) + marks.codes[places]
    distinct, which = np.unique(pairs, return_inverse=True)
    texts, errors, start = [], dict(column.errors), len(column.texts)
    for index, pair in enumerate(distinct.tolist(), start):
        code, word = divmod(pair, len(words))
        text, mark = column.texts[code].as_py(), spelling(words[word])
        if code in errors:
            errors[index] = errors[code]
        elif mark not in _TO[what]:
            errors[index] = f"{words[word]!r} in {marks.name} is not {' or '.join(_TO[what])}."
        elif is_missing(text) == (mark in BOUNDS):
            errors[index] = f"{text!r} cannot have the {what} in {marks.name}. Clear one of them."
        texts.append(
            text if index in errors else str(Answer(text if mark in BOUNDS else None, mark))
        )
    renumbered = column.codes.astype(np.int64)
    renumbered[places] = which + start
    together = pa.concat_arrays([column.texts, pa.array(texts, pa.string())])
    return replace(column, texts=together, codes=narrow(renumbered), errors=errors)


def _says(word: str) -> bool:
    return not is_missing(word) or spelling(word) in MISSING_REASONS


def _prefixed(matches: Sequence[Match]) -> list[str]:
    """Say which headers were cut, since `husband/age` is not hers."""
    cut = [
        match.column.name
        for match in matches
        if header_keys(match.column.name)[0] != header_key(match.rule.column)
    ]
    return [f"Read without their group prefixes: {', '.join(cut)}"] if cut else []
