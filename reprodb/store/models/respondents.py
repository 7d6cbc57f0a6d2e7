"""A woman's answers.

The sections of the form are mixins of one table, so one row is one form: it has one version to
compare, one line of history, and needs no join to be classified. The columns come from the
definitions in `questionnaire.fields`.
"""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from sqlalchemy import (
    CheckConstraint,
    Double,
    ForeignKey,
    Index,
    Integer,
    Text,
    UniqueConstraint,
    text,
)
from sqlalchemy.orm import Mapped, mapped_column
from sqlalchemy.types import TypeEngine

from reprodb.questionnaire.field import BOUNDS, MISSING_REASONS, Kind, Section
from reprodb.questionnaire.fields import AGES, FIELDS, ID, STATUSES
from reprodb.store.common_columns import exact_column, until_column
from reprodb.store.models.base import ADDED, DAY, Logged, one_of, serial, with_history
from reprodb.store.models.studies import OPEN, study_key

_TYPES: dict[Kind, TypeEngine[Any]] = {
    Kind.INTEGER: Integer(),
    Kind.NUMBER: Double(),
    Kind.DATE: DAY,
}
_Mixin = TypeVar("_Mixin", bound=type)


def _with_fields(section: Section) -> Callable[[_Mixin], _Mixin]:
    def add_columns(mixin: _Mixin) -> _Mixin:
        for field in FIELDS:
            if field.section is not section:
                continue
            kind = _TYPES.get(field.kind, Text())
            column = mapped_column(kind, nullable=field.name != ID, doc=field.label, sort_order=-1)
            setattr(mixin, field.name, column)
            if field.boundable:
                doc = f"or_more or or_less, where {field.name} is a top or bottom code."
                setattr(mixin, field.bound_column, mapped_column(Text, doc=doc, sort_order=1))
            if field.name in AGES:
                doc = f"{field.name} with its fraction, if it was given as an exact age."
                column = mapped_column(Double, doc=doc, sort_order=ADDED + 1)
                setattr(mixin, exact_column(field.name), column)
            if field.kind is Kind.DATE:
                doc = f"The last day that {field.name} may be, if it is only the first."
                column = mapped_column(DAY, doc=doc, sort_order=ADDED + 2)
                setattr(mixin, until_column(field.name), column)
        return mixin

    return add_columns


def _constraints() -> Iterator[CheckConstraint]:
    for field in FIELDS:
        if field.kind is Kind.YES_NO:
            yield one_of(field.name, field.choices)
        if field.possible:
            low, high = field.possible
            yield CheckConstraint(f"{field.name} BETWEEN {low:g} AND {high:g}", name=field.name)
        if field.boundable:
            yield one_of(field.bound_column, BOUNDS)


def _partial_index(*columns: str, where: str) -> Index:
    return Index(None, *columns, sqlite_where=text(where), postgresql_where=text(where))


@_with_fields(Section.RESPONDENT)
class Identity:
    """Her id and her age."""


@_with_fields(Section.QUESTION_74)
class Question74:
    """When her periods started, and whether, when and why they have stopped."""


@_with_fields(Section.QUESTION_5)
class Question5:
    """The receptionist's question on operations. The view `operations` has a row for each."""


@_with_fields(Section.DEMOGRAPHICS)
class Demographics:
    """The groups by which the 1966 report compares women."""


@_with_fields(Section.ANTHROPOMETRY)
class Anthropometry:
    """Her measurements."""


@_with_fields(Section.DESIGN)
class SurveyDesign:
    """Her place in the sample."""


@with_history(OPEN)
class Respondent(
    Identity, Question74, Question5, Demographics, Anthropometry, SurveyDesign, Logged
):
    """One woman in one study. Any change to her answers, in any table, rewrites this row."""

    __tablename__ = "respondents"
    __table_args__ = (
        UniqueConstraint("study_id", ID),
        Index(None, "study_id", "id"),
        # These two find a probable duplicate without a scan. No row is in both.
        _partial_index("birth_date", "interview_date", where="birth_date IS NOT NULL"),
        _partial_index(
            "height_cm", "weight_kg", "age", where="birth_date IS NULL AND height_cm IS NOT NULL"
        ),
        CheckConstraint(
            "age IS NOT NULL OR (birth_date IS NOT NULL AND interview_date IS NOT NULL)",
            name="has_age",
        ),
        one_of("adjudicated_status", STATUSES),
        *_constraints(),
    )

    id: Mapped[int] = serial("Her key, in order of arrival across all studies.")
    study_id: Mapped[int] = study_key()
    voided: Mapped[int] = mapped_column(doc="1 if the record is set aside; otherwise 0.")
    adjudicated_status: Mapped[str | None] = mapped_column(doc="A reviewer's ruling.")
    form_version: Mapped[int | None] = mapped_column(
        doc="The version of her study's form on which she was taken; null for the 1966 form.",
        sort_order=ADDED,
    )
    filled_on: Mapped[str | None] = mapped_column(
        doc="The day that `today()` means in that version's rules.", sort_order=ADDED
    )


class OfRespondent(Logged):
    """A row that belongs to one woman, and goes when she is erased."""

    __abstract__ = True

    respondent_key: Mapped[int] = mapped_column(
        ForeignKey(Respondent.id), primary_key=True, doc="The woman.", sort_order=-9
    )
    study_id: Mapped[int] = mapped_column(doc="Her study.", sort_order=8)


@with_history(OPEN)
class MissingReason(OfRespondent):
    """Why an answer to a common field is missing. A plain blank has no row."""

    __tablename__ = "missing_reasons"
    __table_args__ = (one_of("reason", MISSING_REASONS), {"sqlite_with_rowid": False})

    field: Mapped[str] = mapped_column(primary_key=True, doc="The field.")
    reason: Mapped[str] = mapped_column(doc="refused, dont_know or not_asked.")
