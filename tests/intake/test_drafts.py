"""A draft is right, or does not run until its doubts are settled."""

import re
import tomllib

import pandas as pd
import pyreadstat
import pytest

from reprodb.errors import ReprodbError
from reprodb.intake.mapping.suggesting import suggest_mapping


@pytest.fixture
def survey(tmp_path):
    """An SPSS file with an id, an age and these columns, which are given by their labels."""

    def survey(columns, **options):
        named = {f"q{number}": cells for number, cells in enumerate(columns.values())}
        frame = pd.DataFrame({"respondent_id": [1, 2], "age": [50, 14], **named})
        labels = dict(zip(named, columns, strict=True))
        pyreadstat.write_sav(frame, path := tmp_path / "a.sav", column_labels=labels, **options)
        return path

    return survey


def settled(draft):
    return re.sub(r"(?ms)^check = \[.*?^\]$", "", draft)


@pytest.mark.parametrize(
    ("label", "cells"),
    [
        ("Number of children living at home", [2, 0]),
        ("Reason not using: menopausal/hysterectomy", [1, 0]),
        ("Mother's age at menarche", [13, 14]),
        ("Husband's date of birth", ["1960-01-01", ""]),
        ("Date of birth (CMC)", [850, 1290]),
        ("Race: white", [1, 0]),
    ],
)
def test_a_column_that_is_something_else_is_not_offered(survey, label, cells):
    fields = tomllib.loads(suggest_mapping(survey({label: cells})))["fields"]
    assert list(fields) == ["respondent_id", "age"]


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"Last birth a caesarean section": [1, 0]}, "only resembles caesarean"),
        ({"Age at last period": [49, 14]}, "only resembles age_stopped"),
        ({"Have periods ever stopped for a month?": [1, 0]}, "only resembles periods_stopped"),
        ({"Weight": [150, 110]}, "not in kg"),
        ({"Height": [63, 60]}, "not in cm"),
        ({"Age at menarche, years or months": [13, 12]}, "in years or in months"),
        ({"Marital status": [1, 9]}, "Name each category"),
        ({"Parity": [2, 0], "Live births": [3, 0]}, "Or is it q1"),
        ({"Sex": [1, 2], "Age at menarche": [13, 12]}, "men's"),
    ],
)
def test_a_doubt_stops_the_draft_until_it_is_deleted(imported, survey, columns, doubt):
    draft = suggest_mapping(path := survey(columns))
    with pytest.raises(ReprodbError, match=f"(?s)has doubts.*{doubt}"):
        imported(path, mapping=draft, skip_bad_rows=True)
    assert len(imported(path, mapping=settled(draft))) == 2


def test_a_declared_code_that_says_more_is_not_drafted_as_missing(survey):
    path = survey(
        {"Age at menarche": [13, 96]},
        variable_value_labels={"q0": {96: "Not yet started", 98: "Don't know"}},
        missing_ranges={"q0": [96, 98]},
    )
    entry = tomllib.loads(suggest_mapping(path))["fields"]["age_at_menarche"]
    assert entry["missing"] == {"98": "dont_know"}
    assert "96 (Not yet started)" in entry["check"][0]


def test_a_field_s_own_name_does_not_outweigh_its_label(tmp_path):
    frame = pd.DataFrame({"respondent_id": [1], "age": [50], "pregnant": [1]})
    labels = {"age": "Age at last birthday", "pregnant": "Ever been pregnant"}
    pyreadstat.write_sav(frame, path := tmp_path / "a.sav", column_labels=labels)
    fields = tomllib.loads(suggest_mapping(path))["fields"]
    assert [name for name, entry in fields.items() if "check" in entry] == ["pregnant"]


def test_a_draft_cuts_no_prefix_that_an_import_would_not(imported, write):
    path = write("respondent_id,marriage-age,age_years,ever-pregnant\n1,19,50,yes\n")
    assert imported(path, mapping=suggest_mapping(path)) == {"1": {"age": "50"}}


def test_answers_in_a_later_event_are_a_doubt(imported, write):
    path = write("record_id,redcap_event_name,age,parity\n1,a_arm_1,50,\n1,b_arm_1,,3\n")
    with pytest.raises(ReprodbError, match="leaves out have answers to parity"):
        imported(path, mapping=suggest_mapping(path))


def test_the_draft_of_a_real_dhs_file(shared_data):
    fields = tomllib.loads(suggest_mapping(shared_data / "dhs" / "ZZIR62FL.dta.gz"))["fields"]
    assert {name: entry["column"] for name, entry in fields.items() if "check" not in entry} == {
        "respondent_id": "caseid",
        "age": "v012",
        "marital_status": "v501",
        "parity": "v201",
        "region": "v024",
        "birth_year": "v010",
        "sample_weight": "v005",
        "stratum": "v022",
        "psu": "v001",
    }


@pytest.mark.parametrize(
    ("name", "message"), [("nsfg-2002.csv", "coded 1 and 5"), ("nhanes/J", "looks like NHANES")]
)
def test_drafts_of_files_with_bare_codes_do_not_run(imported, shared_data, name, message):
    path = shared_data / name
    with pytest.raises(ReprodbError, match=message):
        imported(path, mapping=suggest_mapping(path), skip_bad_rows=True)
