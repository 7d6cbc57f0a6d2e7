"""The rows of a form's repeat are not women, unless they are."""

import pytest
import xlsxwriter

from reprodb.errors import ReprodbError
from reprodb.intake.importing import import_files

WOMEN = "respondent_id,age,periods_stopped,KEY\nw1,52,yes,u1\nw2,44,no,u2\n"
CHILDREN = "respondent_id,age,PARENT_KEY,KEY\nc1,27,u1,u1/child[1]\nc2,22,u1,u1/child[2]\n"
HOUSEHOLDS = "respondent_id,region,KEY\nh1,south,u1\n"
MEMBERS = "respondent_id,age,periods_stopped,PARENT_KEY\nw1,52,yes,u1\nw2,44,no,u1\n"


def test_a_repeat_in_a_folder_is_left_out_and_named(imported, write, tmp_path):
    write(WOMEN, "form.csv"), write(CHILDREN, "form-child.csv")
    assert list(imported(tmp_path)) == ["w1", "w2"]
    assert "form-child.csv holds the rows of a repeat" in imported.notes


def test_bad_rows_are_the_main_file_s(sqlite_db, write, tmp_path):
    files = [write(CHILDREN, "a.csv"), write(WOMEN.replace("44", "old"), "b.csv")]
    mend = tmp_path / "mend.csv"
    import_files(sqlite_db, files, study="s", bad_rows=mend, skip_bad_rows=True)
    assert mend.read_text("utf-8-sig").splitlines()[1].endswith(",w2,old,no,u2")


@pytest.mark.parametrize(
    "link", ["PARENT_KEY", "_parent_index", "__Submissions-id", "redcap_repeat_instrument"]
)
def test_a_repeat_alone_is_refused_until_its_rows_are_said_to_be_women(imported, link):
    text = CHILDREN.replace("PARENT_KEY", link)
    with pytest.raises(ReprodbError, match=rf'a repeat.* ignore = \["{link}"\]'):
        imported(text)
    assert list(imported(text, mapping=f'ignore = ["{link}"]')) == ["c1", "c2"]


def test_a_household_s_form_repeats_its_women(imported):
    with pytest.raises(ReprodbError, match=r"b\.csv .* only it has answers about periods"):
        imported(HOUSEHOLDS, MEMBERS)
    assert list(imported(MEMBERS)) == ["w1", "w2"]
    assert "Each is one woman here" in imported.notes


def test_kobo_s_repeat_sheets(imported, tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "kobo.xlsx") as book:
        for name, text in (("form", WOMEN), ("child", CHILDREN)):
            sheet = book.add_worksheet(name)
            for number, line in enumerate(text.replace("PARENT_KEY", "_parent_index").split()):
                sheet.write_row(number, 0, line.split(","))
    assert list(imported(path)) == ["w1", "w2"]
    assert "the sheet 'child' holds a repeat's rows, and was left out" in imported.notes
    with pytest.raises(ReprodbError, match="holds the rows of a repeat"):
        imported(path, sheet="child")
