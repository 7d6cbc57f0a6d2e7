"""Published tables of counts, as given to `--counts`: read, checked, and made countable."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from reprodb.errors import ReprodbError

OLDEST = 120

Women = dict[str, Any]
"""A row of `sql/counts/published.sql`, with the name of its `group`."""

_BY_EVENT: Mapping[str, tuple[Women, Women]] = {
    "menarche": ({"status": "premenarche"}, {"status": "menstruating", "periods_started": "yes"}),
    "menopause": ({"status": "menstruating"}, {"status": "natural"}),
    "any-menopause": ({"status": "menstruating"}, {"status": "natural"}),
    "begun-to-stop": (
        {"status": "menstruating", "begun_to_stop": "no"},
        {"status": "menstruating", "begun_to_stop": "yes"},
    ),
}


@dataclass(frozen=True)
class Line:
    """One row of a file, whose cells are read with an error that gives their place."""

    place: str
    cells: Mapping[str, str]
    weighted: bool
    unsure: Sequence[str]

    @property
    def group(self) -> str | None:
        return (self.cells["group"] or "unknown") if "group" in self.cells else None

    def problem(self, words: str) -> ReprodbError:
        return ReprodbError(f"{self.place}: {words}")

    def number(self, name: str, most: float) -> float:
        text = self.cells[name]
        if name in self.unsure and re.fullmatch(r"\d+([.,]\d{3})+", text):
            if self.weighted:
                raise self.problem(
                    f"{name} is {text!r}, whose mark may be for thousands or for decimals. Write "
                    "it without a thousands mark, or with one more decimal."
                )
            text = re.sub("[.,]", "", text)  # women come in whole numbers
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not 0 <= value <= most:
            raise self.problem(f"{name} is {self.cells[name]!r}. Give a number from 0 to {most:g}.")
        return value

    def count(self, name: str) -> float:
        """0 if there is no such column."""
        value = self.number(name, 1e12) if name in self.cells else 0.0
        if value % 1 and not self.weighted:
            raise self.problem(f"{name} is not a whole number. If it is weighted, give --weighted.")
        return value

    def rest(self, whole: str, *parts: str) -> float:
        """What is left of one count when others are taken from it."""
        rest = self.count(whole) - sum(map(self.count, parts))
        if rest < -1e-9:
            named = " + ".join(part for part in parts if part in self.cells)
            raise self.problem(f"{named} is more than {whole}. Check the figures.")
        return max(rest, 0.0)

    def year(self, name: str) -> int:
        if (value := self.number(name, OLDEST)) % 1:
            raise self.problem(f"{name} must be in completed years, a whole number.")
        return int(value)

    def ages(self, *, exact: bool = False) -> Women:
        if "age_from" in self.cells and "age_to" in self.cells:
            first, last = self.year("age_from"), self.year("age_to")
            if first > last:
                raise self.problem("age_from is more than age_to. Check the figures.")
        elif exact or self.number("age", OLDEST) % 1:
            age = self.number("age", OLDEST)
            return {"age_from": int(age), "age_to": int(age), "exact_age": age}
        else:
            first = last = self.year("age")
        return {"age_from": first, "age_to": last, "exact_age": (first + last + 1) / 2}


@dataclass(frozen=True)
class Published:
    """A file as its run keeps it, so that the run can be repeated without the file."""

    name: str
    sha256: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    weighted: bool = False
    numbers: Sequence[int] = ()
    """Each row's number in the file, unless they run on from 2."""
    unsure: Sequence[str] = ()
    """The columns in which the mark of `1,234` may be for thousands or for decimals."""
    notes: Sequence[str] = ()
    """What the user should be told about how the file was read."""

    def has(self, *names: str) -> bool:
        return set(names) <= set(self.columns)

    def lacks(self, wanted: str) -> ReprodbError:
        return ReprodbError(
            f"{self.name} has the columns {', '.join(self.columns[:12])}. This analysis needs "
            f"{wanted}."
        )

    def lines(self) -> Iterator[Line]:
        for number, row in zip(
            self.numbers or range(2, len(self.rows) + 2), self.rows, strict=True
        ):
            place = f"{self.name}, row {number}"
            if any(row) and len(row) != len(self.columns):
                raise ReprodbError(
                    f"{place} has {len(row)} cells for {len(self.columns)} columns. Check it."
                )
            if any(row):
                cells = dict(zip(self.columns, row, strict=True))
                yield Line(place, cells, self.weighted, self.unsure)

    def women(self, measure: str, outcome: str) -> list[Women]:
        """The table as rows of women, if it has the columns from which to take this measure."""
        aged = self.has("age") or self.has("age_from", "age_to")
        statuses = aged and self.has("total", "operative", "natural")
        by_age = "age (or age_from and age_to)"
        found: Iterator[list[Women]]
        if measure == "menarche_recall":
            if not self.has("age_at_menarche") or len(set(self.columns) - {"group"}) < 2:
                raise self.lacks("age_at_menarche, and a column of counts for each group")
            found = map(_recalled, self.lines())
        elif measure == "status_quo" and aged and self.has("total", "events"):
            found = (_events(line, outcome) for line in self.lines())
        elif measure == "operative" and aged and self.has("women", "operative"):
            found = map(_operative, self.lines())
        elif measure not in ("status_quo", "status", "competing_risks", "operative"):
            raise ReprodbError("This analysis needs records. Give --study in place of --counts.")
        elif (
            statuses
            and outcome != "menarche"
            and (outcome != "begun-to-stop" or self.has("begun_to_stop"))
        ):
            found = map(_statuses, self.lines())
        else:
            wanted = {"status_quo": "total and events", "operative": "women and operative"}
            raise self.lacks(f"{by_age}, {wanted.get(measure, 'total, operative and natural')}")
        return [women for line in found for women in line]


