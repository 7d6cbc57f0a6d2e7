"""What the editor shows of a question, read from its row."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from reprodb.errors import ReprodbError
from reprodb.questionnaire.editing import arranging, choices, ranges, rules
from reprodb.questionnaire.editing.choices import Choice
from reprodb.questionnaire.editing.outline import Outline, Part
from reprodb.questionnaire.editing.ranges import Range
from reprodb.questionnaire.editing.rules import Skip
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.naming import LONGEST_NAME, is_reserved, plain_name
from reprodb.questionnaire.paraphrase import quoted
from reprodb.questionnaire.survey_sheet import YES

KINDS = {
    "yes_no": "Yes or no",
    "select_one": "One choice from a list",
    "select_multiple": "Several choices from a list",
    "integer": "A whole number",
    "decimal": "A number with decimals",
    "date": "A date",
    "month-year": "A month and a year",
    "text": "Words",
    "note": "A note, with no answer",
    "group": "A section",
    "repeat": "A section that is repeated, such as one for each child",
}
"""What can be added. Once it is there, a yes or no is a choice like any other."""
SELECTS = ("select_one", "select_multiple")
DATES = ("date", "month-year")

_FITTING = {
    Kind.YES_NO: ("yes_no",),
    Kind.CATEGORY: ("select_one",),
    Kind.INTEGER: ("integer", "decimal"),
    Kind.NUMBER: ("decimal", "integer"),
    Kind.DATE: DATES,
    Kind.TEXT: ("text", "integer", "select_one"),
}
_TRUTHS = dict.fromkeys(("yes", "true", "true()"), True)
_TRUTHS |= dict.fromkeys(("", "no", "false", "false()"), False)
_FILLERS = (
    r"\b(a|an|the|of|to|in|is|are|was|were|do|does|did|have|has|had|you|your|how|what|when)\b"
)
_NAME = re.compile(rf"[a-z][a-z0-9_]{{0,{LONGEST_NAME - 1}}}")


@dataclass(frozen=True)
class Settings:
    """All that the editor can set on a question. None leaves a rule as it is."""

    kind: str
    """One of `KINDS`, or else its type as the sheet has it."""
    labels: Mapping[str, str]
    """By language, like the hints and the messages for an answer out of range."""
    hints: Mapping[str, str] = field(default_factory=dict)
    messages: Mapping[str, str] = field(default_factory=dict)
    required: bool | None = False
    identifier: bool = False
    choices: Sequence[Choice] | None = None
    range: Range | None = field(default_factory=Range)
    skip: Skip | None = field(default_factory=Skip)

    @property
    def digest(self) -> str:
        return hashlib.sha256(ascii(self).encode()).hexdigest()[:16]


def read_settings(outline: Outline, part: Part) -> Settings:
    def texts(what: str) -> dict[str, str]:
        return {each: outline.cells.get(part.row, what, each) for each in outline.languages}

    by_month = part.type == "date" and "month-year" in outline.cell(part, "appearance").split()
    return Settings(
        "month-year" if by_month else part.type,
        texts("label"),
        texts("hint"),
        texts("constraint_message"),
        _TRUTHS.get(outline.cell(part, "required").lower()),
        outline.cell(part, "identifier").lower() in YES,
        choices.read(outline, part) if part.listed in outline.lists else None,
        ranges.read(outline, part),
        rules.read_skip(outline, part),
    )


def common_field(part: Part) -> Field | None:
    """The one that its name says it feeds."""
    return None if part.is_group or part.repeats else BY_NAME.get(part.name.lower())


def unfed(outline: Outline) -> list[Field]:
    """The common fields that a new question could feed."""
    names = {part.name.lower() for part in outline}
    return [each for name, each in BY_NAME.items() if name not in names]


def kinds_for(part: Part, now: str) -> list[str]:
    """What a part can be changed into."""
    answers = [kind for kind in KINDS if kind not in ("yes_no", "note", "group", "repeat")]
    if now not in answers:
        return [now]
    common = common_field(part)
    return [kind for kind in answers if kind == now or not common or kind in _FITTING[common.kind]]


def name_for(outline: Outline, settings: Settings, asked: str, stored: Form | None) -> str:
    """A new question's name: never one that has, or has had, another meaning in the study."""
    parts = (*outline, *arranging.retired(outline.definition))
    taken = {plain_name(part.name) for part in parts if part.name} | {"meta", "data"}
    taken |= {each.name for each in stored.variables} if stored else set()
    if not asked:
        label = settings.labels.get(outline.languages[0], "")
        made = choices.slug(re.sub(_FILLERS, "", label, flags=re.IGNORECASE), LONGEST_NAME - 8)
        made = made if made[:1].isalpha() else "question" if settings.kind != "group" else "section"
        return choices.unused(f"{made}_own" if is_reserved(made) else made, taken)
    if not _NAME.fullmatch(asked) or (is_reserved(asked) and asked not in BY_NAME):
        raise ReprodbError(
            f"{quoted(asked)} cannot name a column. Use up to {LONGEST_NAME} small Latin letters, "
            "digits and _, with a letter first; or leave the name out."
        )
    if asked in taken:
        raise ReprodbError(
            f"The name {quoted(asked)} belongs to another question, which may be retired. "
            "Put that one back, or choose another name."
        )
    if (common := BY_NAME.get(asked)) and settings.kind not in _FITTING[common.kind]:
        raise ReprodbError(
            f"The analyses read {quoted(common.label)}, so its kind of answer must be "
            f"{quoted(KINDS[_FITTING[common.kind][0]])}."
        )
    return asked
