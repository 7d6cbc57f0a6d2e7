"""A mapping that declares a variable again, and differently."""

import pytest

from reprodb.custody.verifying import verify
from reprodb.errors import ReprodbError
from reprodb.intake.importing import import_files
from reprodb.store import studies

FIRST = 'label = "Waist"\nunit = "cm"\nmin = 40\nmax = 90'


@pytest.fixture
def declare(db, write):
    def declare(keys, rows="1,50,70\n", kind="integer", **options):
        mapping = write(f'[variables.waist]\ntype = "{kind}"\n{keys}', "map.toml")
        data = write(f"respondent_id,age,waist\n{rows}")
        return import_files(db, data, study="s", mapping=mapping, **options)

    return declare


def waist(db, as_of=None):
    with db.read() as connection:
        field = studies.get(connection, "s", as_of).form["waist"]
    return field.label, field.unit, field.possible


def test_a_new_label_and_range_are_applied_and_the_old_stay_in_history(db, declare):
    first = declare(FIRST)
    revised = 'label = "Waist, standing"\nmax = 150'
    declare(revised, dry_run=True)
    assert waist(db) == ("Waist", "cm", (40, 90))
    result = declare(revised, "2,50,99\n")
    assert "The label of waist changes from 'Waist' to 'Waist, standing'." in result.notes
    assert waist(db) == ("Waist, standing", "cm", (40, 150))
    assert waist(db, first.change) == ("Waist", "cm", (40, 90))
    assert declare(revised).change is None
    assert declare("").change is None
    assert verify(db).ok


def test_what_stored_answers_would_not_survive_is_refused(db, declare):
    declare(FIRST)
    for keys, kind, message in (
        ('unit = "inches"', "integer", "in cm, and the mapping gives its unit as inches"),
        ("max = 60", "integer", "from 70 to 70, and the mapping allows 40.60"),
        ("min = 95", "integer", "Give both min and max"),
        ("", "text", "already has waist, of type integer"),
    ):
        with pytest.raises(ReprodbError, match=message):
            declare(keys, kind=kind)
    assert waist(db) == ("Waist", "cm", (40, 90))


def test_categories_keep_their_order_and_say_so(declare):
    assert not declare('categories = ["slim", "wide"]', "1,50,slim\n", "category").notes
    again = declare('categories = ["wide", "slim"]', "1,50,slim\n", "category")
    assert again.notes == [
        "The categories of waist keep the study's order and spelling: slim, wide"
    ]
