"""Exact ages, partial dates and calendars, from the keys to the views, fits and exports."""

import csv

import pytest
from pytest import approx

import reprodb
from reprodb import managing
from reprodb.counts.snapshot import snapshot
from reprodb.custody.verifying import verify
from reprodb.entry import double_entry, keying, viewing
from reprodb.errors import ReprodbError, UsageError
from reprodb.export.files import write_export
from reprodb.intake.importing import import_files
from tests.conftest import ROOT
from tests.helpers import rows

SEEN = {"interview_date": "2024-06-20"}
WOMEN = {
    "exact": {"age": "13.47", "age_at_menarche": "12y 6m"},
    "birthday": {"age": "13 exactly", "age_at_menarche": "12"},
    "whole": {"age": "13", "moved": "2020-02-29"},
    "month": {"birth_date": "03/1972", "last_period_date": "2024-05", "moved": "2020", **SEEN},
    "year": {"birth_date": "1972", "moved": "dont_know", **SEEN},
    "stated": {"age": "52", "birth_date": "1972", **SEEN},
    "nepali": {"birth_date": "2026 BS", "interview_date": "2024-02", "moved": "2077-04 BS"},
}


def filled(db):
    managing.create_study(db, "s")
    managing.add_variable(db, "s", "moved", "date")
    for name, answers in WOMEN.items():
        keying.enter(db, {"respondent_id": name, **answers}, study="s")
    return db


def test_the_views_have_completed_years_and_no_made_up_day(db):
    columns = "respondent_id, age, age_at_menarche, birth_date, CAST(moved AS TEXT), moved_bound"
    assert sorted(rows(filled(db), f"SELECT {columns} FROM wide_responses_s")) == [
        ("birthday", 13, 12, None, None, None),
        ("exact", 13, 12, None, None, None),
        ("month", 52, None, None, None, "2020"),
        ("nepali", None, None, None, None, "2020-07-16/2020-08-16"),
        ("stated", 52, None, None, None, None),
        ("whole", 13, None, None, "2020-02-29", None),
        ("year", None, None, None, None, None),
    ]
    columns = "respondent_id, field, known, CAST(last_day AS TEXT)"
    assert sorted(rows(db, f"SELECT {columns} FROM partial_dates"))[:5] == [
        ("month", "birth_date", "1972-03", "1972-03-31"),
        ("month", "last_period_date", "2024-05", "2024-05-31"),
        ("nepali", "birth_date", "1969-04-13/1970-04-13", "1970-04-13"),
        ("nepali", "interview_date", "2024-02", "2024-02-29"),
        ("stated", "birth_date", "1972", "1972-12-31"),
    ]
    assert sorted(rows(db, "SELECT respondent_id, field, exact_age FROM exact_ages")) == [
        ("birthday", "age", 13),
        ("exact", "age", 13.47),
        ("exact", "age_at_menarche", 12.5),
    ]
    assert viewing.show(db, "month", study="s").rule == "answered_as_not_stopped"
    assert rows(db, "SELECT * FROM findings") == []


def test_history_has_each_answer_as_it_was_given(db):
    steps = {
        "age": ["13.47", "13", "13 exactly", "13+", "refused"],
        "birth_date": ["2010", "2010-01", "2010-01-01", "2010-01-01/2010-01-30", "2010-02"],
    }
    managing.create_study(db, "s")
    keying.enter(
        db, {"respondent_id": "a", "age": "13.47", "birth_date": "2010", **SEEN}, study="s"
    )
    for age, born in list(zip(*steps.values(), strict=True))[1:]:
        edited = keying.edit(db, "a", {"age": age, "birth_date": born}, study="s", reason="Slip.")
        assert (edited.answers["age"], edited.answers["birth_date"]) == (age, born)
    for name, answers in steps.items():
        query = f"SELECT new_answer FROM history WHERE field = '{name}' ORDER BY change_id"
        assert [answer for (answer,) in rows(db, query)] == answers
    assert viewing.show(db, "a", study="s", as_of=2).answers["age"] == "13.47"
    assert verify(db).ok


