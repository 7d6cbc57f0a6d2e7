"""Exports of a study that has a form of its own."""

import csv
import json

import pyreadstat
import pytest

from reprodb.entry.forms import load_form
from reprodb.entry.keying import enter
from reprodb.errors import UsageError
from reprodb.export.files import write_export
from reprodb.intake.importing import import_files
from reprodb.managing import create_study
from reprodb.store.database import connect
from tests.forms import SUBMISSIONS, answers, broken_rules, study_of, village_study
from tests.helpers import rows
from tests.questionnaire.making import row, workbook

FORMATS = ("csv", "xlsx", "parquet", "dta", "sav")
TAKEN = (
    "SELECT respondent_id, form_version, filled_on FROM respondents WHERE study_id = {} ORDER BY 1"
)
THIRD = (
    "respondent_id,age_stated,knows_birth_date,consent,symptoms,had_operation,operation_kind[1],"
    "operation_age[1],operation_age[2],tobacco\nRU-001,95,no,yes,refused,yes,dont_know,80+,refused,now\n"
)


@pytest.fixture(scope="module")
def village_target(sqlite_factory, tmp_path_factory):
    (path := tmp_path_factory.mktemp("village") / "third.csv").write_text(THIRD)
    with connect(target := sqlite_factory.new()) as db:
        village_study(db)
        village_study(db, "back")
        import_files(db, sorted(SUBMISSIONS.iterdir())[:2], study="s")
        import_files(db, path, study="s")
    return target


@pytest.fixture
def village(sqlite_factory, village_target):
    with connect(sqlite_factory.copy(village_target)) as db:
        yield db


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def column(found, name):
    return [each[name] for each in found]


def test_choices_repeats_and_the_version_have_columns(village, tmp_path):
    result = write_export(village, tmp_path / "out.csv", study="s", language="ne")
    found = read(result.path)
    assert column(found, "symptoms") == ["hot_flushes poor_sleep other", "joint_pain", "refused"]
    assert column(found, "symptoms/poor_sleep") == ["yes", "no", ""]
    assert column(found, "operation_kind[2]") == ["", "hysterectomy", ""]
    assert column(found, "operation_age[1]_bound") == ["", "", "or_more"]
    assert column(found, "form_version") == ["2025030101"] * 3
    assert column(found, "filled_on")[:2] == ["2025-03-14", "2025-03-18"]
    book = {entry["column"]: entry for entry in read(result.codebook)}
    assert book["district"]["label"] == "जिल्ला"
    assert json.loads(book["district"]["labels"])["kaski"] == "कास्की"

    worded = write_export(village, tmp_path / "words.csv", study="s", language="ne", labels=True)
    assert column(read(worded.path), "district") == ["कास्की", "पाल्पा", ""]
    with pytest.raises(UsageError, match="no language 'fr'"):
        write_export(village, tmp_path / "fr.csv", study="s", language="fr")


@pytest.mark.parametrize("suffix", ["dta", "sav"])
def test_stata_and_spss_have_the_labels(village, tmp_path, suffix):
    path = write_export(village, tmp_path / f"out.{suffix}", study="s", language="Nepali").path
    frame, about = getattr(pyreadstat, f"read_{suffix}")(str(path), apply_value_formats=True)
    assert list(frame["district"])[:2] == ["कास्की", "पाल्पा"]
    assert list(frame["symptoms_joint_pain"])[:2] == ["no", "yes"]
    assert frame["operation_age_3"][1] == 44
    assert about.column_names_to_labels["district"] == "जिल्ला"


