"""Keep a form's calculations from making anything of a day that nobody gave.

Rules read a date without its day as its first day, as ODK's do. So the form is worked out again
with the last day, and a calculated answer that then differs is not known.
"""

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress

from reprodb.questionnaire import converting
from reprodb.questionnaire.ages import AGE_FIELDS
from reprodb.questionnaire.field import BLANK, Answer, Kind
from reprodb.questionnaire.items import Item
from reprodb.questionnaire.parsing import BadAnswerError, parse
from reprodb.questionnaire.spans import DAY, Span, is_partial

_MOST_TRIALS = 8


def settled(
    items: Iterable[Item],
    edited: Collection[str],
    refill: Callable[[Mapping[str, Answer]], Mapping[str, Item]],
) -> dict[str, Answer]:
    """The answers to store in place of those calculated. `refill` tries the form with some others.

    A calculated date becomes the span that it may be. Anything else becomes a blank, unless the
    form itself asks only for the month or the year: its author then meant the first day, as a
    tablet has it. Her age is left to her two dates wherever she has both.
    """
    answered = {item.key: item for item in items if item.field and item.answer.value is not None}
    partial = [item for item in answered.values() if _is_open(item)]
    calculated = [item for item in answered.values() if partial and _is_calculated(item)]
    if not calculated:
        return {}
    dated = answered.keys() >= set(AGE_FIELDS[1:])
    found = {}
    # One at a time, since two that moved together could hide each other.
    for moved in [[each] for each in partial] if len(partial) <= _MOST_TRIALS else [partial]:
        lasts = {each.key: Answer(Span.of(each.answer.value).last.isoformat()) for each in moved}
        other = refill(dict.fromkeys((item.key for item in calculated), BLANK) | lasts)
        meant = all(each.field and each.field.precision != DAY for each in moved)
        moves = any(each.key in edited for each in moved)
        for item in calculated:
            if (again := other.get(item.key)) and again.computed == item.computed:
                continue
            if again and (span := _between(item, again.answer)):
                found[item.key] = span
            elif (item.key == "age" and dated) if meant else (moves or not _was_given(item)):
                found[item.key] = BLANK
    return found


def _is_open(item: Item) -> bool:
    is_date = item.field is not None and item.field.kind is Kind.DATE
    return is_date and not item.question.calculation and is_partial(item.answer.value)


def _is_calculated(item: Item) -> bool:
    """An answer that differs from the form's own was given by someone, and stands."""
    if not item.field or not item.question.calculation or item.question.unsteady:
        return False
    return converting.agrees(item.field, item.answer, item.computed)


def _was_given(item: Item) -> bool:
    """Whoever gave it may have known more than the date says. It stands until that is edited."""
    return item.given != BLANK and not item.filled.outdates(item)


def _between(item: Item, other: Answer) -> Answer | None:
    """A calculated date and what else it may be, as one answer, if they are within a year."""
    if item.field and item.field.kind is Kind.DATE and other.value:
        days = sorted(Span.of(answer.value).first for answer in (item.answer, other))
        with suppress(BadAnswerError):
            return parse(item.field, str(Span(*days)))
    return None
