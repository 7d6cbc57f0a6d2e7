"""Copy an import's bad rows to a CSV file that, once mended, the same command imports."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from reprodb.errors import ReprodbError, UsageError
from reprodb.files.columns import Column, Part, Problem
from reprodb.files.readers import ReadOptions
from reprodb.intake.mapping import codes, labels
from reprodb.intake.mapping.loading import load
from reprodb.intake.mapping.lookup import Lookup
from reprodb.intake.mapping.rules import FileMapping, code_key
from reprodb.intake.prepare import Reading, read_all
from reprodb.plain_text import for_spreadsheet, from_spreadsheet
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.sheets import Sheet

PROBLEMS = "import_problems"

_NUMBER = re.compile(r"[-+]?[0-9.,]+")


def check_destination(path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise UsageError(f"--bad-rows writes CSV, so {path.name} must end in .csv.")
    if path.exists():
        raise ReprodbError(f"{path} exists already. Remove it, or give --bad-rows another name.")
    if not path.parent.is_dir():
        raise ReprodbError(f"There is no folder {path.parent} for --bad-rows.")


@dataclass(frozen=True)
class BadRows:
    """`sheet` is what `prepare` made of the rest. It lacks the columns that feed no field."""

    path: Path
    sheet: Sheet
    paths: Sequence[Path]
    form: Form
    mapping: Path | None
    options: ReadOptions

    def write(self, bad: Mapping[int, Sequence[Problem]]) -> str:
        """Write the rows at these places, each after its problems, and say so."""
        if not all(path.is_file() or path.is_dir() for path in self.paths):
            raise UsageError("--bad-rows reads the file a second time, so it cannot be a pipe.")
        given = load(self.mapping, self.form) if self.mapping else FileMapping()
        options = self.options.over(given.options)
        readings = read_all(self.paths, self.form, given, options, everything=True)
        parts = self.sheet.parts or [Part("", self.sheet.rows, {})]
        columns = [{c.name: c for c in _decoded(reading)} for reading in readings]
        headers = list(dict.fromkeys(name for own in columns for name in own if name != PROBLEMS))

        def cells(place: int) -> Sequence[str]:
            found = dict.fromkeys(headers, "")
            for reading, part, own in zip(readings, parts, columns, strict=True):
                if number := part.rows[place]:
                    misshapen = reading.table.misshapen.get(int(number))
                    if misshapen and misshapen.cells:
                        return misshapen.cells
                    at = np.searchsorted(reading.table.rows, number)
                    for name in own.keys() & found.keys():
                        found[name] = found[name] or own[name].texts[own[name].codes[at]].as_py()
            return list(found.values())

        # Excel takes a file for UTF-8 only with the mark, which also overrides any --encoding.
        with self.path.open("x", encoding="utf-8-sig", newline="") as file:
            writer = csv.writer(file, delimiter=options.delimiter or ",")
            file.write("\r\n" * ((options.header_row or 1) - 1))
            writer.writerow(map(_safe, [PROBLEMS, *headers]))
            for place, problems in bad.items():
                said = " ".join(f"Row {row}, {column}: {why}" for row, column, why in problems)
                writer.writerow(map(_safe, [said, *cells(place)]))
        return f"Wrote {len(bad):,} bad row(s) to {self.path}. Mend it, and import it the same way."


def _decoded(reading: Reading) -> Iterator[Column]:
    """The file's columns. CSV has no labels, so a code that only its label explains is replaced."""
    matches = reading.matches
    for column in reading.table.columns:
        declared = reading.table.missing.get(column.name, frozenset())
        own = [Lookup(m.field, m.rule, column, declared) for m in matches if m.column is column]
        coded = own and (column.value_labels or declared)
        yield column.recode(partial(_spelled, own)) if coded else column


def _spelled(lookups: Sequence[Lookup], code: str) -> str:
    field, label = lookups[-1].field, lookups[-1].column.value_labels.get(code, "")
    if keys := {lookup.key(code) for lookup in lookups} - {None}:
        return label if label and keys == {code_key(label)} else code
    if code in lookups[-1].declared:
        answer = codes.declared_answer(field, label)
    else:
        answer = labels.meaning(field, code, label) if label else code
    # A label that is not understood goes in whole, since its bare code might be misread.
    return label if answer is None else answer


def _safe(text: str) -> str:
    return text if _NUMBER.fullmatch(text) else for_spreadsheet(from_spreadsheet(text))
