"""Translate one file's columns into fields, in the spelling that the parser reads."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from reprodb.files.columns import Column, narrow
from reprodb.files.readers.options import ReadOptions
from reprodb.files.readers.table import Table
from reprodb.intake.mapping import (
    choices,
    codes,
    companions,
    dates,
    exact_ages,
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
from reprodb.questionnaire.days import is_dated
from reprodb.questionnaire.field import Kind
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.sheets import Sheet


def translate(table: Table, matches: Sequence[Match], options: ReadOptions, keyed_in: str) -> Sheet:
    """`keyed_in` is the calendar of the study."""
    drafts = [begin(match, table) for match in matches]
    numeric = [draft for draft in drafts if draft.field.numeric]
    numbers.settle_decimals(numeric, options.decimal)
    for draft in numeric:
        missing_codes.catch_missing_codes(draft)
        numbers.convert_unit(draft)
    dates.settle_dates([draft for draft in drafts if is_dated(draft.field)], options, keyed_in)

    columns = []
    for match, draft in zip(matches, drafts, strict=True):
        column = companions.folded(draft.finish(), match, draft.notes)
        if match.field.options:
            column = choices.gathered(column, match.field, match.ticks)
        if exact_ages.wholes_are_exact(draft):
            column = exact_ages.marked(column)
        if column.name == ID and table.misshapen:
            places = np.searchsorted(table.rows, list(table.misshapen)).tolist()
            faults = (row.why for row in table.misshapen.values())
            column = with_errors(column, dict(zip(places, faults, strict=True)))
        columns.append(column)
    used = {c.name for match in matches for c in match.columns}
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
    choices.decode(draft, match.question)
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


def _prefixed(matches: Sequence[Match]) -> list[str]:
    """Say which headers were cut, since `husband/age` is not hers."""
    cut = [
        match.column.name
        for match in matches
        if header_keys(match.column.name)[0] != header_key(match.rule.column)
    ]
    return [f"Read without their group prefixes: {', '.join(cut)}"] if cut else []
