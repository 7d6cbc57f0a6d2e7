"""What says who a woman is: kept from analysts, and gone when she is erased."""

import re

import pytest

from reprodb.analyses.functions import table
from reprodb.counts.snapshot import snapshot
from reprodb.custody.erasing import erase
from reprodb.custody.verifying import verify
from reprodb.entry.double_entry import enter_second
from reprodb.entry.forms import load_form
from reprodb.entry.keying import edit
from reprodb.errors import ReprodbError
from reprodb.export.files import write_export
from reprodb.intake.importing import import_files
from reprodb.intake.receiving import receive
from reprodb.provenance import diff_runs
from reprodb.questionnaire.compiling import compile_form
from reprodb.review import queries
from tests.conftest import ROOT
from tests.custody.test_erase import HERS, dump, files
from tests.forms import answers, study_of
from tests.helpers import rows, value
from tests.questionnaire.making import row, workbook

_LISTED = re.findall(r"^\| `(\w+)` \|", (ROOT / "docs/sql.md").read_text("utf-8"), re.M)
VIEWS = [*_LISTED, "keyings", "wide_responses_s"]
SHEETS = {"places": "unguja pemba", "settings": {"form_id": "f"}}


def survey(mark):
    return (
        row("text", "respondent_id"),
        row("integer", "age"),
        row("text", "name", identifier=mark, constraint="string-length(.) < 5"),
        row("calculate", "greeting", calculation="concat('Dear ', ${name})"),
        row("calculate", "named", calculation="if(${name} != '', 'yes', 'no')"),
        row("text", "phone", identifier=mark),
        row("select_multiple places", "homes", identifier=mark),
        row("begin_repeat", "children"),
        row("text", "child", identifier=mark, constraint="string-length(.) < 5"),
        row("integer", "born_at"),
        row("end_repeat"),
    )


def her_story(db, tmp_path, mark):
    """She comes from a tablet, and is edited, keyed again and queried."""
    study_of(db, *survey(mark), **SHEETS)
    said = (
        f"<respondent_id>a</respondent_id><age>50</age><name>{HERS}</name><phone>refused</phone>"
        f"<homes>pemba</homes><children><child>{HERS} jr</child><born_at>20</born_at></children>"
    )
    content = f'<data id="f">{said}<meta><instanceID>{HERS}</instanceID></meta></data>'
    (path := tmp_path / f"{HERS}.xml").write_text(content)
    import_files(db, path, study="s")
    first = table(db, "status", study="s", by=["named"])
    edit(db, "a", {"child[2]": f"{HERS} 2"}, study="s", reason="Forgotten", override=True)
    again = {"respondent_id": "a", "age": 50, "name": "Zan", "phone": f"{HERS} 3"}
    enter_second(db.acting(source="form", user="bea"), again, study="s")
    query = queries.raise_query(db, "a", study="s", field="name", note=f"{HERS}?")
    assert queries.show_query(db, query)[0]["note"] == f"{HERS}?"
    return first, content.encode()


@pytest.mark.parametrize("late", [False, True], ids=["from the start", "marked later"])
def test_analysts_never_see_one(db, tmp_path, late):
    first, _ = her_story(db, tmp_path, "" if late else "yes")
    if late:
        assert HERS in repr(rows(db, "SELECT * FROM wide_responses_s"))
        load_form(db, workbook(*survey("yes"), **SHEETS), study="s", reason="Privacy")
    assert answers(db)["a"]["greeting"] == f"Dear {HERS}"

    seen = {view: repr(rows(db, f"SELECT * FROM {view}")) for view in VIEWS}
    assert [view for view, text in seen.items() if HERS in text or "pemba" in text] == []
    assert seen["missing_responses"] == "[]"
    assert {field for (field,) in rows(db, "SELECT field FROM variable_responses")} == {
        "named",
        "born_at[1]",
    }
    assert "name=(identifier)" in seen["findings"]
    edits = diff_runs(db, first.id, table(db, "status", study="s").id).edits
    assert [(each["field"], each["new_answer"]) for each in edits] == [("child[2]", "(identifier)")]

    for as_of in (None, first.change_seen):
        for asked in ({"by": ["homes"]}, {"where": ["greeting=x"]}, {"where": ["homes=unknown"]}):
            with pytest.raises(ReprodbError, match="is an identifier"):
                table(db, "status", study="s", as_of=as_of, **asked)
        with snapshot(db, ["s"], as_of=as_of) as found:
            assert HERS not in repr(found.duck.sql("FROM women").fetchall())
        for deidentify in (False, True):
            path = tmp_path / "out.csv"
            result = write_export(
                db, path, study="s", as_of=as_of, deidentify=deidentify, overwrite=True
            )
            assert HERS not in path.read_text("utf-8") + result.codebook.read_text("utf-8")
    assert result.withheld == ("name", "greeting", "phone", "homes", "child")


