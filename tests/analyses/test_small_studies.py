"""Every analysis of an empty, tiny or lopsided study ends in a result or in a message."""

import csv
import random

import pytest

from reprodb.analyses.functions import fit, lifetable, table
from reprodb.counts.snapshot import snapshot
from reprodb.errors import ReprodbError
from reprodb.intake.importing import import_files
from reprodb.intake.simulating import simulate
from reprodb.provenance import rerun

ANALYSES = [
    *(
        (fit, [outcome], {})
        for outcome in ("menopause", "menarche", "begun-to-stop", "any-menopause")
    ),
    *((fit, ["menarche"], {"method": method}) for method in ("recall", "least-squares")),
    (fit, ["menopause"], {"method": "competing-risks"}),
    (fit, ["menopause"], {"adjust": "race", "link": "probit"}),
    *((table, [name], {}) for name in ("status", "smoothed", "digits", "recalled")),
    *((table, [name], {}) for name in ("operative", "expected", "incidence", "verification")),
    (lifetable, [], {}),
]
CHOICES = {
    "age_at_menarche": ["", "12", "13", "14", "dont_know", "20+"],
    "periods_started": ["", "", "yes", "no"],
    "periods_stopped": ["", "yes", "no"],
    "age_stopped": ["", "40", "45", "60+"],
    "stopped_by_operation": ["", "", "yes"],
    "hysterectomy": ["", "yes", "no"],
    "race": ["", "white", "black"],
}
DESIGNS = [
    {},
    {"sample_weight": ["1", "20"]},
    {"sample_weight": ["0", "1", ""], "stratum": ["a", "b"], "psu": ["1", "2"]},
]


@pytest.mark.parametrize(
    ("size", "ages"), [(0, "70"), (2, "70"), (3, "50 80+"), (25, "9 12 13 30 45 50 55 70")]
)
@pytest.mark.parametrize("design", DESIGNS, ids=["simple", "weights", "clusters"])
def test_no_analysis_crashes_or_loses_a_woman(sqlite_db, tmp_path, size, ages, design):
    rng, choices = random.Random(size), CHOICES | design | {"age": ages.split()}
    with (tmp_path / "women.csv").open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["respondent_id", *choices])
        writer.writerows([number, *map(rng.choice, choices.values())] for number in range(size))
    import_files(sqlite_db, tmp_path / "women.csv", study="s")

    answered = 0
    for analysis, arguments, options in ANALYSES:
        try:
            run = analysis(
                sqlite_db, *arguments, study="s", by="race", lonely_psu="adjust", **options
            )
        except ReprodbError:
            continue
        answered += 1
        left_out = sum(row["n"] for row in run.tables["exclusions"])
        assert run.tables["sample"][0]["n"] + left_out == size, run.analysis
    assert answered >= len(ANALYSES) - 2


def test_a_snapshot_of_only_the_named_columns_serves_every_analysis(sqlite_db, monkeypatch):
    simulate(sqlite_db, study="s", n=900, seed=1)
    expected = [
        run(sqlite_db, *given, study="s", by="race", **more) for run, given, more in ANALYSES
    ]
    expected.append(fit(sqlite_db, "menopause", study="s", by="smoking", where="height_cm>150"))
    monkeypatch.setattr("reprodb.counts.extracting.PART", 400)
    with snapshot(sqlite_db, ["s"], fresh=True, mentions=["race"]) as narrow:
        assert "height_cm" not in narrow.duck.table("women").columns
    assert all(rerun(sqlite_db, run.id).equal for run in expected)
