"""Read a tablet's submission as answers, by the version of the form on which it was filled."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from xml.etree.ElementTree import Element

from sqlalchemy import Connection

from reprodb.errors import NotFoundError
from reprodb.files.readers.submissions import Submission
from reprodb.intake.mapping.lookup import some
from reprodb.questionnaire import converting
from reprodb.questionnaire.field import BLANK, Answer, row_key
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.form import Form, read_answer
from reprodb.questionnaire.limits import MOST_ROWS
from reprodb.questionnaire.parsing import BadAnswerError
from reprodb.questionnaire.questions import Question
from reprodb.store import forms
from reprodb.store.studies import Study

_NOT_ANSWERS = {"meta", "formhub", "__version__"}  # the last two are Kobo's


class UnknownFormError(NotFoundError):
    """A submission was filled on a form, or a version of it, that the study does not have."""


@dataclass
class Submitted:
    form: Form
    answers: dict[str, Answer] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    """By key, why what it says cannot be stored."""
    ignored: list[str] = field(default_factory=list)
    """What it answers, and its version does not ask."""

    def read(self, parent: Element, questions: Iterable[Question], row: tuple[int, ...]) -> None:
        asked, seen = {question.name: question for question in questions}, Counter[str]()
        for element in parent:
            question = asked.get(element.tag)
            if any(name.endswith("}template") for name in element.attrib):
                continue
            seen[element.tag] += 1
            if question is None:
                if element.tag not in _NOT_ANSWERS and "".join(element.itertext()).strip():
                    self.ignored.append(element.tag)
            elif question.type == "repeat" and seen[element.tag] > MOST_ROWS:
                self.problems[question.name] = f"has over {MOST_ROWS} rows, which is the limit."
            elif question.type == "repeat":
                self.read(element, question.children, (*row, seen[element.tag]))
            elif seen[element.tag] > 1:
                self.problems[question.name] = "is there twice, and is not a repeat."
            elif question.stored:
                self._answer(question, row_key(question.variable, row), element.text or "")
            else:
                self.read(element, question.children, row)

    def _answer(self, question: Question, key: str, text: str) -> None:
        read = converting.to_answer if question.calculation else read_answer
        try:
            if (answer := read(self.form[question.variable], text.strip())) != BLANK:
                self.answers[key] = answer
        except BadAnswerError as error:
            # The engine works an own calculation out again, and flags one that has no answer.
            if key in BY_NAME or not question.calculation:
                self.problems[key] = str(error)


class SubmissionReader:
    def __init__(self, connection: Connection, study: Study) -> None:
        self.study, self.versions = study, forms.versions(connection, study)
        self._form_at = cache(lambda number: forms.form_at(connection, study, number))

    def read(self, submission: Submission) -> Submitted:
        found = Submitted(form := self._form_at(self._number(submission)))
        found.read(submission.root, form.loaded.children if form.loaded else (), ())
        return found

    def _number(self, submission: Submission) -> int:
        name, form_id, study = submission.name, submission.form_id, self.study.name
        own = [version for version in self.versions if version.form_id == form_id]
        if not own:
            ids = dict.fromkeys(version.form_id for version in self.versions)
            has = (
                f"the form of {study} is {some(ids)}" if ids else f"{study} has no form of its own"
            )
            raise UnknownFormError(
                f"{name} was filled on the form {some([form_id])}, and {has}. Import it into that "
                "form's study, or first load the form with `reprodb form load`."
            )
        for version in own:
            if version.version == submission.version or (len(own), submission.version) == (1, ""):
                return version.number
        raise UnknownFormError(
            f"{name} was filled on version {some([submission.version])} of the form, and {study} "
            f"has {some(version.version for version in own)}. Load that version with `reprodb form "
            "load`, and then the latest again."
        )
