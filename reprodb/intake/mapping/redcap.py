"""Read a REDCap data dictionary: each field's label, choices and type."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from reprodb.files.readers.table import Table
from reprodb.intake.mapping.rules import header_key
from reprodb.questionnaire.field import Kind

# As the web page downloads them, and as the API gives them.
_HEADERS = {
    "name": ("variable_field_name", "field_name"),
    "type": ("field_type",),
    "label": ("field_label",),
    "choices": ("choices_calculations_or_slider_labels", "select_choices_or_calculations"),
    "validation": ("text_validation_type_or_show_slider_number",),
    "identifier": ("identifier",),
}
_FIXED_CHOICES = {"yesno": {"1": "Yes", "0": "No"}, "truefalse": {"1": "True", "0": "False"}}
_VALIDATIONS = {"date": Kind.DATE, "integer": Kind.INTEGER, "number": Kind.NUMBER}


@dataclass(frozen=True)
class Described:
    """What is known of a column, from a dictionary or from the data."""

    name: str
    label: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    kind: Kind | None = None
    values: Sequence[str] = ()
    """Some of its distinct texts."""
    missing: frozenset[str] = frozenset()
    is_id: bool = False
    identifying: bool = False
    aliases: Sequence[str] = ()
    """As a `Column`'s."""
    on_other_rows: bool = False
    """Whether it has answers in the events or repeats that a draft would not keep."""


def is_dictionary_header(header: str) -> bool:
    key = header_key(header)
    return any(key in keys for keys in _HEADERS.values())


def is_dictionary(headers: Sequence[str]) -> bool:
    keys = set(map(header_key, headers))
    return all(keys.intersection(_HEADERS[part]) for part in ("name", "type", "label", "choices"))


def first_rows(values: Sequence[str]) -> list[str]:
    """Of a column of events or repeats: the first event of each arm, or the rows of no repeat."""
    firsts: dict[str, str] = {}
    for value in values:
        arm = re.search(r"arm[_ ](\d+)", value.lower())
        firsts.setdefault(arm[1] if arm else "", value)
    return [""] if "" in values else list(firsts.values())


def keep_line(column: str, values: Sequence[str]) -> str:
    """A line for a mapping's `[keep]`."""
    chosen = first_rows(values)
    kept, held = (json.dumps(texts, ensure_ascii=False) for texts in (chosen, list(values[:30])))
    return f"{header_key(column)} = {kept}  # of {held}"


def described(dictionary: Table) -> Iterator[Described]:
    """The columns of the project's raw export. REDCap's first field is always the record's id."""
    cells = {header_key(column.name): column.cells().to_pylist() for column in dictionary.columns}
    for place in range(len(dictionary)):
        row = {
            part: next((cells[key][place] for key in keys if key in cells), "")
            for part, keys in _HEADERS.items()
        }
        label = re.sub(r"<[^<>]*>", "", row["label"])
        listed = (choice.partition(",") for choice in row["choices"].split("|"))
        choices = {code.strip(): words.strip() for code, comma, words in listed if comma}
        if row["type"] == "checkbox":  # a column of 0 and 1 for each choice
            for code, words in choices.items():
                name = f"{row['name']}___{re.sub(r'[^a-z0-9]', '_', code.lower())}"
                yield Described(name, f"{label}: {words}", _FIXED_CHOICES["yesno"])
        elif row["type"] in ("radio", "dropdown", *_FIXED_CHOICES):
            yield Described(row["name"], label, _FIXED_CHOICES.get(row["type"], choices))
        elif row["type"] not in ("descriptive", "file"):
            kinds = (
                kind for word, kind in _VALIDATIONS.items() if row["validation"].startswith(word)
            )
            kind = next(kinds, Kind.NUMBER if row["type"] in ("calc", "slider") else None)
            identifying = row["identifier"].lower() == "y"
            yield Described(row["name"], label, kind=kind, is_id=not place, identifying=identifying)
