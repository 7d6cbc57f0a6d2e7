"""The groups of a fit beside one another: `tests` that they are alike, and their `differences`."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from itertools import groupby

from reprodb.analyses.shared.curve_rows import Fitted
from reprodb.analyses.shared.rows import References, Row, estimate, number
from reprodb.stats import comparisons
from reprodb.stats.comparisons import HYPOTHESES, MEDIAN, SLOPE, Equality, Member
from reprodb.stats.curves import Curve
from reprodb.stats.estimates import NotEstimableError

Members = Callable[[Sequence[Fitted]], list[Member]]
"""A method's way of putting these groups forward for the tests."""


def compare(
    fits: Sequence[Fitted], members: Members, chosen: References, warnings: list[str]
) -> dict[str, list[Row]]:
    """The two parts. `fits` start with the total, and `warnings` gains any that there are."""
    tables: dict[str, list[Row]] = {"tests": [], "differences": []}
    whole = fits[0].group.sample
    if whole.weighted and not whole.survey:  # published totals have no variance
        return tables
    for by, found in groupby(fits[1:], lambda fit: str(fit.group.by)):
        groups = list(found)
        tables["tests"] += [{"by": by} | row for row in _tests(groups, members)]
        compared = {f.group.name: f.curve for f in groups if f.curve and f.curve.median.se > 0}
        known = (f.group.name for f in groups if f.group.name in compared and not f.group.unknown)
        reference = chosen.get(by) or next(known, None)
        if reference in compared:
            tables["differences"] += [
                {"by": by, "group": name, "reference": reference}
                | _differences(curve, compared[reference])
                for name, curve in compared.items()
                if name != reference
            ]
        elif reference and compared:
            warnings.append(
                f"There are no differences by {by}: the reference group, {reference}, has no "
                "median with a standard error. Choose another."
            )
    return tables


def _tests(groups: Sequence[Fitted], members_of: Members) -> list[Row]:
    """`n` women take part in a test, and `left_out` of those counted do not."""
    known = [fit for fit in groups if fit.group.sample.present.any() and not fit.group.unknown]
    if len(known) < 2:
        return []
    women = sum(fit.group.sample.n.sum() for fit in groups)
    unknown = sum(fit.group.sample.n.sum() for fit in groups if fit.group.unknown)
    try:
        members = members_of(known)
    except NotEstimableError:
        return []  # they have no curve even together, and their results say why

    rows = []
    for hypothesis in HYPOTHESES:
        notes = [f"The tests leave out {_women(unknown)} of unknown group."] if unknown else []
        tested = sum(one.sample.n.sum() for one in comparisons.taking_part(members, hypothesis))
        if one_sided := sum(member.sample.n.sum() for member in members) - tested:
            notes.append(
                f"The test of slopes leaves out {_women(one_sided)} in groups where all have had "
                "the event, or none has."
            )
        try:
            test = comparisons.equality(members, hypothesis)
        except NotEstimableError as error:
            test, notes = Equality(), [*notes, f"Not tested: {error}."]
        rows.append(
            {"equal": hypothesis, **asdict(test), "n": number(tested)}
            | {"left_out": number(women - tested), "note": " ".join(notes) or None}
        )
    return rows


def _women(count: float) -> str:
    return "1 woman" if count == 1 else f"{count:,.0f} women"


def _differences(curve: Curve, reference: Curve) -> Row:
    row: Row = {}
    for name, parameter in (("median", MEDIAN), ("slope", SLOPE)):
        found, p = comparisons.difference(curve, reference, parameter)
        row |= estimate(f"{name}_difference", found) | {f"{name}_p": p}
    return row
