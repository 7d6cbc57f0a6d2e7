"""The columns that a study's answers need: one for each row of a repeat, and each choice made."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc
from sqlalchemy import Connection, column, func

from reprodb.questionnaire.choices import choice_fields, not_offering
from reprodb.questionnaire.field import Field, row_key
from reprodb.questionnaire.fields import BUILT_IN, FILLED_ON, FORM_VERSION
from reprodb.store import bulk, forms
from reprodb.store.as_of import rewound
from reprodb.store.models.own_answers import row_of
from reprodb.store.records import Batch
from reprodb.store.rows import pick
from reprodb.store.studies import Study

_RETIRED = "Retired: the latest version of the form does not ask it."
_Row = tuple[int, ...]


class FormColumns:
    def __init__(
        self,
        connection: Connection,
        study: Study,
        as_of: int | None,
        *,
        language: str | None = None,
        identifiers: bool = False,
    ) -> None:
        self.study, self.versions = study, forms.questionnaires(connection, study)
        self._language = study.form.questionnaire.language(language)
        form = study.form.in_language(language) if language else study.form
        self.withheld = [field.name for field in form if field.identifier and not identifiers]
        """The identifiers that have no column."""
        shown = [self._worded(field) for field in form if field.name not in self.withheld]
        rows = self._rows_in_use(connection, as_of, [field for field in shown if field.repeats])
        found = (_in_row(field, row) for field in shown for row in rows.get(field.name, [()]))
        self.answers = sorted(found, key=lambda field: form.place(field.name))
        """Those that are stored."""
        self._lacking = {f.name: not_offering(self.versions, f) for f in self.answers if f.options}

    @property
    def fields(self) -> Iterator[Field]:
        for field in self.answers:
            yield from (field, *choice_fields(field).values())
        if self.versions:
            yield from (FORM_VERSION, FILLED_ON)

    def worked_out(
        self, values: Mapping[str, pa.Array], batch: Batch, live: pa.Array
    ) -> Iterator[tuple[str, pa.Array]]:
        """The other columns, given the `values` of the `live` records of a batch."""
        if not self.versions:
            return
        numbers = pa.array(batch.form_versions, pa.int64()).filter(live)
        names = pa.array([BUILT_IN, *(version.version for version in self.versions.values())])
        yield FORM_VERSION.name, names.take(numbers.fill_null(0))
        yield FILLED_ON.name, pa.array(batch.filled_on, pa.string()).filter(live)
        for field in (each for each in self.answers if each.options):
            padded = pc.binary_join_element_wise("", values[field.name], "", " ")
            for code, choice in choice_fields(field).items():
                unasked = pc.is_in(numbers, pa.array(self._lacking[field.name][code], pa.int64()))
                otherwise = pc.if_else(unasked, pa.scalar(None, pa.string()), "no")
                yield (
                    choice.name,
                    pc.if_else(pc.match_substring(padded, f" {code} "), "yes", otherwise),
                )

    def _worded(self, field: Field) -> Field:
        """A retired question is worded as it last was, in the language that is wanted."""
        if not field.retired:
            return field
        asked = (version.by_variable.get(field.name) for version in self.versions.values())
        if last := [question for question in asked if question][-1:]:
            texts = {"": last[0].label, **last[0].codes}
            words = {key: " ".join(t.plain(self._language).split()) for key, t in texts.items()}
            label = words.pop("") or field.label
            labels = {**field.labels, **{code: text for code, text in words.items() if text}}
            field = replace(field, label=label, labels=labels)
        return replace(field, note=_RETIRED)

    def _rows_in_use(
        self, connection: Connection, as_of: int | None, repeated: Sequence[Field]
    ) -> dict[str, list[_Row]]:
        """By field, every row in which any woman has answered any question of its repeat."""
        if not repeated:
            return {}
        slots = [self.study.slots[field.name] for field in repeated]
        parts = sorted({name for slot in slots for name in (slot.value, slot.mark)})
        counts = (func.count(column(name)) for name in parts)
        query = pick("own_answers", "shelf", "repeat_row", *counts, study_id=self.study.id)
        query = query.where(column("repeat_row") > 0).group_by("shelf", "repeat_row")
        homes = {
            name: question.path.rpartition(f"/{question.repeats[-1]}/")[0] + question.repeats[-1]
            for version in self.versions.values()
            for name, question in version.by_variable.items()
            if question.repeats
        }
        rows: dict[str | None, set[_Row]] = defaultdict(set)
        for shelf, number, *sizes in bulk.fetch(connection, rewound(connection, query, as_of)):
            filled = {name for name, size in zip(parts, sizes, strict=True) if size}
            for field, slot in zip(repeated, slots, strict=True):
                if slot.shelf == shelf and filled & {slot.value, slot.mark}:
                    rows[homes.get(field.name)].add(row_of(number))
        return {
            field.name: [row for row in rows[homes.get(field.name)] if len(row) == field.repeats]
            or [(1,) * field.repeats]
            for field in repeated
        }


def _in_row(field: Field, row: _Row) -> Field:
    if not row:
        return field
    label = f"{row_key('', row)} {field.label}"  # first, since Stata cuts a label short
    return replace(field, name=row_key(field.name, row), label=label)
