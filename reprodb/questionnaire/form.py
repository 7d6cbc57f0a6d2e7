"""A study's form: the common fields with its own categories, and its own variables."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from reprodb.errors import ReprodbError, nearest
from reprodb.questionnaire import digits, form_1966, spans
from reprodb.questionnaire.ages import AGE_FIELDS
from reprodb.questionnaire.calendars import GREGORIAN
from reprodb.questionnaire.field import BLANK, Answer, Field, Kind, Section, row_key, split_key
from reprodb.questionnaire.fields import BY_NAME, FIELDS, ID
from reprodb.questionnaire.limits import MOST_ROWS
from reprodb.questionnaire.parsing import BadAnswerError, doubt, parse, spelling
from reprodb.questionnaire.questions import Question, Questionnaire
from reprodb.questionnaire.showing import spelled

Answers = Mapping[str, Answer]
"""One woman's answers by field name. A field that is absent is blank."""


class InvalidAnswersError(ReprodbError):
    """Some answers are impossible. `problems` says why, by field."""

    def __init__(self, problems: Mapping[str, str]) -> None:
        self.problems = dict(problems)
        super().__init__("\n".join(f"{name}: {why}" for name, why in problems.items()))


class Form:
    """The fields of one study in the order in which they are asked, on one version of its form.

    It has every common field and every variable, whether or not that version asks them.
    """

    def __init__(
        self,
        variables: Iterable[Field] = (),
        categories: Mapping[str, Iterable[str]] | None = None,
        loaded: Questionnaire | None = None,
        version: int | None = None,
        language: str | None = None,
        *,
        calendar: str = GREGORIAN,
        beside: Collection[str] | None = None,
    ) -> None:
        """`categories` replaces the default categories, or the options, of each field it names.

        They may be a mapping to their labels. `beside` are the variables that are asked though
        `loaded` lacks them: by default, all that are not retired.
        """
        self._beside = beside
        self._variables, self._categories = tuple(variables), categories or {}
        self.loaded = loaded
        """The version as it was loaded. None for the 1966 form, which is built in."""
        self.version = version
        """Its number, from 1."""
        self.calendar = calendar
        """That in which dates are keyed. A tablet's and a file's are not read in it."""
        sections = list(Section)
        ordered = sorted((*FIELDS, *self._variables), key=lambda f: sections.index(f.section))
        unlisted = () if loaded else None  # a study's own form has none of the 1966 categories
        fields = {f.name: _coded(f, self._categories.get(f.name, unlisted)) for f in ordered}
        asked = loaded.by_variable if loaded else {}
        worded = {name: _worded(fields[name], asked[name], language) for name in asked}
        self._fields = {ID: fields[ID]} | worded | fields | worded

    def __iter__(self) -> Iterator[Field]:
        return iter(self._fields.values())

    def __contains__(self, key: object) -> bool:
        """A field's name, or the key of one row of a repeated field."""
        if key in self._fields:
            return True
        # The name is looked up first, since why_not is slow to suggest another.
        return isinstance(key, str) and split_key(key)[0] in self._fields and not self.why_not(key)

    def __getitem__(self, key: str) -> Field:
        if key in self._fields:
            return self._fields[key]
        name = split_key(key)[0]
        if name not in self._fields:
            raise ReprodbError(f"There is no field {key!r}. {nearest(name, self._fields)}")
        if why := self.why_not(key):
            raise ReprodbError(f"{key} {why}")
        return replace(self._fields[name], name=key)

    @property
    def variables(self) -> list[Field]:
        """The study's own variables."""
        return [field for field in self if field.section is Section.OWN]

    @property
    def unplaced(self) -> list[Field]:
        """The variables that were declared after this version was loaded."""
        return self._outside if self.loaded else []

    @property
    def has_rules(self) -> bool:
        """The 1966 form only skips, and sql/checks flag an answer that it would have skipped."""
        return self.loaded is not None

    @cached_property
    def questionnaire(self) -> Questionnaire:
        """What a clerk is asked: the version, and whatever else a record needs or may have."""
        if self.loaded is None:
            own = {field.name for field in self._outside}
            return form_1966.questionnaire_of(f for f in self if f.name in BY_NAME or f.name in own)
        asked = self.loaded.by_variable.keys()
        dated = asked >= set(AGE_FIELDS[1:])
        needed = [self[name] for name in (ID, *(() if dated else ("age",))) if name not in asked]
        first, last = (
            (form_1966.group_of(section, fields),) if fields else ()
            for section, fields in ((Section.RESPONDENT, needed), (Section.OWN, self.unplaced))
        )
        return replace(self.loaded, children=(*first, *self.loaded.children, *last))

    def as_asked_on(self, earlier: "Form", language: str | None = None) -> "Form":
        """The same fields, on the version that an earlier state of the study had."""
        version = (earlier.loaded, earlier.version, language)
        beside = {field.name for field in earlier._outside}
        return Form(
            self._variables, self._categories, *version, calendar=self.calendar, beside=beside
        )

    def in_language(self, language: str | None) -> "Form":
        """With its fields' labels in one of its languages, named in full or by its tag."""
        return self.as_asked_on(self, self.questionnaire.language(language))

    def asks(self, key: str) -> bool:
        return split_key(key)[0] in self.questionnaire.by_variable

    def place(self, key: str) -> tuple[int, ...]:
        """Sorts keys into the form's order, a repeat row by row. Any that is no field is first."""
        name, row = split_key(key)
        *starts, own = self._places.get(name, (-1,))
        return (*(part for pair in zip(starts, row, strict=False) for part in pair), own, *row)

    def key_of(self, key: str) -> str:
        """A field's key, given that or the form's own name for the question."""
        name, row = split_key(key)
        return row_key(self._aliases[name], row) if name in self._aliases else key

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
            key = name if self.key_of(name) in texts and name in self else self.key_of(name)
            if why := self.why_not(key):
                problems[name] = why
            elif key in answers:
                problems[name] = f"is given twice, as {key} is its other name."
            else:
                try:
                    typed = "" if text is None else str(text)
                    answers[key] = read_answer(self[key], typed, self.calendar)
                except BadAnswerError as error:
                    problems[key] = str(error)
        return answers, problems

    def spelled(self, name: str, answer: Answer | str) -> str:
        """An answer as a clerk sees it. Give `read` this, not `str(answer)`, which is Gregorian."""
        return spelled(self[name], answer, self.calendar) if name in self else str(answer)

    def doubts(self, answers: Answers) -> dict[str, str]:
        """The answers that are possible but unusual, and why."""
        found = {name: doubt(self[name], answer, self.calendar) for name, answer in answers.items()}
        return {name: why for name, why in found.items() if why}

    def why_not(self, key: str) -> str | None:
        """Why this key can hold no answer, if it cannot."""
        name, row = split_key(key)
        if name not in self._fields:
            return f"is not a field. {nearest(name, self._fields)}"
        depth = self._fields[name].repeats
        if len(row) != depth:
            where = "is in a repeat" if depth else "is in no repeat"
            return f"{where}. Write it as {row_key(name, (1,) * depth)}."
        if row and max(row) > MOST_ROWS:
            return f"is past row {MOST_ROWS}, the last that a repeat can have."
        return None

    @property
    def _outside(self) -> list[Field]:
        """One that is named like a group or a note can be given, but has no place to be asked."""
        placed = {question.variable for question in self.loaded or ()}
        return [
            field
            for field in self.variables
            if not (field.name in placed or field.repeats)
            and (not field.retired if self._beside is None else field.name in self._beside)
        ]

    @cached_property
    def _aliases(self) -> dict[str, str]:
        asked = [each for each in self.questionnaire if each.stored] if self.loaded else []
        uses = Counter(question.name for question in asked)
        uses.update(each.variable for each in asked if each.asked)
        return {q.name: q.variable for q in asked if q.name != q.variable and uses[q.name] == 1}

    @cached_property
    def _places(self) -> dict[str, tuple[int, ...]]:
        """Where each repeat around a field starts, and then its own place."""
        places = {name: (place,) for place, name in enumerate(self._fields)}
        if self.loaded is None:
            return dict(places)
        starts: dict[str, int] = {}
        return places | {
            name: (
                *(
                    starts.setdefault(r.path, *places[name])
                    for r in self.loaded.repeats_around(name)
                ),
                *places[name],
            )
            for name, question in self.loaded.by_variable.items()
            if question.repeats
        }


