"""`fit`: the median age at menarche or menopause, by one of four methods."""

from reprodb.analysis import competing_risks, recalled_menarche, status_quo
from reprodb.analysis.ages import Ages
from reprodb.analysis.counting import counting, refuse_as_of
from reprodb.analysis.requests import File, Names, Request, choose
from reprodb.errors import UsageError
from reprodb.stats.curves import LINKS
from reprodb.store import runs
from reprodb.store.as_of import AsOf
from reprodb.store.database import Database

OUTCOMES = tuple(status_quo.DEFAULT_AGES)

# Each method's analysis, the outcomes that it serves, and the options that it has no use for.
_METHODS = {
    "status-quo": (status_quo.analyse, OUTCOMES, ()),
    "least-squares": (recalled_menarche.analyse, ("menarche",), ("band", "adjust")),
    "recall": (recalled_menarche.analyse, ("menarche",), ("band",)),
    "competing-risks": (competing_risks.analyse, ("menopause",), ("band", "adjust", "last_period")),
}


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
    request = Request.of(
        outcome=choose("outcome", outcome, OUTCOMES),
        method=choose("--method", method, _METHODS),
        link=choose("--link", link, LINKS),
        study=study,
        by=by,
        where=where,
        ages=ages,
        band=band,
        adjust=adjust,
        reference=reference,
        last_period=last_period,
        unweighted=unweighted,
        lonely_psu=lonely_psu,
        counts=counts,
        weighted=weighted,
    )
    _, outcomes, unused = _METHODS[method]
    if outcome not in outcomes:
        raise UsageError(f"--method {method} is for {outcomes[0]} only. Leave it out.")
    request.refuse(f"--method {method}", *unused)
    if outcome not in ("menopause", "any-menopause"):
        request.refuse(outcome, "last_period")
    if request.counts:
        refuse_as_of(as_of, "--counts")
    return runs.save(db, f"fit {outcome}", request.as_json(), compute(db, request, as_of))


def compute(db: Database, request: Request, as_of: AsOf, fresh: bool = False) -> runs.Output:
    with counting(db, request, as_of, fresh) as opened:
        return _METHODS[str(request.method)][0](opened)
