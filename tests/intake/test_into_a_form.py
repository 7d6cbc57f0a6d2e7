"""Files imported into a study that has a form of its own."""

import csv
import json
import zipfile

import pytest
import xlsxwriter

from reprodb.entry.forms import load_form
from reprodb.errors import ReprodbError
from reprodb.files.columns import BadFileError
from reprodb.intake.importing import import_files
from tests.forms import answers, broken_rules, study_of, village_study
from tests.helpers import value
from tests.questionnaire.making import FORMS, row, workbook

LANGUAGES = {"label::English (en)": "", "label::Nepali (ne)": ""}


def both(english, nepali):
    return dict(zip(LANGUAGES, (english, nepali), strict=True))


SYMPTOMS = [
    {"name": "flush", **both("Hot flushes", "गर्मी")},
    {"name": "sleep", **both("Poor sleep, or none", "निद्रा नलाग्ने")},
    {"name": "other", **both("Other", "अन्य")},
]
SMALL = (
    row("text", "respondent_id", **both("Number", "नम्बर")),
    row("integer", "age", **both("Age", "उमेर"), constraint=". >= 18"),
    row("begin_group", "health", **both("Health", "स्वास्थ्य")),
    row("integer", "Months", **both("Months since", "महिना")),
    row("calculate", "periods_stopped", calculation="if(${Months} >= 12, 'yes', 'no')"),
    row("select_one main", "worst", **both("The worst", "सबैभन्दा")),
    row("select_multiple main", "symptoms", **both("Symptoms", "लक्षण")),
    row(
        "text",
        "symptoms_other",
        **both("What else?", "के?"),
        relevant="selected(${symptoms}, 'other')",
    ),
    row("end_group"),
    row("begin_repeat", "children", **both("Children", "बच्चा")),
    row("integer", "born_at", **both("Her age then", "त्यति बेला")),
    row("begin_repeat", "visits", **both("Visits", "भेट")),
    row("integer", "month", **both("Month", "कुन महिना")),
    row("end_repeat"),
    row("end_repeat"),
    row("calculate", "parity", calculation="count(${children})"),
)


@pytest.fixture
def small(sqlite_db, write):
    """Import a text, or these files, into a study with the small form, and give its answers."""
    study_of(sqlite_db, *SMALL, main=SYMPTOMS)

    def small(*files, **options):
        paths = [write(each, "in.csv") if isinstance(each, str) else each for each in files]
        small.result = import_files(sqlite_db, paths, study="s", **options)
        small.notes = "\n".join(small.result.notes)
        return answers(sqlite_db)

    return small


