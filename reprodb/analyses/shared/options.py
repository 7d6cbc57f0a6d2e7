"""The options that several analyses take. One that serves a single analysis is in its module."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from reprodb.analyses.shared import ages
from reprodb.analyses.shared.requests import Option
from reprodb.counts import published
from reprodb.counts.variables import is_counted
from reprodb.display.wording import OUTCOMES
from reprodb.errors import UsageError
from reprodb.questionnaire.field import Kind, Section
from reprodb.store.studies import Study

_CUT = ("parity:paper", "age_at_menarche:paper", "height_cm:tertiles", "birth_year:decades")


def _groupings(study: Study) -> list[str]:
    counted = list(filter(is_counted, study.form))
    categories = [field.name for field in counted if field.kind is Kind.CATEGORY]
    variables = (field for field in counted if field.section is Section.OWN)
    own = [field.name for field in variables if field.kind is Kind.YES_NO or field.options]
    return [*categories, *own, *_CUT]


def read_table(path: str | os.PathLike[str]) -> dict[str, Any]:
    from reprodb.intake.figures import read_figures  # an analysis of records needs no reader

    return read_figures(Path(path))


def _band(years: int) -> int:
    if not 1 <= years <= published.OLDEST:
        raise UsageError(f"--band {years} is not a width in years, such as 5.")
    return years


OUTCOME = Option[str]("outcome", str, "The event.", label="Outcome", choices=OUTCOMES)
STUDY = Option[Sequence[str]](
    "study", list, "The study. Repeat it to pool.", label="Pool with", metavar="S"
)
BY = Option[Sequence[str]](
    "by",
    list,
    "Also by group: race, height_cm:157.7,163.3, skinfold_cm:tertiles, parity:paper, "
    "birth_year:decades, 'race*region'. Repeatable.",
    label="By subgroup",
    metavar="VAR",
    example="height_cm:tertiles",
    offers=_groupings,
)
WHERE = Option[Sequence[str]](
    "where",
    list,
    "Only these women: race=white,black, 'parity>=1', 'region!=unknown'. Repeatable.",
    label="Only these women",
    metavar="FILTER",
    example="parity>=1",
)
AGES = Option[str | None](
    "ages",
    str,
    "Completed ages at interview: 35-59, 18+.",
    label="Ages",
    metavar="FROM-TO",
    example="35-59",
    read=lambda given: ages.label(*ages.parse(given)),
)
BAND = Option[int | None](
    "band",
    int,
    "Group ages in bands this wide.",
    label="Years in a band",
    metavar="YEARS",
    example="5",
    read=_band,
)
LINK = Option[str](
    "link",
    str,
    "The curve's shape.",
    label="Shape of the curve",
    choices={"logit": "logistic", "probit": "normal (probit)"},
    default="logit",
)
ADJUST = Option[Sequence[str]](
    "adjust",
    list,
    "A covariate, as a shift of the median. Repeatable.",
    label="Adjust for",
    metavar="VAR",
    example="height_cm",
    offers=_groupings,
)
REFERENCE = Option[Sequence[str]](
    "reference",
    list,
    "Compare the others with this group: white, or race=white.",
    label="Compare with this group",
    metavar="GROUP",
    example="white",
)
UNWEIGHTED = Option[bool](
    "unweighted", bool, "Ignore weights, strata and PSUs.", label="Ignore the weights and design"
)
LONELY_PSU = Option[str | None](
    "lonely_psu",
    str,
    "For a stratum with one PSU.",
    label="A stratum with one PSU",
    metavar="RULE",
    choices={
        "adjust": "is measured from the grand mean",
        "average": "gets the average variance of the others",
        "certainty": "adds no variance",
    },
    unset="stops the analysis",
)
COUNTS = Option[Mapping[str, Any] | None](
    "counts",
    Path,
    "A file with a published table, in place of a study.",
    metavar="FILE",
    read=read_table,
    standalone=True,
)
WEIGHTED = Option[bool]("weighted", bool, "The --counts are population totals: no SEs or tests.")

COUNTED = (STUDY, BY, WHERE, AGES, UNWEIGHTED, LONELY_PSU, COUNTS, WEIGHTED)
"""Those of every analysis that counts women."""


def outcome(*served: str) -> Option[str]:
    return replace(OUTCOME, choices={name: OUTCOMES[name] for name in served})
