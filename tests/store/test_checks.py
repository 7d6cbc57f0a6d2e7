"""Each check, specified by records that fail it and by near misses that must not."""

import csv
from collections import defaultdict

from reprodb.intake.importing import import_files
from reprodb.review.findings import check
from reprodb.store.rules import check_names
from tests.helpers import rows

STOPPED = "age=55 periods_stopped=yes"
OPERATIVE = f"{STOPPED} stopped_by_operation=yes"
MENSTRUATING = "age=40 periods_stopped=no"
MEASURED = f"{MENSTRUATING} age_at_menarche=13 parity=2 height_cm=160.5 weight_kg=61"
DATED = f"{MENSTRUATING} age_at_menarche=13 birth_date=1921-01-01 interview_date=1961-06-01"

CASES = [
    ("age=50", ""),
    ("age=9", ""),
    ("age=10 periods_started=yes", ""),
    (OPERATIVE, ""),
    (f"{OPERATIVE} operations_asked=no", ""),
    (f"{OPERATIVE} hysterectomy=yes", ""),
    (f"{OPERATIVE} hysterectomy=no both_ovaries_removed=yes", ""),
    (f"{OPERATIVE} operations_asked=yes", "operative_unconfirmed"),
    (f"{OPERATIVE} caesarean=yes", "operative_unconfirmed"),
    (f"{OPERATIVE} hysterectomy=no one_ovary_removed=yes", "operative_unconfirmed"),
    (f"{STOPPED} age_stopped=50 hysterectomy=yes hysterectomy_age=51", ""),
    (f"{STOPPED} age_stopped=50 hysterectomy=yes hysterectomy_age=50", "natural_after_operation"),
    (
        f"{STOPPED} age_stopped=50 both_ovaries_removed=yes both_ovaries_removed_age=40",
        "natural_after_operation",
    ),
    (f"{STOPPED} age=70 age_stopped=60+ hysterectomy=yes hysterectomy_age=60+", ""),
    (f"{STOPPED} age_stopped=50 hysterectomy=yes", "natural_with_undated_operation"),
    (f"{STOPPED} age_stopped=50 hysterectomy=yes hysterectomy_age=dont_know", ""),
    (f"{MENSTRUATING} hysterectomy=yes", "menstruating_after_operation"),
    (f"{MENSTRUATING} one_ovary_removed=yes caesarean=yes", ""),
    (f"{STOPPED} age=34", "natural_under_35"),
    (f"{STOPPED} age=35", ""),
    (f"{STOPPED} age=21+", ""),
    (f"{MENSTRUATING} age=59", ""),
    (f"{MENSTRUATING} age=60", "menstruating_at_60"),
    ("age=19 periods_started=no periods_stopped=no pregnant=no", ""),
    ("age=20 periods_started=no", "not_started_at_20"),
    (f"{MENSTRUATING} pregnant=yes begun_to_stop=no", ""),
    (f"{MENSTRUATING} pregnant=yes begun_to_stop=yes", "pregnant_yet_stopping"),
    ("age=29 pregnant=yes periods_stopped=yes", "pregnant_yet_stopping"),
    (f"{MENSTRUATING} age_stopped=39", "skipped_branch"),
    (f"{MENSTRUATING} stopped_by_operation=yes", "skipped_branch"),
    (f"{MENSTRUATING} age_stopped=not_asked", ""),
    (f"{STOPPED} begun_to_stop=no", "skipped_branch"),
    (f"{STOPPED} last_period_date=1955-01-01", "skipped_branch"),
    ("age=13 periods_started=no age_at_menarche=12", "skipped_branch"),
    (f"{MENSTRUATING} caesarean=no caesarean_age=30", "operation_denied"),
    (f"{MENSTRUATING} operations_asked=no caesarean=yes", "operation_denied"),
    (f"{STOPPED} age_stopped=55 age_at_menarche=13", ""),
    (f"{STOPPED} age_stopped=56", "ages_out_of_order"),
    (f"{STOPPED} age_stopped=12 age_at_menarche=13", "ages_out_of_order"),
    ("age=12 periods_stopped=no age_at_menarche=13", "ages_out_of_order"),
    (f"{STOPPED} age=50+ age_stopped=56", ""),
    (f"{OPERATIVE} age=17 age_stopped=<=19", ""),
    (f"{STOPPED} age_stopped=60+", "ages_out_of_order"),
    (f"{MENSTRUATING} caesarean=yes caesarean_age=40", ""),
    (f"{MENSTRUATING} caesarean=yes caesarean_age=41", "operation_after_interview"),
    (f"{MENSTRUATING} interview_date=1961-06-01 last_period_date=1961-06-01", ""),
    (f"{MENSTRUATING} interview_date=1961-06-01 last_period_date=1960-06-01", ""),
    (
        f"{MENSTRUATING} interview_date=1961-06-01 last_period_date=1961-06-02",
        "last_period_after_interview",
    ),
    (
        f"{MENSTRUATING} interview_date=1961-06-01 last_period_date=1960-05-31",
        "last_period_over_a_year_ago",
    ),
    ("age=40 birth_date=1920-06-02 interview_date=1961-06-01", ""),
    ("age=40 birth_date=1920-06-01 interview_date=1961-06-01", "age_against_dates"),
    ("age=40 birth_date=1921-06-02 interview_date=1961-06-01", "age_against_dates"),
    ("age=80+ birth_date=1870-06-01 interview_date=1961-06-01", ""),
    ("age=8 height_cm=115 weight_kg=19", ""),
    ("age=40 height_cm=115", "implausible_measurement"),
    ("age=40 height_cm=63", "implausible_measurement"),
    ("age=40 height_cm=150 weight_kg=220", "implausible_measurement"),
    ("age=40 skinfold_cm=24", "implausible_measurement"),
    ("age=40 age_at_menarche=12", "unclassified"),
    ("age=51 age_stopped=49 begun_to_stop=yes", "unclassified"),
    ("age=55 age_at_menarche=13 periods_stopped=refused", ""),
    (MEASURED, ""),
    (MEASURED, "probable_duplicate"),
    (f"{MEASURED} parity=3", ""),
    (DATED, ""),
    (DATED, "probable_duplicate"),
    (f"{DATED} race=black", ""),
    (MENSTRUATING, ""),
    (MENSTRUATING, ""),
]


