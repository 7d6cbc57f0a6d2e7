"""Ages: whether a record has one, and which are exact."""

from datetime import date

from reprodb.questionnaire.field import EXACT, Answer
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.spans import Span

AGE_FIELDS = ("age", "birth_date", "interview_date")
AGE_REQUIRED = "is required. Give her age, or both birth_date and interview_date."
BORN_AFTER_INTERVIEW = "gives an impossible age at interview_date. Correct one of the two."


def age_problem(age: object, birth_date: object, interview_date: object) -> tuple[str, str] | None:
    """The field at fault and why, unless these values give a record an age.

    Dates that contradict a stated age are not refused: they are stored, and flagged.
    """
    if age is not None:
        return None
    if birth_date is None or interview_date is None:
        return "age", AGE_REQUIRED
    born, seen = Span.of(birth_date), Span.of(interview_date)
    low, high = BY_NAME["age"].possible or (0, 0)
    possible = low <= _years(born.last, seen.first) and _years(born.first, seen.last) <= high
    return None if possible else ("birth_date", BORN_AFTER_INTERVIEW)


def _years(born: date, seen: date) -> int:
    return seen.year - born.year - ((seen.month, seen.day) < (born.month, born.day))


def is_exact(answer: Answer) -> bool:
    """Of an age: that it has a fraction, or is said to have none."""
    return answer.mark == EXACT or (isinstance(answer.value, float) and answer.value % 1 != 0)
