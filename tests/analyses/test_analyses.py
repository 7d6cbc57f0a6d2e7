"""What each analysis makes of awkward records, and that it finds a simulated truth."""

import math
from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from reprodb.analyses import catalogue
from reprodb.analyses.functions import fit, lifetable, table
from reprodb.display.wording import OUTCOMES
from reprodb.entry.keying import edit
from reprodb.errors import ReprodbError, UsageError
from reprodb.intake.simulating import simulate, truth
from reprodb.store import runs, studies
from reprodb.store.changes import changing
from reprodb.store.database import connect

EVERY_ANALYSIS = [
    *((fit, {"outcome": outcome, "adjust": ["race", "height_cm"]}) for outcome in OUTCOMES),
    (fit, {"outcome": "menarche", "method": "least-squares"}),
    (fit, {"outcome": "menarche", "method": "recall", "adjust": "race"}),
    (fit, {"outcome": "menopause", "method": "competing-risks"}),
    *((table, {"name": name}) for name in catalogue.under("table")),
    (lifetable, {}),
]


@pytest.fixture(scope="module")
def simulated(sqlite_factory):
    with connect(sqlite_factory.new()) as db:
        simulate(db, study="s", n=20_000, seed=5)
        simulate(db, study="few", n=40, seed=5)
        yield db


def stopped(counts, **answers):
    """Women from their numbers, by age, who have not stopped and who have."""
    return [
        {"age": age, "periods_stopped": answer, **answers}
        for age, pair in counts.items()
        for answer, count in zip(("no", "yes"), pair, strict=True)
        for _ in range(count)
    ]


RISING = {45: (3, 1), 50: (2, 2), 55: (1, 3)}


@pytest.mark.parametrize(("analysis", "options"), EVERY_ANALYSIS)
def test_an_empty_study_is_no_error(sqlite_db, analysis, options):
    with changing(sqlite_db, "create") as change:
        studies.create(change, "s", "collected")
    run = analysis(sqlite_db, study="s", by=["race", "height_cm:tertiles", "parity"], **options)
    assert run.warnings[-1] == "There are no women to count."
    assert all(row.get("median") is None and not row.get("n") for row in run.results)


@pytest.mark.parametrize(("analysis", "options"), EVERY_ANALYSIS)
def test_tiny_groups_are_no_error_and_every_run_computes_again(simulated, analysis, options):
    run = analysis(simulated, study="few", by=["race*smoking", "psu"], **options)
    assert "simulated" in run.warnings[0]
    again = catalogue.compute(
        simulated, run.analysis, run.request, as_of=run.change_seen, fresh=True
    )
    assert runs.as_stored(again.tables) == run.tables


@pytest.mark.parametrize(
    ("outcome", "method", "true"),
    [
        ("menarche", "status-quo", "menarche_median"),
        ("menarche", "recall", "menarche_median"),
        ("menarche", "least-squares", "menarche_median"),
        ("menopause", "status-quo", "status_quo_median"),
        ("menopause", "competing-risks", "menopause_median"),
    ],
)
def test_each_method_finds_the_simulated_median(simulated, outcome, method, true):
    (result,) = fit(simulated, outcome, study="s", method=method).results
    assert abs(result["median"] - truth()[true]) < 3 * result["median_se"] < 0.5


def test_the_simulated_shift_and_heaping_are_found(simulated):
    run = fit(simulated, "menopause", study="s", adjust=["smoking", "height_cm"], reference="no")
    smoking, height = run.tables["shifts"]
    assert smoking["years_lower"] < truth()["smoking_shift"] < smoking["years_upper"] < 0
    assert height["level"] is None and height["years_lower"] < 0 < height["years_upper"]
    natural, operative = table(simulated, "digits", study="s").tables["heaping"]
    # Three in ten round a natural age. No operation's age is rounded, but their hazard jumps at
    # 25, 35 and 45.
    assert natural["p"] < 1e-6 and natural["ratio"] == approx((0.2 + 0.8 * 0.3) / 0.2, abs=0.1)
    assert operative["ratio"] < 1.3


def test_a_group_that_cannot_be_estimated_does_not_stop_the_others(db, load):
    women = stopped(RISING, race="white") + stopped({45: (2, 0), 55: (2, 0)}, race="black")
    women += stopped({35: (9, 1), 40: (8, 2)}, race="other")
    run = fit(db, "menopause", study=load(db, women), by="race", adjust="race")
    _, white, black, other = run.results
    assert (white["median"], white["slope"]) == approx((50.5, math.log(3) / 5))
    assert black["median"] is None and "no woman has had the event" in black["note"]
    assert other["extrapolated"] and "extrapolation" in other["note"] and not white["extrapolated"]
    shifts = {row["level"]: row for row in run.tables["shifts"]}
    assert shifts["black"]["years"] is None and shifts["other"]["years"] is not None


def test_covariates_that_follow_from_one_another_are_not_estimable(sqlite_db, load):
    women = stopped(RISING, race="white", parity=1) + stopped(RISING, race="black", parity=2)
    run = fit(sqlite_db, "menopause", study=load(sqlite_db, women), adjust=["race", "parity"])
    assert ["follows from the others" in row["note"] for row in run.tables["shifts"]] == [True] * 2


def test_dates_give_exact_ages_and_the_test_of_fit_goes_by_year(db, load):
    seen = date(2020, 1, 1)
    women = [
        row
        | {
            "interview_date": seen,
            "birth_date": seen - timedelta(round((row["age"] + part) * 365.25)),
        }
        for part in (0.1, 0.3)
        for row in stopped(RISING)
    ]
    (result,) = fit(db, "menopause", study=load(db, women)).results
    assert result["median"] == approx(50.2, abs=0.002) and result["df"] == 1