def read_answer(field: Field, text: str, calendar: str = GREGORIAN) -> Answer:
    """As `parse`, but a multiple choice is checked, and put in the order of its options."""
    if not field.options:
        return parse(field, text, calendar)
    known = {spelling(option): option for option in field.options}
    whole = parse(field, text)
    if whole.mark or (whole == BLANK and spelling(text) not in known):
        return whole
    chosen = set()
    for word in text.split():
        for name in [word] if spelling(word) in known else filter(None, word.split(",")):
            option = known.get(spelling(name)) or known.get(spelling(digits.plain(name)))
            if option is None:
                raise BadAnswerError(f"{name!r} is not a choice. {nearest(name, field.options)}")
            chosen.add(option)
    return Answer(" ".join(option for option in field.options if option in chosen) or None)


def _coded(field: Field, codes: Iterable[str] | None) -> Field:
    if codes is None or not (field.options or field.kind is Kind.CATEGORY):
        return field
    worded = codes.items() if isinstance(codes, Mapping) else ()
    labels = {code: label for code, label in worded if label}
    if field.options:
        return replace(field, options=tuple(codes), labels=labels)
    return replace(field, categories=tuple(codes), labels=labels)


def _worded(field: Field, question: Question, language: str | None) -> Field:
    """Its categories take the form's order, and those that the form has dropped come last."""
    stored = {spelling(code): code for code in (*field.categories, *field.options)}
    labels = {
        stored.get(spelling(code), code): " ".join(label.plain(language).split()) or code
        for code, label in question.codes.items()
    }

    def in_order(codes: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(filter(set(codes).__contains__, labels | dict.fromkeys(codes)))

    dated = spans.appearance(question.appearance if field.kind is Kind.DATE else "")
    return replace(
        field,
        label=" ".join(question.label.plain(language).split()) or field.label,
        categories=in_order(field.categories),
        options=in_order(field.options),
        labels={**field.labels, **labels},
        calculated=question.calculation is not None,
        precision=dated["precision"],
        picker=dated["picker"],
    )
