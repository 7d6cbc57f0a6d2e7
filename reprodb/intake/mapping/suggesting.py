"""Draft a mapping for a person to check. It does not run until she has settled its doubts."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from reprodb.files.readers import AS_FOUND, ReadOptions, read_source
from reprodb.files.readers.sources import opened
from reprodb.files.readers.table import Request, Table, parent_link
from reprodb.intake.mapping import entries, guessing, redcap, reviews
from reprodb.intake.mapping.entries import Doubt, Line, comment, value
from reprodb.intake.mapping.guessing import Guess
from reprodb.intake.mapping.matching import REDCAP_ROWS
from reprodb.intake.mapping.prefixes import header_keys, with_groups
from reprodb.intake.mapping.redcap import Described
from reprodb.questionnaire.field import Section
from reprodb.questionnaire.fields import BY_NAME, FIELDS, ID

_VALUES_SEEN = 500
_FEMALE = {"", "f", "female", "woman", "girl"}


def suggest_mapping(
    paths: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    *,
    options: ReadOptions = AS_FOUND,
) -> str:
    """The TOML of a mapping for these data files, REDCap data dictionaries, or both."""
    files = [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    with opened(files) as sources:
        tables = [read_source(source, Request(options, _is_known)) for source in sources]
    tables = [table for table in tables if not parent_link(table.headers)] or tables
    columns = _described([with_groups(table, BY_NAME, ID) for table in tables])
    found = guessing.guess(columns)
    lines = [
        comment(f"A draft mapping for {', '.join(table.name for table in tables)}."),
        "# It is guessed from names and labels. Check each line, and see to those marked CHECK.",
        *(f"{key} = {value(v)}" for key, v in asdict(options).items() if v and key != "columns"),
        *entries.with_check(list(_about_rows(columns, found))),
        *_keep(columns),
    ]
    dated = {"birth_date", "interview_date"} <= found.keys()
    for name in (ID,) if dated else (ID, "age"):
        if name not in found:
            lines += ["", f"# CHECK: no column looks like {name}."]
            lines += [f"# [fields.{name}]", '# column = ""']
    for field in FIELDS:
        if field.name in found:
            lines += ["", *entries.for_field(field, found[field.name])]
    used = {*REDCAP_ROWS, *(guess.column.name for guess in found.values())}
    if rest := [c for c in columns if c.name not in used and not c.identifying]:
        lines += [
            "",
            "# The other columns. Uncomment any that should be the study's own variables.",
        ]
        for number, column in enumerate(rest, 1):
            lines += ["", *map(comment, entries.for_variable(column, number))]
    return "\n".join(lines) + "\n"


def _is_known(header: str) -> bool:
    return header_keys(header)[-1] in BY_NAME or redcap.is_dictionary_header(header)


def _described(tables: Sequence[Table]) -> list[Described]:
    """The data's columns, with what a dictionary adds; or, with no data, the dictionary's."""
    listed: dict[str, Described] = {}
    seen: dict[str, Described] = {}
    for table in tables:
        if redcap.is_dictionary(table.headers):
            listed |= {column.name: column for column in redcap.described(table)}
            continue
        for column in _columns(table):
            earlier = seen.setdefault(column.name, column)
            values = list(dict.fromkeys([*earlier.values, *column.values]))
            seen[column.name] = replace(earlier, values=values)
    merged = [
        replace(listed.get(name, c), values=c.values, on_other_rows=c.on_other_rows)
        for name, c in seen.items()
    ]
    return merged or list(listed.values())


def _columns(table: Table) -> Iterator[Described]:
    later = np.zeros(len(table), bool)
    for column in table.columns:
        if column.name in REDCAP_ROWS[:2]:
            texts = column.texts.to_pylist()
            later |= ~np.isin(texts, redcap.first_rows(texts))[column.codes]
    for column in table.columns:
        elsewhere = column.texts.take(np.unique(column.codes[later]))
        yield Described(
            column.name,
            column.label,
            column.value_labels,
            values=column.texts.take(np.unique(column.codes)[:_VALUES_SEEN]).to_pylist(),
            missing=table.missing.get(column.name, frozenset()),
            aliases=column.aliases,
            on_other_rows=any(elsewhere.to_pylist()),
        )


def _about_rows(columns: Sequence[Described], found: Mapping[str, Guess]) -> Iterator[Line]:
    """What bears on which rows are the study's women."""
    if any(column.name == "SEQN" for column in columns):
        yield Doubt(
            "This looks like NHANES. The preset nhanes knows its codes, and needs no mapping."
        )
    about_periods = any(BY_NAME[name].section is Section.QUESTION_74 for name in found)
    for column in columns:
        said = {column.labels.get(text, text) for text in column.values}
        if reviews.is_review_header(column.name) and any(map(reviews.is_rejection, said)):
            yield comment(f"The rows that {column.name} marks as rejected will be left out.")
        if guessing.is_sex(column) and len(said - {""}) > 1 and {s.lower() for s in said} - _FEMALE:
            question = (
                f"{column.name} may show that some rows are men's. Choose the women under [keep]."
            )
            yield Doubt(question) if about_periods else comment(f"CHECK: {question}")
    if later := [g.column.name for n, g in found.items() if n != ID and g.column.on_other_rows]:
        yield Doubt(f"The rows that [keep] leaves out have answers to {', '.join(later)} too.")


def _keep(columns: Sequence[Described]) -> Iterator[str]:
    marks = [column for column in columns if column.name in REDCAP_ROWS[:2] and any(column.values)]
    if marks:
        yield from ("", "# A study takes one row a record. These are the first.", "[keep]")
    for column in marks:
        yield redcap.keep_line(column.name, column.values)
