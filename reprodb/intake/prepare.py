"""The first half of an import: from the user's files to one sheet, by field, in plain spelling."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from reprodb.errors import ReprodbError, UsageError, nearest
from reprodb.files.columns import Column, SourceFile
from reprodb.files.readers import AS_FOUND, ReadOptions, read_source
from reprodb.files.readers.sources import Source, fingerprint, opened
from reprodb.files.readers.table import Request, Table
from reprodb.intake.declaring import merged
from reprodb.intake.joining import join
from reprodb.intake.mapping import filtering, prefixes, reviews, translating
from reprodb.intake.mapping.codebooks import load_codebook
from reprodb.intake.mapping.draft import compact
from reprodb.intake.mapping.loading import load
from reprodb.intake.mapping.matching import ORIGIN, Match, Matcher, find
from reprodb.intake.mapping.redcap import is_dictionary
from reprodb.intake.mapping.rules import FileMapping, header_key
from reprodb.intake.repeats import folded
from reprodb.intake.screening import screened
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.sheets import Sheet

_NOT_REAL = ("simulated", "reconstructed")


@dataclass(frozen=True)
class Reading:
    """One file, with the mapping that applies to it: the user's, over any codebook's."""

    table: Table
    matcher: Matcher

    @property
    def matches(self) -> list[Match]:
        return list(self.matcher.matches(self.table))

    def ids(self) -> Column:
        match = next((match for match in self.matches if match.field.name == ID), None)
        if match is None and "SEQN" in self.table.headers:
            raise ReprodbError(f"{self.table.name} looks like NHANES. Give --preset nhanes.")
        if match is None:
            raise ReprodbError(
                f"{self.table.name} has no column {self.matcher.rules[ID].column}. Its columns "
                f"are: {', '.join(self.table.headers[:12])}. Name the id's column {ID}, or "
                "give a --mapping, which `reprodb mapping suggest` drafts. If those are not the "
                "headers, give --header-row or --delimiter."
            )
        return translating.begin(match, self.table).finish()


def prepare(
    paths: Sequence[Path],
    form: Form,
    *,
    mapping: Path | None = None,
    options: ReadOptions = AS_FOUND,
) -> Sheet:
    """Read files, folders and archives, apply the mapping, and join them on the id.

    A cell that cannot be translated is in its column's `errors`, and a column that could be read
    in two ways is in `ambiguities`. `options` override the mapping's.
    """
    given = load(mapping, form) if mapping else FileMapping()
    options = options.over(given.options)
    readings = read_all(paths, form, given, options)
    _check_named_columns(given, [reading.table for reading in readings])
    notes, hints = list(_unmatched(given, readings)), list(_passed_over(given, readings))
    readings = list(_filtered(readings, given))
    sheets = []
    for reading in readings:
        sheet = translating.translate(reading.table, reading.matches, options, form.calendar)
        ids = next((column for column in sheet.columns if column.name == ID), None)
        filtering.check_one_row_a_record(reading.table, ids or reading.ids())
        sheets.append(sheet)
    applied = [reading.matcher.mapping for reading in readings]
    variables = {variable.name: variable for each in applied for variable in each.variables}
    fed = {match.field.name: match.field for reading in readings for match in reading.matches}
    order = sorted(fed, key=readings[0].matcher.form.place)
    sheet = join([r.table.name for r in readings], sheets, [fed[name] for name in order])
    everywhere = np.zeros(len(sheet), np.uint8)
    constants = [replace(Column.of(n, [v]), codes=everywhere) for n, v in given.constants.items()]
    categories: dict[str, list[str]] = {}
    for each in applied:
        for name, listed in each.categories.items():
            categories.setdefault(name, []).extend(listed)
    return replace(
        sheet,
        columns=[*sheet.columns, *constants],
        notes=[*sheet.notes, *notes, *hints],
        hints=hints,
        variables=list(variables.values()),
        categories=categories,
        mapping=given.text,
        origin=_origin([reading.table for reading in readings]),
    )


def read_all(
    paths: Sequence[Path],
    form: Form,
    given: FileMapping,
    options: ReadOptions,
    *,
    everything: bool = False,
) -> list[Reading]:
    """Read the columns that may feed a field or, with `everything`, all."""
    if not paths:
        raise UsageError("Name a file or folder to import.")
    readings = []
    with opened(paths) as sources:
        for source in sources:
            mapping, book = _with_codebook(given, source, form)
            matcher = Matcher(_extended(form, mapping), mapping)
            request = Request(options, matcher.expects, everything, repeats=form.has_rules)
            table = read_source(source, request)
            if len(sources) > 1 and is_dictionary(table.headers):
                continue
            if book:
                note = f"Variables and categories were read from {book.name}."
                table = replace(table, files=[*table.files, book], notes=[*table.notes, note])
            readings.append(Reading(table, matcher))
    if not readings:
        raise ReprodbError("These are REDCap data dictionaries. Name the file with the data.")
    files = folded([(reading.table, reading.matcher) for reading in readings])
    grouped = [(matcher.grouped(table), matcher) for table, matcher in files]
    return [Reading(*file) for file in screened(grouped)]


def _extended(form: Form, mapping: FileMapping) -> Form:
    """The form as it will be once the study has the mapping's variables and categories."""
    categories = {field.name: field.categories or field.options for field in form}
    for name, listed in mapping.categories.items():
        categories[name] = (*categories.get(name, ()), *listed)
    declared = [
        merged(form[variable.name], variable) if variable.name in form else variable
        for variable in mapping.variables
    ]
    return Form([*form.variables, *declared], categories, form.loaded, form.version)


