"""What a report is made of. The template knows how to show each kind, and nothing of the study."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from markupsafe import Markup, escape

from reprodb.display import wording
from reprodb.display.figures import Figure
from reprodb.display.tables import Table
from reprodb.store.runs import Run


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
