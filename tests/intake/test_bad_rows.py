"""Bad rows are written to a file that, once mended, imports as the first would have."""

import csv
from pathlib import Path

import pandas as pd
import pyreadstat

WOMEN = """\
Survey of 2020
no;Age;ht;note
1;50;63;fine
2;fifty;60,5;=1+1
3;52;62;one;two
"""
MAPPING = """\
header_row = 2
delimiter = ";"
fields.respondent_id = "no"
fields.height_cm = { column = "ht", unit = "inches" }
"""


def stored(cli, columns):
    query = f"SELECT {columns} FROM responses ORDER BY respondent_id"
    return [tuple(row.values()) for row in cli("sql", query, "--format", "json").json]


def test_mend_and_import_again(cli, write):
    options = ("--study", "s", "--mapping", write(MAPPING, "m.toml"))
    refused = cli("import", write(WOMEN), *options, "--bad-rows", "refused.csv")
    assert refused.code == 1
    assert "Wrote 2 bad row(s) to refused.csv" in refused.err
    assert not Path("reprodb.db").exists()

    skipped = cli("import", "women.csv", *options, "--bad-rows", "bad.csv", "--skip-bad-rows")
    assert "1 new, 0 changed, 0 unchanged, 2 skipped" in skipped.out
    text = Path("bad.csv").read_text("utf-8-sig")
    _, header, second, third = csv.reader(text.splitlines(), delimiter=";")
    assert header == ["import_problems", "no", "Age", "ht", "note"]
    assert second == ["Row 4, Age: 'fifty' is not a number.", "2", "fifty", "60,5", "'=1+1"]
    assert third[1:] == ["3", "52", "62", "one", "two"]

    write(text.replace(";fifty;", ";51;").replace("one;two", "one or two"), "bad.csv")
    assert cli("import", "bad.csv", *options).code == 0
    assert stored(cli, "age, height_cm") == [(50, 160.02), (51, 153.67), (52, 157.48)]


def test_joined_and_labelled_files_keep_their_meaning(cli, write):
    frame = pd.DataFrame({"respondent_id": [1, 2], "pregnant": [2, 1]})
    labels = {"pregnant": {1: "No", 2: "Yes"}}
    pyreadstat.write_sav(frame, "periods.sav", variable_value_labels=labels)
    ages = write("respondent_id,age\n2,x\n1,30\n")
    cli("import", ages, "periods.sav", "--study", "s", "--bad-rows", "bad.csv", "--skip-bad-rows")
    write(Path("bad.csv").read_text("utf-8").replace(",x,", ",40,"), "bad.csv")
    assert cli("import", "bad.csv", "--study", "s").code == 0
    assert stored(cli, "age, pregnant") == [(30, "yes"), (40, "no")]


def test_a_label_that_is_not_understood_is_not_written_as_its_bare_code(cli):
    frame = pd.DataFrame({"respondent_id": [1], "age": [30], "pregnant": [1]})
    pyreadstat.write_sav(frame, "a.sav", variable_value_labels={"pregnant": {1: "Non"}})
    cli("import", "a.sav", "--study", "s", "--bad-rows", "bad.csv")
    assert "'Non' is not yes or no" in cli("import", "bad.csv", "--study", "s").err


def test_nothing_is_overwritten_and_a_good_file_leaves_none(cli, write):
    good = write("respondent_id,age\n1,50\n")
    assert "exists already" in cli("import", good, "--study", "s", "--bad-rows", good).err
    assert cli("import", good, "--study", "s", "--bad-rows", "bad.csv").code == 0
    assert not Path("bad.csv").exists()


def test_the_reading_flags(cli):
    file = "x\nrespondent_id:age:birth_date:sample_weight:race\n1:50:03/04/1970:1,234:белая\n"
    Path("a.txt").write_bytes(file.encode("koi8-r"))
    flags = "--encoding koi8-r --delimiter : --header-row 2 --decimal comma --date-order mdy"
    assert cli("import", "a.txt", "--study", "s", *flags.split()).code == 0
    assert stored(cli, "birth_date, sample_weight, race") == [("1970-03-04", 1.234, "белая")]


def test_blanks_that_clear_nothing_are_counted(cli, write):
    cli("import", write("respondent_id,age,parity\n1,50,2\n"), "--study", "s")
    update = ("import", write("respondent_id,parity\n1,\n"), "--study", "s", "--update")
    assert "1 stored answer(s) are blank in the file" in cli(*update, "--reason", "r").err
    assert stored(cli, "parity") == [(2,)]
    cli(*update, "--reason", "r", "--blank-overwrites")
    assert stored(cli, "age, parity") == [(50, None)]
