"""Read a form's choices: by name or by label, and several in one cell or one to a column."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pyarrow as pa

from reprodb.files.columns import Column, narrow
from reprodb.intake.mapping import codes
from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.rules import code_key
from reprodb.plain_text import from_spreadsheet
from reprodb.questionnaire.field import MISSING_REASONS, Field
from reprodb.questionnaire.form import read_answer
from reprodb.questionnaire.parsing import BadAnswerError, is_missing, spelling
from reprodb.questionnaire.questions import Question

_TICKED = {"1", "yes", "y", "true", "t", "x", "checked", "selected"}
_UNTICKED = {"0", "no", "n", "false", "f", "unchecked"}
_WORD = re.compile(r"[^\s,;]+")


def decode(draft: Draft, question: Question | None) -> None:
    """A name comes before a label that is spelled like it, and the mapping before both."""
    rule, labelled = draft.rule, draft.column.value_labels
    for index, text in draft.each() if rule.cells else ():
        if (code := rule.cells.get(text) or rule.cells.get(from_spreadsheet(text))) is not None:
            draft.settle(index, code)
    if not question or not question.codes or rule.exported or rule.otherwise is not None:
        return
    known, declared = _wordings(draft.field, question), draft.table.missing.get(draft.header, ())
    for index, text in draft.each():
        label = labelled.get(text, "")
        if text in declared or codes.mapped(rule, text, label) is not None:
            continue
        said = label or from_spreadsheet(text)
        meant = list(_several(said, known)) if draft.field.options else [known.get(spelling(said))]
        if alike := next((each for each in meant if each and len(each) > 1), None):
            names = " and ".join(sorted(alike))
            draft.refuse(index, f"{said!r} is the label of {names}. Give the choice's name.")
        elif meant and all(meant):
            draft.settle(index, " ".join(code for each in meant for code in each or ()))


def _wordings(field: Field, question: Question) -> dict[str, set[str]]:
    """By spelling, the choices that a text can mean."""
    known: dict[str, set[str]] = defaultdict(set)
    for code, label in question.choices:
        for language in label.parts:
            words = label.plain(language)
            known[spelling(" ".join(_WORD.findall(words)) if field.options else words)].add(code)
    names = (*field.categories, *field.options, *question.codes)
    return {**known, **{spelling(code): {code} for code in names}}


def _several(text: str, known: Mapping[str, set[str]]) -> Iterator[set[str] | None]:
    """Kobo puts only a space between labels, so each is the longest that fits."""
    words, longest = _WORD.findall(text), max(key.count("_") for key in known) + 1
    while words:
        for size in range(min(longest, len(words)), 0, -1):
            if found := known.get(spelling(" ".join(words[:size]))):
                break
        yield found
        del words[:size]


def gathered(whole: Column, field: Field, ticks: Mapping[str, Column]) -> Column:
    """A multiple choice in its plain spelling. With no choice ticked, it was not answered."""
    parts = np.column_stack([whole.codes, *(column.codes for column in ticks.values())])
    distinct, which = np.unique(parts, axis=0, return_inverse=True)
    said = [[c.value_labels.get(t, t) for t in c.texts.to_pylist()] for c in ticks.values()]
    texts, errors = [], {}
    for index, (own, *others) in enumerate(distinct.tolist()):
        texts.append(whole.texts[own].as_py())
        cells = {code: words[at] for code, words, at in zip(ticks, said, others, strict=True)}
        try:
            texts[-1] = _chosen(field, texts[-1], cells, ticks)
        except BadAnswerError as error:
            errors[index] = str(error)
        if own in whole.errors:
            errors[index] = whole.errors[own]
    return replace(
        whole, texts=pa.array(texts, pa.string()), codes=narrow(which.ravel()), errors=errors
    )


def _chosen(field: Field, text: str, cells: Mapping[str, str], ticks: Mapping[str, Column]) -> str:
    answer = read_answer(field, text)
    names = str(answer).split()
    for code, cell in cells.items():
        key, header = code_key(cell), ticks[code].name
        if key not in _TICKED | _UNTICKED and not is_missing(cell):
            raise BadAnswerError(f"{cell!r} in {header} is not yes or no, nor 1 or 0.")
        if names and key in (_UNTICKED if code in names else _TICKED):
            raise BadAnswerError(f"{text!r} disagrees with {cell!r} in {header}. Mend one.")
    if names:
        return str(answer)
    ticked = [code for code, cell in cells.items() if code_key(cell) in _TICKED]
    reasons = [reason for reason in MISSING_REASONS if reason in map(spelling, cells.values())]
    return str(read_answer(field, " ".join(ticked or reasons[:1])))
