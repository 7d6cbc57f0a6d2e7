"""Translate codes: the mapping's first, then the file's own labels and missing values."""

import re

from reprodb.intake.mapping import labels
from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.rules import Rule, code_key
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.parsing import is_missing, spelling

_DIGITS = re.compile(r"-?[0-9]+")


def decode(draft: Draft) -> None:
    rule, field, labelled = draft.rule, draft.field, draft.column.value_labels
    declared = draft.table.missing.get(draft.header, frozenset())
    if not (rule.codes or rule.missing or rule.otherwise is not None or labelled or declared):
        return
    for index, text in draft.each():
        label = labelled.get(text, "")
        if (answer := mapped(rule, text, label)) is not None:
            draft.settle(index, answer)
        elif text in declared:
            draft.settle(index, declared_reason(field, label))
        elif is_missing(text):
            continue
        elif rule.otherwise is not None:
            draft.settle(index, labels.missing_reason(label) or rule.otherwise)
        elif _lacks_code(field, rule, label or text):
            draft.refuse(
                index, f"{text!r} is not among the mapping's codes for {field.name}. Add it."
            )
        elif label:
            _by_label(draft, index, text, label)


def mapped(rule: Rule, text: str, label: str) -> str | None:
    """The answer that a mapping gives to a cell, by its code or else by its label."""
    for key in map(code_key, (text, label) if label else (text,)):
        for answers in (rule.missing or {}, rule.codes):
            if key in answers:
                return answers[key]
    return None


def declared_reason(field: Field, label: str) -> str:
    return (labels.missing_reason(label) or "") if field.takes_missing_reason else ""


def check_yes_no(draft: Draft) -> None:
    """1 is yes beside 0. Beside 2 or 5, it is yes in some surveys and no in others."""
    found = {code_key(text): index for index, text in draft.each()}
    others = sorted((key for key in found.keys() - {"0", "1"} if _DIGITS.fullmatch(key)), key=float)
    if "1" in found and "0" not in found and others:
        other = others[0]
        draft.doubt(
            found[other],
            f"the column is coded 1 and {other}, and which is yes is ambiguous. Say in a "
            f'--mapping: {draft.field.name} = {{ codes = {{ 1 = "yes", {other} = "no" }} }}',
        )
        for index, text in draft.each():
            if code_key(text) == other:
                draft.settle(index, "")
    for index, text in draft.each():
        if code_key(text) in others:
            draft.refuse(
                index, f"{text!r} is not yes or no. If it is a code, give it in a --mapping."
            )
        elif code_key(text) in ("0", "1"):
            draft.settle(index, code_key(text))


def _lacks_code(field: Field, rule: Rule, text: str) -> bool:
    """Once a mapping gives codes for a choice, a cell must be one of them or a choice itself."""
    real = any(not is_missing(answer) for answer in rule.codes.values())
    if not real or labels.missing_reason(text) is not None:
        return False
    if field.kind is Kind.YES_NO:
        return bool(_DIGITS.fullmatch(code_key(text)))
    return field.kind is Kind.CATEGORY and spelling(text) not in map(spelling, field.categories)


def _by_label(draft: Draft, index: int, code: str, label: str) -> None:
    answer = labels.meaning(draft.field, code, label)
    if answer is None:
        if draft.field.kind is Kind.DATE or (draft.field.numeric and draft.rule.missing == {}):
            return
        draft.refuse(
            index,
            f"{code} is labelled {label!r}. Say what that is as {draft.field.name}, under codes "
            "or missing in a --mapping.",
        )
    elif answer != code:
        draft.settle(index, answer)
