"""Published tables: --counts and --cumulative."""

import hashlib
import math

import pytest
from pytest import approx

from reprodb.analyses import catalogue
from reprodb.analyses.functions import fit, lifetable, table
from reprodb.errors import ReprodbError, UsageError
from reprodb.store.runs import as_stored
from tests.files.books import WRITERS, Formula


@pytest.mark.parametrize(
    ("text", "median"),
    [
        ("age,total,events\n20,4,1\n\n70,4,3\n", 45),
        ("\ufeffAge_From, age_to,total,events\r\n40,44,4,1\r\n50,54,4,3\r\n", 47.5),
        ("age,total,operative,natural\n40,5,1,1\n50,6,2,3\n70,9,0,0\n", 45.5),
    ],
)
def test_how_a_file_gives_ages(sqlite_db, write, text, median):
    (result,) = fit(sqlite_db, "menopause", counts=write(text)).results
    assert (result["n"], result["median"]) == approx((8, median))


def test_a_group_column_gives_groups(sqlite_db, write):
    path = write("group,age,total,events\nb,12,4,1\nb,14,4,3\na,13,4,1\na,15,4,3\n")
    _, b, a = fit(sqlite_db, "menarche", counts=path).results
    assert [(row["group"], row["median"]) for row in (b, a)] == [
        ("b", approx(13)),
        ("a", approx(14)),
    ]
    assert a["slope"] == approx(math.log(3))


def test_a_file_of_events_can_be_smoothed_and_may_be_all_zeros(sqlite_db, write):
    path = write("age,total,events\n40.5,4,1\n50.5,4,3\n")
    assert table(sqlite_db, "smoothed", counts=path).results[0]["age_at_50"] == approx(45.5)
    (result,) = fit(sqlite_db, "menopause", counts=write("age,total,events\n40,0,0\n")).results
    assert result["n"] == 0 and "no women" in result["note"]


def test_a_run_keeps_its_file(db, write):
    path = write("age,total,events\n12,4,1\n14,4,3\n")
    run, digest = fit(db, "menarche", counts=path), hashlib.sha256(path.read_bytes()).hexdigest()
    path.unlink()
    assert (run.request["counts"]["name"], run.request["counts"]["sha256"]) == (path.name, digest)
    again = catalogue.compute(db, run.analysis, run.request, as_of=run.change_seen)
    assert as_stored(again.tables) == run.tables


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "a row of column names"),
        ("age,n,events\n12,4,1", "needs age .*total and events"),
        ("age,total,events\n12,4,1\n13,4,5", "row 3: events is more than total"),
        ("age,total,events\n12,-4,1", "row 2: total is '-4'"),
        ("age,total,events\nnan,4,1", "row 2: age is 'nan'"),
        ("age,total,events\n12,4.5,1", "--weighted"),
        ("age,total,events\n12,4", "row 2 has 2 cells"),
        ("age,total,total,events\n12,4,4,1", "two columns named total"),
        ("age_from,age_to,total,events\n14,12,4,1", "age_from is more than age_to"),
    ],
)
def test_a_bad_file_is_refused_with_its_place(sqlite_db, write, text, words):
    with pytest.raises(ReprodbError, match=words):
        fit(sqlite_db, "menarche", counts=write(text))


def test_what_counts_cannot_give(sqlite_db, reference):
    counts = reference / "hes-table-1.csv"
    with pytest.raises(ReprodbError, match="needs records"):
        table(sqlite_db, "digits", counts=counts)
    for option in ({"by": "race"}, {"where": "race=white"}, {"study": "s"}, {"as_of": 1}):
        with pytest.raises(UsageError):
            table(sqlite_db, "status", counts=counts, **option)


def test_a_life_table_from_shares(sqlite_db, write):
    run = lifetable(sqlite_db, cumulative=write("age,cumulative\n10,0\n12,0.25\n14,1\n15,1\n"))
    assert [[row[name] for name in ("age_from", *"lqLTe")] for row in run.results] == [
        [0, 100_000, 0, 1_000_000, 1_250_000, 12.5],
        [10, 100_000, 0.25, 175_000, 250_000, 2.5],
        [12, 75_000, 1, 75_000, 75_000, 1],
        [14, 0, None, 0, 0, None],
    ]
    assert not run.warnings


def test_shares_that_start_late_or_end_early_get_a_warning(sqlite_db, write):
    early, late = lifetable(
        sqlite_db, cumulative=write("age,cumulative\n12,0.1\n14,0.8\n")
    ).warnings
    assert "10.0% have started by 12" in early and "20.0% are still waiting at 14" in late