@pytest.mark.parametrize(
    ("suffix", "labels"),
    [*((each, False) for each in FORMATS), *((each, True) for each in FORMATS[:3])],
)
def test_the_round_trip(village, tmp_path, suffix, labels):
    path = tmp_path / f"out.{suffix}"
    write_export(village, path, study="s", language="ne", labels=labels)
    assert import_files(village, path, study="s").change is None
    import_files(village, path, study="back")
    assert answers(village, "back") == answers(village)
    assert broken_rules(village, "back") == broken_rules(village)
    assert rows(village, TAKEN.format(2)) == rows(village, TAKEN.format(1))

    import_files(village, path, study="plain")
    flat = {
        her_id: {key.replace("[", "_").replace("]", ""): text for key, text in hers.items()}
        for her_id, hers in answers(village).items()
    }
    assert answers(village, "plain") == flat


def test_a_file_without_its_codebook_is_read_by_the_form(village, tmp_path):
    for suffix, study in (("csv", "back"), ("sav", "s")):
        result = write_export(village, tmp_path / f"out.{suffix}", study="s", labels=True)
        result.codebook.unlink()
        import_files(village, result.path, study=study)
    assert answers(village, "back") == answers(village)


def test_retired_questions_and_older_versions(db, tmp_path):
    create_study(db, "s")
    enter(db, {"respondent_id": "a", "age": 50}, study="s")
    age, tea = row("integer", "age"), row("integer", "cups", label="Cups of tea")
    aches = row("select_multiple aches", "aches")
    load_form(
        db,
        workbook(age, tea, aches, aches="head", settings={"version": "v1"}),
        study="s",
        reason="r",
    )
    enter(db, {"respondent_id": "b", "age": 50, "cups": 3, "aches": "head"}, study="s")
    before = rows(db, "SELECT MAX(id) FROM changes")[0][0]
    load_form(
        db,
        workbook(age, aches, aches="head k,nee", settings={"version": "v2"}),
        study="s",
        reason="r",
    )
    enter(db, {"respondent_id": "c", "age": 50, "aches": "head"}, study="s")

    result = write_export(db, tmp_path / "out.csv", study="s")
    found = read(result.path)
    assert column(found, "form_version") == ["built-in", "v1", "v2"]
    assert column(found, "cups") == ["", "3", ""]
    assert column(found, "aches/k,nee") == ["", "", "no"]
    (cups,) = (entry for entry in read(result.codebook) if entry["column"] == "cups")
    assert (cups["label"], cups["note"].split(":")[0]) == ("Cups of tea", "Retired")
    assert import_files(db, result.path, study="s").change is None
    then = read(write_export(db, tmp_path / "then.csv", study="s", as_of=before).path)
    assert (column(then, "form_version"), "aches/k,nee" in then[0]) == (["built-in", "v1"], False)


def test_deidentifying_reaches_own_answers(village, tmp_path):
    result = write_export(village, tmp_path / "out.csv", study="s", deidentify=True)
    text = result.path.read_text("utf-8")
    for hers in ("KA-001", "टाउको", "gall stones", "collect:", "2025-03", "2021-11", "1972"):
        assert hers not in text
    found = sorted(read(result.path), key=lambda her: her["age"])
    assert column(found, "age_stated") == ["47", "", "90"]
    assert column(found, "operation_kind[1]") == ["caesarean", "", "dont_know"]
    assert column(found, "symptoms/joint_pain") == ["yes", "no", ""]
    assert column(found, "months_since_period") == ["72", "40", ""]


def test_no_number_undoes_the_top_code_or_gives_a_birthday(sqlite_db, write, tmp_path):
    study_of(
        sqlite_db,
        row("integer", "born"),
        row("date", "birth_date"),
        row("calculate", "age", calculation="2025 - ${born}"),
        row("calculate", "decades", calculation="${age} div 10"),
        row("calculate", "days", calculation="int(date('2025-01-01') - ${birth_date})"),
    )
    import_files(
        sqlite_db, write("respondent_id,born,birth_date\na,1930,\nb,1975,1975-01-01\n"), study="s"
    )
    found = read(write_export(sqlite_db, tmp_path / "out.csv", study="s", deidentify=True).path)
    assert {(her["age"], her["born"], her["decades"]) for her in found} == {
        ("90", "", ""),
        ("50", "1975", "5"),
    }
    assert "days" not in found[0]
