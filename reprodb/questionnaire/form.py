"""A study's form: the common fields with its own categories, and its own variables."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from reprodb.errors import ReprodbError, nearest
from reprodb.questionnaire.field import BLANK, Answer, Field, Section
from reprodb.questionnaire.fields import BY_NAME, FIELDS
from reprodb.questionnaire.parsing import BadAnswerError, doubt, parse

Answers = Mapping[str, Answer]
"""One woman's answers by field name. A field that is absent is blank."""

AGE_FIELDS = ("age", "birth_date", "interview_date")
AGE_REQUIRED = "is required. Give her age, or both birth_date and interview_date."
BORN_AFTER_INTERVIEW = "gives an impossible age at interview_date. Correct one of the two."


class InvalidAnswersError(ReprodbError):
    """Some answers are impossible. `problems` says why, by field."""

    def __init__(self, problems: Mapping[str, str]) -> None:
        self.problems = dict(problems)
        super().__init__("\n".join(f"{name}: {why}" for name, why in problems.items()))


class Form:
    """The fields of one study, in the order in which they are asked."""

    def __init__(
        self,
        variables: Iterable[Field] = (),
        categories: Mapping[str, Iterable[str]] | None = None,
    ) -> None:
        """`categories` replaces the default categories of each field that it names."""
        own = categories or {}
        sections = list(Section)
        fields = sorted((*FIELDS, *variables), key=lambda field: sections.index(field.section))
        self._fields = {field.name: field for field in fields}
        for name in own.keys() & self._fields.keys():
            self._fields[name] = replace(self._fields[name], categories=tuple(own[name]))

    def __iter__(self) -> Iterator[Field]:
        return iter(self._fields.values())

    def __contains__(self, name: object) -> bool:
        return name in self._fields

    def __getitem__(self, name: str) -> Field:
        if name not in self._fields:
            raise ReprodbError(f"There is no field {name!r}. {nearest(name, self._fields)}")
        return self._fields[name]

    @property
    def variables(self) -> list[Field]:
        """The study's own variables."""
        return [field for field in self if field.section is Section.OWN]

    def parse(self, texts: Mapping[str, object]) -> dict[str, Answer]:
        """Read what was typed, raising `InvalidAnswersError` with every problem at once."""
        answers, problems = self.read(texts)
        if problems:
            raise InvalidAnswersError(problems)
        return answers

    def read(self, texts: Mapping[str, object]) -> tuple[dict[str, Answer], dict[str, str]]:
        """The answers that can be read, and what is wrong with each of the others."""
        answers, problems = {}, {}
        for name, text in texts.items():
            if name not in self:
                problems[name] = f"is not a field. {nearest(name, self._fields)}"
                continue
            try:
                answers[name] = parse(self[name], "" if text is None else str(text))
            except BadAnswerError as error:
                problems[name] = str(error)
        return answers, problems

    def doubts(self, answers: Answers) -> dict[str, str]:
        """The answers that are possible but unusual, and why."""
        found = {name: doubt(self[name], answer) for name, answer in answers.items()}
        return {name: why for name, why in found.items() if why}


def is_skipped(field: Field, answers: Answers) -> bool:
    """Whether earlier answers send the respondent past this question."""
    return any((answers.get(skip.field, BLANK).value or "") in skip.answers for skip in field.skips)


def age_problem(age: object, birth_date: object, interview_date: object) -> tuple[str, str] | None:
    """The field at fault and why, unless these values give a record an age.

    Dates that contradict a stated age are not refused: they are stored, and flagged.
    """
    if age is not None:
        return None
    if birth_date is None or interview_date is None:
        return "age", AGE_REQUIRED
    born, seen = str(birth_date), str(interview_date)
    years = int(seen[:4]) - int(born[:4]) - (seen[4:] < born[4:])
    low, high = BY_NAME["age"].possible or (0, 0)
    return None if low <= years <= high else ("birth_date", BORN_AFTER_INTERVIEW)
