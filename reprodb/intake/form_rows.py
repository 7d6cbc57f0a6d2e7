"""A file's rows as the engine takes them: each with its version of the form, and its day."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from reprodb.files.columns import Column
from reprodb.intake.answers import parse_sheet
from reprodb.intake.arrivals import Arrival, Arrivals
from reprodb.intake.mapping.lookup import some
from reprodb.intake.planning import Faults
from reprodb.questionnaire.fields import BUILT_IN, FILLED_ON, FORM_VERSION
from reprodb.questionnaire.sheets import Sheet
from reprodb.store.forms import Version
from reprodb.store.studies import Study

_AT_ONCE = 1024


def without_particulars(sheet: Sheet) -> tuple[Sheet, dict[str, Column]]:
    """The sheet with only its answers, and the columns that tell how they were taken."""
    apart = {c.name: c for c in sheet.columns if c.name in (FORM_VERSION.name, FILLED_ON.name)}
    return replace(sheet, columns=[c for c in sheet.columns if c.name not in apart]), apart


def from_sheet(
    study: Study, versions: Sequence[Version], sheet: Sheet, particulars: dict[str, Column]
) -> Arrivals:
    named, days = (
        particulars[field.name].cells().to_pylist()
        if field.name in particulars
        else [""] * len(sheet)
        for field in (FORM_VERSION, FILLED_ON)
    )
    numbers = {BUILT_IN: None, **{version.version: version.number for version in versions}}
    if unknown := sorted(set(named) - numbers.keys() - {""}):
        note = (
            f"The study has no version {some(unknown)} of its form, so those rows are held to the "
            "rules of the latest."
        )
        sheet = replace(sheet, notes=[*sheet.notes, note])
    parsed = parse_sheet(sheet, study.form)
    faults, filled_on = Faults(parsed.bad_cells()), {}
    for place, text in enumerate(days):
        try:
            filled_on[place] = date.fromisoformat(text) if text else None
        except ValueError:
            faults.add(place, "filled_on", f"{text!r} is not a whole date. Write it as YYYY-MM-DD.")

    def each() -> Iterator[Arrival]:
        for start in range(0, len(sheet), _AT_ONCE):
            places = np.arange(start, min(start + _AT_ONCE, len(sheet)))
            batch = parsed.batch(places)
            for index, place in enumerate(places.tolist()):
                yield Arrival(
                    {key: batch.answer(key, index) for key in batch.values},
                    numbers.get(named[place], study.form.version),
                    filled_on.get(place),
                )

    return Arrivals(sheet, parsed.ids().to_pylist(), each, faults)
