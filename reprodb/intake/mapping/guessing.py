"""Guess from a column's name and label which field it feeds. Only a draft relies on this."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from reprodb.intake.mapping import labels
from reprodb.intake.mapping.prefixes import EVENTS, OTHER_PEOPLE, OTHER_TIMES
from reprodb.intake.mapping.redcap import Described
from reprodb.intake.mapping.rules import code_key, header_key
from reprodb.intake.mapping.units import known_unit
from reprodb.questionnaire import written_dates
from reprodb.questionnaire.calendars import CALENDARS
from reprodb.questionnaire.field import Field, Kind, Section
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
    "age": r"^(age( r| y| yrs| (in )?years)?|(current|respondent s?( current)?) ?age)$"
    r"|^age (in years )?at (interview|screening|last birthday)|how old are you",
    "parity": r"parity|children ever born|live births|(number of|num|how many) children",
    "race": r"^race\b",
    "marital_status": r"marital|marstat",
    "family_income": r"(family|household) income$|^income$",
    "region": r"^region\b",
    "sample_weight": r"(sampl\w+|survey|final|exam) ?weight|wgt$|^(pweight|wtmec\w+|v005)$",
    "stratum": r"\bstrat(um|a)\b|^(sest|sdmvstra|v022)$",
    "psu": r"\bpsu\b|^cluster( id| number)?$|primary sampling|^(secu( r)?|sdmvpsu|v021)$",
    "height_cm": r"^(standing |respondent s )?height\b|^ht( \w\w)?$",
    "weight_kg": r"^(body |respondent s )?weight\b|^wt (kg|lbs?)$",
    "skinfold_cm": r"^skin ?fold",
}
# A guess is sure only if the column's wording has no word but these, and those of its field.
_PLAIN = (
    "a an the of in at on for to is are was were do does did have has had been you your she her s "
    "r respondent participant patient subject woman women what when yes no or and please"
)
_HOW_OLD = "age aged how old years yrs y completed"
_MENSES = "period periods menstrual menstruation menstruating menses monthly"
_FIRST = f"{_MENSES} menarche first start started starting began begun occurred reached"
_CEASED = f"{_MENSES} menopause stop stopped ceased permanently completely"
_NO_UTERUS = "hysterectomy hyst everhyst uterus womb removed"
_NO_OVARIES = "both bilateral ovaries oophorectomy bso everovrs removed"
_WORDS = {
    ID: "id seqn caseid pid uuid key instance instanceid record study case person number unique "
    "identification identifier sequence",
    "birth_date": "dob date birth birthdate",
    "birth_year": "yob year birth birthyear",
    "interview_date": "doi today date interview survey visit",
    "last_period_date": f"lmp date last first day {_MENSES}",
    "age_at_menarche": f"{_HOW_OLD} {_FIRST}",
    "hysterectomy_age": f"{_HOW_OLD} {_NO_UTERUS}",
    "both_ovaries_removed_age": f"{_HOW_OLD} {_NO_OVARIES}",
    "age_stopped": f"{_HOW_OLD} {_CEASED}",
    "stopped_by_operation": f"{_CEASED} this it due because by operation surgery surgical",
    "begun_to_stop": f"{_MENSES} they begun stop perimenopause perimenopausal",
    "periods_started": f"{_FIRST} ever yet",
    "periods_stopped": f"{_CEASED} post menopausal postmenopausal",
    "hysterectomy": f"ever {_NO_UTERUS}",
    "one_ovary_removed": "ever one single unilateral ovary oophorectomy removed",
    "both_ovaries_removed": f"ever {_NO_OVARIES}",
    "caesarean": "ever caesarean cesarean caesarian cesarian c section",
    "pregnant": "preg pregnant now currently",
    "age": f"{_HOW_OLD} current currentage interview screening last birthday",
    "parity": "parity total all children ever born number num how many times given live birth "
    "births",
    "race": "race ethnicity hispanic origin",
    "marital_status": "marital status marstat current",
    "family_income": "family household income annual total",
    "region": "region residence",
    "sample_weight": "sample sampling survey final individual weight finalwgt pweight with six 6 "
    "implied decimals",
    "stratum": "stratum strata sest sample sampling errors design",
    "psu": "psu cluster id number primary sampling unit secu",
    "height_cm": "height ht standing measured comma",
    "weight_kg": "weight wt body measured comma",
    "skinfold_cm": "skinfold skin fold thickness",
}
_NOT_HERS = re.compile(rf"{OTHER_PEOPLE.pattern}|\b(reason|why|members?)\b")
_NOT_BORN = re.compile(r"\b(household|living|under|home|died|ideal|wants?|desired|past|last)\b")
_BOX = re.compile(r".___\w+$")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?[-/.]\w+[-/.]\d{2,4}( .*)?")
_YEAR = re.compile(r"(19|20)\d\d")
_NUMBER = re.compile(r"-?\d*[.,]?\d+")
_MOST_CATEGORIES = 20


class Guess(NamedTuple):
    column: Described
    doubt: str | None
    """Why it may not be the field's column."""


