"""A clerk's single keys: `y`, `n`, `r` for refused, `d` for don't know, a digit for a category."""

from reprodb.questionnaire import digits
from reprodb.questionnaire.field import Field, Kind

REASON_KEYS = {"r": "refused", "d": "dont_know"}


def choice_keys(field: Field) -> dict[str, str]:
    """The field's codes by key. Categories that are themselves numbers or letters have none."""
    if field.kind is Kind.YES_NO:
        return {"y": "yes", "n": "no"}
    codes = field.categories or field.options
    if any(name.isdigit() or len(name) == 1 for name in codes):
        return {}
    return {str(number): name for number, name in enumerate(codes, 1)}


def expand(field: Field, typed: str) -> str:
    """What a key stands for at this field. Anything else is returned as it was typed."""
    key = digits.plain(typed).strip().lower()
    if key in (name.lower() for name in field.categories or field.options):
        return typed
    if field.options and key not in REASON_KEYS and (numbered := choice_keys(field)):
        words = typed.replace(",", " ").split()
        if all(digits.plain(word) in numbered for word in words):
            return " ".join(numbered[digits.plain(word)] for word in words)
    keys = choice_keys(field) | (REASON_KEYS if field.takes_missing_reason else {})
    return keys.get(key, typed)
