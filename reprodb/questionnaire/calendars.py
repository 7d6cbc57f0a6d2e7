"""The calendars in which dates may be written. What is stored is always Gregorian.

Each library is asked only when a month begins and which year a day is in, and is loaded late.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

from reprodb.errors import UsageError, nearest

GREGORIAN = "gregorian"


@dataclass(frozen=True)
class Calendar:
    name: str
    title: str
    eras: Sequence[str]
    """What may follow a date to say that it is in this calendar. The first is the one shown."""
    years: range
    """Those that can be converted."""
    months: Sequence[str]
    """For each, its names in lower case, with spaces between."""
    first_day: Callable[[int, int], date]
    """The day on which a year's month begins."""
    locate: Callable[[date], tuple[int, int, int]]
    """A day's year, month and day of the month."""

    def month_days(self, year: int, month: int) -> tuple[date, date]:
        """The first and last days of a month."""
        following = (year, month + 1) if month < len(self.months) else (year + 1, 1)
        return self.first_day(year, month), self.first_day(*following) - timedelta(1)

    def covers(self, day: date) -> bool:
        return self.first_day(self.years.start, 1) <= day < self.first_day(self.years.stop, 1)

    def month_named(self, word: str) -> int | None:
        """The month that a name, or three or more letters of one, can only be."""
        names = [names.split() for names in self.months]
        whole = [month for month, own in enumerate(names, 1) if word in own]
        begun = [m for m, own in enumerate(names, 1) if any(n.startswith(word) for n in own)]
        found = whole or (begun if len(word) >= 3 else [])
        return found[0] if len(found) == 1 else None


@cache
def _bikram_first_day(year: int, month: int) -> date:
    import nepali_datetime

    day: date = nepali_datetime.date(year, month, 1).to_datetime_date()
    return day


def _bikram_locate(day: date) -> tuple[int, int, int]:
    import nepali_datetime

    found = nepali_datetime.date.from_datetime_date(day)
    return found.year, found.month, found.day


@cache
def _ethiopian_first_day(year: int, month: int) -> date:
    from abyssinica.calendar import Date

    day: date = Date(year, month, 1).to_gregorian()
    return day


def _ethiopian_locate(day: date) -> tuple[int, int, int]:
    from abyssinica.calendar import Date

    found = Date.from_gregorian(day)
    return found.year, found.month, found.day


_ALL = (
    Calendar(
        GREGORIAN,
        "Gregorian",
        ("AD", "CE", "GC"),
        range(1800, 2201),
        (
            *("january", "february", "march", "april", "may", "june"),
            *("july", "august", "september", "october", "november", "december"),
        ),
        lambda year, month: date(year, month, 1),
        lambda day: (day.year, day.month, day.day),
    ),
    Calendar(
        "bikram_sambat",
        "Bikram Sambat",
        ("BS", "VS", "विसं"),
        range(1975, 2100),  # its months follow no rule, and these years are the library's table
        (
            "baishakh baisakh vaishakh बैशाख वैशाख",
            "jestha jeshtha jyeshtha jeth जेठ जेष्ठ ज्येष्ठ",
            "asar asadh ashadh ashar असार आषाढ",
            "shrawan shravan srawan saun साउन श्रावण",
            "bhadra bhadau भदौ भाद्र",
            "ashwin aswin asoj ashoj असोज आश्विन",
            "kartik kattik कात्तिक कार्तिक",
            "mangsir mansir मंसिर मङ्सिर मार्ग",
            "poush paush push pus पुस पुष पौष",
            "magh माघ",
            "falgun phalgun fagun फागुन फाल्गुन फाल्गुण",
            "chaitra chait चैत चैत्र",
        ),
        _bikram_first_day,
        _bikram_locate,
    ),
    Calendar(
        "ethiopian",
        "Ethiopian",
        ("EC", "ዓም"),
        range(1793, 2193),
        (
            "meskerem መስከረም",
            "tikimt tekemt tikimit ጥቅምት",
            "hidar hedar ኅዳር ህዳር ሕዳር",
            "tahsas tahesas ታኅሣሥ ታህሳስ ታሕሳስ",
            "tir ter ጥር",
            "yekatit የካቲት",
            "megabit መጋቢት",
            "miazia miyazya miazya ሚያዝያ ሚያዚያ",
            "ginbot genbot ግንቦት",
            "sene ሰኔ",
            "hamle ሐምሌ ሀምሌ",
            "nehase nehasse ነሐሴ ነሀሴ",
            "pagume pagumen ጳጉሜ ጳጉሜን",
        ),
        _ethiopian_first_day,
        _ethiopian_locate,
    ),
)
CALENDARS = {calendar.name: calendar for calendar in _ALL}


def named(name: str) -> Calendar:
    """The calendar that a user means by `bikram_sambat`, `Bikram Sambat` or `bikram-sambat`."""
    key = "_".join(str(name).lower().replace("-", " ").split())
    if key not in CALENDARS:
        raise UsageError(f"There is no calendar {name!r}. {nearest(key, CALENDARS)}")
    return CALENDARS[key]
