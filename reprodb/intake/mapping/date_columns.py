"""A column of dates in some calendar, from the parts that its cells are read as to Gregorian."""

from datetime import date

import numpy as np
import pyarrow.compute as pc

from reprodb.intake.mapping.draft import Draft
from reprodb.questionnaire.calendars import GREGORIAN, Calendar
from reprodb.questionnaire.days import FILE_CALENDAR, PLACEHOLDERS, latest_today
from reprodb.questionnaire.spans import DAY, NoSuchDateError, Span
from reprodb.questionnaire.written_dates import Written

_WHOLE, _PARTIAL = r"^\d{4}-\d\d-\d\d$", r"^\d{4}(-\d\d|-\d\d-\d\d/.{10})?$"
_BEYOND_CHANCE = 6
_THIRTEENTH = 13
_PLACEHOLDERS = {Written(str(day.year), day.month, day.day): day for day in PLACEHOLDERS}


class DateColumn:
    """`calendar` is that of each cell that does not name its own."""

    def __init__(self, draft: Draft, calendar: Calendar) -> None:
        self.draft, self.calendar = draft, calendar
        self.eras: dict[int, Calendar] = {}
        self._noted: set[str] = set()

    def span(self, index: int, written: Written) -> Span:
        """Raises `NoSuchDateError`. A far Gregorian day passes, to be named as no date."""
        calendar, year = self.eras.get(index, self.calendar), int(written.year)
        if len(written.year) == 2:
            this_year = calendar.locate(latest_today())[0]
            year = this_year - (this_year - year) % 100
        if day := _PLACEHOLDERS.get(written):  # it is no more real in another calendar
            return Span(day, day)
        if calendar.name == GREGORIAN and written.month and written.day:
            try:
                return Span(*[date(year, written.month, written.day)] * 2)
            except ValueError:
                pass
        return Span.within(calendar, year, written.month, written.day)

    def exists(self, index: int, written: Written) -> bool:
        try:
            self.span(index, written)
        except NoSuchDateError:
            return False
        return True

    def settle(self, index: int, written: Written) -> None:
        """A 13th month stays open, to be taken for a sign of the Ethiopian calendar."""
        draft, calendar = self.draft, self.eras.get(index, self.calendar)
        try:
            span = self.span(index, written).widened(draft.rule.precision or DAY, calendar)
        except NoSuchDateError as error:
            if calendar.name != GREGORIAN:
                draft.refuse(index, f"{draft.texts[index]} {error} Correct it.")
            elif written.month != _THIRTEENTH:
                draft.refuse(index, f"{draft.texts[index]} {error} {FILE_CALENDAR}")
            return
        draft.settle(index, str(span))
        if len(written.year) == 2:
            self._note(
                "a two-digit year was read as the latest that is not in the future", index, span
            )
        if calendar.name != GREGORIAN:
            self._note(f"dates were read in the {calendar.title} calendar", index, span)

    def _note(self, what: str, index: int, span: Span) -> None:
        if what not in self._noted:
            self._noted.add(what)
            text = self.draft.texts[index]
            self.draft.notes.append(f"{self.draft.header}: {what}, so that {text} is {span}.")

    def note_missing_days(self) -> None:
        """Those left out, and those filled in: forms give a month its 1st, analysts its 15th."""
        draft = self.draft
        texts = draft.finish().texts
        partial = pc.match_substring_regex(texts, _PARTIAL).to_numpy(zero_copy_only=False)
        if count := int(np.count_nonzero((partial & ~draft.open)[draft.column.codes])):
            draft.notes.append(
                f"{draft.header}: {count:,} date(s) have no day, and are kept as the month or year "
                f"that is known, such as {texts[int(np.argmax(partial & ~draft.open))]}."
            )
        if draft.rule.exported or draft.rule.precision or draft.field.precision != DAY:
            return
        days = texts.filter(pc.match_substring_regex(texts, _WHOLE))
        for filled in ("-01", "-15"):
            count = pc.ends_with(days, filled).true_count
            if count >= _BEYOND_CHANCE and 3 * count > len(days):
                draft.notes.append(
                    f"{draft.header}: {count:,} of its {len(days):,} different dates are on day "
                    f"{int(filled[1:])} of a month, and were read as those days. If the days were "
                    'only filled in, say so in a --mapping: precision = "month" or "year"'
                )
