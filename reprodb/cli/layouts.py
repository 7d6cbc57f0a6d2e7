"""Which of a run's tables a terminal shows, and how each column is written."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

Row = Mapping[str, Any]
UNRELIABLE = "*"


class Column(NamedTuple):
    heading: str
    cell: Callable[[Row], str]
    left: bool = False
    empty: tuple[str, ...] = ("",)
    """A column that has only these cells is not shown."""


class Layout(NamedTuple):
    part: str
    title: str
    columns: Sequence[Column]
    shown: bool = True
    """Whether it is printed without being asked for."""


def text(key: str, heading: str = "") -> Column:
    return Column(heading or key, lambda row: row.get(key) or "", left=True)


def number(key: str, digits: int = 0, heading: str = "", scale: int = 1) -> Column:
    return Column(heading or key, lambda row: _written(row.get(key), digits, scale))


def count(key: str, heading: str = "") -> Column:
    """Shown only if there are any."""
    return number(key, 0, heading)._replace(empty=("", "0"))


def interval(key: str, digits: int = 2, scale: int = 1, heading: str = "95% interval") -> Column:
    def cell(row: Row) -> str:
        ends = [_written(row.get(f"{key}_{end}"), digits, scale) for end in ("lower", "upper")]
        return " to ".join(ends) if all(ends) else ""

    return Column(heading, cell)


def percent(key: str, heading: str = "%") -> tuple[Column, Column]:
    def cell(row: Row) -> str:
        mark = UNRELIABLE if row.get(f"{key}_reliable") is False else " "
        return "" if row.get(key) is None else _written(row[key], 1, 100) + mark

    return Column(f"{heading} ", cell), interval(key, 1, 100)


def estimate(key: str, heading: str = "", digits: int = 3) -> tuple[Column, ...]:
    return (
        number(key, digits, heading),
        number(f"{key}_se", digits, "SE"),
        interval(key, digits - 1),
    )


def p_value(key: str = "p") -> Column:
    def cell(row: Row) -> str:
        return (
            "<0.001" if row.get(key) is not None and row[key] < 0.001 else _written(row.get(key), 3)
        )

    return Column("p", cell)


def _written(value: float | None, digits: int = 0, scale: int = 1) -> str:
    if value is None:
        return ""
    return f"{value * scale:z,.{digits if abs(value) < 10_000 else 0}f}"


_AGES, _N = text("ages"), number("n")
_TEST = (number("chi2", 2), number("df"), p_value())
_STATUSES = (
    _AGES,
    *(number(name) for name in ("total", "operative", "natural", "menstruating")),
    count("begun_to_stop", "(begun)"),
    *(count(name) for name in ("other", "premenarche", "unclassified")),
)
_PREVALENCE = (_AGES, _N, number("events"), *percent("share"))
_SPAN = Column("ages", lambda row: f"{row['age_from']:g}{_until(row['age_to'])}", left=True)


def _until(age: float | None) -> str:
    return "+" if age is None else f"-{age:g}"


_FIT = (
    Layout("results", "", (_N, *estimate("median"), *estimate("slope", digits=4)[:2], *_TEST)),
    Layout(
        "hazards",
        "Operations a year, per 100 women still menstruating",
        (_SPAN, number("hazard", 2, "rate", 100), interval("hazard", 2, 100)),
    ),
    Layout(
        "tests",
        "Score tests that the groups are alike",
        (text("equal", "in"), _N, *_TEST),
    ),
    Layout(
        "differences",
        "Differences between groups",
        (
            text("reference", "less"),
            *estimate("median_difference", "median"),
            p_value("median_p"),
            number("slope_difference", 4, "slope"),
            p_value("slope_p"),
        ),
        shown=False,
    ),
    Layout(
        "shifts",
        "Shifts of the median in years, each adjusted for the others",
        (
            text("variable"),
            Column("level", lambda row: row["level"] or "one more", left=True),
            text("reference", "from"),
            _N,
            *estimate("years"),
            p_value(),
        ),
    ),
    Layout(
        "shift_exclusions",
        "Women left out of the shifts",
        (text("variable"), text("reason"), _N),
        shown=False,
    ),
    Layout(
        "quantiles",
        "The age by which each share has had the event",
        (number("percent", 0, "%"), *estimate("age"), interval("fieller", heading="Fieller's")),
        shown=False,
    ),
    Layout(
        "observed",
        "Observed and fitted",
        (
            _AGES,
            _N,
            number("events"),
            number("expected", 2),
            *percent("share", "observed %"),
            number("fitted", 1, "fitted %", 100),
        ),
        shown=False,
    ),
)

_BESIDE_A_FIT = (
    Layout(
        "results",
        "If women whose periods are absent for another cause count as stopped",
        (count("n_other", "added"), *estimate("median_with_other", "median")),
    ),
    Layout(
        "results",
        "The curve's moments (less 0.5, in completed years), then those of the ages recalled",
        (
            number("location", 4),
            number("scale", 4),
            number("variance", 3),
            number("mean_completed_age", 3, "less 0.5"),
            count("sample_n", "recalled by"),
            number("sample_mean", 3, "mean"),
            number("sample_variance", 3, "variance"),
        ),
    ),
)

LAYOUTS: Mapping[str, Sequence[Layout]] = {
    "fit": (_FIT[0], *_BESIDE_A_FIT, *_FIT[1:]),
    "status": (
        Layout("results", "", _STATUSES),
        Layout("weighted", "Weighted to the population", _STATUSES, shown=False),
        Layout("shares", "Shares by age", (text("of"), *_PREVALENCE), shown=False),
    ),
    "smoothed": (
        Layout(
            "results",
            "Age at each share, by centred isotonic regression",
            (_N, *(number(f"age_at_{p}", 1, f"{p}%") for p in (10, 20, 25, 50, 75, 90))),
        ),
        Layout("observed", "Observed", _PREVALENCE, shown=False),
    ),
    "digits": (
        Layout(
            "results",
            "",
            (text("status"), _AGES, _N, *(number(f"digit_{d}", 0, str(d)) for d in range(10))),
        ),
        Layout(
            "heaping",
            "Ages from 23 to 57 that end in 0 or 5, against a smooth curve",
            (
                text("status"),
                _N,
                number("round_share", 1, "observed %", 100),
                number("expected_share", 1, "expected %", 100),
                number("ratio", 2),
                interval("ratio"),
                p_value(),
            ),
        ),
    ),
    "recalled": (
        Layout("results", "", (text("ages", "age at interview"), _N, *estimate("mean", digits=2))),
        Layout(
            "bias",
            "Beside the status-quo median (completed years account for -0.5 of the difference)",
            (number("mean", 2), *estimate("median", digits=2), number("difference", 2)),
        ),
    ),
    "operative": (
        Layout("results", "", (_AGES, _N, number("events", 0, "operative"), *percent("share"))),
    ),
    "verification": (
        Layout("results", "", (_AGES, _N, number("events", 0, "confirmed"), *percent("share"))),
    ),
    "expected": (
        Layout(
            "results",
            "",
            (_N, number("observed"), number("expected", 2), number("ratio", 2), interval("ratio")),
        ),
        Layout(
            "results",
            "Prevalence, and as adjusted to the reference's ages",
            (text("reference"), *percent("share", "crude %"), *percent("adjusted", "adjusted %")),
        ),
    ),
    "incidence": (
        Layout(
            "results",
            "Among all women",
            (
                _AGES,
                number("at_risk", 1, "at risk"),
                number("operations"),
                *percent("rate"),
                *percent("cumulative", "cumulative %"),
            ),
        ),
        Layout(
            "results",
            "Among women still menstruating",
            (_AGES, number("at_risk_menstruating", 0, "at risk"), *percent("rate_menstruating")),
        ),
    ),
    "lifetable": (
        Layout(
            "results",
            "",
            (_SPAN, number("l"), number("q", 5), number("L"), number("T"), number("e", 3)),
        ),
        Layout("curves", "From the curve", (_N, number("location", 4), number("scale", 4))),
    ),
}

TITLES = {
    "menopause": "Age at natural menopause",
    "menarche": "Age at menarche",
    "begun-to-stop": "Age when periods begin to stop",
    "any-menopause": "Age at natural or operative menopause",
    "status": "Women by age and status",
    "smoothed": "Natural or operative menopause by age",
    "digits": "Last digit of the recalled age at menopause",
    "recalled": "Mean recalled age at natural menopause",
    "operative": "Prevalence of operative menopause",
    "expected": "Operative menopause observed, and expected at the reference's rates by age",
    "incidence": "Incidence of operative menopause",
    "verification": "Operative menopause that Question 5 confirms",
    "lifetable": "Life table",
}
