"""The versions of a study's own form, and the records that break its rules."""

from sqlalchemy import UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from reprodb.store.models.base import Logged, serial, with_history
from reprodb.store.models.respondents import OfRespondent
from reprodb.store.models.studies import OPEN, study_key


@with_history(OPEN)
class FormVersion(Logged):
    """One version of a study's form. It is never altered."""

    __tablename__ = "form_versions"
    __table_args__ = (UniqueConstraint("study_id", "number"),)

    id: Mapped[int] = serial("Counts from 1, across all studies.")
    study_id: Mapped[int] = study_key()
    number: Mapped[int] = mapped_column(doc="Counts from 1 in its study.")
    form_id: Mapped[str] = mapped_column(doc="The form, as tablets know it.")
    version: Mapped[str] = mapped_column(doc="The version, as tablets know it.")
    title: Mapped[str] = mapped_column(doc="The form's title.")
    workbook: Mapped[str] = mapped_column(doc="The XLSForm as it was loaded, in base64.")
    xform: Mapped[str] = mapped_column(doc="The XForm made from it, which has the rules.")


@with_history(OPEN)
class BrokenRules(OfRespondent):
    """The rules of her form that a record breaks. One that keeps them all has no row."""

    __tablename__ = "broken_rules"

    study_id: Mapped[int] = mapped_column(doc="Her study.", sort_order=-8)
    message: Mapped[str] = mapped_column(doc="Each question, with what is wrong.")
    answers: Mapped[str] = mapped_column(doc="Her answers to those questions, but no identifier.")
