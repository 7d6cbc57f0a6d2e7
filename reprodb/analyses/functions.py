"""The commands that analyse, as functions. A test holds their keywords to the catalogue."""

from reprodb.analyses import catalogue
from reprodb.analyses.shared.ages import Ages
from reprodb.analyses.shared.requests import File, Names
from reprodb.store import runs
from reprodb.store.as_of import AsOf
from reprodb.store.database import Database


def fit(
    db: Database,
    outcome: str,
    *,
    study: Names = None,
    by: Names = None,
    where: Names = None,
    ages: Ages = None,
    band: int | None = None,
    link: str = "logit",
    method: str = "status-quo",
    adjust: Names = None,
    reference: Names = None,
    last_period: bool = False,
    unweighted: bool = False,
    lonely_psu: str | None = None,
    counts: File = None,
    weighted: bool = False,
    as_of: AsOf = None,
) -> runs.Run:
    """Fit a curve of age for all the women and for each group, and save it as a run.

    Args:
        outcome: menopause, menarche, begun-to-stop or any-menopause.
        study: One study, or several to pool. Its design is used unless `unweighted`.
        by: Groupings, such as `race`, `height_cm:157.7,163.3`, `parity:paper` or `race*region`.
        where: Filters that must all hold, such as `race=white`. They keep the whole design.
        ages: Completed ages at interview, such as `35-59`. Each method has its default.
        band: Group the ages into bands of this many years.
        link: logit or probit.
        method: status-quo; least-squares or recall, for menarche; competing-risks, for menopause.
        adjust: Covariates, whose shifts of the median are in the table `shifts`.
        reference: The group with which the others are compared, if not the first.
        last_period: Move the ages back to the last period, by each study's months or else nine.
        lonely_psu: For a stratum with one PSU: adjust, average or certainty.
        counts: A file of published counts, in place of a study.
        weighted: Those counts are population totals, so there are no standard errors.
        as_of: Count the records as they stood at this change or time.

    A group that cannot be estimated has null estimates and a `note`. docs/methods.md describes
    each method and each table of the run.
    """
    return catalogue.run("fit", **locals())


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
    return catalogue.run("table", **locals())


def lifetable(
    db: Database,
    *,
    study: Names = None,
    run: int | None = None,
    location: float | None = None,
    scale: float | None = None,
    cumulative: File = None,
    convention: str | None = None,
    ages: Ages = None,
    method: str | None = None,
    by: Names = None,
    where: Names = None,
    unweighted: bool = False,
    lonely_psu: str | None = None,
    as_of: AsOf = None,
) -> runs.Run:
    """Make a life table from one of four sources, and save it as a run.

    Args:
        study: Fit menarche to these records, by `method` (by default `recall`). `by`, `where`,
            `unweighted`, `lonely_psu` and `as_of` are those of `fit`.
        run: Use the curves of this saved fit, of any outcome.
        location: With `scale`, the logistic curve's alpha and beta, in years.
        cumulative: A table with the share (`cumulative`) who have started by each exact `age`.
        convention: `exact`, `aryal` or `singh`. A file can have only `aryal`, the trapezoid rule.
        ages: The years that get a row each, such as `10-17`. By default, where the curve rises.

    Each row of `results` has `age_from` and `age_to` (exact ages), `l`, `q`, `L`, `T` and `e`.
    """
    return catalogue.run("lifetable", **locals())