def test_every_case_comes_out_as_on_a_tablet(db, tmp_path):
    """The expected answers are JavaRosa's, and the file has none of the calculations."""
    listed = json.loads((FORMS / "village-cases.json").read_text("utf-8"))["cases"]
    cases = {f"ZZ-{n:03d}": case for n, case in enumerate(listed) if case["accepted"]}
    village_study(db)
    with (path := tmp_path / "cases.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, sorted({k for case in listed for k in case["answers"]}))
        writer.writeheader()
        writer.writerows(case["answers"] | {"respondent_id": id} for id, case in cases.items())
    import_files(db, path, study="s")
    found = answers(db)
    for her_id, case in cases.items():
        assert {key: found[her_id].get(key, "") for key in case["calculated"]} == case["calculated"]
        assert found[her_id].keys() >= {*case["submitted"], *case["dropped"]} - {"respondent_id"}
    assert set(broken_rules(db)) == {her_id for her_id, case in cases.items() if case["dropped"]}


@pytest.mark.parametrize(
    "header",
    [
        "respondent_id,age,months,symptoms",
        "respondent_id,age,health-Months,health-symptoms",
        "respondent_id,age,health/Months,health/symptoms",
        "data:respondent_id,data:age,data:health:Months,data:health:symptoms",
        "Number,Age,Months since,Symptoms",
        "नम्बर,उमेर,महिना,लक्षण",
    ],
)
def test_headers_go_by_the_form_and_calculations_feed_the_common_fields(small, sqlite_db, header):
    assert small(f"{header}\na,50,14,sleep flush\n") == {
        "a": {"age": "50", "months": "14", "periods_stopped": "yes"}
        | {"symptoms": "flush sleep", "parity": "0"}
    }
    assert value(sqlite_db, "SELECT status FROM responses") == "natural"


@pytest.mark.parametrize(
    ("one", "several"),
    [
        ("sleep", "flush sleep"),
        ("poor sleep, or none", "Hot flushes Poor sleep, or none"),
        ("निद्रा नलाग्ने", "निद्रा नलाग्ने गर्मी"),
        ("SLEEP", "sleep; गर्मी"),
    ],
)
def test_choices_by_name_or_by_label(small, one, several):
    hers = small(f'respondent_id,age,worst,symptoms\na,50,"{one}","{several}"\n')["a"]
    assert (hers["worst"], hers["symptoms"]) == ("sleep", "flush sleep")


def test_a_label_of_two_choices_is_refused_and_a_name_beats_a_label(sqlite_db, write):
    places = [
        {"name": "1", "label": "Tol"},
        {"name": "2", "label": "Tol"},
        {"name": "3", "label": "1"},
    ]
    study_of(sqlite_db, row("select_one places", "place"), places=places)
    text = "respondent_id,age,place\na,50,1\nb,50,Tol\n"
    result = import_files(sqlite_db, write(text), study="s", skip_bad_rows=True)
    assert [p.message for p in result.problems] == [
        "'Tol' is the label of 1 and 2. Give the choice's name."
    ]
    assert answers(sqlite_db) == {"a": {"age": "50", "place": "1"}}


@pytest.mark.parametrize(
    "ticks",
    [
        "health-symptoms/flush,health-symptoms/sleep,health-symptoms/other",
        "symptoms___flush,symptoms___sleep,symptoms/other",
        'Symptoms/Hot flushes,"Symptoms/Poor sleep, or none",Symptoms/Other',
    ],
)
def test_a_multiple_choice_as_a_column_for_each(small, ticks):
    found = small(f"respondent_id,age,{ticks},symptoms_other\na,50,1,0,1,cramp\nb,50,0,0,0,\n")
    assert (found["a"]["symptoms"], found["a"]["symptoms_other"]) == ("flush other", "cramp")
    assert "symptoms" not in found["b"]


def test_what_cannot_be_stored_is_refused_and_nothing_else_is_blamed(small):
    text = (
        "respondent_id,age,symptoms,symptoms/flush,worst,months\n"
        "a,250,,,,\nb,50,cramp,,,\nc,50,sleep,1,,\nd,50,,2,,\ne,50,,,slep,\nf,50,,,,soon\n"
    )
    with pytest.raises(BadFileError) as refusal:
        small(text)
    said = [(p.row, p.message.split(".")[0]) for p in refusal.value.problems]
    assert said == [
        (2, "250 is impossible: it must be from 0 to 120"),
        (3, "'cramp' is not a choice"),
        (4, "'sleep' disagrees with '1' in symptoms/flush"),
        (5, "'2' in symptoms/flush is not yes or no, nor 1 or 0"),
        (6, "'slep' is not a category"),
        (7, "'soon' is not a number"),
    ]


def test_an_impossible_calculation_is_refused(sqlite_db, write):
    study_of(
        sqlite_db, row("integer", "born"), row("calculate", "age", calculation="2025 - ${born}")
    )
    with pytest.raises(BadFileError, match=r"row 3, column age: is calculated .* impossible"):
        import_files(sqlite_db, write("respondent_id,born\na,1970\nb,70\n"), study="s")


def test_a_broken_rule_is_stored_with_a_finding_until_it_is_mended(db, write):
    study_of(db, *SMALL, main=SYMPTOMS)
    path = write("respondent_id,age,symptoms_other\na,16,cramp\nb,40,\n")
    preview = import_files(db, path, study="s", dry_run=True)
    assert [f["respondent_id"] for f in preview.findings if f["check_name"] == "form_rule"] == ["a"]
    assert "1 record(s) break a rule" in import_files(db, path, study="s").notes[-1]
    assert answers(db)["a"]["symptoms_other"] == "cramp"
    assert broken_rules(db) == {"a": "age=16, symptoms_other=cramp"}
    mended = write("respondent_id,age,symptoms\na,61,other\n")
    import_files(db, mended, study="s", update=True, reason="From the paper")
    assert broken_rules(db) == {}


def test_an_update_recomputes_even_beside_the_old_calculation(small):
    small("respondent_id,age,months\na,50,14\n")
    edited = "respondent_id,months,periods_stopped\na,3,yes\n"
    assert small(edited, update=True, reason="Slip")["a"]["periods_stopped"] == "no"
    assert [d[1:] for d in small.result.differences] == [
        ("months", "14", "3"),
        ("periods_stopped", "yes", "no"),
    ]
    assert small(edited)["a"]["periods_stopped"] == "no"
    assert (small.result.change, small.result.unchanged) == (None, 1)
    assert "1 cell(s) of calculated questions differ" in small.notes
    small("respondent_id,months,periods_stopped\na,3,\n")
    assert (small.result.unchanged, small.notes) == (1, "")


def test_a_new_record_keeps_a_calculation_that_differs(small, sqlite_db):
    assert (
        small("respondent_id,age,months,periods_stopped\na,50,3,yes\n")["a"]["periods_stopped"]
        == "yes"
    )
    assert broken_rules(sqlite_db) == {"a": "periods_stopped=yes"}


def test_a_row_is_held_to_its_own_version_and_day(sqlite_db, write):
    year = row("calculate", "year", calculation="int(format-date(today(), '%Y'))")
    asked = row("date", "interview_date"), year
    study_of(sqlite_db, row("integer", "cups"), *asked, settings={"version": "one"})
    strict = workbook(
        row("integer", "cups", constraint=". < 5"), *asked, settings={"version": "two"}
    )
    load_form(sqlite_db, strict, study="s", reason="A limit")
    text = "respondent_id,age,cups,FormVersion,interview_date\n"
    text += "a,50,9,one,2019-03-01\nb,50,9,two,\nc,50,9,x,\n"
    notes = import_files(sqlite_db, write(text), study="s").notes
    assert list(broken_rules(sqlite_db)) == ["b", "c"]
    assert any("no version 'x'" in note for note in notes)
    assert answers(sqlite_db)["a"]["year"] == "2019"


def test_an_id_may_be_calculated(sqlite_db, write):
    calculated = row("calculate", "respondent_id", calculation="concat(${ward}, '-', ${house})")
    study_of(sqlite_db, row("text", "ward"), row("text", "house"), calculated)
    path = write("ward,house,age\nA,1,50\nA,2,51\n")
    import_files(sqlite_db, path, study="s")
    assert list(answers(sqlite_db)) == ["A-1", "A-2"]
    assert import_files(sqlite_db, path, study="s").unchanged == 2


def test_without_an_id_she_goes_by_her_submission_s(sqlite_db, write):
    study_of(sqlite_db, row("integer", "age"))
    import_files(sqlite_db, write("age,meta-instanceID,KEY\n50,uuid:2,uuid:1\n"), study="s")
    assert list(answers(sqlite_db)) == ["uuid:1"]


ROWS = {"born_at[1]": "20", "month[1][1]": "3", "month[1][2]": "7", "born_at[2]": "24"}
WITH_ROWS = {"age": "50", "periods_stopped": "no", **ROWS, "parity": "2"}


@pytest.mark.parametrize(
    "headers",
    [
        "born_at[1],month[1][1],month[1][2],born_at[2]",
        "born_at_1,month_1_1,month_1_2,born_at_2",
        "children[1]/born_at,children[1]/visits[1]/month,children[1]/visits[2]/month,children[2]/born_at",
    ],
)
def test_a_repeat_as_columns(small, headers):
    assert small(f"respondent_id,age,{headers}\na,50,20,3,7,24\n") == {"a": WITH_ROWS}


def central(path, children="20,u1,u1/children[1]\n31,u2,u2/children[1]\n24,u1,u1/children[2]\n"):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("f.csv", "respondent_id,age,KEY,ReviewState\na,50,u1,\nb,40,u2,rejected\n")
        archive.writestr("f-children.csv", f"born_at,PARENT_KEY,KEY\n{children}")
        visits = "3,u1/children[1],v1\n7,u1/children[1],v2\n9,u9/children[1],v3\n"
        archive.writestr("f-visits.csv", f"month,PARENT_KEY,KEY\n{visits}")
    return path


def test_the_repeats_of_central_s_zip(small, tmp_path):
    assert small(central(tmp_path / "f.zip")) == {"a": WITH_ROWS}
    assert "f-visits.csv: 2 row(s) of a repeat went to their women. 1 belong to no" in small.notes

    fewer = central(tmp_path / "g.zip", "20,u1,u1/children[1]\n")
    assert small(fewer) == {"a": WITH_ROWS}
    hers = small(fewer, update=True, blank_overwrites=True, reason="Not hers")["a"]
    assert ("born_at[2]" in hers, hers["parity"]) == (False, "1")


def test_the_repeats_of_kobo_s_workbook(small, tmp_path):
    sheets = {
        "form": [["respondent_id", "age", "_index"], ["z", 30, 1], ["a", 50, 2]],
        "children": [["children/born_at", "_index", "_parent_index"], [20, 1, 2], [24, 2, 2]],
        "visits": [["children/visits/month", "_index", "_parent_index"], [3, 1, 1], [7, 2, 1]],
    }
    with xlsxwriter.Workbook(path := tmp_path / "kobo.xlsx") as book:
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            for number, line in enumerate(lines):
                sheet.write_row(number, 0, line)
    found = small(path)
    assert (found["a"], found["z"]["parity"]) == (WITH_ROWS, "0")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("respondent_id,age,months,health/Months\na,50,1,2\n", "both mean months"),
        ("respondent_id,age,born_at[201]\na,50,20\n", "a repeat can have 200 rows"),
    ],
)
def test_headers_that_cannot_be_followed(small, text, said):
    with pytest.raises(ReprodbError, match=said):
        small(text)


def test_a_mapping_comes_before_the_form(small, write):
    mapping = write(
        '[fields]\nworst = { column = "w", codes = { 1 = "flush" } }\n"born_at[1]" = "months"\n',
        "map.toml",
    )
    hers = small("respondent_id,age,w,months\na,50,1,22\n", mapping=mapping)["a"]
    assert (hers["worst"], hers["born_at[1]"], "months" in hers) == ("flush", "22", False)
