"""`table`: the descriptive tables of MacMahon and Worcester 1966, for any study."""

from reprodb.analysis import incidence, operations, recalled_menopause, status
from reprodb.analysis.ages import Ages
from reprodb.analysis.counting import counting, refuse_as_of
from reprodb.analysis.requests import File, Names, Request, choose
from reprodb.stats.incidence import CONVENTIONS
from reprodb.store import runs
from reprodb.store.as_of import AsOf
from reprodb.store.database import Database

# Each table's analysis, and which of the options that not every table has it takes.
_TABLES = {
    "status": (status.status, {"band"}),
    "smoothed": (status.smoothed, set()),
    "digits": (recalled_menopause.digits, set()),
    "recalled": (recalled_menopause.recalled, {"band"}),
    "operative": (operations.operative, {"band"}),
    "expected": (operations.expected, {"band", "reference"}),
    "incidence": (incidence.incidence, {"band", "convention"}),
    "verification": (operations.verification, {"band"}),
}
NAMES = tuple(_TABLES)


def table(
    db: Database,
    name: str,
    *,
    study: Names = None,
    by: Names = None,
    where: Names = None,
    ages: Ages = None,
    band: int | None = None,
    reference: Names = None,
    convention: str | None = None,
    unweighted: bool = False,
    lonely_psu: str | None = None,
    counts: File = None,
    weighted: bool = False,
    as_of: AsOf = None,
) -> runs.Run:
    """Make a table for all the women and for each group, and save it as a run.

    Args:
        name: One of these, with the part of the 1966 report that it gives:
            `status`: women by age and status, counted and weighted (Tables 1 and 2);
            `smoothed`: any menopause by age, with percentiles (Figure 1);
            `digits`: last digits of recalled ages, with a test of heaping (Table 3);
            `recalled`: mean recalled age, beside the status-quo median (Table C);
            `operative`: prevalence of operative menopause (Table 4);
            `expected`: operations observed and expected, and adjusted for age (Table 5);
            `incidence`: incidence of operative menopause (Table A);
            `verification`: operative menopause that Question 5 confirms.
        band: Use bands of this many years in place of the report's.
        reference: For `expected`, the group whose rates and ages are the standard, if not all.
        convention: For `incidence`, how rates cumulate: `sum`, or the report's `product`.

    The other arguments are those of `fit`. Shares are fractions, not percentages.
    """
    _, takes = _TABLES[choose("table", name, NAMES)]
    if name == "incidence":
        convention = choose("--convention", convention or CONVENTIONS[0], CONVENTIONS)
    request = Request.of(
        name=name,
        study=study,
        by=by,
        where=where,
        ages=ages,
        band=band,
        reference=reference,
        convention=convention,
        unweighted=unweighted,
        lonely_psu=lonely_psu,
        counts=counts,
        weighted=weighted,
    )
    request.refuse(f"the table {name}", *sorted({"band", "reference", "convention"} - takes))
    if request.counts:
        refuse_as_of(as_of, "--counts")
    return runs.save(db, f"table {name}", request.as_json(), compute(db, request, as_of))


def compute(db: Database, request: Request, as_of: AsOf, fresh: bool = False) -> runs.Output:
    with counting(db, request, as_of, fresh) as opened:
        return _TABLES[str(request.name)][0](opened)
