"""Run the analyses that a study's records can support, all as of one change."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from reprodb.analyses import catalogue
from reprodb.analyses.functions import fit, lifetable, table
from reprodb.analyses.shared.requests import Names, listed
from reprodb.analyses.status_quo import DEFAULT_AGES
from reprodb.display.wording import overall
from reprodb.errors import ReprodbError, UsageError
from reprodb.report import quality, subgroups
from reprodb.report.quality import Quality
from reprodb.report.subgroups import Groupings
from reprodb.store import studies as stored
from reprodb.store.as_of import AsOf, resolve
from reprodb.store.database import Database
from reprodb.store.runs import Row, Run
from reprodb.store.studies import Study

_BAND = 5


@dataclass(frozen=True)
class Evidence:
    """All that a report says."""

    studies: Sequence[Study]
    change_seen: int
    where: Sequence[str]
    runs: Mapping[str, Run]
    """By the report's name for each. Only `status` is always there."""
    quality: Quality
    chose_groupings: bool
    """Whether the report picked them, rather than the user."""
    design_problem: str | None
    """Why the women could be counted, but nothing estimated."""

    @property
    def totals(self) -> Row:
        """The women who pass the filter, by status."""
        return overall(self.runs["status"])[-1]

    @property
    def sample(self) -> Row:
        return self.runs["status"].tables["sample"][0]

    @property
    def warnings(self) -> list[str]:
        """What bears on every number, but for where the records are from."""
        cautions = [study.caution for study in self.studies]
        general = [text for text in self.runs["status"].warnings if text not in cautions]
        return [self.design_problem, *general] if self.design_problem else general

    def warnings_of(self, name: str) -> list[str]:
        """What bears on one run alone. A life table only repeats those of its curve."""
        own = self.runs[name].warnings if name in self.runs and name != "lifetable" else ()
        return [text for text in own if text not in self.runs["status"].warnings]

    def estimated(self, name: str) -> Run | None:
        """A fit, if it was made and has a median for all the women."""
        run = self.runs.get(name)
        return run if run and run.results[0]["median"] is not None else None


def gather(
    db: Database,
    *,
    study: Names,
    by: Names,
    where: Names,
    as_of: AsOf,
    unweighted: bool,
    lonely_psu: str | None,
) -> Evidence:
    names, asked, where = listed(study), listed(by), listed(where)
    if not names:
        raise UsageError("Say which study to report on, with --study.")
    with db.read() as connection:
        studies = [stored.get(connection, name) for name in names]
        seen = resolve(connection, as_of)
    if asked:  # so that a misspelt one is refused before any run is saved
        trial = {"name": "operative", "study": names, "by": asked, "unweighted": True}
        catalogue.compute(db, "table operative", trial, as_of=seen)
    shared: dict[str, Any] = {"study": names, "where": where, "as_of": seen}
    design: dict[str, Any] = {"unweighted": unweighted, "lonely_psu": lonely_psu}

    try:
        runs, problem = {"status": table(db, "status", band=_BAND, **shared, **design)}, None
    except UsageError:
        raise
    except ReprodbError as error:
        # If the women can be counted without the design, it was the design that was refused.
        runs = {"status": table(db, "status", band=_BAND, unweighted=True, **shared)}
        problem = str(error)
    if problem is None:
        found = subgroups.coverage(db, names, where, seen)
        groupings = subgroups.as_asked(asked) if asked else found.groupings
        runs |= _analyse(db, runs["status"], found, groupings, shared | design)
    with db.read() as connection:
        checked = quality.assess(connection, studies, seen)
    return Evidence(studies, seen, where, runs, checked, not asked, problem)


def _analyse(
    db: Database, status: Run, has: subgroups.Coverage, by: Groupings, shared: Mapping[str, Any]
) -> dict[str, Run]:
    """An analysis for which no woman has the answers is not run, and leaves no empty run."""
    runs: dict[str, Run] = {}

    def add(name: str, analysis: Callable[..., Run], subject: str = "", **options: Any) -> None:
        runs[name] = analysis(db, subject or name, **shared, **options)

    *bands, totals = overall(status)
    youngest, oldest = DEFAULT_AGES["menopause"]
    midlife = [
        row for row in bands if youngest <= row["age_from"] <= (row["age_to"] or 0) <= oldest
    ]
    natural, operative = totals["natural"], totals["operative"]
    if any(row["natural"] for row in midlife):
        add("menopause", fit, by=by.menopause)
    if natural and operative:
        add("competing-risks", fit, "menopause", method="competing-risks")
    if any(row["begun_to_stop"] for row in midlife):
        add("begun-to-stop", fit)
    if natural and has.age_stopped:
        add("recalled", table)
    if operative:
        add("smoothed", table)
        add("operative", table)
        if has.age_stopped:
            add("incidence", table)
        if by.menopause:
            add("expected", table, by=by.menopause)
        if has.question_5:
            add("verification", table)
    if (natural or operative) and has.age_stopped:
        add("digits", table)
    has_adults = any(row["age_from"] > DEFAULT_AGES["menarche"][1] for row in bands)
    if has.girls:
        add("menarche", fit, by=() if has.age_at_menarche else by.menarche)
    if has.age_at_menarche:
        add("recall", fit, "menarche", method="recall", by=by.menarche)
        if has.girls and has_adults:
            add("girls-recall", fit, "menarche", method="recall", ages=DEFAULT_AGES["menarche"])
        add("least-squares", fit, "menarche", method="least-squares")
    curves = (runs[name] for name in ("recall", "menarche") if name in runs)
    if curve := next((run for run in curves if run.results[0]["median"] is not None), None):
        runs["lifetable"] = lifetable(db, run=curve.id)
    return runs