def test_an_export_has_them_only_when_asked_and_they_stay_identifiers(sqlite_db, tmp_path):
    her_story(sqlite_db, tmp_path, "yes")
    result = write_export(sqlite_db, tmp_path / "all.csv", study="s", identifiers=True)
    assert "with identifiers" in value(
        sqlite_db, "SELECT reason FROM change_log WHERE action = 'export'"
    )
    import_files(sqlite_db, result.path, study="copy")
    assert answers(sqlite_db, "copy")["a"]["child_1"] == f"{HERS} jr"
    assert HERS not in repr(rows(sqlite_db, "SELECT * FROM variable_responses"))
    with pytest.raises(ReprodbError, match="cannot have the identifiers"):
        write_export(sqlite_db, tmp_path / "x.csv", study="s", identifiers=True, deidentify=True)


def test_what_is_made_from_one_is_one_too():
    compiled = compile_form(
        workbook(
            row("text", "name", identifier="yes"),
            row("date", "dob", identifier="yes"),
            row("select_one places", "home", identifier="yes"),
            row("calculate", "initial", calculation="substr(${name}, 0, 1)"),
            row("calculate", "twice", calculation="if(${age} > 1, ${initial}, '')"),
            row("text", "again", default="${name}"),
            row("calculate", "worded", calculation="jr:choice-name(${home}, '${home}')"),
            row(
                "calculate",
                "ward",
                calculation="instance('places')/root/item[name = ${home}]/label",
            ),
            row("begin_repeat", "children"),
            row("text", "child", identifier="yes"),
            row("end_repeat"),
            row("select_one ${child}", "eldest"),
            row("calculate", "everyone", calculation="join(' ', ${child})"),
            row("calculate", "how_many", calculation="count(${child})"),
            row("calculate", "age", calculation="int((today() - ${dob}) div 365.25)"),
            row("calculate", "decade", calculation="int(${age} div 10)"),
            places="a b",
        )
    )
    assert {field.name for field in compiled.fields if not field.identifier} == {
        "how_many",
        "age",
        "decade",
    }
    assert any(
        "age is made from an identifier, yet analysts see it" in each for each in compiled.warnings
    )


def on_disk(db, factory):
    return [p for p in files(db, factory) if p.is_file() and HERS.encode() in p.read_bytes()]


def test_erasure_leaves_no_byte_of_her_own_answers(db, factory, tmp_path):
    _, content = her_story(db, tmp_path, "")
    with snapshot(db, ["s"]):
        holding = {name for name, text in dump(db).items() if HERS in text}
    assert holding >= {"own_answers", "broken_rules", "broken_rules_history", "submissions"}
    assert on_disk(db, factory)

    erase(db, "a", study="s", reason="She withdrew")
    assert [name for name, text in dump(db).items() if HERS in text] == []
    assert on_disk(db, factory) == []
    assert verify(db).ok
    with pytest.raises(ReprodbError, match="was erased"):
        receive(db, content.replace(b">a<", b">b<"), study="s")
