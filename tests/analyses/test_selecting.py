"""Who is counted, and in which group: --by, --where, --ages and the bands."""

import pytest

from reprodb.analyses.functions import fit, table
from reprodb.errors import ReprodbError, UsageError

WOMEN = """
    age,race,region,parity,height_cm,marital_status,family_income,birth_year,birth_date
    34,white,south,0,157.6,never_married,under_2000,1969,
    35,white,south,1,157.7,married,2000_3999,1970,
    59,white,west,2,163.2,widowed,4000_6999,1979,
    60,black,west,3,163.3,divorced,7000_9999,1980,
    64,black,west,4,170,separated,10000_and_over,,1990-01-01
    65,black,,5,171,,,,
    80+,other,,5+,,,,,
    21+,,,3+,refused,,,,
"""


@pytest.fixture
def sizes(sqlite_db, load):
    """The number of women in each group of a table."""
    load(sqlite_db, WOMEN)

    def sizes(**options):
        rows = table(sqlite_db, "status", study="s", **options).results
        return {row["group"]: row["total"] for row in rows if row["ages"] == "all"}

    return sizes


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("race", {"white": 3, "black": 3, "other": 1, "unknown": 1}),
        ("parity", {"0": 1, "1": 1, "2": 1, "3": 1, "3+": 1, "4": 1, "5": 1, "5+": 1}),
        ("parity:table5", {"0": 1, "1": 1, "2": 1, "3-4": 2, "5 and over": 2, "unknown": 1}),
        ("parity:2.5", {"under 3": 3, "3 and over": 5}),
        (
            "height_cm:paper",
            {"under 157.7": 1, "157.7 to under 163.3": 2, "163.3 and over": 3, "unknown": 2},
        ),
        (
            "height_cm:tertiles",
            {"under 163.2": 2, "163.2 to under 170": 2, "170 and over": 2, "unknown": 2},
        ),
        ("marital_status:paper", {"ever_married": 4, "never_married": 1, "unknown": 3}),
        (
            "family_income:table5",
            {"under_4000": 2, "4000_6999": 1, "7000_and_over": 2, "unknown": 3},
        ),
        ("birth_year:paper", {"under 1970": 1, "1970-1979": 2, "1980 and over": 2, "unknown": 3}),
        (
            "birth_year:decades",
            {"under 1970": 1, "1970-1979": 2, "1980-1989": 1, "1990 and over": 1, "unknown": 3},
        ),
        (
            "region*age:60",
            {
                "south / under 60": 2,
                "west / under 60": 1,
                "west / 60 and over": 2,
                "unknown / 60 and over": 2,
                "unknown / unknown": 1,
            },
        ),
        ("skinfold_cm:tertiles", {"unknown": 8}),
        ("study", {"s": 8}),
    ],
)
def test_groups(sizes, by, expected):
    assert list(sizes(by=by).items()) == [("all", 8), *expected.items()]


def test_filters_pass_only_the_certain(sizes):
    expected = {
        "race=white": 3,
        "race = White,black": 6,
        "race!=white": 4,
        "race=unknown": 1,
        "race!=unknown": 7,
        "parity>=3": 5,
        "parity>3": 3,
        "parity<=3": 4,
        "parity=5": 1,
        "parity!=4": 6,
        "age>=65": 2,
        "age<85": 6,
        "height_cm<157.7": 1,
        "height_cm<=157.7": 2,
        "birth_date>1989-12-31": 1,
        "stratum='; DROP TABLE women; -- $youngest {x}": 0,
    }
    assert {where: sizes(where=where)["all"] for where in expected} == expected
    assert sizes(where=["race=black", "region=west"]) == {"all": 2}


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"by": "rase"}, ReprodbError, "Did you mean 'race'"),
        ({"by": 'race" FROM x'}, ReprodbError, "no variable"),
        ({"by": "height_cm:170,160"}, UsageError, "rising numbers"),
        ({"by": "race:tertiles"}, UsageError, "does not apply"),
        ({"where": "race"}, UsageError, "not a filter"),
        ({"where": "race=whyte"}, ReprodbError, "Did you mean 'white'"),
        ({"where": "race>white"}, UsageError, "no order"),
        ({"where": "age=1 OR 1=1"}, UsageError, "not a number"),
        ({"ages": "59-35"}, UsageError, "not a range"),
        ({"band": 0}, UsageError, "not a width"),
        ({"convention": "sum"}, UsageError, "does not go with"),
        ({"weighted": True}, UsageError, "does not go with"),
    ],
)
def test_mistakes_are_named(sizes, options, error, words):
    with pytest.raises(error, match=words):
        sizes(**options)


def test_both_edges_of_every_band(db, load):
    stopped = {"periods_stopped": "yes", "stopped_by_operation": "yes", "hysterectomy": "yes"}
    load(db, [stopped | {"age": age, "age_stopped": min(age, 65)} for age in range(17, 82)])

    def widths(name, column, **options):
        rows = table(db, name, study="s", **options).results
        return {row["ages"]: row[column] for row in rows if row["ages"] != "all"}

    def fives(first, last):
        return {f"{age}-{age + 4}": 5 for age in range(first, last, 5)}

    singles = {str(age): 1 for age in range(35, 60)}
    expected = {"0-17": 1, "18-24": 7, **fives(25, 35), **singles, **fives(60, 80), "80+": 2}
    assert widths("status", "total") == expected
    assert widths("status", "total", ages="33-44", band=5) == {**fives(33, 43), "43-44": 2}
    assert widths("operative", "n") == {"18-29": 12, **fives(30, 65), "65+": 17}
    assert widths("verification", "n") == {"0-34": 18, "35+": 47}
    assert widths("incidence", "n") == widths("incidence", "events") == {"0-24": 7, **fives(25, 65)}
    observed = fit(db, "any-menopause", study="s", band=5).tables["observed"]
    assert {row["ages"]: row["n"] for row in observed} == fives(35, 60)
    assert [row["age"] for row in observed] == [37.5, 42.5, 47.5, 52.5, 57.5]


def test_a_top_coded_age_is_in_a_band_only_if_it_must_be(sqlite_db, load):
    load(sqlite_db, "age,periods_stopped 80+,yes 65+,yes 64+,yes 50+,yes 50,no")
    rows = table(sqlite_db, "status", study="s").results
    assert [row["ages"] for row in rows] == ["50", "50+", "64+", "65+", "80+", "all"]
    vague = {"reason": "age not known closely enough", "n": 2}
    assert table(sqlite_db, "operative", study="s").tables["exclusions"] == [vague]
    assert fit(sqlite_db, "menopause", study="s").results[0]["n"] == 1


def test_categories_are_only_ever_text(db, load):
    names = ["o'brien,$oldest", "unknown", "{judged}"]
    load(db, [{"age": 40, "region": name} for name in (*names, "")])
    rows = fit(db, "menopause", study="s", by="region", where=f"region={names[0]}").results
    assert [row["group"] for row in rows] == ["all", names[0]]
    rows = table(db, "status", study="s", by="region").results
    assert [row["total"] for row in rows if row["ages"] == "all"] == [4, 1, 1, 2]
