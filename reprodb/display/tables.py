"""The one kind of table: what its columns hold, and not how a terminal or a page writes them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import groupby

from reprodb.display import wording
from reprodb.store.runs import Row, Run

UNRELIABLE = "*"
UNRELIABLE_NOTE = f"{UNRELIABLE} Unreliable by the NCHS standard for proportions."


class Kind(Enum):
    """What a column holds."""

    TEXT = auto()
    NUMBER = auto()
    P = auto()
    SPAN = auto()
    INTERVAL = auto()
    WITH_SE = auto()
    ESTIMATE = auto()
    SHARE = auto()
    TEST = auto()


# The keys behind a column, `{}` being its own.
_KEYS = {
    Kind.SPAN: "{}_from {}_to",
    Kind.INTERVAL: "{}_lower {}_upper",
    Kind.WITH_SE: "{} {}_se",
    Kind.ESTIMATE: "{} {}_se {}_lower {}_upper",
    Kind.SHARE: "{} {}_se {}_lower {}_upper {}_reliable",
    Kind.TEST: "chi2 df p",
}


@dataclass(frozen=True)
class Column:
    key: str
    heading: str
    kind: Kind = Kind.NUMBER
    digits: int = 0
    scale: float = 1
    working: bool = False
    """Whether a terminal gives a further digit, and an estimate's standard error."""
    sparse: bool = False
    """Whether it is left out if it has only zeros."""
    wide: bool = False
    """Whether it is left out where lines are short."""
    words: Callable[[str], str] = wording.label
    """How a page words a code. A terminal gives the code, which is what a command takes."""
    also: tuple[str, ...] = ()
    """Further keys that a sheet needs to make sense of it."""

    @property
    def keys(self) -> list[str]:
        """The values behind it, which a sheet holds unrounded."""
        return [*self.also, *_KEYS.get(self.kind, "{}").replace("{}", self.key).split()]

    @property
    def numeric(self) -> bool:
        return self.kind not in (Kind.TEXT, Kind.SPAN)

    def is_filled(self, row: Row) -> bool:
        value = row.get(self.keys[len(self.also)])
        return value not in (None, "") and not (self.sparse and value == 0)

    @staticmethod
    def text(key: str, heading: str, words: Callable[[str], str] = wording.label) -> "Column":
        return Column(key, heading, Kind.TEXT, words=words)

    @staticmethod
    def count(key: str, heading: str) -> "Column":
        """Shown only if there are any."""
        return Column(key, heading, sparse=True)

    @staticmethod
    def number(key: str, heading: str, digits: int = 0, *, working: bool = False) -> "Column":
        return Column(key, heading, digits=digits, working=working)

    @staticmethod
    def percent(key: str, heading: str) -> "Column":
        return Column(key, heading, digits=1, scale=100)

    @staticmethod
    def share(key: str, heading: str = "%") -> "Column":
        """A percentage with its interval, marked if it is unreliable."""
        return Column(key, heading, Kind.SHARE, 1, 100)

    @staticmethod
    def estimate(key: str, heading: str, *, working: bool = True) -> "Column":
        return Column(key, heading, Kind.ESTIMATE, 2, working=working)

    @staticmethod
    def p_value(key: str = "p", heading: str = "p") -> "Column":
        return Column(key, heading, Kind.P)


GROUP = Column("group", "Group", Kind.TEXT, also=("by",))
WOMEN = Column.number("n", "Women")
AGE_BAND = Column.text("ages", "Age at interview")


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]
    """One with a `by` stands under a heading, and its `note` becomes a footnote."""
    run: Run | None = None
    """None if each row names its own, or if it counts the records directly."""
    key: str = ""
    """How to read it."""

    @property
    def shown(self) -> list[Column]:
        return [column for column in self.columns if any(map(column.is_filled, self.rows))]

    @property
    def blocks(self) -> Iterator[tuple[str | None, str | None, list[Row]]]:
        """Its rows under each grouping; or under each group too, if they do not name their own."""
        named = GROUP in self.columns
        for (by, group), rows in groupby(
            self.rows, lambda row: (row.get("by"), None if named else row.get("group"))
        ):
            yield by, group, list(rows)

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(row["note"] for row in self.rows if row.get("note")))

    @property
    def named_notes(self) -> list[str]:
        """Each after the name of its row, for a medium without footnote marks."""
        noted = defaultdict(list)
        for row in (row for row in self.rows if row.get("note")):
            named = (row.get(f"{key}_label") or row.get(key) for key in ("by", "group"))
            group = row.get("by") and ": ".join(filter(None, named))
            noted[group, row["note"]].append(row)
        naming = [column.key for column in self.columns if column.kind is Kind.TEXT]
        found = []
        for (group, note), (row, *others) in noted.items():
            own = () if others else (row.get(key) for key in naming if key != GROUP.key)
            subject = ", ".join(map(str, filter(None, (group, *own))))
            found.append(f"{subject}. {note}" if subject else note)
        return found

    @property
    def has_unreliable(self) -> bool:
        keys = [f"{column.key}_reliable" for column in self.columns if column.kind is Kind.SHARE]
        return any(row.get(key) is False for row in self.rows for key in keys)


@dataclass(frozen=True)
class Layout:
    """How an analysis makes a table of one of its runs."""

    name: str
    title: str | Callable[[Run], str]
    columns: Sequence[Column]
    part: str = ""
    """The part of the run that it shows, if that is not its name."""
    main: bool = True
    """Whether a terminal prints it unasked."""
    folded: bool = False
    """Whether a page keeps it closed until it is wanted."""
    key: str | Callable[[Run], str] = ""
    rows: Callable[[Run], Sequence[Row]] | None = None
    """Its rows, if they are not the part's as they stand."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "part", self.part or self.name)

    def of(self, run: Run) -> Table:
        rows = self.rows(run) if self.rows else run.tables.get(self.part, ())
        rows = wording.worded(run, (r for r in rows if any(c.is_filled(r) for c in self.columns)))
        groups = [(row.get("by"), row.get("group")) for row in rows]
        one_each = any(by and group for by, group in groups) and len(set(groups)) == len(rows)
        title, key = (t if isinstance(t, str) else t(run) for t in (self.title, self.key))
        return Table(self.name, title, [*[GROUP] * one_each, *self.columns], rows, run, key)