def test_an_earlier_state_can_be_analysed(db, load):
    before = fit(db, "menopause", study=load(db, stopped(RISING)))
    edit(db, "w0", {"periods_stopped": "yes"}, study="s", reason="misread")
    assert fit(db, "menopause", study="s").results[0]["events"] == 7
    assert fit(db, "menopause", study="s", as_of=before.change_seen).results == before.results


def test_a_pregnant_womans_periods_have_not_begun_to_stop(sqlite_db, load):
    load(sqlite_db, "age,periods_stopped,begun_to_stop,pregnant 40,no,yes,yes 40,no,yes,no 40,no,,")
    run = fit(sqlite_db, "begun-to-stop", study="s")
    assert (run.results[0]["n"], run.results[0]["events"]) == (3, 1)
    assert "1 of the women did not say" in run.warnings[0]
    assert table(sqlite_db, "status", study="s").results[0]["begun_to_stop"] == 1


def test_recall_censors_each_kind_of_answer(sqlite_db, load):
    rows = "11,no, 14,yes,dont_know 30,,9 30,,<=8 30,,20+ 30,,13 30,, 80+,yes,"
    load(sqlite_db, f"age,periods_started,age_at_menarche {rows}")
    run = fit(sqlite_db, "menarche", study="s", method="recall")
    ends = [(row["earliest"], row["latest"]) for row in run.tables["counts"]]
    assert ends == [(None, 9), (None, 15), (None, 121), (9, 10), (11, None), (13, 14), (20, None)]
    (result,) = run.results
    assert [result[name] for name in ("not_yet", "forgotten", "sample_mean")] == [1, 2, 11]


def test_recalled_ages_at_menopause_are_not_averaged_if_coded(db, load):
    rows = "44,yes,40 45,yes,41 49,yes,45 70,yes,60+ 70,yes,refused 34,yes,30 50,no,"
    load(db, f"age,periods_stopped,age_stopped {rows}")
    means = {row["ages"]: row["mean"] for row in table(db, "recalled", study="s").results}
    assert means == approx({"35-44": 40, "45-49": 43, "all": 42})
    digits = {row["ages"]: row for row in table(db, "digits", study="s").results if row["n"]}
    assert [digits["40-49"][f"digit_{digit}"] for digit in range(6)] == [1, 1, 0, 0, 0, 1]
    assert digits["30-39"]["digit_0"] == 1 and digits["all"]["n"] == 4


def test_incidence_from_records(db, load):
    rows = "27,no,, 32,yes,yes,26 32,yes,yes,<=19 32,yes,yes, 32,yes,yes,33 34,no,, 35,no,,"
    load(db, f"age,periods_stopped,stopped_by_operation,age_stopped {rows}")
    run = table(db, "incidence", study="s", ages="18-34")
    found = [(row["at_risk"], row["events"], row["cumulative"]) for row in run.results]
    assert np.array(found) == approx(
        np.array([(6, 1, 1 / 6), (5.5, 1, 23 / 66), (2.5, 0, 23 / 66)])
    )
    assert (
        run.tables["operations"][0]["age_unknown"] == 2 and "2 of 4 operations" in run.warnings[0]
    )
    # The smoothed share who have stopped rises from 0 at 27.5 to 4/5 at 32.9.
    assert run.results[2]["at_risk_menstruating"] == approx(2.5 * (1 - 0.8 * 2.5 / 5.4))


def test_operations_without_ages_give_no_rates(sqlite_db, load):
    load(sqlite_db, "age,periods_stopped,stopped_by_operation 40,yes,yes 45,no,")
    run = table(sqlite_db, "incidence", study="s")
    assert run.results == [] and "there are no rates" in run.warnings[0]


def test_expected_operations_from_records(db, load):
    def women(race, age, n, operative):
        return stopped({age: (n - operative, operative)}, race=race, stopped_by_operation="yes")

    load(
        db,
        women("white", 40, 10, 1)
        + women("white", 60, 10, 3)
        + women("black", 40, 5, 1)
        + women("black", 60, 2, 1),
    )
    black = table(db, "expected", study="s", by="race", reference="race=white").results[-1]
    assert (black["observed"], black["expected"], black["adjusted"]) == approx((2, 1.1, 0.35))
    with pytest.raises(ReprodbError, match="Did you mean 'white'"):
        table(db, "expected", study="s", by="race", reference="whit")


def test_verification_leaves_out_those_who_were_not_asked(db, load):
    rows = "30,yes,yes, 30,yes,no,yes 40,yes,yes, 40,yes,,"
    load(db, f"age,stopped_by_operation,hysterectomy,caesarean {rows}")
    run = table(db, "verification", study="s")
    assert [(row["n"], row["events"]) for row in run.results] == [(2, 1), (1, 1), (3, 2)]
    assert run.tables["exclusions"] == [{"reason": "not asked Question 5", "n": 1}]


@pytest.mark.parametrize(
    ("outcome", "options"),
    [
        ("menopause", {"method": "recall"}),
        ("menarche", {"method": "competing-risks"}),
        ("menarche", {"method": "least-squares", "adjust": "race"}),
        ("menarche", {"last_period": True}),
        ("menopause", {"link": "cloglog"}),
        ("menopause", {"lonely_psu": "drop"}),
        ("puberty", {}),
    ],
)
def test_options_that_make_no_sense_are_refused(simulated, outcome, options):
    with pytest.raises(UsageError):
        fit(simulated, outcome, study="s", **options)
