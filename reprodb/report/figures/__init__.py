"""The figures of a saved run. They are drawn from its tables alone, never from the records."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from reprodb.report.figures import bands, curves, forests
from reprodb.report.figures.canvas import Figure
from reprodb.store.runs import Run

__all__ = ["Figure", "figures"]

# By a fit's method, a table's name, or else the analysis.
_MAKERS: Mapping[str, Sequence[Callable[[Run], Iterator[Figure]]]] = {
    "status-quo": (curves.status_quo, forests.subgroups, forests.shifts),
    "recall": (curves.recalled_menarche, forests.subgroups, forests.shifts),
    "least-squares": (curves.recalled_menarche, forests.subgroups),
    "competing-risks": (curves.competing_risks, forests.subgroups),
    "status": (bands.status,),
    "smoothed": (curves.smoothed,),
    "digits": (bands.digits,),
    "recalled": (bands.recalled,),
    "operative": (bands.operative,),
    "incidence": (bands.incidence,),
    "lifetable": (curves.life_table,),
}


def figures(run: Run) -> list[Figure]:
    """The figures that a run's results support, which may be none.

    Each has a `name`, a `title` and an `alt` text, and is drawn by its `svg()` or `png()`.
    """
    command, _, name = run.analysis.partition(" ")
    kind = run.request["method"] if command == "fit" else name or command
    return [figure for make in _MAKERS.get(kind, ()) for figure in make(run)]
