"""Studies, and what each adds to the common form."""

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from reprodb.questionnaire.field import Kind
from reprodb.store.models.base import ADDED, Logged, one_of, serial, with_history

ORIGINS = ("collected", "imported", "reconstructed", "simulated")
OPEN, FROZEN, LOCKED = STATES = ("open", "frozen", "locked")


@with_history()
class StudyRow(Logged):
    """A survey, or one release of it."""

    __tablename__ = "studies"
    __table_args__ = (one_of("origin", ORIGINS), one_of("state", STATES))

    id: Mapped[int] = serial("The study's key.")
    name: Mapped[str] = mapped_column(unique=True, doc="What `--study` takes.")
    title: Mapped[str | None] = mapped_column(doc="A description, for reports.")
    origin: Mapped[str] = mapped_column(doc="Where its records come from.")
    state: Mapped[str] = mapped_column(doc="open; frozen (queries only); locked (read only).")
    nhanes_release: Mapped[str | None] = mapped_column(doc="Such as 2017-2018, for pooling.")
    stopped_months: Mapped[int | None] = mapped_column(
        doc="The months without a period that its question takes for stopped, if it names any.",
        sort_order=ADDED,
    )
    calendar: Mapped[str | None] = mapped_column(
        doc="The calendar in which its dates are keyed, if not the Gregorian.", sort_order=ADDED + 1
    )


def study_key() -> Mapped[int]:
    return mapped_column(ForeignKey(StudyRow.id), doc="The study.", sort_order=-8)


@with_history(OPEN)
class Variable(Logged):
    """The declaration of one of a study's own variables."""

    __tablename__ = "variables"
    __table_args__ = (UniqueConstraint("study_id", "name"), one_of("kind", Kind))

    id: Mapped[int] = serial("Gives the order on the form, and its slot in own_answers.")
    study_id: Mapped[int] = study_key()
    name: Mapped[str] = mapped_column(doc="Its name in files and commands.")
    kind: Mapped[str] = mapped_column(doc="Its type.")
    label: Mapped[str] = mapped_column(doc="Its wording on the form.")
    unit: Mapped[str | None] = mapped_column(doc="The unit of a number.")
    minimum: Mapped[float | None] = mapped_column(doc="The lowest possible value.")
    maximum: Mapped[float | None] = mapped_column(doc="The highest possible value.")
    multiple: Mapped[int | None] = mapped_column(
        doc="1 if it is a multiple choice, whose categories are its options.", sort_order=ADDED
    )
    repeats: Mapped[int | None] = mapped_column(
        doc="How many repeats it is within, if any.", sort_order=ADDED
    )
    identifier: Mapped[int | None] = mapped_column(
        doc="1 if it says who she is, so that analysts never see it.", sort_order=ADDED
    )
    retired: Mapped[int | None] = mapped_column(
        doc="1 if the study's form has dropped it.", sort_order=ADDED
    )


@with_history(OPEN)
class Category(Logged):
    """One category of one field in one study. A field with none has its default categories."""

    __tablename__ = "categories"
    __table_args__ = (UniqueConstraint("study_id", "field", "name"),)

    id: Mapped[int] = serial("Gives the order in forms and tables.")
    study_id: Mapped[int] = study_key()
    field: Mapped[str] = mapped_column(doc="A common field or a variable of the study.")
    name: Mapped[str] = mapped_column(doc="The category.")
    label: Mapped[str | None] = mapped_column(
        doc="Its wording on the last form that had it.", sort_order=ADDED
    )
