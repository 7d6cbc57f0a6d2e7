"""A value label means yes, no, a number or a missing reason only if that is all it says."""

import pandas as pd
import pyreadstat
import pytest

from reprodb.errors import ReprodbError
from reprodb.intake.mapping.labels import meaning
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import BY_NAME

FIELDS = BY_NAME | {
    "months": Field("months", Kind.INTEGER, "Months since her last period"),
    "age_at_sex": Field("age_at_sex", Kind.INTEGER, "Age at first sex"),
}


@pytest.mark.parametrize(
    ("field", "code", "label", "answer"),
    [
        ("pregnant", "1", "YES.", "yes"),
        ("pregnant", "2", "[2] No (go to Q7)", "no"),
        ("pregnant", "8", "8. Don\u2019t know / not sure", "dont_know"),
        ("pregnant", "8", "Ne sait pas", "dont_know"),
        ("pregnant", "7", "Prefer not to say", "refused"),
        ("pregnant", "9", "Don't know/Refused", ""),
        ("pregnant", "9", "No answer", ""),
        ("pregnant", "6", "NIU (not in universe)", "not_asked"),
        ("pregnant", "0", "no/don't know", None),
        ("pregnant", "0", "No or unsure", None),
        ("periods_stopped", "2", "No periods for a year", None),
        ("periods_stopped", "2", "No longer menstruating", None),
        ("periods_stopped", "2", "Yes, but don't know when", None),
        ("periods_stopped", "3", "Skipped a period", None),
        ("periods_stopped", "3", "Declining in frequency", None),
        ("periods_stopped", "3", "Missing periods", None),
        ("marital_status", "9", "Missing", ""),
        ("marital_status", "5", "Married, husband missing", "Married, husband missing"),
        ("hysterectomy_words", "1", "Refused a transfusion", "Refused a transfusion"),
        ("stratum", "9", "Skipton", "9"),
        ("age_at_menarche", "12", "12 years old", "12"),
        ("age_at_menarche", "20", "20 years or older", "20+"),
        ("age_at_menarche", "20", "20+ years", "20+"),
        ("age_at_menarche", "9", "Age 9 and under", "<=9"),
        ("age_at_menarche", "95", "95 = never menstruated", None),
        ("age_at_menarche", "15", "After 15", None),
        ("age_at_menarche", "15", "15 or so", None),
        ("age_at_menarche", "0", "No periods yet", None),
        ("age_at_menarche", "0", "None", None),
        ("age_stopped", "6", "6 months ago", None),
        ("age_stopped", "96", "Not applicable: still menstruating", None),
        ("parity", "0", "No births", "0"),
        ("parity", "1", "1 child", "1"),
        ("parity", "0", "No information", ""),
        ("months", "3", "3 months", "3"),
        ("months", "996", "996 never menstruated", None),
        ("months", "0", "No period ever", None),
        ("age_at_sex", "0", "No sex", None),
        ("birth_date", "1900-01-01", "Still to be traced", None),
    ],
)
def test_what_a_label_means(field, code, label, answer):
    assert meaning(FIELDS[field], code, label) == answer


@pytest.fixture
def labelled(tmp_path):
    """A file whose column has 13 and a code, which is labelled and declared missing."""

    def labelled(how, name, label):
        code = "a" if how == "stata" else 96
        frame = pd.DataFrame({"respondent_id": [1, 2], "age": 14, name: [13, code]})
        labels = {"variable_value_labels": {name: {code: label}}}
        if how == "stata":
            path = tmp_path / "a.dta"
            pyreadstat.write_dta(frame, path, missing_user_values={name: ["a"]}, **labels)
        else:
            missing = [96] if how == "spss" else [{"lo": 90, "hi": 99}]
            pyreadstat.write_sav(
                frame, path := tmp_path / "a.sav", missing_ranges={name: missing}, **labels
            )
        return path

    return labelled


@pytest.mark.parametrize(("how", "code"), [("spss", "96"), ("range", "96"), ("stata", ".a")])
def test_a_declared_missing_code_that_says_more_is_no_blank(imported, labelled, how, code):
    path = labelled(how, "age_at_menarche", "Not yet started")
    with pytest.raises(ReprodbError, match=f"{code} is declared missing.*Not yet started"):
        imported(path, skip_bad_rows=True)
    mapping = f"""
        fields.age_at_menarche.missing = ["{code}"]
        [fields.periods_started]
        column = "age_at_menarche"
        codes = {{ "{code}" = "no" }}
        otherwise = "yes"
    """
    assert imported(path, mapping=mapping) == {
        "1": {"age": "14", "periods_started": "yes", "age_at_menarche": "13"},
        "2": {"age": "14", "periods_started": "no"},
    }


@pytest.mark.parametrize("kind", ["integer", "category", "text"])
def test_nor_is_it_in_a_study_s_own_variable(imported, labelled, kind):
    with pytest.raises(ReprodbError, match="96 is declared missing"):
        imported(labelled("spss", "q", "In menopause"), mapping=f'variables.q.type = "{kind}"')


def test_an_open_range_takes_no_declared_code(imported, labelled):
    mapping = 'fields.periods_stopped = { column = "q", codes = { "12+" = "yes" } }'
    stored = imported(labelled("spss", "q", "Don't know"), mapping=mapping)
    assert [each["periods_stopped"] for each in stored.values()] == ["yes", "dont_know"]
    with pytest.raises(ReprodbError, match="96 is declared missing"):
        imported(labelled("spss", "q", "Never menstruated"), mapping=mapping)


def test_keys_against_a_labelled_column(imported, tmp_path):
    frame = pd.DataFrame({"respondent_id": [1, 2], "age": 50, "q": [1, 2]})
    labels = {"q": {1: "0-11", 2: "12-23"}}
    pyreadstat.write_sav(frame, path := tmp_path / "a.sav", variable_value_labels=labels)
    mapping = '[fields.periods_stopped]\ncolumn = "q"\notherwise = "yes"\ncodes = { "%s" = "no" }'
    stored = imported(path, mapping=mapping % "0-11")  # a band's name, and not the codes 0 to 11
    assert [each["periods_stopped"] for each in stored.values()] == ["no", "yes"]
    assert "otherwise took '2 (12-23)'" in imported.notes
    with pytest.raises(ReprodbError, match="'lately' cannot match q"):
        imported(path, mapping=mapping % "lately")
