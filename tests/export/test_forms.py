"""A study's form as files. ODK Validate, which needs Java, judges the XForms."""

import csv
import gzip
import shutil
import subprocess
from pathlib import Path

import pytest
import pyxform
from pyxform.xls2xform import convert

import reprodb
from reprodb import managing
from reprodb.entry import drafts, publishing_drafts
from reprodb.entry.forms import load_form
from reprodb.errors import ReprodbError
from reprodb.export.forms import export_form, form_file
from reprodb.questionnaire import templates
from reprodb.questionnaire.compiling import compile_form
from reprodb.questionnaire.conditions import Comparison
from reprodb.questionnaire.editing import arranging, questions, translating
from reprodb.questionnaire.editing.choices import Choice
from reprodb.questionnaire.editing.ranges import Range
from reprodb.questionnaire.editing.rules import Skip
from reprodb.questionnaire.editing.settings import KINDS, Settings
from tests.conftest import ROOT
from tests.questionnaire.making import VILLAGE

VALIDATE = (
    Path(pyxform.__file__).parent / "validators" / "odk_validate" / "bin" / "ODK_Validate.jar"
)
DISTRICTS = ["Kaski", "Upper Mustang", "पाल्पा", "it's <b>"]


def with_its_own_variables(db):
    """As the first release made them: the built-in form, and variables declared one by one."""
    managing.create_study(db, "old")
    managing.add_variable(db, "old", "district", "category", categories=DISTRICTS)
    managing.add_variable(db, "old", "dose", "number", label="Dose in ${}", unit="mg", minimum=0.5)
    managing.add_variable(db, "old", "smokes", "yes_no")
    managing.add_variable(db, "old", "meta", "text")
    managing.add_variable(db, "old", "caste", "category")
    managing.add_categories(db, "old", "region", ["hills", "terai"])


def with_the_village_form(db):
    managing.create_study(db, "village")
    load_form(db, VILLAGE, study="village")


def with_every_kind_added(db):
    managing.create_study(db, "edited", template="menopause")

    def edits(definition):
        for kind in KINDS:
            listed = [Choice({"English (en)": "A & B"})] if "select" in kind else None
            limits = Range(1.0, 9.0, not_above="age") if kind == "integer" else Range()
            skip = Skip([Comparison("smoking", "=", "now"), Comparison("age", ">=", 20.0)])
            new = Settings(kind, {"English (en)": kind}, choices=listed, range=limits, skip=skip)
            definition = questions.add(definition, new).definition
        definition = arranging.retire(definition, "hormones").definition
        return translating.add_language(definition, "Urdu")

    drafts.edit(db, "edited", edits)
    publishing_drafts.publish(db, "edited", reason="Trying each kind", seen=1)


def test_a_first_release_study_exports_its_own_variables_and_categories(db, tmp_path):
    with_its_own_variables(db)
    assert export_form(db, tmp_path / "f.xlsx", study="old").version == 0
    form = compile_form((tmp_path / "f.xlsx").read_bytes()).form
    assert [(field.name, str(field.kind)) for field in form.variables] == [
        *(("district", "category"), ("dose", "number"), ("smokes", "yes_no")),
        *(("meta", "text"), ("caste", "text")),
    ]
    assert (list(form["district"].categories), form["region"].categories) == (
        DISTRICTS,
        ("hills", "terai"),
    )
    loaded = load_form(db, tmp_path / "f.xlsx", study="old", reason="Unchanged")
    assert (list(loaded.added), list(loaded.retired), list(loaded.warnings)) == ([], [], [])
    page = form_file(db, "html", study="old", version=0).content.decode()
    assert "Upper Mustang" in page
    assert "it&#39;s &lt;b&gt;" in page


def test_a_database_of_the_first_release_keeps_its_answers_through_the_editor(tmp_path):
    stored = ROOT / "tests" / "store" / "formats" / "0002-variables.db.gz"
    (path := tmp_path / "old.db").write_bytes(gzip.decompress(stored.read_bytes()))
    reprodb.upgrade(path)

    def exported(name):
        with reprodb.write_export(db, tmp_path / name, study="village").path.open(
            encoding="utf-8"
        ) as file:
            return list(csv.DictReader(file))

    with reprodb.connect(path) as db:
        before = exported("before.csv")
        drafts.edit(db, "village", lambda form: arranging.retire(form, "race"))
        publishing_drafts.publish(db, "village", reason="Not asked here", seen=1)
        after = exported("after.csv")
        assert [{name: woman[name] for name in before[0]} for woman in after] == before
        assert reprodb.verify(db).ok


