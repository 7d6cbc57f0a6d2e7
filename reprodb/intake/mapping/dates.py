"""Bring dates to ISO. A timestamp gives the day that is written in it, whatever its time zone."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta

from reprodb.files.readers.options import ReadOptions
from reprodb.files.readers.table import EXCEL_EPOCH
from reprodb.intake.mapping.date_columns import DateColumn
from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.unreal_dates import NOT_A_DATE, catch_unreal_dates
from reprodb.questionnaire import calendars, digits, written_dates
from reprodb.questionnaire.calendars import GREGORIAN, Calendar
from reprodb.questionnaire.days import PLACEHOLDERS, YEAR_APART
from reprodb.questionnaire.field import Kind
from reprodb.questionnaire.written_dates import Written

_TIME = (
    r"(?i)(T|,? +(at +)?|:)\d\d?:\d\d(:\d\d([.,]\d+)?)?"
    r"\s*([ap]\.?m\.?)?\s*([a-z]{1,4})?\s*([-+]\d\d:?(\d\d)?)?$"
)
_ISO = r"^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])$"
_FIGURES = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?")
_SERIAL = re.compile(r"([0-9]{4,5})([.,][0-9]+)?")
_YEAR, _COUNT, _CODE = r"^(1[89]|2[01])\d\d$", r"^-?\d{3,5}$", r"^-?(9+.|8+|7+)$"
_LAST_YEAR = 2200
_MONTHS_A_YEAR = 12
_BEYOND_CHANCE = 5
"""So many days, all in the first twelve of their months, come by chance once in a hundred."""
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

_Readings = dict[str, Written]
"""By order, the dates that a text in figures could be."""


def settle_dates(drafts: Sequence[Draft], options: ReadOptions, keyed_in: str) -> None:
    """Read `03/04/2024` by the date order, else by the column's other dates, else by the file's.

    `drafts` are a file's dates and years of birth, and `keyed_in` is the study's calendar.
    """
    stated = options.calendar and calendars.named(options.calendar).name
    every = [DateColumn(draft, _calendar(draft, stated, keyed_in)) for draft in drafts]
    columns = [column for column in every if column.draft.field.kind is Kind.DATE]
    texts = list(map(_texts, columns))
    figures = [
        {at: found for at, text in own.items() if (found := _readings(column, at, text))}
        for column, own in zip(columns, texts, strict=True)
    ]
    in_file = _orders(reading for column in figures for reading in column.values())
    for column, own, readings in zip(columns, texts, figures, strict=True):
        orders = [options.date_order] if options.date_order else _orders(readings.values())
        if len(orders) > 1 and in_file:
            orders = in_file
        days = _iso_days(column.draft) | _settle_serials(column, own)
        _catch_counts(column.draft)
        _settle_plain(column, own, orders)
        _catch_swapped(column, days, readings, options.date_order)
        _settle_figures(column, readings, orders)
        column.note_missing_days()
    catch_unreal_dates([column.draft for column in columns])


def _calendar(draft: Draft, stated: str | None, keyed_in: str) -> Calendar:
    """A team that keys in another calendar has files in both, and Ethiopian dates look alike."""
    name = GREGORIAN if draft.rule.exported else draft.rule.calendar or stated
    calendar = calendars.named(name or GREGORIAN)
    for index, text in draft.each(draft.where(r"\pN")):
        if name == GREGORIAN or (name is None and keyed_in == GREGORIAN):
            break
        if written_dates.without_era(text)[1]:
            continue
        if name is None:
            draft.doubt(
                index,
                f"the study keys its dates in the {calendars.named(keyed_in).title} calendar, and "
                f"{text} does not say which it is in. Give --calendar {keyed_in} or --calendar "
                f"{GREGORIAN}.",
            )
        elif draft.field.kind is not Kind.DATE:
            draft.doubt(
                index,
                f"a year of the {calendar.title} calendar {YEAR_APART} If these are Gregorian, "
                f'say so in a --mapping: birth_year = {{ calendar = "{GREGORIAN}" }}',
            )
        break
    return calendar


def _texts(column: DateColumn) -> dict[int, str]:
    """The texts that need reading, without their times and eras."""
    draft = column.draft
    draft.rewrite(draft.where(r"[^\x00-\x7f]"), digits.plain)
    if dayless := draft.table.dayless.get(draft.header):
        draft.rewrite(draft.open, lambda text: dayless.get(text, text))
    _drop_times(draft)
    wanted = draft.where(".") & ~draft.where(NOT_A_DATE)
    if column.calendar.name == GREGORIAN and not draft.rule.precision:
        wanted &= ~draft.where(_ISO) | draft.where("-02-(29|3.)$|-(04|06|09|11)-31$")
    texts = {}
    for index, text in draft.each(wanted):
        texts[index], era = written_dates.without_era(text)
        if era:
            column.eras[index] = era
    return texts


def _drop_times(draft: Draft) -> None:
    """A million timestamps are a few thousand days."""
    if (timed := draft.where(_TIME)).any():
        draft.substitute(timed, _TIME, "")
        if draft.open.all():
            days = draft.texts.dictionary_encode()
            codes = days.indices.to_numpy()[draft.column.codes]
            draft.column = replace(draft.column, texts=days.dictionary, codes=codes)
            draft.texts, draft.open = days.dictionary, draft.open[: len(days.dictionary)]


def _settle_serials(column: DateColumn, texts: dict[int, str]) -> dict[int, date]:
    """Days since 1900 or 1904, as a spreadsheet shows a date that has lost its format."""
    draft = column.draft
    counts = {at: int(match[1]) for at, text in texts.items() if (match := _SERIAL.fullmatch(text))}
    # SPSS, Stata and SAS count from other days, and 1975 or 9999 alone is a year or a code.
    days = {at: n for at, n in counts.items() if n > _LAST_YEAR and not re.match(_CODE, str(n))}
    if draft.table.format not in ("text", "workbook") or max(days.values(), default=0) < 10_000:
        return {}
    epoch = draft.table.epoch
    found = {index: epoch + timedelta(count) for index, count in days.items()}
    for index, day in found.items():
        column.settle(index, _parts(day))
    if min(days.values()) < 2 * _LAST_YEAR:
        _refuse_years(draft)
    first = next(iter(days))
    system = "" if epoch == EXCEL_EPOCH else f", which this workbook counts from {epoch.year}"
    draft.notes.append(
        f"{draft.header}: numbers were read as Excel's dates{system}, so that {days[first]} is "
        f"{found[first]}."
    )
    return found


def _catch_counts(draft: Draft) -> None:
    """Among counts of days or of months, 1972 is one more of them, and no year."""
    years = draft.where(_YEAR)
    if (draft.where(_COUNT) & ~years & ~draft.where(_CODE)).sum() > years.sum():
        _refuse_years(draft)


def _refuse_years(draft: Draft) -> None:
    for index, text in draft.each(draft.where(_YEAR)):
        why = "may be a year, or a count like the column's other numbers"
        draft.refuse(index, f"{text} {why}. Write the dates as YYYY-MM-DD.")


def _settle_plain(column: DateColumn, texts: dict[int, str], orders: list[str]) -> None:
    """Those that start with their year, name their month or lack a part, and have one reading."""
    possible = [order for order in orders if order != "ymd"]
    order = possible[0] if len(possible) == 1 else None
    for index, text in texts.items():
        calendar = column.eras.get(index, column.calendar)
        if not column.draft.open[index]:
            continue
        if written := written_dates.read(text, calendar, order):
            column.settle(index, written)
        elif written_dates.read(text, calendars.named(GREGORIAN)):
            # A spreadsheet shows 12/03/2015 as 12-Mar-15, whichever calendar was meant.
            column.draft.refuse(
                index,
                f"{column.draft.texts[index]} names a month that the {calendar.title} calendar "
                "lacks. Write it in figures, with AD after it if it is Gregorian.",
            )


def _iso_days(draft: Draft) -> dict[int, date]:
    """Those of a column that also has dates in figures. In any other they do not matter."""
    days: dict[int, date] = {}
    for index, text in draft.each(draft.where(_ISO)) if draft.where(r"^\d\d?[-/. ]").any() else ():
        with suppress(ValueError):
            days[index] = date.fromisoformat(text)
    return days


def _catch_swapped(
    column: DateColumn, days: dict[int, date], figures: dict[int, _Readings], stated: str | None
) -> None:
    """Typed into a month-first Excel, 04/03/1971 becomes 3 April, while 25/11/1968 stays text.

    So the sign is a column whose real dates, `days`, could all be read the other way round, and
    whose texts could not. A CSV file made from such a sheet has the real ones in ISO.
    """
    draft = column.draft
    orders = [order for order in _orders(figures.values()) if order != "ymd"]
    real = {at: day for at, day in days.items() if day not in PLACEHOLDERS}
    swappable = {at: d for at, d in real.items() if d.month != d.day <= _MONTHS_A_YEAR}
    if len(orders) != 1 or not swappable:
        return
    early = all(day.day <= _MONTHS_A_YEAR for day in real.values())
    late = all((reading[orders[0]].day or 0) > _MONTHS_A_YEAR for reading in figures.values())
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
            column.settle(at, _parts(each))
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


def _parts(day: date) -> Written:
    return Written(f"{day.year:04d}", day.month, day.day)


def _readings(column: DateColumn, index: int, text: str) -> _Readings:
    if not (match := _FIGURES.fullmatch(text)):
        return {}
    first, _, second, third = match.groups()
    parts = {"dmy": (third, second, first), "mdy": (third, first, second)}
    if len(first) == len(third) == 2:
        parts["ymd"] = (first, second, third)
    days = {order: Written(y, int(m), int(d)) for order, (y, m, d) in parts.items()}
    return {order: day for order, day in days.items() if column.exists(index, day)}


def _orders(readings: Iterable[_Readings]) -> list[str]:
    """The orders in which every one of these is a date."""
    orders = list(_ORDER_WORDS)
    for reading in readings:
        orders = [order for order in orders if order in reading]
    return orders


def _settle_figures(column: DateColumn, readings: dict[int, _Readings], orders: list[str]) -> None:
    draft = column.draft
    # Hardly anyone writes 24/03/25 for 25 March 2024, though some write 24-03-25, and in Nepal
    # the year does come first.
    year_first = column.calendar.name == "bikram_sambat" or draft.where(r"^\d\d-\d\d-\d\d$").any()
    if len(orders) > 1 and not year_first:
        orders = [order for order in orders if order != "ymd"]
    for index, reading in readings.items():
        text = draft.texts[index].as_py()
        days = {order: reading[order] for order in orders or reading if order in reading}
        if not days:
            draft.refuse(index, f"{text!r} is not a date with the {_ORDER_WORDS[orders[0]]}.")
            continue
        if not orders or len(set(days.values())) > 1:
            spans = (column.span(index, day).shown(column.calendar) for day in days.values())
            cause = (
                f"{text!r} is ambiguous: it may be {' or '.join(spans)}."
                if orders
                else "some dates have the day first, and some the month."
            )
            choices = " or ".join(f"--date-order {order}" for order in orders or ("dmy", "mdy"))
            draft.doubt(index, f"{cause} Give {choices}.")
        column.settle(index, next(iter(days.values())))
