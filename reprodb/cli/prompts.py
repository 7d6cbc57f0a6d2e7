"""Key forms at the terminal, one question a line."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date

import typer

from reprodb.cli.common import note
from reprodb.entry.checking import BrokenRulesError
from reprodb.entry.double_entry import second_entry_problem, second_form
from reprodb.entry.keying import id_doubt, id_problem
from reprodb.errors import ReprodbError
from reprodb.plain_text import for_terminal
from reprodb.questionnaire.field import BLANK, Answer, Field
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.filling import Filled, fill
from reprodb.questionnaire.form import Form, read_answer
from reprodb.questionnaire.items import SKIPPED, Item
from reprodb.questionnaire.keys import REASON_KEYS, choice_keys, expand
from reprodb.questionnaire.limits import MOST_ROWS
from reprodb.questionnaire.parsing import BadAnswerError, doubt
from reprodb.questionnaire.showing import date_hint
from reprodb.store import forms, studies
from reprodb.store.database import Database

_HELP = (
    "Enter leaves a blank. r is refused, d is don't know, < goes back, and ! asks what was "
    "skipped.\nAn empty id ends."
)
_BACK, _INSIST = "<", "!"
_MOST_HINTED = 40


@dataclass
class Paper:
    """One form, as far as it has been keyed."""

    form: Form
    today: date | None = None
    answers: dict[str, Answer] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)

    def filled(self) -> Filled:
        return fill(self.form, self.answers, today=self.today, defaults=True, rows=self.rows)


class Keyboard:
    """Asks a study's questions in order, following its form."""

    def __init__(
        self,
        db: Database,
        study: str,
        second: bool,
        skips: bool,
        language: str | None = None,
        version: int | None = None,
    ) -> None:
        self.db, self.second, self.skips = db, second, skips
        with db.read() as connection:
            self.study = found = studies.get(connection, study)
            self.form = found.form if version is None else forms.form_at(connection, found, version)
        studies.require_state(found)
        self.language = self.form.questionnaire.language(language)

    def key_forms(self, save: Callable[..., None]) -> None:
        """`save` takes the texts, the version of the form, and the options of `enter`."""
        note(_HELP)
        while True:
            note("")
            paper = Paper(self.form)
            try:
                if not self._key(paper):
                    return
            except typer.Abort:
                if not paper.answers:
                    return
                note("\nThe unfinished form was not stored.")
                raise
            self._review(paper, save)

    def _key(self, paper: Paper) -> bool:
        """False if there is no more to key."""
        if self.second and self.form.has_rules and not self._find_version(paper):
            return False
        asked: list[str] = []
        forced: set[str] = set()
        steps, place = list(_steps(paper.filled().items)), 0
        while place < len(steps):
            item = steps[place]
            reached = item.relevant or not self.skips or item.key in forced
            reply = self._visit(paper, item) if reached else None
            keys = [step.key for step in steps]
            if reply is None:
                place += 1
            elif reply == _BACK:
                place = keys.index(asked.pop()) if asked else place
            elif reply == _INSIST:
                start = keys.index(asked[-1]) + 1 if asked else place
                forced, place = set(keys[start:place]), start
            elif item.key == ID and reply == BLANK and not asked:
                return False
            else:
                steps = list(_steps(paper.filled().items))
                keys = [step.key for step in steps]
                if reply is True:
                    place = keys.index(f"{item.key}[{paper.rows[item.key]}]")
                    continue
                asked = [key for key in (*asked, item.key) if key in keys]
                place = keys.index(asked[-1]) + 1 if asked else 0
        return True

    def _find_version(self, paper: Paper) -> bool:
        """A second keying is on the version of the first, so her id comes before all else."""
        while typed := _prompt(self.form[ID].label).strip():
            if answer := self._read(self.form[ID], typed):
                paper.answers[ID] = answer
                with self.db.read() as connection:
                    paper.form, paper.today = second_form(connection, self.study, str(answer))
                return True
        return False

    def _visit(self, paper: Paper, item: Item) -> Answer | str | bool | None:
        """Her answer; a key that moves; whether a repeat gains a row; or None if it only shows."""
        label = item.label(self.language)
        if item.is_repeat:
            return self._another(paper, item)
        if item.field and item.question.asked and not item.read_only:
            known = self.second and item.key == ID and paper.form.has_rules
            return None if known else self._ask(paper, item, item.field)
        if item.is_row:
            note(f"{label or item.question.name} {item.position}")
        elif label and item.question.shown and paper.form.has_rules:
            note(f"{label}: {paper.form.spelled(item.key, item.answer)}" if item.field else label)
        return None

    def _another(self, paper: Paper, repeat: Item) -> str | bool | None:
        rows = len(repeat.children)
        if repeat.question.repeat_count or rows >= MOST_ROWS:
            return None
        name = repeat.label(self.language) or repeat.question.name
        while True:
            typed = _prompt(f"{name}: is there a row {rows + 1}? [y yes, n no]").strip().lower()
            if typed in (_BACK, _INSIST):
                return typed
            if typed in ("", "n", "no", "y", "yes"):
                paper.rows[repeat.key] = rows + typed.startswith("y")
                return typed.startswith("y")

    def _ask(self, paper: Paper, item: Item, field: Field) -> Answer | str:
        earlier = item.answer if item.relevant else item.given
        question = (item.label(self.language) or item.key) + self._hint(item, field)
        if earlier != BLANK:
            question += f" (now {paper.form.spelled(item.key, earlier)}; . clears)"
        if paper.form.has_rules and (hint := item.hint(self.language)):
            note(f"({hint})")
        refused: Answer | None = None
        while True:
            typed = _prompt(question).strip()
            if typed == _INSIST and refused is not None:
                paper.answers[item.key] = refused
                return refused
            if typed in (_BACK, _INSIST):
                return typed
            answer = self._read(field, typed) if typed else earlier
            if answer is None:
                continue
            if item.key == ID and answer == BLANK and paper.answers.keys() <= {ID}:
                return answer
            tried = replace(paper, answers={**paper.answers, item.key: answer})
            breach = tried.filled()[item.key].breach if paper.form.has_rules else None
            if breach is None or breach.rule == SKIPPED:
                paper.answers[item.key] = answer
                return answer
            refused = answer
            note(f"  {item.key}: {breach.message(self.language)}")
            note("  Key it again; or if the paper says so, ! keeps it.")

    def _hint(self, item: Item, field: Field) -> str:
        keys = {code: key for key, code in choice_keys(field).items()}
        keys |= {code: key for key, code in REASON_KEYS.items() if expand(field, key) == code}
        hints = [
            " ".join(dict.fromkeys((keys.get(code, code), label)))
            for code, label in item.choices(self.language).items()
        ]
        if len(hints) > _MOST_HINTED and item.filled.form.has_rules:
            hints[_MOST_HINTED:] = ["..."]
        hint = ", ".join(hints) or date_hint(field, self.form.calendar) or field.unit
        return f" [{hint}{'; any, with spaces between' * bool(field.options)}]" if hint else ""

    def _review(self, paper: Paper, save: Callable[..., None]) -> None:
        """Nothing keyed is lost to a refusal: the form stays until it is saved or discarded."""
        while True:
            paper.rows.clear()  # a last row that was left blank is none
            breaches = paper.filled().breaches
            for breach in breaches:
                fate = " It will be left out." * (breach.rule == SKIPPED)
                note(f"  {breach.key}: {breach.message(self.language)}{fate}")
            insist = "! saves all as keyed, with a reason; " * bool(breaches)
            reply = _prompt(f"Enter saves; {insist}FIELD=VALUE corrects; q discards").strip()
            name, assigned, text = reply.partition("=")
            texts = {key: paper.form.spelled(key, answer) for key, answer in paper.answers.items()}
            version = paper.form.version or 0
            try:
                if reply == "q":
                    return None
                if assigned:
                    self._correct(paper, paper.form.key_of(name.strip()), text)
                elif reply == _INSIST and breaches:
                    return save(texts, version, confirm=True, override=True, reason=_prompt("Why"))
                elif reply.lower() in ("", "y", "yes"):
                    return save(texts, version, confirm=True)
            except BrokenRulesError:
                note("Nothing was stored. Correct these, or override them:")
            except ReprodbError as error:
                note(str(error))

    def _correct(self, paper: Paper, key: str, typed: str) -> None:
        field = paper.form[key]
        if why := paper.form.why_not(key):
            note(f"{key} {why}")
        elif (answer := self._read(field, typed)) is not None:
            paper.answers[key] = answer

    def _read(self, field: Field, typed: str) -> Answer | None:
        """The answer, or None if it was impossible, or doubtful and not confirmed."""
        try:
            answer = read_answer(field, expand(field, typed), self.form.calendar)
        except BadAnswerError as error:
            note(f"  {error}")
            return None
        if field.name == ID and (why := self._id_problem(str(answer))):
            note(f"  {why}")
            return None
        why = doubt(field, answer, self.form.calendar)
        if field.name == ID:
            why = self._id_doubt(str(answer))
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


def _steps(items: list[Item]) -> Iterator[Item]:
    """In the order of asking. A repeat comes after its rows, to offer another."""
    for item in items:
        if not item.is_repeat:
            yield item
        yield from _steps(item.children)
        if item.is_repeat:
            yield item


def _prompt(question: str) -> str:
    return str(typer.prompt(for_terminal(question), default="", show_default=False, err=True))