@pytest.mark.parametrize("rows", ["12,0.5\n13,0.4", "12,0.1\n12,0.2", "12,10\n13,50"])
def test_shares_must_rise_and_be_fractions(sqlite_db, write, rows):
    with pytest.raises(ReprodbError, match=r"row \d"):
        lifetable(sqlite_db, cumulative=write(f"age,cumulative\n{rows}"))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"location": 13},
        {"location": 13, "scale": 0},
        {"location": math.nan, "scale": 1},
        {"location": 13, "scale": 1, "run": 1},
        {"location": 13, "scale": 1, "by": "race"},
        {"location": 13, "scale": 1, "convention": "mine"},
    ],
)
def test_a_life_table_needs_one_sound_source(sqlite_db, options):
    with pytest.raises(UsageError):
        lifetable(sqlite_db, **options)


THOUSANDS = [["age", "total", "events"], [12, 4000, 1000], [14, 400, 300]]


@pytest.mark.parametrize(
    "text",
    [
        'age,total,events\n12,"4,000","1,000"\n14,400,300\n',
        "age;total;events\n12;4.000;1.000\n14;400;300\n",
        "Age;Total;Events\n12,000;4 000;1 000\n14,000;400;300\n",
        "T\nage\ttotal\tevents\n12\t4000\t1000\n14\t400\t300\nTotal\t4400\t1300\nOurs\n",
    ],
)
def test_counts_are_read_as_an_import_reads(sqlite_db, write, text):
    (result,) = fit(sqlite_db, "menarche", counts=write(text)).results
    assert (result["n"], result["median"]) == approx((4400, 13))


@pytest.mark.parametrize("suffix", WRITERS)
def test_counts_in_a_workbook_with_merged_groups(sqlite_db, tmp_path, suffix):
    grid = [[name, *row] for name, row in zip(["group", "a", None], THOUSANDS, strict=True)]
    path = WRITERS[suffix](tmp_path / f"a.{suffix}", grid, merged=[(1, 0, 2, 0)])
    result = fit(sqlite_db, "menarche", counts=path).results[-1]
    assert (result["group"], result["n"], result["median"]) == ("a", 4400, approx(13))


def test_a_fault_has_the_row_number_that_a_spreadsheet_shows(sqlite_db, write, tmp_path):
    with pytest.raises(ReprodbError, match="row 6: events is more than total"):
        fit(sqlite_db, "menarche", counts=write("Table\n\nage,total,events\n12,4,1\n\n13,4,5\n"))
    path = WRITERS["xlsx"](tmp_path / "a.xlsx", [[], *THOUSANDS, [15, 9, Formula()]])
    with pytest.raises(ReprodbError, match="row 5, column events: the formula has no saved value"):
        fit(sqlite_db, "menarche", counts=path)


def test_a_row_of_totals_is_no_group_and_a_no_break_space_makes_none(sqlite_db, write):
    path = write("group,age,total,events\na b,12,4,1\na\xa0b,14,4,3\nTotal,26,8,4\n")
    run = fit(sqlite_db, "menarche", counts=path)
    assert [(row["group"], row["n"]) for row in run.results] == [("all", 8), ("a b", 8)]
    assert "totals and footnotes were left out (row 4)" in run.request["counts"]["notes"][0]


def test_a_weighted_count_s_mark_must_be_clear(sqlite_db, write):
    path = write('age,total,events\n12,"4,000",900\n14,400,300\n')
    with pytest.raises(ReprodbError, match="row 2: total is '4,000', whose mark may be"):
        fit(sqlite_db, "menarche", counts=path, weighted=True)


def test_no_advice_names_a_flag_that_an_analysis_lacks(sqlite_db, tmp_path):
    (path := tmp_path / "a.csv").write_bytes(
        "group,age\n\u0441\u0435\u043b\u043e,12\n".encode("windows-1251")
    )
    with pytest.raises(
        ReprodbError, match=r"Windows-1252\. Save the table by itself, as CSV UTF-8"
    ):
        fit(sqlite_db, "menarche", counts=path)


def test_shares_may_be_percentages_that_say_so(sqlite_db, write):
    path = write("age;cumulative\n10;0%\n12;25,0 %\n14;100%\n")
    assert lifetable(sqlite_db, cumulative=path).results[0]["e"] == 12.5


def test_a_table_as_the_first_release_saved_it_is_computed_again(sqlite_db):
    rows = [["12", "4.000", "1", ""], [], ["14", "4", "3", ""]]
    saved = {"name": "a.csv", "sha256": "", "columns": ["age", "total", "events", ""], "rows": rows}
    request = {"outcome": "menarche", "method": "status-quo", "link": "logit", "counts": saved}
    (result,) = catalogue.compute(sqlite_db, "fit menarche", request, as_of=None).tables["results"]
    assert (result["n"], result["median"]) == approx((8, 13))
