"""Guess from a column's name and label which field it feeds. Only a draft relies on this."""

import re
from collections.abc import Sequence

from reprodb.intake.mapping import labels
from reprodb.intake.mapping.matching import header_keys
from reprodb.intake.mapping.redcap import Described
from reprodb.intake.mapping.rules import code_key
from reprodb.intake.mapping.units import known_unit
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import BY_NAME, ID
from reprodb.questionnaire.parsing import is_missing

_AGE = r"(?=.*(\bage|how old))"
_PERIODS = r"(?=.*(period|menstru|menses))"
_ONE_OVARY = r"(one|single|unilateral) (ovary|oophor)"
_OVARIES = r"ovaries|oophorect|ovrs\b|\bbso\b"
_UTERUS = r"hyst|(uterus|womb) removed"
# In order: a column goes to the first field that it fits, so the particular come first.
_PATTERNS = {
    ID: r"^(id|seqn|caseid|pid|uuid|key|instance ?id)$"
    r"|^(record|study|case|subject|participant|respondent|woman|person) ?(id|no|number)\b",
    "birth_date": r"^dob$|date of birth|birth ?date",
    "birth_year": r"^yob$|year of birth|birth ?year",
    "interview_date": r"date of (interview|survey|visit)|(interview|survey|visit) ?date"
    r"|^(doi|today)$",
    "last_period_date": rf"^lmp( date)?$|(?=.*date){_PERIODS}.*last",
    "age_at_menarche": rf"menarch|{_AGE}{_PERIODS}.*(first|start|began)",
    "hysterectomy_age": rf"{_AGE}.*({_UTERUS})",
    "both_ovaries_removed_age": rf"{_AGE}.*({_OVARIES})",
    "age_stopped": rf"{_AGE}(.*menopaus|{_PERIODS}.*(last|stop))",
    "stopped_by_operation": r"(due to|because of|by) (an? )?(operation|surgery)|surgical menopause",
    "begun_to_stop": r"begun to stop|perimenopaus",
    "periods_started": rf"menarch|{_PERIODS}.*(start|begun|ever had)",
    "periods_stopped": rf"{_PERIODS}.*stop|^(post ?)?menopaus(e|al)$",
    "hysterectomy": _UTERUS,
    "one_ovary_removed": _ONE_OVARY,
    "both_ovaries_removed": _OVARIES,
    "caesarean": r"c(a)?esar|\bc section",
    "pregnant": r"^preg$|pregnant now|(currently|now) pregnant",
    "age": r"^(age( r| y| yrs| (in )?years)?|(current|respondent s?) ?age)$"
    r"|^age (in years )?at (interview|screening|last birthday)|how old are you",
    "parity": r"parity|children ever born|(number of|num|how many) (live births|children)",
    "race": r"^race\b",
    "marital_status": r"marital|marstat",
    "family_income": r"(family|household) income$|^income$",
    "region": r"^region\b",
    "sample_weight": r"(sampl\w+|survey|final|exam) ?weight|wgt$|^(pweight|wtmec\w+|v005)$",
    "stratum": r"\bstrat(um|a)\b|^(sest|sdmvstra|v022)$",
    "psu": r"\bpsu\b|^cluster( id| number)?$|primary sampling|^(secu( r)?|sdmvpsu|v021)$",
    "height_cm": r"^(standing )?height\b|^ht( \w\w)?$",
    "weight_kg": r"^(body )?weight\b|^wt (kg|lbs?)$",
    "skinfold_cm": r"^skin ?fold",
}
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[-/.]\w+[-/.]\d{2,4}( .*)?")
_NUMBER = re.compile(r"-?\d*[.,]?\d+")
_MOST_CATEGORIES = 20


def guess(columns: Sequence[Described]) -> dict[str, Described]:
    """By field, the likeliest column. A field's own name beats any resemblance."""
    found = {name: c for c in columns[::-1] for name in header_keys(c.name) if name in BY_NAME}
    for column in columns:
        if column.is_id:
            found.setdefault(ID, column)
    for name, pattern in _PATTERNS.items():
        taken = {column.name for column in found.values()}
        for column in columns if name not in found else ():
            resembles = any(re.search(pattern, words) for words in _wordings(column))
            if resembles and column.name not in taken and _fits(BY_NAME[name], column):
                found[name] = column
                break
    return found


def kind_of(column: Described) -> Kind:
    if column.kind:
        return column.kind
    values = {text for text in column.values if not is_missing(text)} - column.missing
    named = {c: words for c, words in column.labels.items() if labels.missing_reason(words) is None}
    if named and values <= column.labels.keys():
        answers = {labels.meaning(BY_NAME["pregnant"], *choice) for choice in named.items()}
        return Kind.YES_NO if answers <= {"yes", "no"} else Kind.CATEGORY
    if not values:
        return Kind.TEXT
    if set(map(code_key, values)) <= {"yes", "no", "y", "n", "true", "false", "0", "1"}:
        return Kind.YES_NO
    if all(map(_DATE.fullmatch, values)):
        return Kind.DATE
    if all(map(_NUMBER.fullmatch, values)):
        whole = all(code_key(text).lstrip("-").isdecimal() for text in values)
        return Kind.INTEGER if whole else Kind.NUMBER
    return Kind.CATEGORY if len(values) <= _MOST_CATEGORIES else Kind.TEXT


def unit_of(field: Field, column: Described) -> str | None:
    """A unit other than the field's own that the name or the label mentions."""
    for words in _wordings(column):
        for word in re.sub(r"\bin (?=\w)", "", words).split():
            if (unit := known_unit(field, word)) and unit != field.unit:
                return unit
    return None


def _wordings(column: Described) -> list[str]:
    name = header_keys(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name))[-1]
    return [
        key.replace("_", " ")
        for key in (name, header_keys(column.name)[0], header_keys(column.label)[0])
    ]


def _fits(field: Field, column: Described) -> bool:
    """Whether the column's values could be the field's: "menarche" may be an age, or yes or no."""
    kind, values = kind_of(column), set(map(code_key, column.values)) - {""}
    if field.kind is Kind.TEXT or (kind is Kind.TEXT and not values):
        return True
    coded = bool(values) and values <= {*"0125789", "77", "88", "98", "99"} and "1" in values
    if field.kind is Kind.YES_NO:
        return kind is Kind.YES_NO or coded or (kind is Kind.CATEGORY and len(values) <= 5)
    if field.numeric:
        numbers = kind in (Kind.INTEGER, Kind.NUMBER) or (kind is Kind.YES_NO and "0" in values)
        return numbers and not (coded and field.unit == "years")
    return (
        kind is not Kind.DATE if field.kind is Kind.CATEGORY else kind in (Kind.DATE, Kind.INTEGER)
    )
