"""Each template sends sample women to the status that the rules of classification give them."""

import pytest

from reprodb import managing
from reprodb.entry import keying
from reprodb.errors import UsageError
from reprodb.questionnaire import templates
from reprodb.questionnaire.compiling import compile_form
from reprodb.questionnaire.fields import BY_NAME, FIELDS
from reprodb.questionnaire.form import Form
from reprodb.review import findings
from reprodb.store import studies
from tests.questionnaire.making import filled_with

STARTED = {"periods_started": "yes", "age_at_menarche": 13}
NONE_FOR_A_YEAR = STARTED | {"period_in_last_year": "no"}


def because(reason, age=52, **more):
    return NONE_FOR_A_YEAR | {"age": age, "no_period_reason": reason} | more


WOMEN = {
    "menopause": [
        ("premenarche", {"age": 15, "periods_started": "no"}),
        (
            "menstruating",
            STARTED | {"age": 47, "period_in_last_year": "yes", "begun_to_stop": "yes"},
        ),
        ("menstruating", because("pregnancy", 30, pregnant="yes")),
        ("menstruating", because("pregnancy", 30, parity=2, breastfeeding="now")),
        ("natural", because("menopause", age_stopped=49, smoking="now", smokes_a_day=5)),
        (
            "natural",
            because("menopause", 70, age_stopped=49, hysterectomy="yes", hysterectomy_age=60),
        ),
        ("natural", because("dont_know")),
        (
            "operative",
            because("operation", age_stopped=41, hysterectomy="yes", hysterectomy_age=41),
        ),
        ("other", because("contraception", 33, hormonal_contraception="now")),
        ("other", because("treatment")),
        ("unclassified", STARTED | {"age": 50, "period_in_last_year": "refused"}),
        ("unclassified", {"age": 50, "periods_started": "refused"}),
    ],
    "menarche": [
        ("premenarche", {"age": 11, "periods_started": "no", "in_school": "yes"}),
        (
            "menstruating",
            STARTED | {"age": 14, "period_in_last_year": "yes", "menarche_recall": "age"},
        ),
        ("unclassified", NONE_FOR_A_YEAR | {"age": 19}),
        ("unclassified", {"age": 12, "periods_started": "dont_know"}),
    ],
}


@pytest.mark.parametrize(("name", "months"), [("menopause", 12), ("menarche", None)])
def test_sample_women_are_classified_rightly_and_raise_no_finding(db, name, months):
    managing.create_study(db, "s", template=name)
    saved = [
        keying.enter(db, {"respondent_id": f"woman {number}"} | answers, study="s")
        for number, (_, answers) in enumerate(WOMEN[name])
    ]
    assert [record.status for record in saved] == [status for status, _ in WOMEN[name]]
    assert not [record.left_out for record in saved if record.left_out]
    assert not findings.check(db, study="s")
    with db.read() as connection:
        assert studies.get(connection, "s").stopped_months == months


@pytest.mark.parametrize("name", WOMEN)
def test_the_new_ones_ask_nothing_american(name):
    asked = {field.name for field in compile_form(templates.workbook(name)).fields}
    assert not asked & {"race", "region", "family_income", "population_size"}


def test_the_1966_workbook_is_the_built_in_form():
    compiled = compile_form(templates.workbook("1966"))
    assert [field.name for field in compiled.fields] == [field.name for field in FIELDS]
    assert all(field.choices == BY_NAME[field.name].choices for field in compiled.form)
    assert compiled.warnings == []
    for woman in (
        {},
        {"periods_started": "no", "operations_asked": "no"},
        {"periods_stopped": "yes", "hysterectomy": "yes", "caesarean": "refused"},
        {"periods_started": "dont_know", "periods_stopped": "no"},
    ):
        loaded, built_in = (filled_with(form, woman) for form in (compiled.form, Form()))
        assert [loaded[f.name].relevant for f in FIELDS] == [
            built_in[f.name].relevant for f in FIELDS
        ]


def test_an_unknown_template_is_refused():
    with pytest.raises(UsageError, match="Did you mean 'menopause'"):
        templates.workbook("menopuase")
