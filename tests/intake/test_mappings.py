"""Mappings, joins and drafts."""

import csv
import tomllib
from collections import Counter
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from reprodb.errors import ReprodbError
from reprodb.intake.mapping.suggesting import suggest_mapping
from reprodb.store import studies
from tests.helpers import value

DOCS = Path(__file__).parents[2] / "docs"

SURVEY = """\
no,sex,months,q7,ht,wt,fold,smokes,race
1,F,611,1,63,150,25,2,1
2,M,500,9,x,x,x,x,x
3,f,612,2,999,NA,,8,1
"""
MAPPING = """\
ignore = ["race"]

[keep]
sex = "F"

[fields]
respondent_id = "no"
age = { column = "months", unit = "months" }
periods_stopped = { column = "Q7", codes = { 1 = "yes", 2 = false } }
height_cm = { column = "ht", unit = "inches", missing = { 999 = "refused" } }
weight_kg = { column = "wt", unit = "lb" }
skinfold_cm = { column = "fold", unit = "mm" }
region = { value = "south" }

[variables.smoking]
column = "smokes"
type = "category"
label = "Does she smoke?"
codes = { 1 = "never", 2 = "daily" }
missing = [8]
"""


def test_a_mapping_is_applied_and_saved_with_the_change(imported, sqlite_db):
    assert imported(SURVEY, mapping=MAPPING) == {
        "1": {
            "age": "50.91666667",
            "periods_stopped": "yes",
            "region": "south",
            "height_cm": "160.02",
            "weight_kg": "68.0388555",
            "skinfold_cm": "2.5",
            "smoking": "daily",
        },
        "3": {
            "age": "51 exactly",
            "periods_stopped": "no",
            "region": "south",
            "height_cm": "refused",
        },
    }
    assert "keeps 2 of 3 rows" in imported.notes
    assert value(sqlite_db, "SELECT mapping FROM changes") == MAPPING
    with sqlite_db.read() as connection:
        smoking = studies.get(connection, "s1").form["smoking"]
    assert (smoking.label, smoking.categories) == ("Does she smoke?", ("never", "daily"))


def test_a_code_that_the_mapping_lacks_is_a_bad_cell(imported):
    with pytest.raises(ReprodbError, match="row 2, column smokes: '3' is not among the mapping's"):
        imported(SURVEY.replace("25,2,1", "25,3,1"), mapping=MAPPING)


def test_a_range_keeps_rows_and_the_rest_sway_no_decision(imported):
    file = "respondent_id,age,pregnant\n1,9,2\n2,15,1\n3,,2\n"
    assert imported(file, mapping="keep.age.min = 12") == {"2": {"age": "15", "pregnant": "yes"}}


def test_a_column_given_to_another_field_does_not_feed_its_namesake(imported):
    file = "respondent_id,birth_date,interview_date,age\n1,1960-01-01,2020-06-01,49\n"
    stored = imported(file, mapping='fields.age_stopped = "age"')["1"]
    assert (stored.get("age"), stored["age_stopped"]) == (None, "49")


def test_a_flag_overrides_the_mapping(column):
    found = column("birth_date", "03/04/1970", mapping='date_order = "dmy"', date_order="mdy")
    assert found == ["1970-03-04"]


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("[fields", "is not valid TOML.*"),
        ("[field]", "no key 'field' here. Did you mean 'fields'"),
        ('fields.agee = "age"', "fields.agee: There is no field 'agee'. Did you mean 'age'"),
        ('fields.age = "aeg"', "names the column 'aeg', which is not in a.csv"),
        ('keep.sex = "F"', "names the column 'sex'"),
        ('fields.age.colum = "age"', "Did you mean 'column'"),
        ("fields.age = 3", "must be a table"),
        ('fields.age.unit = "inches"', "Choose from: years, months"),
        ('fields.pregnant.codes = { 1 = "maybe" }', "'maybe' is not yes or no"),
        ('fields.age.missing = { 9 = "refuse" }', "Did you mean 'refused'"),
        ('fields.age.codes = { 9.9 = "" }', "needs quotation marks"),
        ('fields.age = { value = 50, column = "age" }', "does not go with column"),
        ('fields.respondent_id.value = "x"', "an id of its own"),
        ('variables.x = "age"', "its type must be one of"),
        ('variables.age.type = "integer"', r"Put it under \[fields\]"),
        ('variables.x = { type = "text", min = 1 }', "min and max are for a number"),
        ('keep.age.min = "12"', "must be a number"),
        ('date_order = "ydm"', "must be dmy, mdy or ymd"),
    ],
)
def test_a_mistake_in_a_mapping_is_named(imported, mapping, message):
    with pytest.raises(ReprodbError, match=rf"map\.toml.*{message}"):
        imported("respondent_id,age\n1,50\n", mapping=mapping)


def test_the_worked_example(imported, shared_data):
    with (shared_data / "nsfg-2002.csv").open() as file:
        women = list(csv.DictReader(file))
    stored = imported(shared_data / "nsfg-2002.csv", mapping=DOCS / "nsfg-2002.toml")
    codes = Counter(woman["menarche"] for woman in women)
    assert Counter(answers["periods_started"] for answers in stored.values()) == {
        "no": codes["96"],
        "refused": codes["98"],
        "dont_know": codes["99"],
        "yes": sum(count for code, count in codes.items() if int(code) < 96),
    }
    weights = {each: float(answers["sample_weight"]) for each, answers in stored.items()}
    assert weights == {woman["caseid"]: float(woman["finalwgt"]) for woman in women}