def test_each_record_fails_its_check_and_no_other(db, tmp_path):
    women = [
        {"respondent_id": f"{number}: {answers}"[:200]}
        | dict(pair.split("=", 1) for pair in answers.split())
        for number, (answers, _) in enumerate(CASES)
    ]
    with (tmp_path / "cases.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list({name: None for woman in women for name in woman}))
        writer.writeheader()
        writer.writerows(women)
    import_files(db, tmp_path / "cases.csv", study="s")

    found = defaultdict(list)
    for respondent, name in rows(db, "SELECT respondent_id, check_name FROM findings"):
        found[respondent].append(name)
    assert found == {
        woman["respondent_id"]: [name]
        for woman, (_, name) in zip(women, CASES, strict=True)
        if name
    }


def test_every_check_has_a_case():
    elsewhere = ("similar_id", "form_rule")
    assert {*elsewhere, *(name for _, name in CASES if name)} == set(check_names())


def test_a_study_that_does_not_ask_b_has_no_unclassified_findings(db, write):
    import_files(db, write("respondent_id,age,periods_stopped\n1,40,no\n"), study="asks")
    import_files(db, write("respondent_id,age,age_at_menarche\n1,40,12\n"), study="s")
    assert not check(db, study="s")


def test_a_finding_quotes_its_answers_alike_on_both_databases(db, write):
    text = "respondent_id,age,height_cm,weight_kg,age_stopped\n1,55,63.0,61.25,60+\n"
    import_files(db, write(text), study="s")
    assert [(row["check_name"], row["answers"]) for row in check(db, study="s")] == [
        ("ages_out_of_order", "age_stopped=60+, age=55"),
        ("implausible_measurement", "height_cm=63, weight_kg=61.25"),
    ]
