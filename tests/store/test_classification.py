import csv
import itertools

from reprodb.entry.viewing import RULE_WORDS
from reprodb.intake.importing import import_files
from reprodb.review import rulings
from tests.helpers import rows


def test_the_reference_cases(db, reference):
    path = reference / "classification-cases.csv"
    import_files(db, path, study="s")
    with path.open() as file:
        expected = {row["respondent_id"]: row["expected_status"] for row in csv.DictReader(file)}
    assert dict(rows(db, "SELECT respondent_id, status FROM responses")) == expected


def by_the_written_rules(started, pregnant, b, c, d, other, e, f):
    """The table of rules in docs/rules.md, word for word."""
    b = "" if b == "refused" else b
    for fits, status in [
        (started == "no", "premenarche"),
        (pregnant == "yes" or b == "no", "menstruating"),
        (d == "yes", "operative"),
        (other == "yes", "other"),
        (b == "yes", "natural"),
        (not b and (c or d == "no") and not e and not f, "natural"),
        (not b and (e or f) and not c and not d, "menstruating"),
    ]:
        if fits:
            return status
    return "unclassified"


def test_every_combination_of_answers(db, write):
    three = ("", "yes", "no")
    cases = list(
        itertools.product(
            three, three, (*three, "refused"), ("", "48"), three, three, three, ("", "1961-01-01")
        )
    )
    header = (
        "respondent_id,age,periods_started,pregnant,periods_stopped,age_stopped,"
        "stopped_by_operation,other_cause,begun_to_stop,last_period_date\n"
    )
    body = "".join(f"{number},50,{','.join(case)}\n" for number, case in enumerate(cases))
    import_files(db, write(header + body), study="s")
    rulings.adjudicate(db, "0", "menstruating", study="s", reason="By her age")

    found = dict(rows(db, "SELECT respondent_id, status FROM responses"))
    expected = {str(number): by_the_written_rules(*case) for number, case in enumerate(cases)}
    assert found == expected | {"0": "menstruating"}
    assert {rule for (rule,) in rows(db, "SELECT rule FROM responses")} == set(RULE_WORDS)


def test_age_comes_from_the_dates_on_both_sides_of_a_birthday(db, write):
    text = (
        "respondent_id,birth_date,interview_date\n"
        "eve,1910-06-15,1960-06-14\nday,1910-06-15,1960-06-15\n"
        "leap-eve,1912-02-29,1961-02-28\nleap,1912-02-29,1961-03-01\n"
    )
    import_files(db, write(text), study="s")
    ages = dict(rows(db, "SELECT respondent_id, age FROM responses"))
    assert ages == {"eve": 49, "day": 50, "leap-eve": 48, "leap": 49}


def test_a_missing_value_keeps_its_reason_and_a_top_code_its_bound(db, write):
    text = (
        "respondent_id,age,age_at_menarche,age_stopped,hysterectomy,hysterectomy_age,caesarean\n"
        "a,80+,dont_know,<=19,yes,60+,no\nb,40,13,refused,,,yes\n"
    )
    import_files(db, write(text), study="s")
    columns = "age, age_bound, age_at_menarche, periods_started, age_stopped_bound"
    assert rows(db, f"SELECT {columns} FROM responses ORDER BY respondent_id") == [
        (80, "or_more", None, None, "or_less"),
        (40, None, 13, "yes", None),
    ]
    assert rows(db, "SELECT respondent_id, field, reason FROM missing_responses ORDER BY 1") == [
        ("a", "age_at_menarche", "dont_know"),
        ("b", "age_stopped", "refused"),
    ]
    assert rows(
        db, "SELECT respondent_id, operation, age, age_bound FROM operations ORDER BY 1"
    ) == [
        ("a", "hysterectomy", 60, "or_more"),
        ("b", "caesarean", None, None),
    ]