def test_files_are_joined_on_the_id(imported):
    people = "respondent_id,age,sex\n1,50,2\n2,60,1\n3,70,2\n"
    periods = "respondent_id,periods_stopped,age\n3.0,yes,70.0\n2.0,no,\n"
    assert imported(people, periods, mapping="keep.sex = 2") == {
        "1": {"age": "50"},
        "3": {"age": "70", "periods_stopped": "yes"},
    }


def test_a_folder_of_like_files_is_stacked(imported, write, tmp_path):
    write("respondent_id,age\n1,50\n", "north.csv")
    write("Age;Respondent_ID\n60;2\n", "south.csv")
    write("About these files", "README.txt")
    assert imported(tmp_path) == {"1": {"age": "50"}, "2": {"age": "60"}}


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ("respondent_id,age\n1,50\n", "respondent_id of b.csv: '1' is a duplicate"),
        ("respondent_id,parity\n1,2\n1,3\n", "row 3, column respondent_id of b.csv: '1' is a dup"),
        ("respondent_id,age,parity\n1,51,2\n", "age of a.csv: '50' differs from '51' in b.csv"),
        ("respondent_id,Parity\n\n\n1,x\n", "row 4, column Parity of b.csv: 'x' is not a number"),
        ("respondent_id,parity\n01,2\n", "row 2, column age of b.csv: is required"),
        ("id,parity\n1,2\n", "b.csv has no column respondent_id"),
    ],
)
def test_a_problem_in_a_join_names_its_file(imported, second, message):
    with pytest.raises(ReprodbError, match=message):
        imported("respondent_id,age\n1,50\n", second)


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("redcap_event_name", "baseline_arm_1", "year_1_arm_1"),
        ("redcap_repeat_instrument", "", "x"),
    ],
)
def test_redcap_s_several_rows_a_record_are_never_collapsed(imported, header, first, second):
    file = f"respondent_id,{header},age\n1,{first},50\n1,{second},51\n"
    with pytest.raises(ReprodbError, match="several rows a record") as raised:
        imported(file, skip_bad_rows=True)
    offered = str(raised.value).partition("--mapping:")[2]
    assert imported(file, mapping=offered) == {"1": {"age": "50"}}


def test_a_draft_from_names_and_labels_imports_the_file(imported, tmp_path):
    frame = pd.DataFrame(
        {"pid": [1, 2], "v1": [50, 60], "v2": [13, 98], "v3": [2, 1], "v4": [63, 60], "v5": [1, 2]}
    )
    pyreadstat.write_sav(
        frame,
        path := tmp_path / "survey.sav",
        column_labels={
            "v1": "Age at interview",
            "v2": "How old were you when your periods started?",
            "v3": "Have your periods stopped?",
            "v4": "Height in inches",
            "v5": 'Smokes?\n[fields.race]\nvalue = "x"',
        },
        variable_value_labels={"v2": {98: "Don't know"}, "v3": {1: "Yes", 2: "No"}},
    )
    draft = suggest_mapping(path)
    assert "# [variables.v5]" in draft
    assert imported(path, mapping=draft) == {
        "1": {"age": "50", "age_at_menarche": "13", "periods_stopped": "no", "height_cm": "160.02"},
        "2": {
            "age": "60",
            "age_at_menarche": "dont_know",
            "periods_stopped": "yes",
            "height_cm": "152.4",
        },
    }


def test_a_draft_does_not_guess_at_bare_codes(cli, write, imported):
    path = write("caseid,age_r,menarche,everhyst\n1,30,13,5\n2,40,99,1\n")
    draft = cli("mapping", "suggest", path).out
    assert "# missing = [99]" in draft
    with pytest.raises(ReprodbError, match=r"(?s)coded 1 and 5.*99 looks like a missing code"):
        imported(path, mapping=draft)


def test_a_draft_from_a_redcap_dictionary(shared_data):
    draft = suggest_mapping(shared_data / "redcap" / "clinical-trial-1" / "dictionary.csv")
    fields = tomllib.loads(draft)["fields"]
    assert (fields["respondent_id"], fields["birth_date"]) == (
        {"column": "record_id"},
        {"column": "dob"},
    )
    assert (fields["race"]["codes"]["3"], fields["race"]["missing"]) == ("black", {"6": ""})
    assert "name_last" not in draft
    assert "check_two___e" in suggest_mapping(shared_data / "redcap" / "checkboxes-1")


def test_redcap_projects_through_their_drafts(imported, shared_data):
    folder = shared_data / "redcap" / "decimal-comma"
    stored = imported(folder, mapping=suggest_mapping(folder) + "[fields.age]\nvalue = 50\n")
    assert stored["1"] == {"age": "50", "height_cm": "154", "weight_kg": "52.3"}
    folder = shared_data / "redcap" / "longitudinal"
    assert list(imported(folder, mapping=suggest_mapping(folder))) == ["100", "220", "304"]


def test_the_manual_s_reference_mapping(imported):
    mapping = (DOCS / "mappings.md").read_text("utf-8").split("```toml")[-1].partition("```")[0]
    file = "pid,sex,age_months,ht,q12,region\n1,female,600,999,3,x\n2,F,95,60,1,x\n"
    assert imported(file, mapping=mapping) == {
        "1": {"age": "50 exactly", "population_size": "rural", "smoking": "daily"}
    }
