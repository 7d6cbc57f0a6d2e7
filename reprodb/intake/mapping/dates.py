"""Bring dates to ISO. A timestamp gives the day that is written in it, whatever its time zone."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from reprodb.intake.mapping.draft import Draft

_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_TIME = (
    r"(?i)(T|,? +(at +)?|:)\d\d?:\d\d(:\d\d([.,]\d+)?)?"
    r"\s*([ap]\.?m\.?)?\s*([a-z]{1,4})?\s*([-+]\d\d:?(\d\d)?)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?)[.日]?")
_FIGURES = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_NOISE = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\bof\b")
_SERIAL = re.compile(r"([0-9]{4,5})([.,][0-9]+)?")
_EXCEL_EPOCH = date(1899, 12, 30)
_LAST_YEAR = 2200
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def settle_dates(drafts: Sequence[Draft], date_order: str | None) -> None:
    """Read `03/04/2024` by `date_order`, else by the column's other dates, else by the file's."""
    figures = []
    for draft in drafts:
        _drop_times(draft)
        texts = dict(draft.each(draft.open & ~draft.where(r"^(\d{4}-\d\d-\d\d)?$")))
        _settle_serials(draft, texts)
        for index, text in texts.items():
            if day := _spelled_out(draft, text):
                draft.settle(index, day.isoformat())
        figures.append({at: found for at, text in texts.items() if (found := _readings(text))})
    in_file = _orders(reading for column in figures for reading in column.values())
    for draft, readings in zip(drafts, figures, strict=True):
        orders = [date_order] if date_order else _orders(readings.values())
        if len(orders) > 1 and in_file:
            orders = in_file
        _settle_figures(draft, readings, orders)


def _drop_times(draft: Draft) -> None:
    """A million timestamps are a few thousand days."""
    if (timed := draft.where(_TIME)).any():
        draft.substitute(timed, _TIME, "")
        if draft.open.all():
            days = draft.texts.dictionary_encode()
            codes = days.indices.to_numpy()[draft.column.codes]
            draft.column = replace(draft.column, texts=days.dictionary, codes=codes)
            draft.texts, draft.open = days.dictionary, draft.open[: len(days.dictionary)]


def _settle_serials(draft: Draft, texts: dict[int, str]) -> None:
    """Days since 1900, as a spreadsheet shows a date that has lost its format."""
    counts = {at: int(match[1]) for at, text in texts.items() if (match := _SERIAL.fullmatch(text))}
    # SPSS, Stata and SAS count from other days, and 1975 or 9999 alone is a year or a code.
    days = {
        at: n
        for at, n in counts.items()
        if n > _LAST_YEAR and not re.fullmatch("9+.|8+|7+", str(n))
    }
    if draft.table.format in ("text", "workbook") and max(days.values(), default=0) >= 10_000:
        for index, count in days.items():
            draft.settle(index, (_EXCEL_EPOCH + timedelta(count)).isoformat())
        example = next(iter(days.values()))
        draft.notes.append(
            f"{draft.header}: numbers were read as Excel's dates, so that {example} is "
            f"{_EXCEL_EPOCH + timedelta(example)}."
        )


def _spelled_out(draft: Draft, text: str) -> date | None:
    """A date that starts with its year or names its month, and so has only one reading."""
    if match := _YEAR_FIRST.fullmatch(text):
        return _day(*match.groups())
    parts = re.findall(r"\d+|[^\W\d_]+", _NOISE.sub("", text.casefold()))
    words = [part for part in parts if not part.isdecimal()]
    if len(parts) != 3 or len(words) != 1 or len(words[0]) < 3:
        return None
    month = next((n for n, name in enumerate(_MONTHS, 1) if name.startswith(words[0])), 0)
    day, year = (part for part in parts if part.isdecimal())
    if len(day) == 4:
        day, year = year, day
    if (found := _day(year, str(month), day)) and len(year) == 2:
        _note_century(draft, text, found)
    return found


def _readings(text: str) -> dict[str, date]:
    """By order, the dates that a text in figures could be."""
    if not (match := _FIGURES.fullmatch(text)):
        return {}
    first, _, second, third = match.groups()
    days = {"dmy": _day(third, second, first), "mdy": _day(third, first, second)}
    if len(third) == 2:
        days["ymd"] = _day(first, second, third)
    return {order: day for order, day in days.items() if day}


def _orders(readings: Iterable[dict[str, date]]) -> list[str]:
    """The orders in which every one of these is a date."""
    orders = list(_ORDER_WORDS)
    for reading in readings:
        orders = [order for order in orders if order in reading]
    return orders


def _settle_figures(draft: Draft, readings: dict[int, dict[str, date]], orders: list[str]) -> None:
    # Hardly anyone writes 24/03/25 for 25 March 2024, though some write 24-03-25.
    if len(orders) > 1 and not draft.where(r"^\d\d-\d\d-\d\d$").any():
        orders = [order for order in orders if order != "ymd"]
    for index, reading in readings.items():
        text = draft.texts[index].as_py()
        days = {order: reading[order] for order in orders or reading if order in reading}
        if not days:
            draft.refuse(index, f"{text!r} is not a date with the {_ORDER_WORDS[orders[0]]}.")
            continue
        if not orders or len(set(days.values())) > 1:
            cause = (
                f"{text!r} is ambiguous: it may be {' or '.join(map(str, days.values()))}."
                if orders
                else "some dates have the day first, and some the month."
            )
            choices = " or ".join(f"--date-order {order}" for order in orders or ("dmy", "mdy"))
            draft.doubt(index, f"{cause} Give {choices}.")
        draft.settle(index, (day := next(iter(days.values()))).isoformat())
        if not re.search(r"\d{4}", text):
            _note_century(draft, text, day)


def _note_century(draft: Draft, text: str, day: date) -> None:
    start = f"{draft.header}: a two-digit year was read as the latest that is not in the future"
    if not any(note.startswith(start) for note in draft.notes):
        draft.notes.append(f"{start}, so that {text} is {day}.")


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    number, this_year = int(year), datetime.now(UTC).year
    if len(year) == 2:
        number = this_year - (this_year - number) % 100
    try:
        return date(number, int(month), int(day))
    except ValueError:
        return None
