"""Catch years of birth in a calendar that runs ahead, where no date of interview shows it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from reprodb.files.columns import Column
from reprodb.files.readers.sources import CODEBOOK_SUFFIX
from reprodb.questionnaire.days import FILE_CALENDAR, YEAR_APART, latest_today
from reprodb.questionnaire.sheets import Sheet

_YEAR, _AGE = r"^(?P<n>\d{4})(?:-|\.0+$|$)", r"^(?P<n>\d{1,3})(?:\+|\.\d+)?(?: exactly)?$"
_LEAST_LEAD = 10
"""Years. Bikram Sambat is 56 ahead, and a smaller gap is left to the checks on each record."""


def check_births(sheet: Sheet) -> Sheet:
    """Refuse a `birth_year` in the future, and births that make most women's ages impossible."""
    if any(file.name.endswith(CODEBOOK_SUFFIX) for file in sheet.files):
        return sheet  # an export's were confirmed when they were keyed
    columns = {column.name: column for column in sheet.columns}
    year, ambiguities = latest_today().year, list(sheet.ambiguities)
    for name in ("birth_date", "birth_year") if "age" in columns else ():
        if name in columns and not ambiguities:
            seen = _cells(columns[name], _YEAR) + _cells(columns["age"], _AGE)
            ahead = np.flatnonzero(seen > year + _LEAST_LEAD)
            if len(ahead) > max(int(np.count_nonzero(seen > 0)) // 2, 1):
                why = (
                    f"she would not reach her age until {seen[ahead[0]]:.0f}, and most rows are "
                    f"like hers, as in the Bikram Sambat calendar. {FILE_CALENDAR}"
                )
                ambiguities.append(sheet.problem(int(ahead[0]), name, why))
    if born := columns.get("birth_year"):
        columns[born.name] = replace(born, errors={**_in_future(born, year), **born.errors})
    return replace(sheet, columns=list(columns.values()), ambiguities=ambiguities)


def _in_future(column: Column, year: int) -> Mapping[int, str]:
    return {
        index: f"{column.texts[index]} is in the future. Correct it. A year of another calendar "
        f"{YEAR_APART} {FILE_CALENDAR}"
        for index in np.flatnonzero(_numbers(column, _YEAR) > year).tolist()
    }


def _numbers(column: Column, pattern: str) -> NDArray[np.float64]:
    """The number that each text starts with, or NaN."""
    found = pc.struct_field(pc.extract_regex(column.texts, pattern), "n").cast(pa.float64())
    return np.asarray(found.to_numpy(zero_copy_only=False))


def _cells(column: Column, pattern: str) -> NDArray[np.float64]:
    return _numbers(column, pattern)[column.codes]
