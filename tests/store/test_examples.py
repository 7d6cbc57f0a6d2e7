"""Each query in sql/examples, on a study small enough to work out by eye."""

import pytest

from reprodb import managing
from reprodb.analyses.functions import fit
from reprodb.entry import double_entry, keying
from reprodb.intake.importing import import_files
from reprodb.resources import SQL
from reprodb.review import queries
from reprodb.store.database import connect
from tests.helpers import rows

WOMEN = """\
respondent_id,age,age_at_menarche,periods_stopped,stopped_by_operation,smoking,sample_weight
a,49,12,no,,yes,1
b,49,13,yes,no,no,1
c,50,20+,no,,,1
d,50,refused,yes,no,no,1
e,50,,yes,no,no,1
f,64,,yes,yes,,3
"""
S = ("s", "collected")
EXPECTED = {
    "status_by_age": [
        (*S, 45, "menstruating", 1),
        (*S, 45, "natural", 1),
        (*S, 50, "menstruating", 1),
        (*S, 50, "natural", 2),
        (*S, 60, "menstruating", 1),
        (*S, 60, "operative", 1),
    ],
    "status_quo_counts": [(*S, 49, 49, 2, 1), (*S, 50, 50, 3, 2)],
    "weighted_operative_share": [(*S, 3 / 8)],
    "recalled_menarche": [(*S, 3, 1, 12.5)],
    "own_variable": [
        (*S, "no", "natural", 3),
        (*S, "unknown", "menstruating", 2),
        (*S, "unknown", "operative", 1),
        (*S, "yes", "menstruating", 1),
    ],
    "missing_by_field": [(*S, "age_at_menarche", "refused", 1)],
    "findings_by_check": [(*S, "menstruating_at_60", 1, 0)],
    "corrections": [(*S, "g", "age", "16", "61", "tester", "Transposed")],
    "entry_by_clerk": [("s", "other", 0, 1), ("s", "tester", 1, 0)],
    # Half have stopped at 49.5, and two ages are fitted exactly, with SE sqrt(2) / ln 2.
    "current_estimates": [
        (1, *S, "fit menopause", 5, pytest.approx(49.5), pytest.approx(2.040279, abs=1e-5))
    ],
    "left_out_of_runs": [(1, "outside the ages", 2)],
}


@pytest.fixture(scope="module")
def small(factory, tmp_path_factory):
    path = tmp_path_factory.mktemp("examples") / "women.csv"
    path.write_text(WOMEN)
    with connect(factory.new()) as db:
        managing.create_study(db, "s")
        managing.add_variable(db, "s", "smoking", "yes_no")
        import_files(db, path, study="s")
        form = {"respondent_id": "g", "age": 16, "periods_stopped": "no", "sample_weight": 2}
        keying.enter(db, form, study="s")
        double_entry.enter_second(db.acting(source="form", user="other"), form, study="s")
        keying.edit(db, "g", {"age": 61}, study="s", reason="Transposed")
        queries.raise_query(db, "g", study="s", check="menstruating_at_60")
        fit(db, "menopause", study="s", unweighted=True)
        yield db


@pytest.mark.parametrize("name", sorted(path.stem for path in (SQL / "examples").glob("*.sql")))
def test_example(small, name):
    assert rows(small, (SQL / "examples" / f"{name}.sql").read_text()) == EXPECTED[name]
