"""Take out what names a woman directly. What she answered stays, and may still single her out."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reprodb.export.extracts import BATCH, DERIVED, Extract, Records, Rows
from reprodb.questionnaire.field import OR_LESS, OR_MORE, Field, Kind, Section, split_key
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.flows import Flows
from reprodb.questionnaire.questions import Questionnaire

TOP_AGE = 90
WARNING = (
    "De-identified is not anonymous: a rare combination of answers, a category that names a small "
    "place, or a sample weight can still single a woman out. Review the file before sharing it."
)

_RENUMBERED = ("stratum", "psu")


def deidentified(extract: Extract, records: Records) -> Extract:
    """Shuffle the records and number them afresh. No key is kept, so two exports share none."""
    of_birth, of_age, called_ages = _telling_age(records.columns.versions.values())

    def among(names: Collection[str], field: Field) -> bool:
        return field.numeric and field.section is Section.OWN and split_key(field.name)[0] in names

    fields = [
        field
        for field in extract.fields
        if field in DERIVED or not (_identifies(field) or among(of_birth, field))
    ]
    ages = [f.name for f in fields if (f.numeric and f.unit == "years") or among(called_ages, f)]
    tied = [field.name for field in fields if among(of_age, field) and field.name not in ages]
    return replace(
        extract,
        fields=fields,
        bounded=extract.bounded | set(ages),
        exact=frozenset(),  # with the dates of the fieldwork, one would give away a date of birth
        batches=_batches(records, fields, ages, tied),
    )


def _identifies(field: Field) -> bool:
    free_text = field.kind is Kind.TEXT and field.takes_missing_reason and not field.options
    # A year of birth would undo the top code on age.
    return field.identifier or free_text or field.kind is Kind.DATE or field.name == "birth_year"


def _telling_age(versions: Collection[Questionnaire]) -> tuple[set[str], set[str], set[str]]:
    """The questions that come of her date of birth; that give or follow her age; that are ages."""
    flows = Flows(versions)
    asked = {name: each for version in versions for name, each in version.by_variable.items()}
    giving = flows.making(["age", "birth_date", "birth_year"])
    dates = {name for name in giving if name in asked and asked[name].type == "date"}
    births = flows.made_from({*dates, "birth_date"} - {"interview_date"}, short_of=["age"])
    ages = {name for name in asked if "age" in name.split("_")}
    return births, flows.made_from(giving - {"interview_date"}), ages


def _batches(
    records: Records, fields: Sequence[Field], ages: Sequence[str], tied: Sequence[str]
) -> Iterator[Rows]:
    random = np.random.default_rng()  # seeded by the system: a known seed would undo the shuffle
    keys = random.permutation(records.keys())
    numbers: dict[str, dict[str, str]] = {name: {} for name in _RENUMBERED}
    for start in range(0, len(keys), BATCH):
        stored = records.by_keys(keys[start : start + BATCH].tolist())
        order = random.permutation(stored.size)
        rows = Rows(
            stored.size,
            *(
                {field.name: part[field.name].take(order) for field in fields if field.name in part}
                for part in (stored.values, stored.bounds, stored.reasons)
            ),
        )
        rows.values[ID] = pa.array(np.arange(rows.size) + start + 1).cast(pa.string())
        for name, known in numbers.items():  # these are often the names of places
            labels = rows.values[name].to_pylist()
            renumbered = [
                label and known.setdefault(label, str(len(known) + 1)) for label in labels
            ]
            rows.values[name] = pa.array(renumbered, pa.string())
        old = pc.greater_equal(rows.values["age"], TOP_AGE).fill_null(False)
        for name in tied:  # any of these would undo the top code
            rows.values[name] = pc.if_else(old, None, rows.values[name])
            rows.bounds[name] = pc.if_else(old, None, rows.bound(name))
        for name in ages:
            _top_code(rows, name)
        yield rows


def _top_code(rows: Rows, name: str) -> None:
    values, bounds = rows.values[name], rows.bound(name)
    old = pc.greater_equal(values, TOP_AGE).fill_null(False)
    unknown = pc.and_(old, pc.equal(bounds, OR_LESS).fill_null(False))  # "95 or less" is not "90+"
    rows.values[name] = pc.if_else(unknown, None, pc.if_else(old, TOP_AGE, values))
    rows.bounds[name] = pc.if_else(unknown, None, pc.if_else(old, OR_MORE, bounds))
