"""What every figure shares: its frame, its style, and how it becomes SVG or PNG."""

import io
import threading
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from textwrap import wrap
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from reprodb.display import wording
from reprodb.stats.estimates import Floats
from reprodb.store.runs import Row, Run

if TYPE_CHECKING:  # matplotlib is slow to load, so it waits until something is drawn
    import matplotlib.axes
    import matplotlib.figure
    from matplotlib.text import Text

Canvas: TypeAlias = "matplotlib.figure.Figure"
Axes: TypeAlias = "matplotlib.axes.Axes"

# Okabe and Ito's colours, which stay apart in the common kinds of colour blindness. No figure
# rests on hue alone: position, line style or lightness says the same.
BLUE, VERMILION, SKY, ORANGE, GREEN = "#0072b2", "#d55e00", "#56b4e9", "#e69f00", "#009e73"
INK, GREY, PALE = "#1b1f24", "#59626c", "#e3e6ea"

WIDTH = 7.0
"""Inches: the text of an A4 or letter page, or two columns of a journal."""

_FONT = "DejaVu Sans"  # comes with matplotlib, so the layout is the same on every machine
_STYLE: dict[str, Any] = {
    "font.size": 8.5,
    "font.sans-serif": [_FONT, "Verdana"],
    "text.color": INK,
    "text.parse_math": False,  # or else a category with two dollar signs is a formula
    "svg.fonttype": "none",  # text stays text, and the viewer finds a font for any script
    "svg.hashsalt": "reprodb",  # the same run gives the same bytes
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": PALE,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.markersize": 4,
}
# matplotlib keeps its settings and fonts in globals. One figure at a time borrows them.
_DRAWING = threading.Lock()


@dataclass(frozen=True)
class Figure:
    """One figure of a run. It is drawn when its bytes are asked for, from any thread."""

    name: str
    """Unique among the run's figures, and safe in a file's name or an address."""
    title: str
    alt: str
    """What it shows, for a reader who cannot see it."""
    key: str
    """How to read its marks."""
    run: Run = field(repr=False)
    draw: Callable[[Canvas], None] = field(repr=False)
    height: float = 3.1
    """Inches, without the title and the foot."""

    def svg(self, *, titled: bool = True) -> bytes:
        """Leave the title out where a caption will give it."""
        described = {"Title": self.title, "Description": self.alt, "Date": None, "Creator": None}
        return self._render("svg", titled, metadata=described)

    def png(self, *, titled: bool = True, dpi: int = 300) -> bytes:
        described = {"Title": self.title, "Description": self.alt, "Software": None}
        return self._render("png", titled, metadata=described, dpi=dpi)

    def _render(self, format: str, titled: bool, **options: Any) -> bytes:
        import matplotlib.figure
        import matplotlib.style
        from matplotlib.text import Text

        top = wrap(self.title, 76) if titled else []
        foot = [line for text in _footnotes(self.run) for line in wrap(text, 112)]
        # In inches. The title and the foot have bands of their own, which nothing can run into.
        above, below = 0.17 * len(top) + 0.14 * bool(top), 0.13 * len(foot) + 0.1
        height = above + self.height + below
        file = io.BytesIO()
        with _DRAWING, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not")
            canvas = matplotlib.figure.Figure((WIDTH, height), layout="constrained")
            canvas.set_layout_engine(
                "constrained", rect=(0, below / height, 1, self.height / height)
            )
            canvas.text(0.008, 1 - 0.07 / height, "\n".join(top), va="top", size=10, weight="bold")
            canvas.text(0.008, 0.05 / height, "\n".join(foot), va="bottom", size=7.5, color=GREY)
            self.draw(canvas)
            if format == "png":
                _lend_fonts(canvas.findobj(Text))
            canvas.savefig(file, format=format, **options)
        return file.getvalue()


def series(rows: Sequence[Row], key: str) -> Floats:
    """With NaN, which is not drawn, for a null."""
    return np.array([row.get(key) for row in rows], float)


def points(axes: Axes, x: Floats, rows: Sequence[Row], key: str, **style: Any) -> None:
    """Estimates with their intervals."""
    colour = style.setdefault("color", INK)
    lower, upper = series(rows, f"{key}_lower"), series(rows, f"{key}_upper")
    axes.vlines(x, lower, upper, color=colour, linewidth=0.8, alpha=0.55)
    axes.plot(x, series(rows, key), "o", clip_on=False, **style)


def percent_axis(axes: Axes, label: str, top: float | None = None) -> None:
    axes.set_ylabel(label)
    axes.set_ylim(0, top)
    axes.locator_params("y", nbins=6, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(lambda share, _: f"{share * 100:g}%")


def age_axis(axes: Axes, label: str = "Age (years)") -> None:
    axes.set_xlabel(label)
    axes.locator_params("x", nbins=8, steps=[1, 2, 5, 10], integer=True)


def band_axis(axes: Axes, rows: Sequence[Row], label: str) -> Floats:
    """Give each row a place, named by its `ages`, and return the places."""
    places = np.arange(len(rows), dtype=float)
    names = [wording.label(row["ages"]) for row in rows]
    characters = len(names) * (max(map(len, names)) + 1)
    size = 8.5 if characters <= 80 else 7
    axes.set_xticks(places, names, size=size, rotation=90 if characters > 102 else 0)
    axes.set_xlim(-0.6, len(rows) - 0.4)
    axes.set_xlabel(label)
    return places


def _footnotes(run: Run) -> list[str]:
    """A figure travels alone, so it says where its numbers are from."""
    facts = [*run.studies, *wording.files(run), *run.request.get("where", ())]
    for sample in run.tables.get("sample", ()):
        if sample["basis"] != "weighted totals":
            facts.append(f"{wording.women(sample['n'])} {wording.aged(run)}")
        facts.append(sample["basis"])
    source = " \N{MIDDLE DOT} ".join([*facts, f"reprodb run {run.id}"])
    return [*wording.cautions(run), wording.plain(source)]


def _lend_fonts(texts: Iterable["Text"]) -> None:
    """Give each text the installed fonts that have the characters which the usual one lacks."""
    from matplotlib import font_manager

    for text in texts:
        lacking = _lacking(font_manager.findfont(_FONT), set(text.get_text()) - {"\n"})
        families = [_FONT]
        for font in font_manager.fontManager.ttflist if lacking else ():
            if font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name:
                still = _lacking(font.fname, lacking)
                families += [font.name] if still != lacking else []
                if not (lacking := still):
                    break
        text.set_fontfamily(families)


def _lacking(path: str, characters: set[str]) -> set[str]:
    from matplotlib import font_manager

    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):  # removed or damaged since matplotlib listed it
        return characters
    return {character for character in characters if not font.get_char_index(ord(character))}
