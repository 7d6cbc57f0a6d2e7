"""What the label of a code says, in English: a missing reason, yes or no, or a top code."""

import re

from reprodb.questionnaire.field import Field, Kind

_REASONS = {
    "refused": r"refus|declin|prefer not|rather not",
    "dont_know": r"(don.?t|do not|does ?n.?t|does not|can ?not|can.?t) (know|remember|recall)"
    r"|^dk$|^unknown$|not known|not sure|unsure",
    "not_asked": r"not asked|skip|not applicable|inapplicable|not in universe|^niu\b",
    "": r"^missing|not ascertained|no answer|no response|not (stated|reported|answered)",
}
_NUMBERING = re.compile(r"^\W*\d+\W+(?=[a-z])")
_BOUNDS = {
    "{}+": r">=|≥|\+|(or|and) (more|older|over|above|later)",
    "<={}": r"<=|≤|(or|and) (less|fewer|younger|under|below|earlier)",
}


def missing_reason(label: str) -> str | None:
    """A missing reason, "" for missing with no reason given, or None for a real answer."""
    words = _words(label)
    return next((name for name, pattern in _REASONS.items() if re.search(pattern, words)), None)


def meaning(field: Field, code: str, label: str) -> str | None:
    """The answer that a labelled code stands for, or None if the label does not settle it."""
    if field.kind is Kind.CATEGORY:
        return label.strip()
    if (reason := missing_reason(label)) is not None:
        return reason if field.takes_missing_reason else ""
    if field.kind is Kind.YES_NO:
        word = re.match(r"(yes|true|checked)\b|(no|false|unchecked)\b", _words(label))
        return word and ("yes" if word[1] else "no")
    if field.kind is Kind.TEXT:
        return label.strip() if field.takes_missing_reason else code
    if not field.numeric:
        return None
    if numbers := re.findall(r"\d+(?:\.\d+)?", label):
        if numbers != [code] or re.search(r"[<>](?!=)|than|^(under|over)", label.lower()):
            return None  # the code of a band, such as 1 for "15-19"
        bounds = (form for form, pattern in _BOUNDS.items() if re.search(pattern, label.lower()))
        return next(bounds, "{}").format(code)
    return code if code == "0" and re.match(r"none|no\b|zero", _words(label)) else None


def _words(label: str) -> str:
    return _NUMBERING.sub("", " ".join(label.casefold().replace("_", " ").split()))
