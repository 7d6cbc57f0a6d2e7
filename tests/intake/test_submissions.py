"""ODK's submission XML."""

import shutil
import zipfile

import pytest

from reprodb.custody.erasing import erase
from reprodb.custody.verifying import verify
from reprodb.entry.forms import load_form
from reprodb.entry.keying import edit
from reprodb.errors import ReprodbError
from reprodb.files.columns import BadFileError
from reprodb.files.readers.submissions import BadSubmissionError
from reprodb.intake.importing import import_files
from reprodb.intake.receiving import ConflictError, receive
from reprodb.intake.storing import WouldChangeError
from reprodb.intake.submitted import UnknownFormError
from reprodb.store import forms, studies
from tests.forms import SUBMISSIONS, answers, broken_rules, study_of, village_study
from tests.helpers import rows, value
from tests.questionnaire.making import row, workbook

FIRST, OPERATED, EDIT = sorted(SUBMISSIONS.iterdir())
STATUSES = "SELECT respondent_id, status FROM responses ORDER BY 1"


def sent(own, older=None, version="1", form="f", **said):
    body = "".join(f"<{name}>{text}</{name}>" for name, text in said.items())
    edits = f"<orx:deprecatedID>{older}</orx:deprecatedID>" if older else ""
    return (
        f'<data xmlns:orx="http://openrosa.org/xforms" id="{form}" version="{version}">{body}'
        f"<orx:meta><orx:instanceID>{own}</orx:instanceID>{edits}</orx:meta></data>"
    ).encode()


@pytest.fixture
def post(sqlite_db):
    """Send a submission to a study of a small form."""
    survey = row("text", "respondent_id"), row("integer", "age"), row("integer", "cups")
    study_of(sqlite_db, *survey, settings={"form_id": "f", "version": "1"})
    return lambda *ids, **said: receive(sqlite_db, sent(*ids, **said), study="s")


def test_the_village_s_three(db):
    village_study(db)
    assert import_files(db, [FIRST, OPERATED], study="s").new == 2
    assert rows(db, STATUSES) == [("KA-001", "natural"), ("PA-004", "operative")]
    found = answers(db)
    assert found["KA-001"]["symptom_other"] == "टाउको दुख्ने"
    assert found["KA-001"]["last_period_month"] == "2021-11"
    assert found["PA-004"]["operation_words[3]"] == "gall stones & a <small> cyst"
    assert [found["PA-004"][f"operation_age[{n}]"] for n in (1, 2, 3)] == ["27", "41", "44"]

    result = import_files(db, EDIT, study="s")
    cleared = [(each.field, each.old) for each in result.differences if not each.new]
    assert cleared == [("age_stopped", "49"), ("stopped_by_operation", "no")]
    assert rows(db, STATUSES)[0] == ("KA-001", "menstruating")
    assert value(db, "SELECT reason FROM history WHERE field = 'remarks'") == "Edited on a tablet"
    assert broken_rules(db) == {}

    again = import_files(db, SUBMISSIONS, study="s")
    assert (again.change, again.new, again.changed, again.unchanged) == (None, 0, 0, 3)
    assert verify(db).ok


@pytest.mark.parametrize("way", ["folder", "zip", "backwards"])
def test_the_last_edit_stands_however_they_come(sqlite_db, tmp_path, way):
    village_study(sqlite_db)
    for number, file in enumerate((EDIT, OPERATED, FIRST)):
        (folder := tmp_path / "all" / "instances" / f"uuid{number}").mkdir(parents=True)
        shutil.copy(file, folder / "submission.xml")
        (folder / "audit.csv").write_text("event,node\n")
    with sqlite_db.read() as connection:
        blank = forms.xform(connection, studies.get(connection, "s"))
    (tmp_path / "all" / "village.xml").write_text(blank, "utf-8")
    if way == "backwards":
        for file in (EDIT, OPERATED, FIRST):
            import_files(sqlite_db, file, study="s")
    else:
        zipped = shutil.make_archive(tmp_path / "all", "zip", tmp_path / "all")
        import_files(sqlite_db, zipped if way == "zip" else tmp_path / "all", study="s")
    assert rows(sqlite_db, STATUSES) == [("KA-001", "menstruating"), ("PA-004", "operative")]
    assert import_files(sqlite_db, SUBMISSIONS, study="s").change is None


def test_each_is_read_by_its_own_version_on_its_own_day(sqlite_db):
    year = row("calculate", "year", calculation="int(format-date(today(), '%Y'))")
    survey = row("end", "end"), row("text", "respondent_id"), row("integer", "age"), year
    study_of(sqlite_db, *survey, row("integer", "cups"), settings={"form_id": "f", "version": "1"})
    later = *survey, row("integer", "mugs", required="yes")
    load_form(
        sqlite_db,
        workbook(*later, settings={"form_id": "f", "version": "2"}),
        study="s",
        reason="r",
    )
    clock = "2019-12-31T23:50:00.000-08:00"
    receive(sqlite_db, sent("u1", end=clock, respondent_id="a", age=50, cups=2), study="s")
    result = receive(
        sqlite_db, sent("u2", version="2", respondent_id="b", age=50, cups=2), study="s"
    )
    assert answers(sqlite_db)["a"] == {"age": "50", "end": clock, "year": "2019", "cups": "2"}
    assert (result.ignored, broken_rules(sqlite_db)) == (["cups"], {"b": "mugs="})

    receive(sqlite_db, sent("u3", "u1", version="2", respondent_id="a", age=50, mugs=1), study="s")
    assert value(sqlite_db, "SELECT form_version FROM respondents WHERE respondent_id = 'a'") == 2
    assert verify(sqlite_db).ok


