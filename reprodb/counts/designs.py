"""The survey design of one study, or of several pooled."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reprodb.counts.queries import Queries, template
from reprodb.errors import ReprodbError
from reprodb.stats.design import LONELY_RULES, Design
from reprodb.store.studies import Study
from reprodb.surveys import pooling

UNPLACED = ("no sample weight", "no stratum", "no PSU")
"""Why a woman is left out when others of her study have what she lacks."""


@dataclass(frozen=True)
class Survey:
    """A design, and the SQL that places each woman in it. The default is to have none."""

    design: Design | None = None
    weight: str = "1"
    unplaced: str = "NULL::VARCHAR"
    warnings: Sequence[str] = ()


def survey(studies: Sequence[Study], queries: Queries, lonely: str | None) -> Survey:
    """Find the design, and make the table `units`. Without weights or PSUs there is none."""
    queries.run(f"CREATE OR REPLACE TABLE drawn AS {template('drawn')}")
    has = {
        name: tuple(found)
        for name, *found in queries.rows(
            "SELECT study, SUM(weighed) > 0, COUNT(stratum) > 0, COUNT(psu) > 0 "
            "FROM drawn GROUP BY study"
        )
    }
    studies = [study for study in studies if study.name in has]
    weighted = [study.name for study in studies if has[study.name][0]]
    if not weighted and not any(psus for _, _, psus in has.values()):
        return Survey()
    if weighted and (without := [name for name in has if name not in weighted]):
        raise ReprodbError(
            f"{weighted[0]} has sample weights and {min(without)} has none, so they cannot be "
            "pooled by design. Give --unweighted, or analyse them one by one."
        )

    weights = pooling.weights(studies) if weighted else dict.fromkeys(has, "1")
    weight, unplaced = [], []
    for name in sorted(has):
        lacks = zip((weights[name], "stratum", "psu"), UNPLACED, has[name], strict=True)
        reasons = " ".join(f"WHEN {sql} IS NULL THEN '{why}'" for sql, why, used in lacks if used)
        weight.append(f"WHEN {queries.bind(name)} THEN {weights[name]}")
        unplaced.append(f"WHEN {queries.bind(name)} THEN CASE WHEN false THEN '' {reasons} END")

    warnings = []
    if not weighted:
        warnings.append("There are PSUs but no sample weights, so every woman has the same weight.")
    elif len(studies) > 1 and not all(study.nhanes_release for study in studies):
        warnings.append(
            "The studies are pooled with their own weights, so each counts in proportion to the "
            "sum of its weights."
        )
    return Survey(
        _design(queries, lonely),
        f"CASE study {' '.join(weight)} END",
        f"CASE study {' '.join(unplaced)} END",
        warnings,
    )


def _design(queries: Queries, lonely: str | None) -> Design:
    queries.run(f"CREATE OR REPLACE TABLE units AS {template('units')}")
    units = queries.run("SELECT stratum_number, psus FROM units ORDER BY unit").fetchnumpy()
    if not len(units["psus"]):
        raise ReprodbError(
            "No woman has every part of the design (weight, stratum, PSU) that some have. "
            "Complete the records, or give --unweighted."
        )
    stratum, psus = (np.asarray(column, np.int64) for column in units.values())
    design = Design(stratum, psus, lonely)
    if lonely is None and (design.sizes == 1).any():
        alone = queries.rows(
            "SELECT study, stratum FROM units GROUP BY ALL HAVING SUM(psus) = 1 ORDER BY ALL"
        )
        names = [f"stratum {stratum} of {study}" if stratum else study for study, stratum in alone]
        more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
        raise ReprodbError(
            f"There is only one PSU in {', '.join(names[:5])}{more}, so its variance cannot be "
            f"estimated. Choose a rule with --lonely-psu {'|'.join(LONELY_RULES)}, or give "
            "--unweighted."
        )
    return design
