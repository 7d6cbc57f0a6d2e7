"""Fold in the columns that stand beside a field's own, as an export writes them.

So 80 and `or_more` become `80+`, 13 and 13.47 become `13.47`, and a blank takes its reason, or the
date that has no day.
"""

import math
import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from reprodb.errors import ReprodbError
from reprodb.files.columns import Column, narrow
from reprodb.intake.mapping.matching import Match
from reprodb.questionnaire.field import BOUNDS, MISSING_REASONS, Answer, Kind
from reprodb.questionnaire.parsing import is_missing, spelling

_AGE = re.compile(r"\d{1,3}([.,]\d+)?")


class _ClashError(ReprodbError):
    """A cell and the one beside it cannot both hold."""


def folded(column: Column, match: Match, notes: list[str]) -> Column:
    if bounds := match.bounds:
        column = _paired(column, bounds, _partial if match.field.kind is Kind.DATE else _bound)
    if exact := match.exact:
        differing: list[str] = []
        column = _paired(column, exact, lambda text, word, _: _exact(text, word, differing))
        if differing:
            notes.append(
                f"{exact.name}: exact ages that are not in the year of {match.column.name}, such "
                f"as {differing[0]}, were passed over."
            )
    return _paired(column, match.reasons, _reason) if match.reasons else column


def _bound(text: str, word: str, beside: str) -> str:
    if (mark := spelling(word)) not in BOUNDS:
        raise _ClashError(f"{word!r} in {beside} is not {' or '.join(BOUNDS)}.")
    if is_missing(text):
        raise _ClashError(f"{text!r} cannot have the bound in {beside}. Clear one of them.")
    return str(Answer(text, mark))


def _reason(text: str, word: str, beside: str) -> str:
    if (mark := spelling(word)) not in MISSING_REASONS:
        raise _ClashError(f"{word!r} in {beside} is not {' or '.join(MISSING_REASONS)}.")
    if not is_missing(text):
        raise _ClashError(
            f"{text!r} cannot have the missing reason in {beside}. Clear one of them."
        )
    return mark


def _partial(text: str, word: str, beside: str) -> str:
    if not is_missing(text):
        raise _ClashError(f"{text!r} cannot have the date in {beside} too. Clear one of them.")
    return word


def _exact(text: str, word: str, differing: list[str]) -> str:
    """A survey's own column of that name may come from other dates. Her stated age then stands."""
    figures = word.replace(",", ".")
    if _AGE.fullmatch(word) and spelling(text) in ("", str(math.floor(float(figures)))):
        return f"{figures} exactly"
    if not text.startswith(figures):
        differing.append(f"{word} beside {text or 'a blank'}")
    return text


def _paired(column: Column, beside: Column, fold: Callable[[str, str, str], str]) -> Column:
    """Give `fold` each different pair of a cell and a word beside it, and that word's header."""
    words = [beside.value_labels.get(code, code) for code in beside.texts.to_pylist()]
    places = np.flatnonzero(np.array([_says(word) for word in words], bool)[beside.codes])
    pairs = column.codes[places].astype(np.int64) * len(words) + beside.codes[places]
    distinct, which = np.unique(pairs, return_inverse=True)
    texts, errors, start = [], dict(column.errors), len(column.texts)
    for index, pair in enumerate(distinct.tolist(), start):
        code, word = divmod(pair, len(words))
        texts.append(text := column.texts[code].as_py())
        try:
            if code in errors:
                raise _ClashError(errors[code])
            texts[-1] = fold(text, words[word], beside.name)
        except _ClashError as error:
            errors[index] = str(error)
    renumbered = column.codes.astype(np.int64)
    renumbered[places] = which + start
    together = pa.concat_arrays([column.texts, pa.array(texts, pa.string())])
    return replace(column, texts=together, codes=narrow(renumbered), errors=errors)


def _says(word: str) -> bool:
    return not is_missing(word) or spelling(word) in MISSING_REASONS
