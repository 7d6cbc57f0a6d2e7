"""Records rebuilt from published counts. They hold only what the printed table gives."""

import csv
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from reprodb.files.columns import Column
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.sheets import Sheet
from reprodb.resources import REFERENCE


def hes_1960() -> Sheet:
    """Table 1 of MacMahon and Worcester 1966. Within a band, each status is spread evenly."""
    women = []
    for row in _table("hes-table-1.csv"):
        not_begun = row["menstruating"] - row["begun_to_stop"]
        for count, answers in (
            (row["operative"], ("yes", "yes", "")),
            (row["natural"], ("yes", "no", "")),
            (row["begun_to_stop"], ("no", "", "yes")),
            (not_begun, ("no", "", "no")),
        ):
            women += [
                (str(age), *answers) for age in _spread(count, row["age_from"], row["age_to"])
            ]
    return _sheet("hes", ("age", "periods_stopped", "stopped_by_operation", "begun_to_stop"), women)


def varanasi_2019() -> Sheet:
    """Table 1 of Singh 2021, which gives present age only as 18-21 or 21 and over."""
    women = [
        (age, group, str(row["age_at_menarche"]))
        for column, age, group in (("aged_18_21", "18+", "18-21"), ("aged_21_plus", "21+", "21+"))
        for row in _table("singh-table-1.csv")
        for _ in range(row[column])
    ]
    age_group = Field("age_group", Kind.CATEGORY, "Age group", categories=("18-21", "21+"))
    sheet = _sheet("varanasi", ("age", "age_group", "age_at_menarche"), women)
    return replace(sheet, variables=[age_group])


def _spread(count: int, youngest: int, oldest: int) -> Iterator[int]:
    years = oldest - youngest + 1
    return (youngest + (2 * place + 1) * years // (2 * count) for place in range(count))


def _table(name: str) -> list[dict[str, int]]:
    with (REFERENCE / name).open(encoding="utf-8") as file:
        return [{key: int(value) for key, value in row.items()} for row in csv.DictReader(file)]


def _sheet(prefix: str, names: Sequence[str], women: Sequence[Sequence[str]]) -> Sheet:
    numbers = np.arange(1, len(women) + 1)
    ids = Column.of(ID, (f"{prefix}-{number:04d}" for number in numbers))
    return Sheet([ids, *map(Column.of, names, zip(*women, strict=True))], numbers)
