"""Bring dates to ISO. A timestamp gives the day that is written in it, whatever its time zone."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, timedelta

from reprodb.files.readers.table import EXCEL_EPOCH
from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.unreal_dates import catch_unreal_dates
from reprodb.questionnaire.days import PLACEHOLDERS, latest_today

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
_LAST_YEAR = 2200
_MONTHS_A_YEAR = 12
_BEYOND_CHANCE = 5
"""So many days, all in the first twelve of their months, come by chance once in a hundred."""
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def settle_dates(drafts: Sequence[Draft], date_order: str | None) -> None:
    """Read `03/04/2024` by `date_order`, else by the column's other dates, else by the file's."""
    figures, whole = [], []
    for draft in drafts:
        _drop_times(draft)
        texts = dict(draft.each(draft.open & ~draft.where(r"^(\d{4}-\d\d-\d\d)?$")))
        serials = _settle_serials(draft, texts)
        whole.append(serials | _iso_days(draft))
        for index, text in texts.items():
            if day := _spelled_out(draft, text):
                draft.settle(index, day.isoformat())
        figures.append({at: found for at, text in texts.items() if (found := _readings(text))})
    in_file = _orders(reading for column in figures for reading in column.values())
    for draft, readings, days in zip(drafts, figures, whole, strict=True):
        _catch_swapped(draft, days, readings, date_order)
        orders = [date_order] if date_order else _orders(readings.values())
        if len(orders) > 1 and in_file:
            orders = in_file
        _settle_figures(draft, readings, orders)
    catch_unreal_dates(drafts)


def _drop_times(draft: Draft) -> None:
    """A million timestamps are a few thousand days."""
    if (timed := draft.where(_TIME)).any():
        draft.substitute(timed, _TIME, "")
        if draft.open.all():
            days = draft.texts.dictionary_encode()
            codes = days.indices.to_numpy()[draft.column.codes]
            draft.column = replace(draft.column, texts=days.dictionary, codes=codes)
            draft.texts, draft.open = days.dictionary, draft.open[: len(days.dictionary)]


def _settle_serials(draft: Draft, texts: dict[int, str]) -> dict[int, date]:
    """Days since 1900 or 1904, as a spreadsheet shows a date that has lost its format."""
    counts = {at: int(match[1]) for at, text in texts.items() if (match := _SERIAL.fullmatch(text))}
    # SPSS, Stata and SAS count from other days, and 1975 or 9999 alone is a year or a code.
    days = {
        at: n
        for at, n in counts.items()
        if n > _LAST_YEAR and not re.fullmatch("9+.|8+|7+", str(n))
    }
    if draft.table.format not in ("text", "workbook") or max(days.values(), default=0) < 10_000:
        return {}
    epoch = draft.table.epoch
    found = {index: epoch + timedelta(count) for index, count in days.items()}
    for index, day in found.items():
        draft.settle(index, day.isoformat())
    first = next(iter(days))
    system = "" if epoch == EXCEL_EPOCH else f", which this workbook counts from {epoch.year}"
    draft.notes.append(
        f"{draft.header}: numbers were read as Excel's dates{system}, so that {days[first]} is "
        f"{found[first]}."
    )
    return found


def _iso_days(draft: Draft) -> dict[int, date]:
    """Those of a column that also has dates in figures. In any other they do not matter."""
    if not draft.where(r"^\d\d?[-/. ]").any():
        return {}
    texts = draft.each(draft.where(r"^\d{4}-\d\d-\d\d$"))
    return {index: day for index, text in texts if (day := _day(*text.split("-")))}


def _catch_swapped(
    draft: Draft, days: dict[int, date], figures: dict[int, dict[str, date]], stated: str | None
) -> None:
    """Typed into a month-first Excel, 04/03/1971 becomes 3 April, while 25/11/1968 stays text.

    So the sign is a column whose real dates, `days`, could all be read the other way round, and
    whose texts could not. A CSV file made from such a sheet has the real ones in ISO.
    """
    orders = [order for order in _orders(figures.values()) if order != "ymd"]
    real = {at: day for at, day in days.items() if day not in PLACEHOLDERS}
    swappable = {at: d for at, d in real.items() if d.month != d.day <= _MONTHS_A_YEAR}
    if len(orders) != 1 or not swappable:
        return
    early = all(day.day <= _MONTHS_A_YEAR for day in real.values())
    late = all(reading[orders[0]].day > _MONTHS_A_YEAR for reading in figures.values())
    many = len(set(swappable.values())) >= _BEYOND_CHANCE
    in_workbook = draft.table.format == "workbook"
    # Where two clerks' computers differed, some real dates are right, but no text is early.
    partly = late and len(figures) >= 2 * _BEYOND_CHANCE
    if not ((early and (many or (late and in_workbook))) or (partly and in_workbook)):
        return
    index, day = next(iter(swappable.items()))
    swapped = {at: date(each.year, each.day, each.month) for at, each in swappable.items()}
    sure = early and late and many
    if sure and stated == orders[0]:
        for at, each in swapped.items():
            draft.settle(at, each.isoformat())
        draft.notes.append(
            f"{draft.header}: the dates that a spreadsheet took the other way round were read "
            f"{_ORDER_WORDS[stated]}, so that its {day} is {swapped[index]}."
        )
        return
    text = draft.texts[next(iter(figures))].as_py()
    remedy = "Check them against the forms, and write every date as YYYY-MM-DD."
    if sure:
        remedy += f" Or, if all were typed alike, --date-order {orders[0]} swaps them back."
    draft.doubt(
        index,
        f"some dates, such as {text!r}, stayed text, so a spreadsheet may have swapped the day and "
        f"month of the others: {day} may be {swapped[index]}. {remedy}",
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
    number, this_year = int(year), latest_today().year
    if len(year) == 2:
        number = this_year - (this_year - number) % 100
    try:
        return date(number, int(month), int(day))
    except ValueError:
        return None
