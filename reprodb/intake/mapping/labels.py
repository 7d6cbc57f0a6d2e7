"""What the label of a code says: a missing reason, yes or no, or a number, if that is all it says.

"Yes, but don't know when" holds two of these and is neither, so every pattern must take the whole.
"""

import re
import unicodedata

from reprodb.intake.mapping.units import known_unit
from reprodb.questionnaire.field import Field, Kind, Section
from reprodb.questionnaire.parsing import spelling

_SHE = r"(i |she |respondent |participant |r )?"
_TELL = r"( to)?( answer| say| respond| state| disclose| tell)?"
# In English, French, Spanish, Portuguese and German, as `_words` leaves them.
_REASONS = {
    "refused": rf"{_SHE}(refus(ed?|es|al)|declined?|(prefers?|(would )?rather|chose) not){_TELL}"
    r"|(dont|do not|does not|did not) (want|wish) to (answer|say)|ref|rf"
    r"|refus( de repondre)?|(se )?rehus[ao]|recus(a|ou)|(antwort )?verweigert",
    "dont_know": rf"{_SHE}(dont|do not|doesnt|does not|did not|can ?not|cant)"
    r" (know|remember|recall)|dk|dnk|unknown|not (known|sure|remembered)|unsure"
    r"|nsp|ne sai[st] pas|no sabe|no recuerda|nao sabe|weiss nicht",
    "not_asked": r"not asked|((legitimate|logical|valid) )?skip(ped)?|(not |in)applicable|inap"
    r"|does not apply|not in universe|niu|non (applicable|concernee?)|no aplica|nao se aplica",
    "": r"((system|user) )?missing( (data|values?|answer))?|sysmis|blank|na|nr|inconsistent|invalid"
    r"|illegible|no (answer|response|data|information)|non ?response|unanswered|not (ascertained"
    r"|stated|reported|answered|recorded|available|specified|measured|collected|given)"
    r"|manquante?|sans reponse|no (responde|contesta)|sin (dato|respuesta)s?|sem resposta"
    r"|keine angabe",
}
_YES_NO = {"yes": r"yes|y|true|checked|selected", "no": r"no|n|false|unchecked|not selected"}
_NUMBERING = re.compile(r"^\W*(\d+|\.[a-z])\W+(?=[^\W\d])|\(-?\d+\)$|\W*\b(go|skip) to \w.{0,15}$")
_OR = re.compile(r"[/,;()]| or | - ")
_NUMBER = re.compile(r"(?:aged? )?(>=|≥|<=|≤|at least|at most|up to)? ?(-?\d+(?:\.\d+)?)(.*?)\.?")
_AFTER = re.compile(r"\+|\b(?:or|and) \w+")
_BOUNDS = {
    "{}": "",
    "{}+": r">=|≥|\+|at least|(or|and) (more|older|over|above|later|higher|greater|up)",
    "<={}": r"<=|≤|at most|up to|(or|and) (less|fewer|younger|under|below|earlier|lower)",
}
_TIMES = {"year", "years", "yr", "yrs", "old", "of", "age"}
_COUNTED = {
    *("child", "children", "live", "birth", "births", "pregnancy", "pregnancies"),
    *("time", "times", "education", "schooling"),
}


def missing_reason(label: str) -> str | None:
    """A missing reason, "" for missing with no one reason given, or None for a real answer."""
    parts = [part for piece in _OR.split(_words(label)) if (part := _bare(piece))]
    reasons = {_which(_REASONS, part) for part in parts}
    if not reasons or None in reasons:
        return None
    return reasons.pop() if len(reasons) == 1 else ""


def meaning(field: Field, code: str, label: str) -> str | None:
    """The answer that a labelled code stands for, or None if the label does not settle it."""
    if field.kind is Kind.CATEGORY and spelling(label) in map(spelling, field.categories):
        return label.strip()
    if (reason := missing_reason(label)) is not None:
        return reason if field.takes_missing_reason else ""
    if field.kind is Kind.YES_NO:
        return _which(_YES_NO, _bare(_words(label)))
    if field.kind in (Kind.CATEGORY, Kind.TEXT):
        return label.strip() if field.takes_missing_reason else code
    return _number(field, code, label) if field.numeric else None


def _number(field: Field, code: str, label: str) -> str | None:
    """The code itself, perhaps as a top or bottom code, if the label only spells it out."""
    text = " ".join(label.casefold().split())
    if code == "0" and (none := re.fullmatch(r"none|zero|no ([a-z ]+)", _words(label))):
        is_age = "age" in re.findall(r"[a-z]+", f"{field.name} {field.label}".lower())
        return code if not is_age and _are_units(field, none[1] or "") else None
    match = _NUMBER.fullmatch(text)
    if not match or spelling(match[2]) != spelling(code):
        return None  # the code of a band, such as 1 for "15-19", or of something else altogether
    form = _which(_BOUNDS, "".join([match[1] or "", *_AFTER.findall(match[3])]))
    return form.format(code) if form and _are_units(field, _AFTER.sub(" ", match[3])) else None


def _are_units(field: Field, words: str) -> bool:
    """Whether these only name what the field counts or measures."""
    own = set(re.findall(r"\w+", f"{field.name.replace('_', ' ')} {field.unit}".lower()))
    units = _TIMES if field.unit == "years" else _COUNTED
    if field.section is Section.OWN:
        units = _TIMES | _COUNTED | own | {"days", "weeks", "months", "hours"}
    return all(
        word in units or f"{word}s" in units or known_unit(field, word) == field.unit
        for word in words.split()
    )


def _which(patterns: dict[str, str], text: str) -> str | None:
    return next((name for name, pattern in patterns.items() if re.fullmatch(pattern, text)), None)


def _words(label: str) -> str:
    """In small letters, without accents, apostrophes, the code's number or where to go next."""
    folded = unicodedata.normalize("NFKD", re.sub("['`\u00b4\u2018\u2019]", "", label).casefold())
    text = "".join(char for char in folded if not unicodedata.combining(char))
    text = re.sub(r"\b(n/a|d/k)\b", lambda match: match[0][::2], text.replace("_", " "))
    return _NUMBERING.sub("", " ".join(text.split()))


def _bare(text: str) -> str:
    return " ".join(re.findall(r"\w+", text))
