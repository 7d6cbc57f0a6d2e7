"""Time a study with many variables of its own, beside pandas and beside a study with none.

    python benchmarks/variables.py [--women 100000] [--variables 0 5 50 500]

It prints Markdown. Every woman here is simulated. It needs Linux, and 3 GB of scratch space.
"""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from itertools import count, product
from pathlib import Path

import numpy as np
import pandas as pd
from run import COMMON, PEERS, Command, reprodb, timed

KINDS = ("category", "integer", "yes_no", "number", "integer")
FIT = ["fit", "menopause", "--study=s", "--format=csv"]
LONG = ("import", "pandas read_csv + to_sql", "verify", "export")
"""With over 100 variables these are run once."""


def answers(kind: str, women: int, random: np.random.Generator) -> pd.Series:
    """A tenth are blank, and a twentieth of the choices are "don't know"."""
    if kind == "integer":
        values = pd.Series(random.integers(0, 100, women), dtype="Int64")
    elif kind == "number":
        values = pd.Series(random.normal(50, 10, women).round(2))
    else:
        choices = ["yes", "no"] if kind == "yes_no" else ["never", "former", "weekly", "daily"]
        values = pd.Series(random.choice(choices, women))
        values = values.mask(random.random(women) < 0.05, "dont_know")
    return values.mask(random.random(women) < 0.1)


def write_study(common: pd.DataFrame, variables: int, file: Path, mapping: Path) -> None:
    random = np.random.default_rng(1)
    kinds = {f"question_{n:03}": KINDS[n % len(KINDS)] for n in range(variables)}
    own = pd.DataFrame({name: answers(kind, len(common), random) for name, kind in kinds.items()})
    common.join(own).to_csv(file, index=False)
    mapping.write_text("".join(f'[variables.{n}]\ntype = "{kind}"\n' for n, kind in kinds.items()))


def measure(folder: Path, common: pd.DataFrame, variables: int, repeats: int) -> dict[str, str]:
    db, theirs = folder / "study.db", folder / "pandas.db"
    file, mapping = folder / "women.csv", folder / "mapping.toml"
    write_study(common, variables, file, mapping)
    her, edits = common["respondent_id"][len(common) // 2], count(100)
    field = "question_001" if variables else "sample_weight"

    def importing() -> Command:
        db.unlink(missing_ok=True)
        timed(reprodb(db, "study", "create", "s", "--origin=simulated"))
        return reprodb(db, "import", file, "--study=s", "--mapping", mapping)

    def with_pandas() -> Command:
        theirs.unlink(missing_ok=True)
        return [sys.executable, PEERS / "pandas_import.py", file, theirs]

    def first_fit(by: str) -> Command:
        shutil.rmtree(os.environ["REPRODB_CACHE"], ignore_errors=True)
        return reprodb(db, *FIT, f"--by={by}")

    work: dict[str, Callable[[], Command]] = {
        "import": importing,
        "pandas read_csv + to_sql": with_pandas,
        "first fit, by race": lambda: first_fit("race"),
        "first fit, by an own variable": lambda: first_fit("question_000"),
        "that fit again": lambda: reprodb(db, *FIT, "--by=question_000"),
        "edit": lambda: reprodb(
            db, "edit", her, f"{field}={next(edits)}", "--study=s", "--reason=r"
        ),
        "show": lambda: reprodb(db, "show", her, "--study=s"),
        "verify": lambda: reprodb(db, "verify"),
        "export": lambda: reprodb(db, "export", folder / "out.csv", "--study=s", "--overwrite"),
    }
    if not variables:
        del work["first fit, by an own variable"], work["that fit again"]
    runs = defaultdict(list)
    for turn, name in product(range(repeats), work):
        if not (turn and variables > 100 and name in LONG):
            runs[name].append(timed(work[name]()))
    results = {}
    for name, timings in runs.items():
        seconds = statistics.median(timing.seconds for timing in timings)
        results[name] = f"{seconds:.2f} ({statistics.median(t.cpu for t in timings):.2f})"
    sizes = {"file, MB": db, "pandas' file, MB": theirs}
    results |= {name: f"{path.stat().st_size / 1e6:.1f}" for name, path in sizes.items()}
    print(variables, results, file=sys.stderr)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description="Time a study with many variables of its own.")
    parser.add_argument("--women", type=int, default=100_000)
    parser.add_argument("--variables", type=int, nargs="+", default=[0, 5, 50, 500])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["REPRODB_CACHE"] = str(folder / "cache")
        db, file = folder / "simulated.db", folder / "common.csv"
        timed(
            reprodb(db, "simulate", "--study=s", f"--n={options.women}", "--seed=1", "--strata=200")
        )
        timed(reprodb(db, "sql", f"SELECT {COMMON} FROM responses", "--format=csv"), file)
        common = pd.read_csv(file, dtype=str)
        results = {n: measure(folder, common, n, options.repeats) for n in options.variables}
    print("| Seconds (CPU seconds), by own variables |", " | ".join(map(str, results)), "|")
    print("|---|" + "---:|" * len(results))
    for row in max(results.values(), key=len):
        print(f"| {row} |", " | ".join(each.get(row, "") for each in results.values()), "|")


if __name__ == "__main__":
    main()
