"""Whether a record has an age, stated or from her dates."""

from collections.abc import Sequence

from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.spans import Span, is_partial

AGE_FIELDS = ("age", "birth_date", "interview_date")
AGE_REQUIRED = "is required. Give her age, or both her date of birth and the interview date."
BORN_AFTER_INTERVIEW = "gives an impossible age at interview_date. Correct one of the two."


def age_problem(age: object, birth_date: object, interview_date: object) -> tuple[str, str] | None:
    """The field at fault and why, unless these values give a record an age.

    Dates that contradict a stated age are not refused: they are stored, and flagged.
    """
    if age is not None:
        return None
    if birth_date is None or interview_date is None:
        return "age", AGE_REQUIRED
    born, seen = _ends(str(birth_date)), _ends(str(interview_date))
    low, high = BY_NAME["age"].possible or (0, 0)
    possible = low <= _years(born[1], seen[0]) and _years(born[0], seen[1]) <= high
    return None if possible else ("birth_date", BORN_AFTER_INTERVIEW)


def _ends(day: str) -> Sequence[str]:
    return list(map(str, Span.of(day))) if is_partial(day) else (day, day)


def _years(born: str, seen: str) -> int:
    return int(seen[:4]) - int(born[:4]) - (seen[4:] < born[4:])
