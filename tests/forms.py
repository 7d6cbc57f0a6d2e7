"""Studies that have a form of their own."""

from reprodb.entry.forms import load_form
from reprodb.managing import create_study
from reprodb.store import records, studies
from tests.helpers import rows
from tests.questionnaire.making import FORMS, VILLAGE, workbook

SUBMISSIONS = FORMS / "submissions"
"""Three to the village form, written by JavaRosa 5.1.0. The third edits the first."""


def study_of(db, *survey, name="s", **sheets):
    create_study(db, name)
    return load_form(db, workbook(*survey, **sheets), study=name)


def village_study(db, name="s"):
    create_study(db, name)
    return load_form(db, VILLAGE, study=name)


def answers(db, name="s"):
    """Each woman's, in their plain spelling."""
    with db.read() as connection:
        found = [
            {key: str(answer) for key, answer in stored.answers.answers(place).items()}
            for stored in records.read_all(connection, studies.get(connection, name))
            for place in range(len(stored.keys))
        ]
    return {hers.pop("respondent_id"): hers for hers in found}


def broken_rules(db, name="s"):
    """The answers that each woman's finding names."""
    query = "SELECT respondent_id, answers FROM findings WHERE check_name = 'form_rule'"
    return dict(sorted(map(tuple, rows(db, f"{query} AND study = '{name}'"))))
