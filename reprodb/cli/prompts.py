"""Key forms at the terminal, one question a line."""

from collections.abc import Callable

import typer

from reprodb.cli.common import note
from reprodb.entry.double_entry import second_entry_problem
from reprodb.entry.keying import id_doubt, id_problem
from reprodb.errors import ReprodbError
from reprodb.plain_text import for_terminal
from reprodb.questionnaire.field import BLANK, Answer, Field
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.form import is_skipped
from reprodb.questionnaire.keys import choice_keys, expand
from reprodb.questionnaire.parsing import BadAnswerError, doubt, parse
from reprodb.questionnaire.showing import date_hint, spelled
from reprodb.store import studies
from reprodb.store.database import Database

_HELP = (
    "Enter leaves a blank. r is refused, d is don't know, < goes back, and ! asks what was "
    "skipped.\nAn empty id ends."
)
_BACK, _UNSKIP = "<", "!"


class Keyboard:
    """Asks a study's questions in order, following its skips."""

    def __init__(self, db: Database, study: str, *, second: bool, skips: bool) -> None:
        self.db, self.second, self.skips = db, second, skips
        with db.read() as connection:
            self.study = studies.get(connection, study)
        studies.require_state(self.study)
        self.fields, self.calendar = list(self.study.form), self.study.form.calendar

    def key_forms(self, save: Callable[[dict[str, str], bool], None]) -> None:
        note(_HELP)
        while answers := self._form():
            self._review(answers, save)

    def _form(self) -> dict[str, Answer] | None:
        answers: dict[str, Answer] = {}
        asked: list[int] = []
        place, forced = 0, range(0)
        note("")
        while place < len(self.fields):
            field = self.fields[place]
            if self.skips and place not in forced and is_skipped(field, answers):
                place += 1
                continue
            try:
                reply = self._ask(field, answers.get(field.name, BLANK))
            except typer.Abort:
                if answers:
                    note("\nThe unfinished form was not stored.")
                    raise
                return None
            if reply == _BACK:
                place = asked.pop() if asked else place
            elif reply == _UNSKIP:
                forced = range(asked[-1] + 1 if asked else place, place)
                place = forced.start
            elif isinstance(reply, Answer):
                if field.name == ID and reply == BLANK:
                    return None
                answers[field.name] = reply
                asked.append(place)
                place += 1
        return answers

    def _review(
        self, answers: dict[str, Answer], save: Callable[[dict[str, str], bool], None]
    ) -> None:
        """Nothing keyed is lost to a refusal: the form stays until it is saved or discarded."""
        while True:
            reply = _prompt("Enter saves; FIELD=VALUE corrects; q discards").strip()
            name, assigned, text = reply.partition("=")
            try:
                if reply == "q":
                    return
                if assigned:
                    field = self.study.form[name.strip()]
                    if (answer := self._read(field, text)) is not None:
                        answers[field.name] = answer
                elif reply.lower() in ("", "y", "yes"):
                    save({n: self.study.form.spelled(n, a) for n, a in answers.items()}, True)
                    return
            except ReprodbError as error:
                note(str(error))

    def _ask(self, field: Field, earlier: Answer) -> Answer | str:
        hints = [f"{key} {code}" for key, code in choice_keys(field).items()] or field.choices
        hint = ", ".join(hints) or date_hint(field, self.calendar) or field.unit
        question = field.label + (f" [{hint}]" if hint else "")
        if earlier != BLANK:
            question += f" (now {spelled(field, earlier, self.calendar)}; . clears)"
        while True:
            typed = _prompt(question)
            if typed.strip() in (_BACK, _UNSKIP):
                return typed.strip()
            if not typed.strip():
                return earlier
            if (answer := self._read(field, typed)) is not None:
                return answer

    def _read(self, field: Field, typed: str) -> Answer | None:
        """The answer, or None if it was impossible, or doubtful and not confirmed."""
        try:
            answer = parse(field, expand(field, typed), self.calendar)
        except BadAnswerError as error:
            note(f"  {error}")
            return None
        if field.name == ID and (why := self._id_problem(str(answer))):
            note(f"  {why}")
            return None
        why = (
            self._id_doubt(str(answer)) if field.name == ID else doubt(field, answer, self.calendar)
        )
        if why and not typer.confirm(f"  {why} Keep it?", err=True):
            return None
        return answer

    def _id_problem(self, respondent_id: str) -> str | None:
        with self.db.read() as connection:
            if self.second:
                return second_entry_problem(connection, self.study, respondent_id, self.db.user)
            return id_problem(connection, self.study, respondent_id)

    def _id_doubt(self, respondent_id: str) -> str | None:
        with self.db.read() as connection:
            return None if self.second else id_doubt(connection, self.study, respondent_id)


def _prompt(question: str) -> str:
    return str(typer.prompt(for_terminal(question), default="", show_default=False, err=True))
