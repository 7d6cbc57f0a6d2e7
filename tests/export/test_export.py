"""What an exported file holds, as other programs read it."""

import csv
import hashlib
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pyreadstat
import pytest

from reprodb.errors import ReprodbError
from reprodb.export import extracts
from reprodb.export.files import write_export
from reprodb.files import spreadsheets
from reprodb.files.spreadsheets import write_table
from reprodb.intake.importing import import_files
from tests.helpers import rows

WOMEN = """\
respondent_id,age,birth_date,interview_date,periods_stopped,age_stopped,race,other_operation_words,psu
007,80+,,,yes,refused,black,"=HYPERLINK(""x"")",Sarnath
8,refused,1925-06-01,2020-05-31,yes,50,white,,Ramnagar
9,45,,,dont_know,,,,Sarnath
"""


@pytest.fixture
def women(sqlite_db, write):
    import_files(sqlite_db, write(WOMEN), study="s")
    return sqlite_db


def read_csv(path, *columns):
    with Path(path).open(encoding="utf-8", newline="") as file:
        found = list(csv.DictReader(file))
    return [tuple(row[name] for name in columns) for row in found] if columns else found


def test_csv(women, tmp_path):
    result = write_export(women, tmp_path / "out.csv", study="s")
    assert read_csv(result.path, "respondent_id", "age", "age_bound", "age_stopped", "status") == [
        ("007", "80", "or_more", "refused", "natural"),
        ("8", "refused", "", "50", "natural"),
        ("9", "45", "", "", "unclassified"),
    ]
    assert read_csv(result.path)[0]["other_operation_words"] == '\'=HYPERLINK("x")'
    book = {row["column"]: row for row in read_csv(result.codebook)}
    assert list(book) == list(read_csv(result.path)[0])
    assert (book["height_cm"]["label"], book["height_cm"]["unit"]) == ("Height", "cm")


def test_xlsx(women, tmp_path):
    book = openpyxl.load_workbook(write_export(women, tmp_path / "out.xlsx", study="s").path)
    assert book.sheetnames == ["responses", "codebook"]
    cells = {column[0].value: column[1:] for column in book["responses"].columns}
    words = cells["other_operation_words"][0]
    assert (words.value, words.data_type) == ('=HYPERLINK("x")', "s")
    assert [cell.value for cell in cells["age_stopped"]] == ["refused", 50, None]
    assert cells["respondent_id"][0].value == "007"
    assert cells["birth_date"][1].value == datetime.fromisoformat("1925-06-01")


def test_parquet(women, tmp_path):
    table = pq.read_table(write_export(women, tmp_path / "out.parquet", study="s").path)
    assert table["age_stopped"].to_pylist() == [None, 50, None]
    assert table["age_stopped_missing_reason"].to_pylist() == ["refused", None, None]
    assert table["birth_date"][1].as_py() == date(1925, 6, 1)
    assert table.schema.field("race").metadata == {b"label": b"Race"}


def test_stata_as_pandas_own_reader_sees_it(women, tmp_path):
    path = write_export(women, tmp_path / "out.dta", study="s").path
    frame = pd.read_stata(
        path, convert_missing=True, convert_categoricals=False, convert_dates=False
    )
    assert list(map(str, frame["age_stopped"])) == [".r", "50.0", "."]
    assert list(map(str, frame["periods_stopped"])) == ["1", "1", ".d"]
    with pd.read_stata(path, iterator=True) as reader:
        assert reader.variable_labels()["age_stopped"] == "c. Age when periods stopped"
        frame = reader.read()
    assert list(frame["race"][:2]) == ["black", "white"]
    assert frame["birth_date"][1] == pd.Timestamp("1925-06-01")


def test_spss(women, tmp_path):
    path = write_export(women, tmp_path / "out.sav", study="s").path
    data, _ = pyreadstat.read_sav(path, output_format="dict")
    assert (data["age_stopped"], data["birth_date"][1]) == ([None, 50, None], date(1925, 6, 1))
    data, meta = pyreadstat.read_sav(path, output_format="dict", user_missing=True)
    assert data["age_stopped"][0] == -7
    assert meta.variable_value_labels["age_stopped"][-7] == "Refused"
    assert meta.variable_value_labels["race"] == {1: "white", 2: "black", 3: "other"}


def test_voided_records_stay_out_and_as_of_goes_back(run, write, monkeypatch):
    monkeypatch.setattr(extracts, "BATCH", 1)
    run("import", write(WOMEN), "--study", "s")
    assert run("void", "8", "--study", "s", "--reason", "a duplicate").code == 0
    assert run("edit", "9", "periods_stopped=no", "--study", "s", "--reason", "asked").code == 0
    run("export", "now.csv", "--study", "s")
    run("export", "then.csv", "--study", "s", "--as-of", "1")
    run("export", "shared.csv", "--study", "s", "--as-of", "2", "--deidentify")
    columns = ("respondent_id", "periods_stopped", "status")
    assert read_csv("now.csv", *columns) == [("007", "yes", "natural"), ("9", "no", "menstruating")]
    assert read_csv("then.csv", *columns)[1:] == [
        ("8", "yes", "natural"),
        ("9", "dont_know", "unclassified"),
    ]
    assert sorted(read_csv("shared.csv", "status")) == [("natural",), ("unclassified",)]


