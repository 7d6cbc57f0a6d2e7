"""Refuse a file's dates that are in the future, in another calendar, or stand for no date."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date

import numpy as np
import pyarrow.compute as pc

from reprodb.intake.mapping import codes
from reprodb.intake.mapping.draft import Draft
from reprodb.questionnaire import days
from reprodb.questionnaire.spans import Span

_NEAR_BIRTHS, _NEAR_EVENTS, _APART = 10 * 366, 2 * 366, 20 * 366
_ENOUGH = 5
_NO_DATE = r"^(0000|0001|1582|1753|999\d|8888|7777)(-|$)|^1900-01-00$"
_ZERO = r"^(0|00:00:00|0+[-/.]0+[-/.]0+|(0?0[-/.]0?1|0?1[-/.]0?0)[-/.]1900|9+[-/.]99[-/.]9+)$"
NOT_A_DATE = f"{_NO_DATE}|{_ZERO}"
_THIRTEENTH_MONTH = r"^\d{4}[-/.]13([-/.]0?[1-6])?$"


def catch_unreal_dates(drafts: Sequence[Draft]) -> None:
    """`drafts` are a file's dates, once each has been brought to ISO."""
    found = [_days(draft) for draft in drafts]
    events = {
        day
        for draft, own in zip(drafts, found, strict=True)
        if days.has_happened(draft.field) and draft.field.name != "birth_date"
        for day in own
    }
    for draft, own in zip(drafts, found, strict=True):
        for day in [day for day in own if _is_listed(draft, day, own[day])]:
            del own[day]
        _catch_zeros(draft)
        _catch_thirteenth_month(draft)
        for day in own.keys() & (days.PLACEHOLDERS | days.EPOCHS):
            if _is_placeholder(draft, day, own, events):
                fault, remedy = _no_date(day)
                _refuse(draft, own.pop(day), fault, f"{remedy} (or, if real, missing = [])")
        if days.has_happened(draft.field):
            for first, indices in _days(draft, partial=True).items():
                own.setdefault(first, []).extend(indices)
            _catch_future(draft, own)


def _days(draft: Draft, *, partial: bool = False) -> dict[date, list[int]]:
    """The indices of the texts that spell each day, or of the partial dates that begin on it."""
    column = draft.finish()
    found: dict[date, list[int]] = {}
    whole = pc.equal(pc.utf8_length(column.texts), len("1972-03-04")).to_numpy(zero_copy_only=False)
    indices = np.flatnonzero(whole != partial)
    for index, text in zip(indices.tolist(), column.texts.take(indices).to_pylist(), strict=True):
        with suppress(ValueError):
            if index not in column.errors:
                day = Span.of(text).first if partial else date.fromisoformat(text)
                found.setdefault(day, []).append(index)
    return found


def _is_listed(draft: Draft, day: date, indices: Sequence[int]) -> bool:
    """A mapping's missing = ["1900-01-01"] holds however the file spells that day."""
    if not draft.rule.missing or (answer := codes.mapped(draft.rule, str(day), "")) is None:
        return False
    for index in indices:
        draft.settle(index, answer)
    return True


def _catch_zeros(draft: Draft) -> None:
    """These are impossible anyway. What the user needs is the remedy."""
    finished = draft.finish().texts
    zeros = [index for index, _ in draft.each(draft.where(_ZERO))]
    far = pc.match_substring_regex(finished, _NO_DATE).to_numpy(zero_copy_only=False)
    for index in (*zeros, *np.flatnonzero(far).tolist()):
        _refuse(draft, [index], *_no_date(finished[index].as_py()))


def _is_placeholder(
    draft: Draft, day: date, own: Mapping[date, Sequence[int]], events: set[date]
) -> bool:
    """A day that programs write for no date is real only among others of its time."""
    if draft.rule.missing == {}:
        return False
    birth, common = draft.field.name == "birth_date", days.has_happened(draft.field)
    others = (events if common and not birth else own.keys()) - days.PLACEHOLDERS - days.EPOCHS
    gap = min((abs((other - day).days) for other in others), default=_APART + 1)
    if days.may_be_placeholder(draft.field, day):
        if gap > (_NEAR_BIRTHS if birth else _NEAR_EVENTS):
            return True
    elif len(others) >= _ENOUGH and gap > _APART:
        return True
    count = int(np.isin(draft.column.codes, own[day]).sum())
    if day in days.PLACEHOLDERS or count > max(2, len(draft.column.codes) // 50):
        draft.notes.append(
            f"{draft.header}: {day}, in {count:,} row(s), was read as a date. If it stands for no "
            f'date, say so in a --mapping: missing = ["{day}"]'
        )
    return False


def _catch_future(draft: Draft, own: Mapping[date, Sequence[int]]) -> None:
    """One such date is a slip. If most are, the others too are in a calendar that runs ahead."""
    today = days.latest_today()
    ahead = [day for day in own if day > today and day.year < 7000]
    texts = draft.finish().texts
    for index in (index for day in ahead for index in own[day]):
        fault = f"{texts[index]} is in the future."
        _refuse(draft, [index], fault, f"Correct it. {days.FILE_CALENDAR}")
    if len(ahead) > max(len(own) // 2, 1) and not draft.rule.exported:
        draft.doubt(
            own[ahead[0]][0],
            "most of the dates are in the future, as those of the Bikram Sambat and Buddhist "
            f"calendars seem. {days.FILE_CALENDAR} If they are right, set this computer's clock.",
        )


def _catch_thirteenth_month(draft: Draft) -> None:
    """The only sign of the Ethiopian calendar, whose other days pass for Gregorian ones."""
    for index, text in draft.each(draft.where(_THIRTEENTH_MONTH)):
        draft.doubt(
            index, f"{text} has a 13th month, as the Ethiopian calendar does. {days.FILE_CALENDAR}"
        )


def _refuse(draft: Draft, indices: Sequence[int], fault: str, remedy: str) -> None:
    """An export's date was confirmed when it was keyed, so it gets only a note."""
    if draft.rule.exported:
        draft.notes.append(f"{draft.header}: {fault}")
        return
    for index in indices:
        draft.refuse(index, f"{fault} {remedy}")


def _no_date(day: object) -> tuple[str, str]:
    return (
        f"{day} is what some programs write for no date.",
        f'If it is none, say so in a --mapping: missing = ["{day}"]',
    )
