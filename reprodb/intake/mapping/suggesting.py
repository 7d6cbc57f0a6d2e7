"""Draft a mapping for a person to check. What only she can know is left as a comment."""

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from reprodb.intake.mapping import guessing, labels, redcap
from reprodb.intake.mapping.matching import REDCAP_ROWS, header_keys
from reprodb.intake.mapping.missing_codes import USUAL_CODES
from reprodb.intake.mapping.redcap import Described
from reprodb.intake.mapping.rules import code_key
from reprodb.intake.readers import AS_FOUND, ReadOptions, read_source
from reprodb.intake.readers.sources import opened
from reprodb.intake.readers.table import Request, Table, parent_link
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import BY_NAME, FIELDS, ID
from reprodb.questionnaire.parsing import is_missing, spelling

_VALUES_SEEN = 500
_MOST_CODES = 30
_LONGEST_NAME = 32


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
    columns = _described(tables)
    found = guessing.guess(columns)
    lines = [
        _comment(f"A draft mapping for {', '.join(table.name for table in tables)}."),
        "# It is guessed from names and labels. Check each line, and see to those marked CHECK.",
        *(f"{key} = {_value(v)}" for key, v in asdict(options).items() if v and key != "columns"),
        *_keep(columns),
    ]
    for name in (ID, "age"):
        if name not in found and not (
            name == "age" and {"birth_date", "interview_date"} <= found.keys()
        ):
            lines += [
                "",
                f"# CHECK: no column looks like {name}.",
                f"# [fields.{name}]",
                '# column = ""',
            ]
    for field in FIELDS:
        if column := found.get(field.name):
            lines += ["", f"[fields.{field.name}]", *_entry(field, column)]
    used = {*REDCAP_ROWS, *(column.name for column in found.values())}
    if rest := [c for c in columns if c.name not in used and not c.identifying]:
        lines += [
            "",
            "# The other columns. Uncomment any that should be the study's own variables.",
        ]
        for number, column in enumerate(rest, 1):
            lines += ["", *map(_comment, _variable(column, number))]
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
        for column in table.columns:
            values = column.texts.take(np.unique(column.codes)[:_VALUES_SEEN]).to_pylist()
            missing = table.missing.get(column.name, frozenset())
            new = Described(column.name, column.label, column.value_labels, None, values, missing)
            seen.setdefault(column.name, new)
    merged = [replace(listed.get(name, c), values=c.values) for name, c in seen.items()]
    return merged or list(listed.values())


def _keep(columns: Sequence[Described]) -> Iterator[str]:
    marks = [column for column in columns if column.name in REDCAP_ROWS[:2] and any(column.values)]
    if marks:
        yield from ("", "# CHECK: a study takes one row a record. Choose which.", "[keep]")
    for column in marks:
        yield redcap.keep_line(column.name, column.values)


def _entry(field: Field, column: Described) -> Iterator[str]:
    label = f"  {_comment(column.label)}" if column.label else ""
    yield f"column = {_value(column.name)}{label}"
    if unit := guessing.unit_of(field, column):
        yield f"unit = {_value(unit)}"
    elif field.unit in ("cm", "kg") and field.unit not in f"{column.name} {column.label}".lower():
        other = "inches" if field.unit == "cm" else "pounds"
        yield f'# CHECK: if it is not in {field.unit}, add a line such as unit = "{other}"'
    if field.takes_missing_reason:
        yield from _codes(field, column)


def _codes(field: Field, column: Described) -> Iterator[str]:
    codes, missing, unknown = {}, dict.fromkeys(sorted(column.missing), ""), {}
    for code, label in column.labels.items():
        if (reason := labels.missing_reason(label)) is not None:
            missing[code] = reason
        elif code in missing:
            continue
        elif (answer := labels.meaning(field, code, label)) is None:
            unknown[code] = label
        elif answer != code:
            codes[code] = spelling(answer) if field.kind is Kind.CATEGORY else answer
    if codes:
        yield f"codes = {_table(codes)}"
    if missing:
        yield f"missing = {_table(missing)}"
    if unknown:
        yield _comment(f"CHECK: give the answer for each of these under codes: {_table(unknown)}")
    bare = {code_key(text) for text in column.values if not is_missing(text)}
    bare -= set(map(code_key, [*column.labels, *missing]))
    numbers = sorted((code for code in bare if re.fullmatch(r"-?[0-9]{1,15}", code)), key=int)
    if field.numeric:
        usual = field.plausible or (0, 0)
        odd = [
            c for c in numbers if re.match(USUAL_CODES, c) and not usual[0] <= int(c) <= usual[1]
        ]
        if odd:
            yield "# CHECK: if these are missing codes, list them, or give each its reason."
            yield f"# missing = [{', '.join(odd)}]"
    elif field.kind is Kind.YES_NO and set(numbers) - {"0", "1"}:
        yield '# CHECK: make each code "yes", "no", "refused", "dont_know" or "not_asked".'
        yield f"# codes = {_table(dict.fromkeys(numbers[:_MOST_CODES], ''))}"
    elif field.kind is Kind.CATEGORY and numbers:
        yield "# CHECK: name each category."
        yield f"# codes = {_table(dict.fromkeys(numbers[:_MOST_CODES], ''))}"


def _variable(column: Described, number: int) -> Iterable[str]:
    name = re.sub(r"[^a-z0-9_]", "", header_keys(column.name)[0])[:_LONGEST_NAME]
    name = name if name[:1].isalpha() else f"variable_{number}"
    field = Field(name, guessing.kind_of(column), column.label)
    return [
        f"[variables.{name}]",
        f"column = {_value(column.name)}",
        f"type = {_value(field.kind)}",
        *([f"label = {_value(column.label)}"] if column.label else []),
        *(_codes(field, column) if column.labels else ()),
    ]


def _value(value: object) -> str:
    """JSON's strings and numbers are TOML's too, but for one character."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _table(entries: Mapping[str, str]) -> str:
    keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key) for key in entries)
    pairs = (f"{key} = {_value(value)}" for key, value in zip(keys, entries.values(), strict=True))
    return f"{{ {', '.join(pairs)} }}"


def _comment(text: str) -> str:
    """One line, so that nothing in a label can become a line of the mapping."""
    return "# " + "".join(char if char.isprintable() else " " for char in text)