def test_an_export_is_logged_with_its_digest(db, write, tmp_path):
    import_files(db, write(WOMEN), study="s")
    result = write_export(db, tmp_path / "out.csv", study="s", deidentify=True)
    ((action, reason, files),) = rows(db, "SELECT action, reason, files FROM changes WHERE id = 2")
    assert (action, reason) == ("export", "3 records, de-identified, as of change 1")
    assert f"{hashlib.sha256(result.path.read_bytes()).hexdigest()}  out.csv" in files


def test_deidentify(women, tmp_path):
    path = write_export(women, tmp_path / "out.csv", study="s", deidentify=True).path
    found = read_csv(path)
    assert [row["respondent_id"] for row in found] == ["1", "2", "3"]
    assert not [name for name in found[0] if name.endswith(("_date", "_words", "_year"))]
    assert sorted(read_csv(path, "age", "age_bound", "race")) == [
        ("45", "", ""),
        ("80", "or_more", "black"),
        ("90", "or_more", "white"),
    ]
    clusters = dict(read_csv(path, "age", "psu"))
    assert clusters["45"] == clusters["80"] != clusters["90"]
    assert set(clusters.values()) == {"1", "2"}


def test_a_deidentified_file_can_be_imported(women, tmp_path):
    write_export(women, tmp_path / "out.parquet", study="s", deidentify=True)
    import_files(women, tmp_path / "out.parquet", study="copy")
    ages = rows(women, "SELECT age, age_bound FROM responses WHERE study = 'copy' ORDER BY age")
    assert ages == [(45, None), (80, "or_more"), (90, "or_more")]


def test_deidentified_rows_are_not_in_the_order_of_entry(sqlite_db, write, tmp_path):
    file = "respondent_id,age\n" + "".join(f"w{age},{age}\n" for age in range(20, 80))
    import_files(sqlite_db, write(file), study="s")
    path = write_export(sqlite_db, tmp_path / "out.csv", study="s", deidentify=True).path
    ages = [int(age) for (age,) in read_csv(path, "age")]
    assert ages != sorted(ages) == list(range(20, 80))


@pytest.mark.parametrize("suffix", ["csv", "sav"])
def test_simulated_records_say_so_and_stay_so(cli, write, suffix):
    cli("simulate", "--study", "made-up", "--n", "20", "--seed", "1")
    assert "simulated, not real" in cli("export", f"a.{suffix}", "--study", "made-up").err
    cli("import", f"a.{suffix}", "--study", "copy")
    query = "SELECT DISTINCT origin FROM responses WHERE study = 'copy'"
    assert cli("sql", query, "--format", "json").json == [{"origin": "simulated"}]
    cli("import", write(WOMEN), "--study", "real")
    assert "those of real are real" in cli("import", f"a.{suffix}", "--study", "real").err


def test_nothing_is_overwritten_unless_asked(cli, write):
    cli("import", write(WOMEN), "--study", "s")
    refused = cli("export", "women.csv", "--study", "s")
    assert (refused.code, Path("women.csv").read_text()) == (1, WOMEN)
    assert "--overwrite" in refused.err
    result = cli("export", "women.csv", "--study", "s", "--overwrite", "--format", "json").json
    assert result["records"] == len(read_csv("women.csv", "status")) == 3
    assert cli("export", "women.docx", "--study", "s").code == 2


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "dta", "sav"])
def test_an_export_that_is_interrupted_leaves_nothing(women, tmp_path, suffix):
    def interrupt(done, total):
        raise KeyboardInterrupt

    (folder := tmp_path / "out").mkdir()
    (path := folder / f"a.{suffix}").write_text("last week's")
    with pytest.raises(KeyboardInterrupt):
        write_export(women, path, study="s", overwrite=True, progress=interrupt)
    assert (list(folder.iterdir()), path.read_text()) == ([path], "last week's")
    assert rows(women, "SELECT action FROM changes") == [("import",)]


def test_more_rows_than_excel_holds_are_refused(women, tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheets, "MOST_ROWS", 2)
    with pytest.raises(ReprodbError, match="Use CSV or Parquet"):
        write_export(women, tmp_path / "out.xlsx", study="s")


def test_a_plain_table(tmp_path):
    table = [{"=group": "-a", "n": -3, "median": float("nan")}, {"=group": None, "note": "few"}]
    write_table(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_text() == "'=group,n,median,note\n'-a,-3,,\n,,,few\n"
    write_table(tmp_path / "t.xlsx", table)
    sheet = openpyxl.load_workbook(tmp_path / "t.xlsx")["table"]
    assert list(sheet.values)[:2] == [("=group", "n", "median", "note"), ("-a", -3, None, None)]
    assert sheet["A1"].data_type == "s"
