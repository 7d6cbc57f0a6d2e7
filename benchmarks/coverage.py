"""How often the 95% intervals cover the truth, and how biased each method is.

    python benchmarks/coverage.py [--replicates 2000] [--seed 1966] [--only weighted]

Each replicate draws clustered surveys and gives them to the estimators of `reprodb.stats`, as
the analyses do. Small groups, which are slower, get half as many. It prints the
tables of docs/coverage.md.
"""

import argparse
import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import logit

sys.path.append(str(Path(__file__).parent))  # for its neighbours, however it is run

import small_groups
from surveys import (
    MENARCHE,
    MENOPAUSE,
    MENOPAUSE_SLOPE,
    OPERATED,
    Finding,
    Plan,
    Survey,
    draw,
)

from reprodb.stats import (
    comparisons,
    competing_risks,
    heaping,
    incidence,
    least_squares,
    proportions,
    recall,
    standardising,
    status_quo,
)
from reprodb.stats.competing_risks import NATURAL, OPERATIVE
from reprodb.stats.design import Sample
from reprodb.stats.estimates import Estimate

LARGE = Plan((4000, 2000, 2000), 30, (8, 79), 0.4, 0.03)  # about two NHANES releases
WOMEN = sum(LARGE.groups)
SHIFT = -1.5


def large(rng: np.random.Generator) -> list[Finding]:
    survey = draw(rng, LARGE)
    return [*without_operations(survey), *with_operations(survey, rng), *menarche(survey, rng)]


def without_operations(s: Survey) -> Iterator[Finding]:
    ages, stopped = s.aged(35, 59), s.menopause <= s.age
    age, event, group, sample = s.count(ages, s.middle, stopped, s.group)
    curve = status_quo.fit(age, event, sample)
    tenth = MENOPAUSE + float(logit(0.1)) / MENOPAUSE_SLOPE
    fieller = Estimate(curve.median.value, np.nan, *curve.fieller())
    groups = [sample.keeping(group == g) for g in range(3)]
    quarter, members = status_quo.fit(age, event, groups[1]), status_quo.members(age, event, groups)
    ignoring = status_quo.fit(age, event, Sample.of_counts(sample.n))
    yield Finding("coverage", "Menopause by status quo: median", MENOPAUSE, curve.median)
    yield Finding("coverage", "The same, Fieller's interval", MENOPAUSE, fieller)
    yield Finding("coverage", "The same, slope", MENOPAUSE_SLOPE, curve.slope)
    yield Finding("coverage", "The same, 10th percentile", tenth, curve.quantile(0.1))
    yield Finding(
        "coverage", "The same, median of a quarter of the women", MENOPAUSE, quarter.median
    )
    yield Finding("bias", "Menopause, status quo, no operations", MENOPAUSE, curve.median)
    yield Finding(
        "bias", "The same with `--unweighted`, which ignores PSUs", MENOPAUSE, ignoring.median
    )
    yield _test("Three groups have the same median", comparisons.equality(members, "median").p)
    yield _test("Three groups have the same curve", comparisons.equality(members, "both").p)

    exposed = s.group == 1
    *kinds, term, sample = s.count(ages, s.middle, s.menopause + SHIFT * exposed <= s.age, exposed)
    shifted = status_quo.fit(kinds[0], kinds[1], sample, terms=term[:, None])
    yield Finding("coverage", "Shift of the median by a covariate", SHIFT, shifted.estimate(2))
    test = heaping.heaping(*s.count(stopped, np.floor(s.menopause)))
    yield _test("Exactly recalled ages do not heap", test.p)


def with_operations(s: Survey, rng: np.random.Generator) -> Iterator[Finding]:
    fate = s.fate
    operative, natural = fate == OPERATIVE, fate == NATURAL
    model = competing_risks.fit(
        *s.count(s.aged(25, 58) & ~(natural & (s.age < 35)), s.middle, fate)
    )
    by_55 = model.cumulative(OPERATIVE, np.array([55.0]))[0]
    yield Finding("coverage", "Competing risks: median", MENOPAUSE, model.curve.median)
    yield Finding("coverage", "The same, hazard of an operation at 35-44", 0.012, model.hazards[1])
    yield Finding("coverage", "The same, share operated on by 55", OPERATED[55_000], by_55)

    share = proportions.proportion(*s.count(s.aged(50, 64), operative))
    yield Finding("coverage", "Operative share at 50-64", OPERATED[50_000:65_000].mean(), share)
    edges = np.arange(25, 65, 5)
    band = np.searchsorted(edges, s.age, "right")
    kinds = s.count(s.aged(18, 79), band, operative, s.group == 1)
    ratio = standardising.indirect(kinds[0], kinds[1], kinds[2], kinds[0] >= 0, kinds[3]).ratio
    yield Finding("coverage", "Operations observed over expected", 1, ratio)
    when = np.where(operative, np.searchsorted(edges, s.operation, "right"), -1)
    interviewed, operated, sample = s.count(s.aged(18, 64), band, when)
    summed = incidence.incidence(interviewed, operated, sample, np.ones(9))[-1].cumulative
    yield Finding("coverage", "Table A: cumulative incidence by 65", OPERATED[65_000], summed)

    curve = status_quo.fit(*s.count(s.aged(35, 59) & ~operative, s.middle, natural))
    yield Finding("bias", "Menopause, status quo, with operations", MENOPAUSE, curve.median)
    yield Finding("bias", "Menopause, competing risks", MENOPAUSE, model.curve.median)
    erring = np.floor(s.menopause + rng.normal(0, 2, WOMEN))
    erring = np.where(rng.random(WOMEN) < 0.3, np.round(erring / 5) * 5, erring)
    for how, recalled in (("exact", s.menopause), ("erring and heaped", np.minimum(erring, s.age))):
        mean = proportions.mean(*s.count(natural & s.aged(35, 79), np.floor(recalled) + 0.5))
        yield Finding("bias", f"Menopause, mean recalled age + 0.5, recall {how}", MENOPAUSE, mean)