def test_a_declared_range_can_be_widened_in_the_editor(sqlite_db):
    managing.create_study(sqlite_db, "s")
    managing.add_variable(sqlite_db, "s", "cups", "integer", minimum=0, maximum=10)
    wider = Settings("integer", {"English (en)": "Cups"}, range=Range(0.0, 20.0))
    drafts.edit(sqlite_db, "s", lambda form: questions.change(form, "cups", wider))
    loaded = publishing_drafts.publish(sqlite_db, "s", reason="They drink more", seen=1)
    assert loaded.warnings == [
        "cups has lost its declared range, since the form allows other answers."
    ]
    woman = {"respondent_id": "1", "age": 50}
    with pytest.raises(ReprodbError, match="From 0 to 20"):
        reprodb.enter(sqlite_db, woman | {"cups": 21}, study="s")
    assert reprodb.enter(sqlite_db, woman | {"cups": 15}, study="s").answers["cups"] == "15"


def test_each_version_comes_back_as_it_was_loaded(db, tmp_path):
    with_the_village_form(db)
    load_form(db, templates.workbook("menarche"), study="village", reason="Another")
    first = export_form(db, tmp_path / "1.XLSX", study="village", version=1)
    assert (first.version, first.path.read_bytes()) == (1, VILLAGE.read_bytes())
    xform = form_file(db, "xml", study="village", version=1).content.decode()
    assert xform == convert(VILLAGE.read_bytes()).xform
    assert "Version 2" in form_file(db, "html", study="village").content.decode()
    with pytest.raises(ReprodbError, match="no version 3"):
        form_file(db, "xml", study="village", version=3)


def test_a_language_is_the_pages_only_one_and_the_files_first(sqlite_db):
    with_the_village_form(sqlite_db)
    page = form_file(sqlite_db, "html", study="village", language="ne").content.decode()
    assert ("उत्तरदाता नम्बर" in page, "Respondent number" in page) == (True, False)
    book = form_file(sqlite_db, "xlsx", study="village", language="nepali").content
    asked = compile_form(book).questionnaire
    assert (asked.languages, asked.version) == (("Nepali (ne)", "English (en)"), "2025030101")


def test_a_variable_declared_since_is_added_and_said(sqlite_db, tmp_path):
    with_the_village_form(sqlite_db)
    managing.add_variable(sqlite_db, "village", "ward", "integer")
    made = export_form(sqlite_db, tmp_path / "f.xlsx", study="village")
    assert made.warnings[0].startswith("ward: declared after version 1")
    assert compile_form(made.path.read_bytes()).fields[-1].name == "ward"


def test_the_command_refuses_before_it_writes(run, db, tmp_path):
    with_the_village_form(db)
    export = ("form", "export", "--study", "village")
    assert run(*export, "f.html", "--language", "ne", "--format", "json").code == 0
    written = (tmp_path / "f.html").read_bytes()
    for arguments, code, said in [
        (["f.html"], 1, "exists already"),
        (["f.pdf"], 2, "must end in .xlsx"),
        (["g.html", "--language", "Nepal"], 2, "Did you mean 'Nepali (ne)'"),
        (["g.xml", "--version", "9"], 1, "no version 9"),
    ]:
        outcome = run(*export, *arguments)
        assert (outcome.code, said in " ".join(outcome.err.split())) == (code, True), outcome.err
    assert [path.read_bytes() for path in tmp_path.glob("[fg].*")] == [written]


def test_odk_validate_accepts_each_template_and_each_export(sqlite_db, tmp_path):
    if not shutil.which("java"):
        pytest.skip("java is not on PATH")
    for make in (with_its_own_variables, with_the_village_form, with_every_kind_added):
        make(sqlite_db)
    managing.add_variable(sqlite_db, "village", "ward", "category", categories=["ward 1", "2"])
    xforms = {name: convert(templates.workbook(name)).xform for name in templates.TEMPLATES}
    for study, language in (("old", None), ("village", "ne"), ("edited", None)):
        xml, book = (
            form_file(sqlite_db, f, study=study, language=language) for f in ("xml", "xlsx")
        )
        xforms |= {
            f"{study}-xml": xml.content.decode(),
            f"{study}-xlsx": convert(book.content).xform,
        }
    for name, xform in xforms.items():
        (tmp_path / f"{name}.xml").write_text(xform, "utf-8")
    # One that it must refuse, so that silence about the others means something.
    (tmp_path / "spoiled.xml").write_text(xforms["menarche"].replace("today()", "today("), "utf-8")

    files = [f"{name}.xml" for name in (*xforms, "spoiled")]
    command = [
        "java",
        "-Djava.awt.headless=true",
        "-XX:TieredStopAtLevel=1",
        "-jar",
        VALIDATE,
        *files,
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    said = done.stdout + done.stderr
    assert said.count("Xform is valid") == len(xforms), said
    assert "failed validation:\nspoiled.xml\n\n" in said
