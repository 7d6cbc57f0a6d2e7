"""The commands under which the analyses stand. They can be listed without loading any."""

from typing import NamedTuple


class Command(NamedTuple):
    summary: str
    heading: str
    """Of its form on the pages."""
    button: str
    argument: str | None = None
    """The option that is given without a flag, and that follows the command in a run's name."""
    chosen_by: str | None = None
    """The option that chooses among its analyses, if it has several."""
    chosen: str = ""
    """What the pages call that option."""


COMMANDS = {
    "fit": Command(
        "Estimate the median age at menopause or menarche, and save it as a run.",
        "Fit a curve",
        "Run the fit",
        argument="outcome",
        chosen_by="method",
        chosen="Method",
    ),
    "table": Command(
        "Make a table of the 1966 report for any study, and save it as a run.",
        "Make a table",
        "Make the table",
        argument="name",
        chosen_by="name",
        chosen="Table",
    ),
    "lifetable": Command(
        "Make a life table of the wait for menarche, and save it as a run.",
        "Make a life table",
        "Make the life table",
    ),
}