def menarche(s: Survey, rng: np.random.Generator) -> Iterator[Finding]:
    started = s.menarche <= s.age
    median = status_quo.fit(*s.count(s.aged(8, 17), s.middle, started)).median
    yield Finding("coverage", "Menarche by status quo: median", MENARCHE, median)
    yield Finding("bias", "Menarche, status quo, whatever the recall", MENARCHE, median)
    remembers = started & (rng.random(WOMEN) > 0.1)
    for how, error in (
        ("exact", np.zeros(WOMEN)),
        ("erring at random", rng.normal(0, 1, WOMEN)),
        ("drifting later", 0.01 * (s.age - s.menarche)),
    ):
        earliest, latest = s.menarche_between(s.menarche + error, remembers)
        for name, curve in (
            ("likelihood", recall.fit(*s.count(s.aged(8, 79), earliest, latest))),
            (
                "least squares",
                least_squares.fit(*s.count(remembers & s.aged(18, 79), earliest, latest)),
            ),
        ):
            yield Finding("bias", f"Menarche, {name}, recall {how}", MENARCHE, curve.median)
            if how == "exact":
                yield Finding(
                    "coverage", f"Recalled menarche by {name}: median", MENARCHE, curve.median
                )


def _test(name: str, p: float) -> Finding:
    return Finding("tests", name, 0.05, Estimate(p))


def report(findings: list[Finding]) -> Iterator[str]:
    tables: dict[str, dict[tuple[str, float], list[Estimate]]] = defaultdict(dict)
    for table, name, truth, estimate, _ in findings:
        tables[table].setdefault((name, truth), []).append(estimate)
    for table in ("coverage", "bias"):
        yield "| Estimate | Truth | Bias | SD | Mean SE | Covered, % |\n|---|--:|--:|--:|--:|--:|"
        for (name, truth), estimates in tables[table].items():
            value, se, lower, upper = np.array(
                [(e.value, e.se, e.lower, e.upper) for e in estimates]
            ).T
            digits = 3 if abs(truth) >= 1 else 4
            figures = [
                f"{x:z.{digits}f}" for x in (truth, value.mean() - truth, value.std(), se.mean())
            ]
            covered = 100 * np.mean((lower <= truth) & (truth <= upper))
            yield f"| {name} | {' | '.join(figures).replace('nan', '')} | {covered:.1f} |"
        yield ""
    yield "| True hypothesis | Rejected at 5%, % |\n|---|--:|"
    for (name, level), tests in tables["tests"].items():
        yield f"| {name} | {100 * np.mean([test.value < level for test in tests]):.1f} |"


def report_by_size(findings: list[Finding], replicates: int) -> Iterator[str]:
    """A share in brackets is that of the replicates which gave an interval, if under 95%."""
    tables: dict[str, dict[str, dict[str, list[bool]]]] = defaultdict(lambda: defaultdict(dict))
    for table, name, truth, found, column in findings:
        outcomes = tables[table][name].setdefault(column, [])
        if "tests" in table:
            outcomes.append(found.value < truth)
        elif not np.isnan(found.lower):
            outcomes.append(found.lower <= truth <= found.upper)

    def cell(outcomes: list[bool]) -> str:
        given = len(outcomes) / replicates
        return f"{100 * np.mean(outcomes):.1f}" + f" ({100 * given:.0f})" * (given < 0.95)

    for table, rows in sorted(tables.items()):
        columns = (
            small_groups.TESTED if table.endswith("tests") else [*map(str, small_groups.SIZES)]
        )
        yield f"| {table.capitalize()} | {' | '.join(columns)} |\n|---|{'--:|' * len(columns)}"
        for name, row in rows.items():
            yield f"| {name} | {' | '.join(cell(row[c]) if row.get(c) else '' for c in columns)} |"
        yield ""


def main() -> None:
    parts = {"large": large} | {
        setting.name: partial(small_groups.replicate, setting=setting)
        for setting in small_groups.SETTINGS
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=1966)
    parser.add_argument("--only", choices=list(parts))
    options = parser.parse_args()
    for name in [options.only] if options.only else parts:
        replicates = options.replicates if name == "large" else (options.replicates + 1) // 2
        rngs = np.random.default_rng(options.seed).spawn(replicates)
        findings = [finding for rng in rngs for finding in parts[name](rng)]
        lines = report(findings) if name == "large" else report_by_size(findings, replicates)
        print(*lines, "", sep="\n")


if __name__ == "__main__":
    main()
