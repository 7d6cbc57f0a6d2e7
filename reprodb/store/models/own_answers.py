"""A woman's answers to her study's own variables, a shelf of them to a row.

A study's first 25 variables have the slots of shelf 0, the next 25 those of shelf 1, and so on, in
the order in which they were declared. This is a stored format: a variable keeps its slot for good.
"""

from typing import NamedTuple

from sqlalchemy import Column, Double, Text
from sqlalchemy.orm import Mapped, mapped_column

from reprodb.store.models.base import with_history
from reprodb.store.models.respondents import OfRespondent
from reprodb.store.models.studies import OPEN

SLOTS = 25
SLOT_COLUMNS = [f"{part}_{slot}" for slot in range(SLOTS) for part in ("number", "text", "mark")]
_ROWS = 1000


def row_number(row: tuple[int, ...]) -> int:
    """0 outside any repeat; 2 for row 2; 2001 for row 1 of a repeat within row 2."""
    return row_number(row[:-1]) * _ROWS + row[-1] if row else 0


def row_of(number: int) -> tuple[int, ...]:
    return (*row_of(number // _ROWS), number % _ROWS) if number else ()


class Slot(NamedTuple):
    """Where one variable's answers are kept."""

    shelf: int
    value: str
    """The column of the value."""
    mark: str
    """The column of its bound or, where there is no value, of the missing reason."""

    @classmethod
    def of(cls, place: int, *, numeric: bool) -> "Slot":
        """The slot of a study's variable, counting from 0."""
        shelf, slot = divmod(place, SLOTS)
        return cls(shelf, f"{'number' if numeric else 'text'}_{slot}", f"mark_{slot}")


@with_history(OPEN)
class OwnAnswers(OfRespondent):
    """One shelf of one woman's answers. A shelf that she has never had an answer on has no row."""

    __tablename__ = "own_answers"
    __table_args__ = (
        *(Column(name, Double if name.startswith("number") else Text) for name in SLOT_COLUMNS),
        {"sqlite_with_rowid": False},
    )
    # Mapping them would slow the start of every command.
    __mapper_args__ = {"exclude_properties": SLOT_COLUMNS}  # noqa: RUF012

    shelf: Mapped[int] = mapped_column(primary_key=True, doc="Which of the study's variables.")
    repeat_row: Mapped[int] = mapped_column(
        primary_key=True, doc="0, or her row of a repeat: 2, or 2001 for row 1 within row 2."
    )
