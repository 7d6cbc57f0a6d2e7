"""Translate codes: the mapping's first, then the file's own labels and missing values."""

import math
import re

from reprodb.errors import ReprodbError
from reprodb.intake.mapping import labels
from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.lookup import Lookup, some
from reprodb.intake.mapping.missing_codes import USUAL_CODES
from reprodb.intake.mapping.ranges import span
from reprodb.intake.mapping.rules import Rule, code_key
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.parsing import is_missing, spelling

_DIGITS = re.compile(r"-?[0-9]+")


def decode(draft: Draft) -> None:
    rule, field, labelled = draft.rule, draft.field, draft.column.value_labels
    declared = draft.table.missing.get(draft.header, frozenset())
    if not (rule.codes or rule.missing or rule.otherwise is not None or labelled or declared):
        return
    lookup = Lookup(field, rule, draft.column, declared)
    lookup.check_ranges()
    others, open_ended = [], []
    for index, text in draft.each():
        label = labelled.get(text, "")
        if (key := lookup.key(text)) is not None:
            draft.settle(index, lookup.answers[key])
            if key in rule.codes and key in lookup.ranges and lookup.ranges[key].is_open:
                open_ended.append(text)
        elif text in declared:
            _by_declaration(draft, index, text, label)
        elif is_missing(text):
            continue
        elif rule.otherwise is not None and labels.missing_reason(label) is None:
            draft.settle(index, rule.otherwise)
            others.append(text)
        elif _lacks_code(field, rule, label or text):
            draft.refuse(
                index, f"{text!r} is not among the mapping's codes for {field.name}. Add it."
            )
        elif label:
            _by_label(draft, index, text, label)
    _report_keys(draft, lookup, others)
    _report_catches(draft, lookup, "otherwise", others)
    _report_catches(draft, lookup, "an open range", open_ended)


def mapped(rule: Rule, text: str, label: str) -> str | None:
    """The answer that a mapping gives to a cell by name: by its code, or else by its label."""
    answers = {**rule.codes, **(rule.missing or {})}
    keys = map(code_key, (text, label) if label else (text,))
    return next((answers[key] for key in keys if key in answers), None)


def declared_answer(field: Field, label: str) -> str | None:
    """What a declared missing value is, or None if its label says more than that it is missing."""
    reason = labels.missing_reason(label) if label.strip() else ""
    return reason if reason is None or field.takes_missing_reason else ""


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


def _by_declaration(draft: Draft, index: int, code: str, label: str) -> None:
    if (answer := declared_answer(draft.field, label)) is not None:
        draft.settle(index, answer)
        return
    # Skipping these rows would lose a whole kind of woman, such as those who have yet to start.
    draft.settle(index, "")
    draft.doubt(
        index,
        f"{code} is declared missing, but its label {label!r} may be an answer. "
        + _remedy(draft.field, code, label),
    )


def _by_label(draft: Draft, index: int, code: str, label: str) -> None:
    field = draft.field
    answer = labels.meaning(field, code, label)
    if answer is None:
        if draft.rule.missing == {} and (field.numeric or field.kind is Kind.DATE):
            return
        plain = " If each code is the number itself, give missing = []." if field.numeric else ""
        draft.refuse(index, f"{code} is labelled {label!r}. {_remedy(field, code, label)}{plain}")
    elif answer != code:
        draft.settle(index, answer)


def _remedy(field: Field, code: str, label: str) -> str:
    remedy = f"Say what that is as {field.name}, under codes or missing in a --mapping."
    if field.name == "age_at_menarche" and re.search(r"(?i)\b(not?|never)\b", label):
        remedy += (
            " If her periods have not started, list it under missing, and give the same column to "
            f'periods_started, with codes = {{ "{code}" = "no" }} and otherwise = "yes".'
        )
    return remedy


def _report_keys(draft: Draft, lookup: Lookup, others: list[str]) -> None:
    """A code may be absent from a small file. One that no such file could hold is a mistake."""
    keys = lookup.unmatched()
    if draft.field.kind is Kind.DATE:  # a day may yet match, once the cells are read as dates
        keys = [key for key in keys if not re.fullmatch(r"\d{4}-\d\d-\d\d", key)]
    if not keys or not len(draft.table):
        return
    place = f"{draft.header} of {draft.table.name}"
    typed = draft.table.format != "workbook" and draft.header in draft.table.typed
    if others and (wrong := [key for key in keys if lookup.cannot_match(key, typed=typed)]):
        raise ReprodbError(
            f"In the mapping of {draft.field.name}, {some(wrong)} cannot match {place}, which "
            "holds numbers, and otherwise would take its rows. Give a number, a value label or a "
            'range such as "0-11".'
        )
    took = f" Its otherwise took {some(others)}." if others else ""
    draft.notes.append(
        f"{place}: no cell matches {some(keys)}, in the mapping of {draft.field.name}.{took}"
    )


def _report_catches(draft: Draft, lookup: Lookup, catcher: str, texts: list[str]) -> None:
    """Name what a catch-all took that it was hardly written for."""
    labelled = draft.column.value_labels
    ends = {own.high for own in lookup.ranges.values()}
    odd = []
    for text in texts:
        cell = span(text)
        if text in labelled:
            odd.append(f"{text} ({labelled[text]})")
        elif cell is None or cell.is_range:
            if labels.missing_reason(text) is not None or (
                lookup.ranges and catcher == "otherwise"
            ):
                odd.append(text)
        elif cell.low and re.match(USUAL_CODES, text):
            odd.append(text)
        elif catcher == "otherwise" and math.isfinite(cell.low) and math.floor(cell.low) in ends:
            odd.append(text)  # 11.5, just past "0-11"
    if odd:
        draft.notes.append(
            f"{draft.header}: {catcher} took {some(odd)} as an answer to {draft.field.name}. "
            "List under codes or missing any that means something else."
        )
