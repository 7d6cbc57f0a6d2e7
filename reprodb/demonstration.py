"""Three studies to try reprodb on, and the 1966 report's headline computed again."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from reprodb.analyses.functions import fit
from reprodb.errors import ReprodbError
from reprodb.intake import reconstructing
from reprodb.intake.simulating import simulate
from reprodb.intake.storing import store_sheet
from reprodb.store import studies
from reprodb.store.changes import changing
from reprodb.store.database import Database
from reprodb.store.runs import Run

HES, VARANASI, SIMULATED = "hes-1960", "varanasi-2019", "simulated"

# MacMahon and Worcester 1966, under "Natural Menopause" and in Table I.
PRINTED = {"median": 49.76, "median_se": 0.22, "slope": 0.433, "slope_se": 0.024, "chi2": 14.7}

_RECONSTRUCTED = {
    HES: (
        "US Health Examination Survey 1960-62, reconstructed from Table 1 of MacMahon and "
        "Worcester 1966",
        reconstructing.hes_1960,
    ),
    VARANASI: (
        "Students in Varanasi 2019, reconstructed from Table 1 of Singh 2021",
        reconstructing.varanasi_2019,
    ),
}


@dataclass(frozen=True)
class Demo:
    studies: Mapping[str, str]
    """The origin of each, by name."""
    run: Run
    """The fit of age at natural menopause in `hes-1960`."""
    printed: Mapping[str, float]
    """What the 1966 report gives for it."""
    report: Path


def demo(db: Database, *, out: str | os.PathLike[str] = "reprodb-demo") -> Demo:
    """Make the studies hes-1960, varanasi-2019 and simulated, and write a report into `out`.

    Nothing is overwritten: a demo study that is there already is kept as it is, a study of
    yours with one of these names stops the demo, and a report gets a name that is free.
    """
    from reprodb.report.document import write_report

    origins = dict.fromkeys(_RECONSTRUCTED, "reconstructed") | {SIMULATED: "simulated"}
    with db.read() as connection:
        found = {name: study for name in origins if (study := studies.find(connection, name))}
    for name, study in found.items():
        if study.origin != origins[name] or (name == HES and study.title != _RECONSTRUCTED[HES][0]):
            raise ReprodbError(
                f"{db.name} has a study {name} that is not the demo's, so nothing was changed. "
                "Give the demo a database of its own with --db."
            )
    Path(out).mkdir(parents=True, exist_ok=True)
    for name, (title, sheet) in _RECONSTRUCTED.items():
        if name not in found:
            with changing(db, "reconstruct") as change:
                store_sheet(
                    change, studies.create(change, name, origins[name], title=title), sheet()
                )
    if SIMULATED not in found:
        simulate(db, study=SIMULATED, n=5000, seed=1966)
    run = fit(db, "menopause", study=HES)
    names = (Path(out, f"{HES}{f'-{number}' * (number > 1)}.html") for number in count(1))
    path = next(name for name in names if not name.exists())
    write_report(db, path, study=HES)
    return Demo(origins, run, PRINTED, path)
