"""`fit`, `table`, `lifetable` and `sample-size`, as typed."""

import csv
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from reprodb.analyses import catalogue
from reprodb.intake.simulating import simulate
from reprodb.store.database import connect


@pytest.fixture(scope="module")
def simulated(sqlite_factory):
    with connect(target := sqlite_factory.new()) as db:
        simulate(db, study="s", n=3000, seed=2)
    return target


def test_fit_prints_json(run, reference):
    printed = run("fit", "menopause", "--counts", reference / "hes-table-1.csv", "--format", "json")
    (result,) = printed.json["results"]
    assert (printed.json["run"], result["by"], result["group"], result["n"]) == (
        1,
        None,
        "all",
        1405,
    )
    assert result["median"] == approx(49.7649, abs=5e-5)
    assert {"median_se", "slope", "slope_se", "chi2", "df", "p", "note"} <= result.keys()


def test_counts_make_a_database_and_a_study_does_not(cli, reference):
    assert cli("fit", "menopause", "--study", "s").code == 1 and not Path("reprodb.db").exists()
    printed = cli("fit", "menopause", "--counts", reference / "hes-table-1.csv")
    assert "49.765" in printed.out and "0.4335" in printed.out and Path("reprodb.db").exists()


def test_any_part_prints_as_csv(cli, reference):
    counts = reference / "warsaw-menarche.csv"
    printed = cli("fit", "menarche", "--counts", counts, "--part", "quantiles", "--format", "csv")
    tenth = next(csv.DictReader(printed.out.splitlines()))
    assert float(tenth["age"]) == approx(11.660257)
    assert (
        "It has: results, observed" in cli("fit", "menarche", "--counts", counts, "--part", "x").err
    )


@pytest.mark.parametrize(
    "command",
    [
        "fit menopause --adjust smoking --adjust height_cm",
        "fit menopause --unweighted --part differences",
        "fit menopause --method competing-risks",
        "fit menarche --method least-squares --part observed",
        "fit menarche --method recall",
        "lifetable",
        *(f"table {name}" for name in catalogue.under("table")),
    ],
)
def test_output_fits_a_terminal_and_owns_up_to_simulation(cli, simulated, command):
    printed = cli("--db", simulated, *command.split(), "--study", "s", "--by", "population_size")
    assert printed.code == 0 and "s (simulated)" in printed.out and "simulated" in printed.err
    assert "very_large_metropolitan" in printed.out
    assert max(map(len, (printed.out + printed.err).splitlines())) <= 100


def test_wrong_usage_exits_2(run):
    for arguments in (["fit", "menopause"], ["table", "statsu", "--study", "s"], ["lifetable"]):
        assert run(*arguments).code == 2


def test_lifetable_and_sample_size(cli):
    rows = cli("lifetable", "--location", 13.85, "--scale", 0.75, "--format", "json").json[
        "results"
    ]
    assert (rows[0]["age_from"], rows[0]["l"], rows[0]["e"]) == approx((0, 100_000, 13.85))
    assert "288 women, or 317" in cli("sample-size", "--proportion", 0.75, "--margin", 0.05).out


def test_a_fit_loads_no_slow_library(simulated):
    script = (
        "import atexit, sys; from reprodb.cli import main;"
        "slow = {'pandas', 'pyarrow', 'scipy.stats', 'scipy.optimize', 'matplotlib'};"
        "atexit.register(lambda: print('loaded:', *slow & set(sys.modules))); main()"
    )
    command = [
        "--db",
        simulated,
        "fit",
        "menopause",
        "--study",
        "s",
        "--by",
        "race*height_cm:halves",
    ]
    command += ["--where", "parity>=1", "--where", "region=south"]
    done = subprocess.run([sys.executable, "-c", script, *command], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.endswith("loaded:\n")
