import pytest

from reprodb.analyses.functions import fit
from reprodb.errors import ReprodbError
from reprodb.intake.simulating import simulate
from reprodb.review.findings import check
from reprodb.store.database import connect
from tests.helpers import rows, value


@pytest.fixture(scope="module")
def large(sqlite_factory):
    with connect(sqlite_factory.new()) as db:
        yield db, simulate(db, study="s", n=60_000, seed=1)


def test_the_fits_recover_the_true_parameters(large):
    db, made = large
    (menarche,) = fit(db, "menarche", study="s").results
    (menopause,) = fit(db, "menopause", study="s").results
    (latent,) = fit(
        db, "menopause", study="s", where="smoking=no", method="competing-risks"
    ).results
    for result, name, truth in (
        (menarche, "median", "menarche_median"),
        (menarche, "slope", "menarche_slope"),
        (menopause, "median", "status_quo_median"),
        (latent, "median", "nonsmoker_median"),
        (latent, "slope", "menopause_slope"),
    ):
        assert abs(result[name] - made.truth[truth]) < 3 * result[f"{name}_se"] < 0.3


def test_the_checks_find_the_planted_errors_and_little_else(large):
    db, made = large
    found = {(row["check_name"], row["respondent_id"]) for row in check(db, study="s")}
    planted = {(name, each) for name, ids in made.planted.items() for each in ids}
    assert len(planted) == 300
    assert planted <= found
    # The logistic has tails, so a few women truly stop early or late.
    assert {name for name, _ in found - planted} <= {"natural_under_35", "menstruating_at_60"}


def test_recalled_ages_heap_on_fives_and_the_design_is_clustered(large):
    db, _ = large
    share = "SELECT AVG(age_stopped % 5 = 0) FROM responses WHERE status = '{}'"
    assert value(db, share.format("natural")) > 0.38
    assert value(db, share.format("operative")) < 0.26
    assert value(db, "SELECT COUNT(*) FROM (SELECT DISTINCT stratum, psu FROM responses)") == 800


def test_a_seed_gives_the_same_women_and_says_that_they_are_simulated(db, run):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulate(db, study=name, n=50, seed=seed)
    query = (
        "SELECT respondent_id, age, height_cm, status FROM responses WHERE study = '{}' ORDER BY 1"
    )
    a, b, c = (rows(db, query.format(name)) for name in "abc")
    assert a == b != c
    assert rows(db, "SELECT DISTINCT origin FROM responses") == [("simulated",)]
    assert "simulated" in run("show", "sim-01", "--study", "a").err
    with pytest.raises(ReprodbError, match="exists already"):
        simulate(db, study="a", n=50, seed=1)
