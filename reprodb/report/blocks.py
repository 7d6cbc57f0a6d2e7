"""What a report is made of. The template knows how to show each kind, and nothing of the study."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from markupsafe import Markup, escape

from reprodb.report import wording
from reprodb.report.figures import Figure
from reprodb.store.runs import Row, Run

UNRELIABLE = "*"
INTERVAL = "(95%\N{NO-BREAK SPACE}CI)"


class Column(NamedTuple):
    heading: str
    keys: Sequence[str]
    """The values behind it, which a saved table holds unrounded."""
    cell: Callable[[Row], str]
    numeric: bool = True
    empty: Sequence[str] = ("",)
    """A column that has only these cells is not shown."""


@dataclass(frozen=True)
class Table:
    name: str
    """For its files."""
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    """One with a `by` stands under that grouping's heading. Its `note` becomes a footnote."""
    run: Run | None = None
    """None if each row names its own, or if it counts the records directly."""
    key: str = ""
    """How to read it."""

    @property
    def shown(self) -> list[Column]:
        return [c for c in self.columns if any(c.cell(row) not in c.empty for row in self.rows)]

    @property
    def parts(self) -> list[tuple[str | None, list[Row]]]:
        parts = groupby(self.rows, lambda row: row.get("by"))
        return [(by and wording.grouping(by), list(rows)) for by, rows in parts]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(row["note"] for row in self.rows if row.get("note")))

    @property
    def has_unreliable(self) -> bool:
        keys = [key for column in self.columns for key in column.keys if key.endswith("_reliable")]
        return any(row.get(key) is False for row in self.rows for key in keys)


@dataclass(frozen=True)
class Picture:
    name: str
    """For its files. Two runs may each have a figure of one name."""
    figure: Figure


@dataclass(frozen=True)
class Paragraph:
    text: str
    run: Run | None = None
    tone: str = "plain"
    """Or `absent`, for what the data cannot support; `warning`; or `key`, for small print."""


@dataclass(frozen=True)
class Flow:
    """From the records to the women whom each main analysis counted."""

    records: int
    voided: int
    branches: Sequence[tuple[str, Run]]


class Headline(NamedTuple):
    what: str
    value: str
    unit: str
    interval: str
    basis: str
    run: Run


@dataclass(frozen=True)
class Headlines:
    items: Sequence[Headline]


Block = Table | Picture | Paragraph | Flow | Headlines


class Section(NamedTuple):
    anchor: str
    title: str
    blocks: Sequence[Block]


def with_code(sentence: str, *code: str) -> str:
    """A sentence with a piece of code at each `{}`. All other text is escaped by the template."""
    pieces = (Markup("<code>{}</code>").format(wording.plain(piece)) for piece in code)
    return escape(sentence).format(*pieces)


def text(key: str, heading: str, words: Callable[[str], str] = wording.label) -> Column:
    return Column(heading, [key], lambda row: words(row.get(key) or ""), numeric=False)


def number(key: str, heading: str, digits: int = 0, scale: float = 1) -> Column:
    return Column(heading, [key], lambda row: wording.number(row.get(key), digits, scale))


def count(key: str, heading: str) -> Column:
    """Shown only if there are any."""
    return number(key, heading)._replace(empty=("", "0"))


def estimate(key: str, heading: str, digits: int = 2) -> Column:
    keys = [key, f"{key}_se", f"{key}_lower", f"{key}_upper"]
    return Column(f"{heading} {INTERVAL}", keys, lambda row: wording.estimate(row, key, digits))


def percent(key: str, heading: str = "%") -> Column:
    def cell(row: Row) -> str:
        written = wording.estimate(row, key, 1, 100)
        return UNRELIABLE * (row.get(f"{key}_reliable") is False) + written

    return Column(f"{heading} {INTERVAL}", [*estimate(key, "").keys, f"{key}_reliable"], cell)


def p_value(key: str = "p", heading: str = "p") -> Column:
    return Column(heading, [key], lambda row: wording.p_value(row.get(key)))
