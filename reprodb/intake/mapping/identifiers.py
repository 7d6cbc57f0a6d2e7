"""Ids, strata and PSUs are text. Undo only what a program does to a column of whole numbers."""

from decimal import Decimal

from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.null_words import blank_words

_BLANK = r"(?i)^(|\.|na|n/a|#n/a|nan|null|none|<na>|\\n)$"
_EXPONENT = r"^[1-9](\.\d+)?[eE]\+\d\d$"
_EXACT_DIGITS = 15


def settle_identifiers(draft: Draft) -> None:
    """`1017.0` is 1017 and `NA` is blank, if all else is whole numbers. `001017` always stays."""
    whole = draft.where(r"^\d+$")
    if whole.all():
        return
    exponents = draft.where(_EXPONENT)
    for index, text in draft.each(exponents):
        # R writes 1e+05 only where it is exact. Excel writes 1.23457E+11 where it is not.
        number = Decimal(text)
        if "e" in text and number == int(number) and number.adjusted() < _EXACT_DIGITS:
            draft.settle(index, str(int(number)))
        else:
            draft.refuse(
                index,
                f"{text} is a long number that may have lost digits. Save the column as text, "
                "from the original.",
            )
    pointed, blank = draft.where(r"^\d+\.0+$"), draft.where(_BLANK)
    numbers = whole | pointed | exponents
    if not draft.rule.exported and numbers.any() and (numbers | blank | ~draft.open).all():
        draft.substitute(pointed, r"\.0+$", "")
        if draft.rule.missing != {}:
            blank_words(draft, blank)