CHECKED = [
    ({"age": 51, "birth_date": "1972"}, None),
    ({"age": 50, "birth_date": "1972"}, "age_against_dates"),
    ({"age": 51, "birth_date": "1972-06"}, None),
    ({"age": 51, "birth_date": "1972-05"}, "age_against_dates"),
    ({"age": "14 exactly", "birth_date": "2010-07-01"}, None),  # 13.97, rounded
    ({"age": "14.3", "birth_date": "2010-07-01"}, "age_against_dates"),
    ({"age": 45, "last_period_date": "2024-06"}, None),
    ({"age": 45, "last_period_date": "2024-07"}, "last_period_after_interview"),
    ({"age": 45, "periods_stopped": "no", "last_period_date": "2023"}, None),
    ({"age": 45, "periods_stopped": "no", "last_period_date": "2023-06"}, None),
    (
        {"age": 45, "periods_stopped": "no", "last_period_date": "2023-05"},
        "last_period_over_a_year_ago",
    ),
    ({"age": 45, "periods_stopped": "yes", "last_period_date": "2023"}, "skipped_branch"),
    ({"birth_date": "1964", "periods_stopped": "no"}, None),
    ({"birth_date": "1963", "periods_stopped": "no"}, "menstruating_at_60"),
    ({"birth_date": "1989", "periods_stopped": "yes"}, None),
    ({"birth_date": "1990", "periods_stopped": "yes"}, "natural_under_35"),
    ({"birth_date": "1970", "periods_stopped": "yes", "age_stopped": 54}, None),
    ({"birth_date": "1969", "periods_stopped": "yes", "age_stopped": 56}, "ages_out_of_order"),
    ({"age": "13.2", "age_at_menarche": "13"}, None),
    ({"age": "13.2", "age_at_menarche": "13.7"}, "ages_out_of_order"),
    # A year of birth does not make two women one, nor does a day that only one of them gave.
    *[({"birth_date": "1980", "parity": 2, "age_at_menarche": 13, "periods_stopped": "no"}, None)]
    * 2,
    (
        {"birth_date": "1980-01-01", "parity": 2, "age_at_menarche": 13, "periods_stopped": "no"},
        None,
    ),
]