def test_an_edit_may_correct_her_id_but_not_to_another_s(post, sqlite_db):
    post("u1", respondent_id="a", age=50, cups=2), post("u2", respondent_id="b", age=40)
    with pytest.raises(BadFileError, match="b is another woman's id"):
        post("u3", "u1", respondent_id="b", age=50)
    post("u3", "u1", respondent_id="A", age=50)
    assert answers(sqlite_db) == {"A": {"age": "50"}, "b": {"age": "40"}}


def test_an_edit_does_not_undo_what_was_done_since(post, sqlite_db, tmp_path):
    post("u1", respondent_id="a", age=50), post("v1", respondent_id="b", age=40)
    edit(sqlite_db, "a", {"cups": 3}, study="s", reason="Asked again")
    assert post("u1", respondent_id="a", age=50).change is None
    with pytest.raises(WouldChangeError):
        post("u2", "u1", respondent_id="a", age=51)
    post("v2", "v1", respondent_id="b", age=41)
    with pytest.raises(WouldChangeError):
        post("v3", "v1", respondent_id="b", age=42)
    (path := tmp_path / "u2.xml").write_bytes(sent("u2", "u1", respondent_id="a", age=51))
    import_files(sqlite_db, path, study="s", update=True, reason="The tablet is right")
    assert answers(sqlite_db) == {"a": {"age": "51"}, "b": {"age": "41"}}


def test_two_women_with_one_id_are_never_merged(post, sqlite_db, tmp_path):
    post("u1", respondent_id="a", age=50)
    (path := tmp_path / "u2.xml").write_bytes(sent("u2", respondent_id="a", age=30))
    with pytest.raises(BadFileError, match=r"respondent_id of u2\.xml: 'a' came already"):
        import_files(sqlite_db, path, study="s", update=True, reason="All of them")
    with pytest.raises(ConflictError):
        post("u1", respondent_id="b", age=30)


def test_two_edits_of_one_submission_are_both_refused(post, sqlite_db, tmp_path):
    for own, her_id in (("u2", "a"), ("u3", "b")):
        (tmp_path / f"{own}.xml").write_bytes(sent(own, "u1", respondent_id=her_id, age=50))
    with pytest.raises(BadFileError, match=r"edits the same record as u3\.xml") as refusal:
        import_files(sqlite_db, tmp_path, study="s")
    assert len(refusal.value.problems) == 2


@pytest.mark.parametrize(
    ("content", "error", "said"),
    [
        (sent("u", form="g"), UnknownFormError, "on the form 'g', and the form of s is 'f'"),
        (sent("u", version="7"), UnknownFormError, "version '7' of the form, and s has '1'"),
        (sent("u", respondent_id="a"), BadFileError, "age of the submission: is required"),
        (sent("u", age=50), BadFileError, "respondent_id of the submission: is required"),
        (sent("u", respondent_id="a", age=250), BadFileError, "250 is impossible"),
        (sent("u", respondent_id="a", age="5</age><age>6"), BadFileError, "is there twice"),
        (sent("u")[:-9], BadSubmissionError, "not whole XML"),
        (b"", BadSubmissionError, "not whole XML"),
        (b'<!DOCTYPE d [<!ENTITY a "b">]><d id="f">&a;</d>', BadSubmissionError, "DOCTYPE"),
        (b"<Workbook/>", BadSubmissionError, "names no form"),
        (b"<html/>", BadSubmissionError, "blank form"),
        (b'<d id="f" encrypted="yes"/>', BadSubmissionError, "encrypted"),
    ],
    ids=lambda each: each[:12] if isinstance(each, str) else "",
)
def test_what_is_refused(post, sqlite_db, content, error, said):
    with pytest.raises(error, match=said):
        receive(sqlite_db, content, study="s")
    assert answers(sqlite_db) == {}


def test_bad_ones_can_be_skipped_and_sent_again(post, sqlite_db, tmp_path):
    with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as archive:
        archive.writestr("a.xml", sent("u1", respondent_id="a", age=50))
        archive.writestr("b.xml", sent("u2", respondent_id="b", age=250))
        archive.writestr("c.xml", sent("u3", form="other"))
    preview = import_files(sqlite_db, path, study="s", skip_bad_rows=True, dry_run=True)
    result = import_files(sqlite_db, path, study="s", skip_bad_rows=True)
    assert [(each.new, each.skipped) for each in (preview, result)] == [(1, 2)] * 2
    assert post("u2", respondent_id="b", age=25).new == 1


def test_a_study_without_the_form_is_not_made(sqlite_db):
    with pytest.raises(ReprodbError, match="new has no form of its own"):
        import_files(sqlite_db, FIRST, study="new")
    assert value(sqlite_db, "SELECT COUNT(*) FROM studies") == 0


def test_an_erased_woman_does_not_come_back_under_any_id(db):
    study_of(db, row("integer", "age"), settings={"form_id": "f", "version": "1"})
    history = [sent("u1", age=50), sent("u2", "u1", age=51), sent("u3", "u2", age=52)]
    for content in history[:2]:
        receive(db, content, study="s")
    assert answers(db) == {"u1": {"age": "51"}}
    erase(db, "u1", study="s", reason="Withdrew")
    for content in history:
        with pytest.raises(BadFileError, match="was erased"):
            receive(db, content, study="s")
    assert verify(db).ok