def _with_codebook(
    given: FileMapping, source: Source, form: Form
) -> tuple[FileMapping, SourceFile | None]:
    if source.codebook is None:
        return given, None
    book = load_codebook(source.codebook, source.name, form)
    mapping = replace(
        given,
        rules={**book.rules, **given.rules},
        variables=[*book.variables, *given.variables],
        categories={**book.categories, **given.categories},
    )
    return mapping, fingerprint(source.codebook)._replace(name=book.name)


def _check_named_columns(mapping: FileMapping, tables: Sequence[Table]) -> None:
    """A column that the mapping names and no file has is more likely misspelt than unasked."""
    for name in (*(rule.column for rule in mapping.rules.values()), *mapping.keep):
        if not any(find(table.name, table.columns, name) for table in tables):
            headers = [header.lower() for table in tables for header in table.headers]
            raise ReprodbError(
                f"{mapping.name} names the column {name!r}, which is not in "
                f"{' or '.join(table.name for table in tables)}. {nearest(name, headers)}"
            )


def _unmatched(mapping: FileMapping, readings: Sequence[Reading]) -> Iterator[str]:
    """Notes on what the mapping names and the files lack."""
    tables = [reading.table for reading in readings]
    headers = [header for table in tables for header in table.headers]
    keys = {key for header in headers for key in prefixes.header_keys(header)}
    for name in mapping.ignore:
        if header_key(name) not in keys:
            yield f"The mapping ignores {name!r}, which is no column. {nearest(name, headers)}"
    for name, condition in mapping.keep.items():
        yield from filtering.review_condition(tables, name, condition)


def _passed_over(mapping: FileMapping, readings: Sequence[Reading]) -> Iterator[str]:
    matches = [match for reading in readings for match in reading.matches]
    fed = {*(match.field.name for match in matches), *map(header_key, mapping.ignore)}
    used = {match.column.name for match in matches}
    for reading in readings:
        unwanted = {c.name for c in reading.table.columns if header_key(c.name) in fed}
        unfed = reading.matcher.rules.keys() - fed
        yield from prefixes.passed_over(reading.table, unfed, used | unwanted)


def _filtered(readings: Sequence[Reading], mapping: FileMapping) -> Iterator[Reading]:
    tables = [reading.table for reading in readings]
    if not mapping.keep and not any(map(reviews.columns, tables)):
        yield from readings
        return
    ids = [reading.ids().cells() for reading in readings]
    approved = [reviews.approved(reading.table, reading.matcher.mapping) for reading in readings]
    masks = filtering.rows_to_keep(tables, ids, mapping.keep, approved)
    for reading, own, kept in zip(readings, ids, masks, strict=True):
        table = reading.table
        notes = [*table.notes, *reviews.notes(table, own, kept)]
        if mapping.keep:
            note = f"{table.name}: the mapping keeps {kept.sum():,} of {len(table):,} rows"
            if (records := len(own.unique())) < len(own):  # an event may be missing for some
                note += f", for {len(own.filter(kept).unique()):,} of {records:,} ids"
            notes.append(f"{note}.")
        yield replace(reading, table=replace(table.take(np.flatnonzero(kept)), notes=notes))


def _origin(tables: Sequence[Table]) -> str | None:
    """An export says in every row if its records are not real, and they must not become so."""
    columns = [c for table in tables for c in table.columns if c.name.lower() == ORIGIN]
    said = {text.lower() for column in columns for text in compact(column).texts.to_pylist()}
    return next((origin for origin in _NOT_REAL if origin in said), None)
