"""How often groups of real women differ when their labels of race are shuffled.

    python benchmarks/shuffled.py nhanes.db STUDY [--shuffles 1000] [--seed 1966]

The SQLite database holds an NHANES release. It prints the last table of docs/coverage.md.
"""

import argparse
import sqlite3
from collections import defaultdict
from collections.abc import Iterator
from contextlib import closing, suppress
from typing import Any

import numpy as np

from reprodb.stats import comparisons, recall, status_quo
from reprodb.stats.comparisons import HYPOTHESES, MEDIAN
from reprodb.stats.design import Cells, Design, Sample
from reprodb.stats.estimates import NotEstimableError

# Each method's module, the two answers that it is fitted to, and its women.
METHODS = {
    "Menopause by status quo": (
        status_quo,
        "age + 0.5, status = 'natural'",
        "age BETWEEN 35 AND 59 AND status IN ('natural', 'menstruating')",
    ),
    "Recalled menarche": (
        recall,
        "age_at_menarche, age_at_menarche + 1",
        "age >= 20 AND age_at_menarche IS NOT NULL AND age_at_menarche_bound IS NULL",
    ),
}


def p_values(rows: list[Any], method: Any, shuffles: int, seed: int) -> Iterator[tuple[str, float]]:
    first, second, race, weight, stratum, psu = map(np.array, zip(*rows, strict=True))
    answers, kind = np.unique(np.column_stack([first, second]), axis=0, return_inverse=True)
    answers = answers[:, 0] * 1.0, answers[:, 1].astype(bool if method is status_quo else float)
    units, unit = np.unique(np.column_stack([stratum, psu]), axis=0, return_inverse=True)
    design = Design(np.unique(units[:, 0], return_inverse=True)[1], np.ones(len(units), np.int64))
    cells = Cells(kind.ravel(), unit.ravel(), np.ones(len(rows)), weight, weight**2)
    rng = np.random.default_rng(seed)
    for _ in range(shuffles):
        labels = rng.permutation(race)
        groups = [
            Sample.of_survey(design, cells.where(labels == label), len(answers[0]))
            for label in np.unique(race)
        ]
        members = method.members(*answers, groups)
        yield from ((name, comparisons.equality(members, name).p) for name in HYPOTHESES)
        with suppress(NotEstimableError):
            one, other = (method.fit(*answers, group) for group in groups[:2])
            yield "difference", comparisons.difference(one, other, MEDIAN)[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("database")
    parser.add_argument("study")
    parser.add_argument("--shuffles", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1966)
    options = parser.parse_args()
    print("| Rejected at 5%, % | Women | `median` | `slope` | `both` | One `median_p` |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, (method, answers, women) in METHODS.items():
        with closing(sqlite3.connect(options.database)) as db:
            rows = db.execute(
                f"SELECT {answers}, race, sample_weight, stratum, psu FROM responses "
                f"WHERE study = ? AND sample_weight > 0 AND {women} ORDER BY respondent_id",
                [options.study],
            ).fetchall()
        rejected = defaultdict(list)
        for test, p in p_values(rows, method, options.shuffles, options.seed):
            rejected[test].append(p < 0.05)
        rates = " | ".join(f"{100 * np.mean(found):.1f}" for found in rejected.values())
        print(f"| {name} | {len(rows):,} | {rates} |", flush=True)


if __name__ == "__main__":
    main()
