"""Write a draft's entry for one column.

A doubt that the import would not itself stop at goes in the key `check`, which keeps the draft
from running. One that it would stop at needs only a comment.
"""

import json
import re
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from reprodb.intake.mapping import guessing, labels
from reprodb.intake.mapping.guessing import Guess
from reprodb.intake.mapping.missing_codes import USUAL_CODES
from reprodb.intake.mapping.ranges import span
from reprodb.intake.mapping.redcap import Described
from reprodb.intake.mapping.rules import code_key, header_key
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.parsing import is_missing, spelling

_MOST_CODES = 30
_LONGEST_NAME = 32


class Doubt(NamedTuple):
    question: str


Line = str | Doubt


def for_field(field: Field, guess: Guess) -> list[str]:
    column = guess.column
    label = f"  {comment(column.label)}" if column.label else ""
    lines: list[Line] = [f"[fields.{field.name}]", f"column = {value(column.name)}{label}"]
    if guess.doubt:
        lines.append(Doubt(guess.doubt))
    lines += _unit(field, column)
    if field.takes_missing_reason:
        lines += _codes(field, column)
    return with_check(lines)


def for_variable(column: Described, number: int) -> list[str]:
    name = re.sub(r"[^a-z0-9_]", "", header_key(column.name))[:_LONGEST_NAME]
    name = name if name[:1].isalpha() else f"variable_{number}"
    field = Field(name, guessing.kind_of(column), column.label)
    return with_check(
        [
            f"[variables.{name}]",
            f"column = {value(column.name)}",
            f"type = {value(field.kind)}",
            *([f"label = {value(column.label)}"] if column.label else []),
            *(_codes(field, column) if column.labels else ()),
        ]
    )


def with_check(lines: Sequence[Line]) -> list[str]:
    """The lines, with their doubts gathered into one key at the end."""
    doubts = [f"    {value(line.question)}," for line in lines if isinstance(line, Doubt)]
    check = ["check = [  # CHECK: settle each, then delete it", *doubts, "]"] if doubts else []
    return [*(line for line in lines if isinstance(line, str)), *check]


def _unit(field: Field, column: Described) -> Iterator[Line]:
    units = guessing.units_of(field, column)
    if len(units) > 1:
        yield Doubt(f"Is {column.name} in {' or in '.join(units)}? Give its unit.")
    elif units and units[0] != field.unit:
        yield f"unit = {value(units[0])}"
    elif not units and field.unit in ("cm", "kg") and not _is_in_centimetres(field, column):
        other = {"height_cm": "inches", "weight_kg": "pounds"}.get(field.name, "millimetres")
        yield Doubt(f"If {column.name} is not in {field.unit}, give its unit, such as {other}.")


def _is_in_centimetres(field: Field, column: Described) -> bool:
    """No other unit gives heights like these. Weights in pounds and in kilograms overlap."""
    numbers = [own.low for text in column.values if (own := span(text))]
    return field.name == "height_cm" and bool(numbers) and 110 < statistics.median(numbers) < 200


def _codes(field: Field, column: Described) -> Iterator[Line]:
    codes, missing, unknown = (
        {},
        dict.fromkeys(sorted(column.missing - column.labels.keys()), ""),
        {},
    )
    for code, label in column.labels.items():
        if (reason := labels.missing_reason(label)) is not None:
            missing[code] = reason
        elif code in column.missing or (answer := labels.meaning(field, code, label)) is None:
            unknown[code] = label
        elif answer != code:
            codes[code] = spelling(answer) if field.kind is Kind.CATEGORY else answer
    if codes:
        yield f"codes = {_table(codes)}"
    if missing:
        yield f"missing = {_table(missing)}"
    if unknown:
        said = "; ".join(f"{code} ({label})" for code, label in unknown.items())
        yield Doubt(f"Say what each of these is, under codes or missing: {said}.")
    bare = {code_key(text) for text in column.values if not is_missing(text)}
    bare -= set(map(code_key, [*column.labels, *missing]))
    numbers = sorted((code for code in bare if re.fullmatch(r"-?[0-9]{1,15}", code)), key=int)
    odd = _odd(field, numbers) if field.numeric else []
    if odd:
        yield "# CHECK: if these are missing codes, list them, or give each its reason."
        yield f"# missing = [{', '.join(odd)}]"
        if field.name == "age" or not field.plausible:
            yield Doubt(f"Is any of {', '.join(odd)} a missing code?")
    elif field.kind is Kind.YES_NO and set(numbers) - {"0", "1"}:
        yield '# CHECK: make each code "yes", "no", "refused", "dont_know" or "not_asked".'
        yield f"# codes = {_table(dict.fromkeys(numbers[:_MOST_CODES], ''))}"
    elif field.kind is Kind.CATEGORY and numbers:
        yield f"# codes = {_table(dict.fromkeys(numbers[:_MOST_CODES], ''))}"
        yield Doubt(f"Name each category of {column.name}, and list any missing codes.")
    if field.name == "age_at_menarche" and (odd or unknown):
        yield "# CHECK: if a code means that periods have not started, the column also feeds"
        yield '# [fields.periods_started], with codes = { THAT_CODE = "no" } and otherwise = "yes".'


def _odd(field: Field, numbers: Sequence[str]) -> list[str]:
    low, high = field.plausible or ((1, 0) if field.unit == "years" else (0, 0))
    return [c for c in numbers if re.match(USUAL_CODES, c) and not low <= int(c) <= high]


def value(given: object) -> str:
    """JSON's strings and numbers are TOML's too, but for one character."""
    return json.dumps(given, ensure_ascii=False).replace("\x7f", "\\u007f")


def _table(entries: Mapping[str, str]) -> str:
    keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else value(key) for key in entries)
    pairs = (f"{key} = {value(text)}" for key, text in zip(keys, entries.values(), strict=True))
    return f"{{ {', '.join(pairs)} }}"


def comment(text: str) -> str:
    """One line, so that nothing in a label can become a line of the mapping."""
    return "# " + "".join(char if char.isprintable() else " " for char in text)