def as_json(women: Sequence[Women], groups: Sequence[str]) -> str:
    """The parameter `$rows` of `published.sql`."""
    codes = {name: code for code, name in enumerate(groups)}
    present = (row for row in women if row["frequency"] > 0)
    return json.dumps([row | {"group_code": codes.get(row["group"], 0)} for row in present])


def _events(line: Line, outcome: str) -> list[Women]:
    common = line.ages(exact=True) | {"group": line.group}
    counts = line.rest("total", "events"), line.count("events")
    pairs = zip(_BY_EVENT[outcome], counts, strict=True)
    return [common | answers | {"frequency": count} for answers, count in pairs]


def _statuses(line: Line) -> list[Women]:
    """The layout of Tables 1 and 2 of 1966. Women in no column are menstruating, unless that
    is a column too, when they are unclassified."""
    named = ("operative", "natural", "other", "premenarche", "unclassified", "menstruating")
    counts = {status: line.count(status) for status in named}
    counts["unclassified" if "menstruating" in line.cells else "menstruating"] += line.rest(
        "total", *named
    )
    begun = line.count("begun_to_stop")
    if begun > counts["menstruating"]:
        raise line.problem("more have begun to stop than are menstruating. Check the figures.")
    counts["menstruating"] -= begun
    common = line.ages() | {"group": line.group, "begun_to_stop": "no"}
    return [
        *(common | {"status": status, "frequency": count} for status, count in counts.items()),
        common | {"status": "menstruating", "begun_to_stop": "yes", "frequency": begun},
    ]


def _operative(line: Line) -> list[Women]:
    """The layout of Table 4 of 1966: `women` and `operative`, and the same after each group's
    name. Women in none of the groups are `other`."""
    names = [name.removesuffix("_women") for name in line.cells if name.endswith("_women")]
    counts: dict[str | None, tuple[float, float]] = {}
    for name in names:
        if f"{name}_operative" not in line.cells:
            raise line.problem(f"there is {name}_women but no {name}_operative. Add the column.")
        counts[name] = line.count(f"{name}_women"), line.count(f"{name}_operative")
    rest = "remainder" if "other" in names else "other"
    counts[rest if names else line.group] = (
        line.rest("women", *(f"{name}_women" for name in names)),
        line.rest("operative", *(f"{name}_operative" for name in names)),
    )
    if any(operative > women for women, operative in counts.values()):
        raise line.problem("there are more operations than women. Check the figures.")
    return [
        line.ages() | {"group": group, "status": status, "frequency": count}
        for group, (women, operative) in counts.items()
        for status, count in (("operative", operative), ("menstruating", women - operative))
    ]


def _recalled(line: Line) -> list[Women]:
    """The layout of Singh's Table 1: grown women, with a column of counts for each group."""
    names = [name for name in line.cells if name not in ("age_at_menarche", "group", "")]
    names = [name for name in names if name != "total"] or names
    common = {"age_from": 18, "age_to": OLDEST, "status": "unclassified"}
    common |= {"age_at_menarche": line.year("age_at_menarche")}
    return [
        common | {"group": name if len(names) > 1 else line.group, "frequency": line.count(name)}
        for name in names
    ]