def test_a_finding_needs_a_conflict_on_every_possible_day(db, tmp_path):
    forms = [{"respondent_id": n, **answers, **SEEN} for n, (answers, _) in enumerate(CHECKED)]
    with (path := tmp_path / "a.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list({name: None for form in forms for name in form}))
        writer.writeheader()
        writer.writerows(forms)
    import_files(db, path, study="s")
    found = sorted(
        (int(n), name) for n, name in rows(db, "SELECT respondent_id, check_name FROM findings")
    )
    assert found == [(n, name) for n, (_, name) in enumerate(CHECKED) if name]
    assert rows(db, "SELECT answers FROM findings WHERE respondent_id = '5'") == [
        ("age=14.3, birth_date=2010-07-01, interview_date=2024-06-20",)
    ]


def test_a_birth_that_may_be_after_the_interview_gives_no_age(sqlite_db):
    managing.create_study(sqlite_db, "s")
    with pytest.raises(ReprodbError, match="impossible age"):
        keying.enter(sqlite_db, {"respondent_id": "a", "birth_date": "2024", **SEEN}, study="s")


def test_a_fit_takes_the_middle_of_what_is_possible(db):
    with snapshot(filled(db), ["s"]) as taken:
        query = "SELECT exact_age FROM women ORDER BY respondent_key"
        found = [age for (age,) in taken.duck.execute(query).fetchall()]
    # On 20 June, 2024 is 0.47 of a year old, and 16 March was 0.26 of a year ago.
    assert found == approx([13.47, 13, None, 52.26, 51.97, (52 + 52.47) / 2, 54.34], abs=0.01)


def counted(db, *where, **more):
    run = reprodb.table(db, "status", study="s", where=list(where), **more)
    return {row["group"]: row["total"] for row in run.results if row["ages"] == "all"}


def test_filters_and_groups_take_only_those_who_certainly_belong(sqlite_db):
    db = filled(sqlite_db)
    expected = {
        "birth_date<1972-04-01": 2,
        "birth_date>=1972-02-01": 1,
        "birth_date=1972": 3,
        "birth_date<=1972-03": 2,
        "birth_date!=1972-01-01": 2,
        "moved>=2020-02-01": 2,
        "birth_year=1972": 3,
        "age>=52": 3,
        "age>=५१": 4,
        "age=13": 3,
    }
    assert {text: sum(counted(db, text).values()) for text in expected} == expected
    groups = counted(db, by=["birth_year:1970", "birth_date"])
    assert (
        groups["1970 and over"] == 3 and "under 1970" not in groups and "1972-01-01" not in groups
    )


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet", "dta", "sav"])
def test_an_export_reads_back_the_same(sqlite_db, tmp_path, answers_of, suffix):
    write_export(filled(sqlite_db), path := tmp_path / f"s.{suffix}", study="s")
    managing.create_study(sqlite_db, "copy", calendar="ethiopian")
    import_files(sqlite_db, path, study="copy")
    assert answers_of(sqlite_db, "copy") == answers_of(sqlite_db, "s")
    assert import_files(sqlite_db, path, study="s").unchanged == len(WOMEN)


def test_a_variable_keeps_a_name_that_an_exact_age_would_take(sqlite_db, tmp_path, answers_of):
    db, own = filled(sqlite_db), {"exact_age_at_menarche": "7", "youngest": "8"}
    for name in own:
        managing.add_variable(db, "s", name, "integer")
    keying.edit(db, "exact", own, study="s", reason="Asked since.")
    (her, *_) = exported(db, path := tmp_path / "s.csv")
    assert (her["exact_age_at_menarche"], her["exact_age_at_menarche_2"]) == ("7", "12.5")
    import_files(db, path, study="copy")
    assert answers_of(db, "copy") == answers_of(db, "s")
    assert sum(counted(db, "youngest=8", "exact_age_at_menarche=7", "age=13").values()) == 1


def test_a_file_s_own_exact_age_is_used_where_it_agrees(imported):
    stored = imported("respondent_id,age,exact_age\n1,13,13.47\n2,13,14.02\n3,,12.5\n4,80+,85.1\n")
    assert [woman["age"] for woman in stored.values()] == ["13.47", "13", "12.5", "80+"]
    assert "such as 14.02 beside 13, were passed over" in imported.notes


def exported(db, path, **how):
    write_export(db, path, study="s", **how)
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_what_an_export_shows(db, tmp_path):
    women = exported(filled(db), tmp_path / "s.csv")
    assert [(w["age"], w["exact_age"]) for w in women[:3]] == [
        ("13", "13.47"),
        ("13", "13"),
        ("13", ""),
    ]
    assert {w["birth_date"] for w in women} == {""} and women[3]["birth_date_bound"] == "1972-03"
    women = exported(db, tmp_path / "d.csv", deidentify=True)
    assert not [name for name in women[0] if "date" in name or name.startswith(("moved", "exact"))]
    assert sorted((w["age"], w["age_bound"]) for w in women) == [
        *[("13", "")] * 3,
        ("51", "or_more"),
        ("52", ""),
        ("52", ""),
        ("53", "or_more"),
    ]


@pytest.mark.parametrize(
    ("cells", "mapping", "whole"),
    [
        (["13", "12.47", "13.81", "14.02"], None, "13 exactly"),
        (["13", "12.47", "13.81", "14.02"], "fields.age.exact = false", "13"),
        (["13.0", "14.0", "15.0", "12.5"], None, "13"),
        (["13", "14"], "fields.age.exact = true", "13 exactly"),
        (["156", "161"], 'fields.age.unit = "months"', "13 exactly"),
        (["13"] * 8 + ["12.47", "13.81", "14.02", "14.93"], None, "13"),
        (["167+", "161"], 'fields.age.unit = "months"', "13+"),
    ],
)
def test_a_whole_number_among_a_file_s_exact_ages(column, cells, mapping, whole):
    assert column("age", *cells, mapping=mapping)[0] == whole


def test_the_warsaw_girls_give_r_s_curve(sqlite_db, tmp_path):
    lines = ["age,periods_started"]
    with (ROOT / "reference" / "warsaw-menarche.csv").open() as file:
        for age, total, events in list(csv.reader(file))[1:]:
            lines += [f"{age},{int(n < int(events))}" for n in range(int(total))]
    numbered = (f"{n or 'respondent_id'},{line}\n" for n, line in enumerate(lines))
    (path := tmp_path / "girls.csv").write_text("".join(numbered))
    import_files(sqlite_db, path, study="s")
    (fit,) = reprodb.fit(sqlite_db, "menarche", study="s").results
    # glm(cbind(Menarche, Total - Menarche) ~ Age, binomial, MASS::menarche)
    assert (fit["median"], fit["slope"]) == approx((21.22639 / 1.631968, 1.631968), abs=1e-4)


def test_recall_uses_an_exact_age_at_menarche(sqlite_db, tmp_path):
    ages = [11.2, 11.9, 12.1, 12.3, 12.8, 13.1, 13.2, 14.4]
    lines = "".join(f"{n},30,{age}\n" for n, age in enumerate(ages))
    (path := tmp_path / "a.csv").write_text(f"respondent_id,age,age_at_menarche\n{lines}")
    import_files(sqlite_db, path, study="s")
    (fit,) = reprodb.fit(sqlite_db, "menarche", study="s", method="recall", link="probit").results
    assert fit["median"] == approx(sum(ages) / len(ages), abs=0.002)


def test_a_study_keys_and_sees_its_own_calendar(db):
    managing.create_study(db, "s", calendar="bikram_sambat")
    form = {
        "respondent_id": "a",
        "age": 30,
        "birth_date": "२०३५-०४-१२",
        "interview_date": "2080-02-32",
    }
    record = keying.enter(db, form, study="s")
    assert rows(db, "SELECT CAST(birth_date AS TEXT) FROM responses") == [("1978-07-27",)]
    assert record.answers["birth_date"] == "2035-04-12 BS"
    assert "interview_date=2080-02-32 BS" in next(iter(record.findings))["answers"]
    assert keying.edit(db, "a", record.answers, study="s", reason="Same.").version == record.version

    second = form | {"age": 30.5, "birth_date": "2035-04", "interview_date": "2023-06-15 AD"}
    assert (
        double_entry.enter_second(db.acting(user="other", source="python"), second, study="s") == 2
    )
    _, born = double_entry.list_differences(db, study="s")
    assert (born["first"], born["second"]) == ("2035-04-12 BS", "2035-04 BS")
    double_entry.reconcile(db, "a", {"birth_date": born["second"]}, study="s", reason="Paper.")
    last = list(viewing.history(db, "a", study="s"))[-1]
    assert (last["old_answer"], last["new_answer"]) == ("2035-04-12 BS", "2035-04 BS")
    with pytest.raises(UsageError, match="say which calendar 2080-01-01 is in"):
        counted(db, "interview_date>2080-01-01")
    assert sum(counted(db, "interview_date>2080-01-01 BS").values()) == 1

    managing.edit_study(db, "s", calendar="gregorian", reason="The team has changed.")
    assert viewing.show(db, "a", study="s").answers["interview_date"] == "2023-06-15"
    assert verify(db).ok