def guess(columns: Sequence[Described]) -> dict[str, Guess]:
    """By field, the likeliest column. A field's own name beats any resemblance."""
    found: dict[str, Guess] = {}
    for column in columns:
        name = next((key for key in _keys(column) if key in BY_NAME), None)
        if name and (name not in found or name == header_key(column.name)):
            found[name] = Guess(column, _contradiction(name, column))
    for column in columns:
        if column.is_id:
            found.setdefault(ID, Guess(column, None))
    # The sure ones first, or a loose resemblance would take another field's column.
    for sure_only in (True, False):
        for name in _PATTERNS:
            taken = {each.column.name for each in found.values()}
            free = [c for c in columns if c.name not in taken] if name not in found else []
            likely = [column for column in free if _resembles(name, column)]
            sure = [column for column in likely if not _other_words(name, column)]
            if sure or (likely and not sure_only):
                found[name] = _choice(name, sure or likely)
    return found


def _choice(name: str, columns: Sequence[Described]) -> Guess:
    first = columns[0]
    others = [c for c in columns[1:] if name != ID and c.on_other_rows <= first.on_other_rows]
    if BY_NAME[name].section is Section.ANTHROPOMETRY:  # height2 is the same, measured again
        again = re.compile(re.escape(first.name) + r"_?[2-9]")
        others = [column for column in others if not again.fullmatch(column.name)]
    rivals = [column.name for column in others if set(column.values) != set(first.values)]
    doubt = None
    if _BOX.search(first.name):
        doubt = f"{first.name} is one box of several. Is an empty box a no?"
    elif _other_words(name, first):
        doubt = f"{first.name} only resembles {name} ({BY_NAME[name].label}). Is it that?"
    elif rivals:
        doubt = f"{first.name} is the first of several that may be {name}."
    return Guess(first, f"{doubt} Or is it {' or '.join(rivals[:5])}?" if rivals else doubt)


def _resembles(name: str, column: Described) -> bool:
    field, wordings = BY_NAME[name], _wordings(column)
    if not any(re.search(_PATTERNS[name], words) for words in wordings):
        return False
    if any(map(_NOT_HERS.search, wordings)) or (
        _BOX.search(column.name) and field.kind is not Kind.YES_NO
    ):
        return False
    return _fits(field, column) and not (name == "parity" and any(map(_NOT_BORN.search, wordings)))


def _other_words(name: str, column: Described) -> set[str]:
    """The words of its label, or else of its name, that the field does not account for."""
    short, _, label = _wordings(column)
    words = set((label or short).split()) - {*_PLAIN.split(), *_WORDS.get(name, "").split()}
    return {word for word in words if not known_unit(BY_NAME[name], word)}


def _contradiction(name: str, column: Described) -> str | None:
    """A column called `pregnant` may be labelled "Ever pregnant"."""
    own = header_key(f"{name} {BY_NAME[name].label}").split("_")
    other = " ".join(_other_words(name, column).difference(own))
    if column.label and any(words.search(other) for words in (_NOT_HERS, OTHER_TIMES, EVENTS)):
        return f"{column.name} is labelled {column.label!r}. Is it {name} ({BY_NAME[name].label})?"
    return None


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
    if _are_dates(values):
        return Kind.DATE
    if all(map(_NUMBER.fullmatch, values)):
        whole = all(code_key(text).lstrip("-").isdecimal() for text in values)
        return Kind.INTEGER if whole else Kind.NUMBER
    return Kind.CATEGORY if len(values) <= _MOST_CATEGORIES else Kind.TEXT


def _are_dates(values: set[str]) -> bool:
    """Some may be a year alone, but a column of nothing else is one of numbers."""
    dated = [written_dates.without_era(text)[0] for text in values if not _YEAR.fullmatch(text)]
    return bool(dated) and all(_DATE.fullmatch(text) or _is_plain_date(text) for text in dated)


def _is_plain_date(text: str) -> bool:
    if _NUMBER.fullmatch(text):
        return False
    found = (written_dates.read(text, calendar) for calendar in CALENDARS.values())
    return any(each and (each.month or 0) <= 13 and "1800" < each.year < "2200" for each in found)


def units_of(field: Field, column: Described) -> list[str]:
    """The units of the field's kind that the name or the label mentions."""
    words = (w for each in _wordings(column) for w in re.sub(r"\bin (?=\w)", "", each).split())
    return list(dict.fromkeys(unit for word in words if (unit := known_unit(field, word))))


def is_sex(column: Described) -> bool:
    return any(
        re.fullmatch(
            r"((respondent|participant) (s )?)?(sex|gender)( of (the )?respondent)?", words
        )
        for words in _wordings(column)
    )


def _keys(column: Described) -> tuple[str, ...]:
    return (header_key(column.name), *column.aliases)


def _wordings(column: Described) -> list[str]:
    """Its name without any group, its whole name, and its label, as words."""
    whole = header_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column.name))
    keys = (column.aliases[-1] if column.aliases else whole, _keys(column)[0])
    label = header_key(re.sub(r"^\W*[A-Za-z]{0,2}\d+[a-z]?[.):] ", "", column.label))
    return [key.replace("_", " ") for key in (*keys, label)]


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
    if field.kind is Kind.CATEGORY:
        return kind not in (Kind.DATE, Kind.YES_NO)
    # Excel's count of days has five digits, and 19700403 eight. Century months have no day.
    days = (len(text) in (5, 8) for text in values if not is_missing(text))
    return kind is Kind.DATE or (kind is Kind.INTEGER and bool(values) and all(days))
