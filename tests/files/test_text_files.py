"""An ordinary text file gives what a clean one does, or a message that says what settles it."""

import codecs
import csv
import gzip
import io
import zipfile

import pytest

from reprodb.errors import ReprodbError, UsageError
from reprodb.files.columns import BadFileError
from reprodb.files.readers import ReadOptions, limits, read
from reprodb.intake import answers

ROWS = [
    ["respondent_id", "age", "periods_stopped", "height_cm", "hysterectomy_words"],
    ["001017", "52", "yes", "161.5", "à Besançon, l\u2019été"],
    ["1017", "44", "no", "", 'she said "never"'],
    ["A-3", "61", "", "158", ""],
]
STORED = {
    "001017": {
        "age": "52",
        "periods_stopped": "yes",
        "hysterectomy_words": "à Besançon, l\u2019été",
        "height_cm": "161.5",
    },
    "1017": {"age": "44", "periods_stopped": "no", "hysterectomy_words": 'she said "never"'},
    "A-3": {"age": "61", "height_cm": "158"},
}


def text(rows=ROWS, **dialect):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return out.getvalue()


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def headed(*headers):
    return text([headers, *ROWS[1:]])


FORMS = {
    "clean": text(),
    "byte-order mark": text().encode("utf-8-sig"),
    "utf-16": text(delimiter="\t").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + text().encode("utf-16-be"),
    "utf-16 unmarked": text().encode("utf-16-le"),
    "utf-32": text().encode("utf-32"),
    "windows-1252": text().encode("windows-1252"),
    "semicolons": text(delimiter=";"),
    "semicolons and decimal commas": text(delimiter=";").replace("161.5", "161,5"),
    "quoted decimal commas": text().replace("161.5", '"161,5"'),
    "tabs": text(delimiter="\t"),
    "bars": text(delimiter="|"),
    "sep hint": "sep=;\n" + text(delimiter=";"),
    "crlf": text(lineterminator="\r\n"),
    "cr": text(lineterminator="\r"),
    "cr cr lf": text(lineterminator="\r\r\n"),
    "no last line end": text().rstrip("\n"),
    "dos end mark": text() + "\x1a",
    "nul padding": text().replace("158,", "158\0\0,"),
    "title": "Menopause survey, wave 2\nExported in March\n\n" + text(),
    "padded title": text([["Survey", "", "", "", ""], [""] * 5, *ROWS]),
    "empty rows": text([[], ROWS[0], [], ROWS[1], [""] * 5, [" "], *ROWS[2:], [], []]),
    "empty columns": text([["", *row[:2], "", *row[2:], "", ""] for row in ROWS]),
    "delimiter after the data only": text([ROWS[0], *([*row, ""] for row in ROWS[1:])]),
    "empty last cells left off": text([*ROWS[:3], ROWS[3][:4]]),
    "all quoted": text(quoting=csv.QUOTE_ALL),
    "space before quotes": text(quoting=csv.QUOTE_ALL).replace('","', '", "'),
    "stray spaces": text([[f" {cell}\xa0" for cell in row] for row in ROWS]),
    "capitals": headed(*map(str.upper, ROWS[0])),
    "words": headed("Respondent ID", "Age", "periods.stopped", "Height (cm)", "hysterectomy-words"),
    "kobo groups": headed(*(f"main/part_1/{name}" for name in ROWS[0])),
    "odk central groups": headed(*(f"main-{name}" for name in ROWS[0])),
    "a column with no values": text([[*ROWS[0], "race"], *([*row, ""] for row in ROWS[1:])]),
    "an ignored header twice": text([[*row, "note", "note"] for row in ROWS]),
    "gzip": gzip.compress(text().encode()),
    "zip": zipped(**{"data/a.csv": text(), "__MACOSX/._a.csv": "\0", "README.txt": "Hello"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_gives_what_a_clean_one_does(imported, form):
    assert imported(FORMS[form]) == STORED


def test_a_guessed_encoding_is_told_with_a_word_to_check(imported):
    imported(FORMS["windows-1252"])
    assert "read as Windows-1252. If 'à' is misspelt, give --encoding" in imported.notes


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("удаление матки", "windows-1251"),
        ("子宫切除术", "gbk"),
        ("表カカア", "cp932"),
        ("usunięcie była", "windows-1250"),
        ("opérée", "mac-roman"),
        ("opérée", "cp850"),
    ],
)
def test_another_code_page_is_not_guessed(imported, words, encoding):
    file = f"respondent_id,age,hysterectomy_words\n1,50,{words}\n".encode(encoding)
    with pytest.raises(ReprodbError, match=r"line 2: .* --encoding"):
        imported(file)
    assert imported(file, encoding=encoding)["1"]["hysterectomy_words"] == words


def test_other_scripts_and_line_breaks_stay(imported):
    words = "गर्भाशय निकाला\n子宫切除术 🙂"
    file = text([["respondent_id", "age", "hysterectomy_words"], ["क-१", "५०", words]])
    assert imported(file) == {"क-१": {"age": "50", "hysterectomy_words": words}}


def test_ids_that_turn_alphanumeric_late_stay_as_written(tmp_path):
    ids = [f"{number:07}" for number in range(300_000)] + ["7", "X7"]
    (path := tmp_path / "long.csv").write_text("id,age\n" + "".join(f"{i},50\n" for i in ids))
    table = read(path)
    assert table.columns[0].cells().to_pylist() == ids
    assert table.rows[-1] == len(ids) + 1


def test_rows_are_numbered_as_a_spreadsheet_shows_them(imported):
    file = 'Title\n\nrespondent_id,Age,hysterectomy_words\n1,50,"two\nlines"\n\n2,old,\n'
    with pytest.raises(BadFileError) as raised:
        imported(file)
    assert [problem[:2] for problem in raised.value.problems] == [(6, "Age")]


def test_a_header_and_no_rows_makes_an_empty_study(imported):
    assert imported("respondent_id,age\n") == imported("respondent_id,age") == {}


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("", "is empty"),
        ("\n,,\n", "is empty"),
        ("respondent_id,age,AGE \n1,50,51\n", "duplicate header: 'age' and 'AGE'"),
        (
            "a/respondent_id,a/age,b/age,b/age_stopped\n1,50,51,49\n",
            "Name the right one in a --map",
        ),
        ("respondent_id,age\n7,50\n8,51\n7,50\n", "row 4, column respondent_id: '7' is a dupl"),
        ("id,years\n1,50\n", "no column respondent_id. Its columns are: id, years"),
        ("respondent_id,age,race\n1,50,a, b\n", "row 2, .* has 4 cells, and the header has 3"),
        ("respondent_id,age,race\n1,50,\n2,51\n", "row 3, .* has 2 cells"),
        ("respondent_id,age,race\n1,50,white\n2,5", "row 3, .* cut short"),
        ('respondent_id,age,note\n1,50,"oops\n2,51,x\n3,52,y\n', "row 2: a quotation mark"),
        ('respondent_id,age,note\n1,50,"5\n2,51,x\n3,52,"y"\n', "row 2: a quotation mark"),
        (b"%PDF-1.7\n", "is not a CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "is not a CSV"),
        (gzip.compress(text().encode())[:-12], "cannot be unpacked"),
        (zipped(**{"a.csv": text()})[:60], "cannot be unpacked"),
        (zipped(**{"photo.jpg": "x"}), "holds no CSV"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_its_cause(imported, file, message):
    with pytest.raises(ReprodbError, match=message):
        imported(file)


def test_a_whole_header_is_preferred_to_a_group_s(imported):
    assert imported("respondent_id,husband/age,age\n1,55,50\n") == {"1": {"age": "50"}}
    assert imported.result.ignored == ["husband/age"]


def test_a_header_is_not_cut_if_it_is_known_whole(imported):
    header = "q1-respondent_id,birth_date,interview_date,q5-hysterectomy-age"
    file = f"{header}\n1,1960-01-01,2020-01-01,41"
    stored = imported(file)["1"]
    assert (stored.get("age"), stored["hysterectomy_age"]) == (None, "41")


def test_a_skipped_row_s_shifted_cells_do_not_become_categories(imported):
    imported("respondent_id,age,note,race\n1,50,,asian\n2,51,a, b,asian\n", skip_bad_rows=True)
    assert (imported.result.adopted, imported.result.skipped) == ({"race": ["asian"]}, 1)


def test_options_settle_the_header_row_and_the_delimiter(imported):
    file = "respondent_id age\nrespondent_id age\n1 50\n"
    assert imported(file, header_row=2, delimiter="space") == {"1": {"age": "50"}}
    assert imported(file, mapping='header_row = 2\ndelimiter = " "') == {"1": {"age": "50"}}


@pytest.mark.parametrize(
    "option",
    [
        {"encoding": "klingon"},
        {"encoding": "base64"},
        {"delimiter": ";;"},
        {"header_row": 0},
        {"decimal": "dot"},
        {"date_order": "dym"},
    ],
)
def test_an_option_that_makes_no_sense_is_wrong_usage(option):
    with pytest.raises(UsageError):
        ReadOptions(**option)


def test_an_archive_s_names_are_never_used_as_paths(imported, tmp_path):
    escape = tmp_path / "escaped.csv"
    assert imported(zipped(**{f"../../../../../..{escape}": text()})) == STORED
    assert not escape.exists()


@pytest.mark.parametrize(
    ("file", "message"),
    [
        ("x" * 20_000, "is more than"),
        (gzip.compress(b"x" * 20_000), "unpacks to more than"),
        (zipped(**{"a.csv": "x" * 6000, "b.csv": "x" * 6000}), "unpacks to more than"),
    ],
    ids=["plain", "gzip", "zip"],
)
def test_the_limit_on_size(imported, monkeypatch, file, message):
    monkeypatch.setattr(limits, "LARGEST_FILE", 10_000)
    with pytest.raises(ReprodbError, match=message):
        imported(file)


def test_the_limits_on_columns_and_cells(imported):
    with pytest.raises(ReprodbError, match="32,768 columns, and the limit is 32,767"):
        imported(",".join(f"v{number}" for number in range(32_768)))
    for length in (100_001, 3_000_000):
        with pytest.raises(ReprodbError, match=r"row 2.* limit of 100,000 characters"):
            imported(f"respondent_id,age\n1,{'x' * length}\n")
    with pytest.raises(ReprodbError, match="line longer than the limit"):
        imported("x" * 4_000_001)


def test_columns_of_very_many_distinct_values_are_parsed_alike(imported, monkeypatch):
    monkeypatch.setattr(answers, "_FEW", 0)
    assert imported(text()) == STORED
