"""The engine, on what the village form does not show."""

import subprocess
import sys
from datetime import date

import pytest

from reprodb.errors import UsageError
from reprodb.questionnaire.field import BLANK, Answer, Field, Kind
from reprodb.questionnaire.filling import fill, follow
from reprodb.questionnaire.form import Form, InvalidAnswersError
from reprodb.questionnaire.languages import is_right_to_left
from tests.questionnaire.making import broken, filled_with, form_of, row, typed, village

BIRTHS = (
    row("integer", "born"),
    row("begin repeat", "births", repeat_count="${born}"),
    row("calculate", "number", calculation="position(..)"),
    row("integer", "year", required="yes", label="Year of birth ${number}"),
    row("begin repeat", "illnesses"),
    row("text", "illness"),
    row("end repeat"),
    row("calculate", "ill", calculation="count(${illnesses})"),
    row("end repeat"),
    row("calculate", "latest", calculation="max(${year})"),
)


def test_a_repeat_has_the_rows_that_it_counts():
    texts = {"born": 2, "year[1]": 1990, "year[3]": 1999, "illness[1][2]": "measles"}
    filled = filled_with(form_of(*BIRTHS), texts)
    assert broken(filled) == [("year[2]", "required"), ("year[3]", "skipped")]
    assert typed(filled.answers) == {
        "born": "2",
        "number[1]": "1",
        "year[1]": "1990",
        "illness[1][2]": "measles",
        "ill[1]": "2",
        "number[2]": "2",
        "ill[2]": "0",
        "latest": "1990",
    }
    assert typed(filled.skipped) == {"year[3]": "1999"}
    assert filled["year[2]"].label() == "Year of birth 2"


def test_a_blank_row_can_be_asked_for():
    filled = filled_with(form_of(*BIRTHS), {"born": 1}, rows={"illnesses[1]": 2, "births": 9})
    assert [item.key for item in filled["illnesses[1]"].children] == [
        "illnesses[1][1]",
        "illnesses[1][2]",
    ]
    assert len(filled["births"].children) == 1


def test_keys_sort_row_by_row():
    keys = ["born", "year[1]", "illness[1][1]", "illness[1][2]", "ill[1]", "year[2]", "latest"]
    assert sorted(keys[3:] + keys[:3], key=form_of(*BIRTHS).place) == keys


@pytest.mark.parametrize(
    ("key", "said"),
    [
        ("year", "Write it as year[1]"),
        ("born[1]", "is in no repeat"),
        ("illness[1]", "Write it as illness[1][1]"),
        ("year[201]", "past row 200"),
        ("year[0]", "is not a field"),
    ],
)
def test_a_key_must_name_a_row(key, said):
    assert said in form_of(*BIRTHS).read({key: "1"})[1][key]


def test_labels_and_messages_come_in_her_language_with_her_answers():
    form = village().form
    nepali = form.questionnaire.language("ne")
    texts = {"consent": "yes", "periods_started": "yes", "last_period_recall": "years"}
    filled = filled_with(form, texts | {"last_period_years": 2, "respondent_id": "1"})
    assert filled["stopped_note"].label() == "She has had no period for 24 months."
    assert "24" in filled["stopped_note"].label(nepali)
    for words in (
        filled["stopped_note"].label(nepali),
        filled["respondent_id"].breach.message(nepali),
        filled["consent"].choices(nepali)["yes"],
        form.in_language("Nepali")["tobacco"].labels["never"],
    ):
        assert any("\u0900" <= letter <= "\u097f" for letter in words)
    with pytest.raises(UsageError, match="no language 'fr'"):
        form.in_language("fr")


def test_a_missing_translation_shows_the_first_language():
    form = form_of(
        row("text", "a", **{"label::English (en)": "One", "label::Urdu (ur)": "ایک"}),
        row("text", "b", **{"label::English (en)": "Two"}),
    )
    assert [form.in_language("ur")[name].label for name in "ab"] == ["ایک", "Two"]


@pytest.mark.parametrize(
    ("language", "expected"),
    [("Urdu (ur)", True), ("Arabic", True), ("עברית", True), ("Nepali (ne)", False)],
)
def test_direction(language, expected):
    assert is_right_to_left(language) is expected


def test_a_multiple_choice_has_one_spelling():
    form = village().form
    assert form.parse({"symptoms": "Other,hot_flushes  other"}) == {
        "symptoms": Answer("hot_flushes other")
    }
    assert form.parse({"symptoms": "refused"}) == {"symptoms": Answer(None, "refused")}
    with pytest.raises(InvalidAnswersError, match="Did you mean 'hot_flushes'"):
        form.parse({"symptoms": "hot_flush"})


def test_a_missing_reason_meets_required_and_is_seen_only_where_it_is_a_choice():
    form = form_of(
        row("select_one ynd", "a", required="yes"),
        row("integer", "n", required="yes", constraint=". > 0"),
        row("calculate", "seen", calculation="concat(${a}, '/', ${n})"),
        ynd="yes no dont_know",
    )
    filled = filled_with(form, {"a": "dont_know", "n": "refused"})
    assert not filled.breaches
    assert filled.answers["a"] == Answer(None, "dont_know")
    assert filled.answers["seen"] == Answer("dont_know/")


def test_defaults_and_read_only():
    form = form_of(
        row("integer", "n", default="3"),
        row("date", "day", default="today()"),
        row("text", "site", default="Kaski", read_only="yes"),
        row("today", "keyed"),
    )
    day = date(2025, 3, 14)
    assert typed(fill(form, {}, today=day, defaults=True).answers) == {
        "n": "3",
        "day": "2025-03-14",
        "site": "Kaski",
        "keyed": "2025-03-14",
    }
    assert typed(fill(form, {}, today=day).answers) == {"keyed": "2025-03-14"}
    filled = fill(form, {"n": BLANK, "site": Answer("Palpa")}, defaults=True)
    assert "n" not in filled.answers
    assert broken(filled) == [("site", "read_only")]


def test_a_range_holds_keys_to_its_ends():
    form = form_of(row("range", "pain", parameters="start=0 end=10 step=1"))
    assert broken(filled_with(form, {"pain": 11})) == [("pain", "constraint")]
    assert not filled_with(form, {"pain": 0}).breaches


def test_what_a_tablet_would_accept_does_not_stop_keying():
    form = form_of(
        row("select_one few", "parity"),
        row("calculate", "ratio", calculation="1 div 0"),
        row("text", "ward", default="${last-saved#ward}"),
        row("calculate", "sent_as", calculation="${instanceID}"),
        few="0 1 2+",
    )
    filled = filled_with(form, {"parity": "2+", "sent_as": "uuid:1"}, defaults=True)
    assert not filled.breaches
    assert typed(filled.answers) == {"parity": "2+", "sent_as": "uuid:1"}


def test_a_group_may_have_the_name_of_a_field():
    named = (row("begin group", "respondent_id"), row("note", "site"), row("end group"))
    loaded = form_of(*named).loaded
    filled = filled_with(Form([Field("site", Kind.TEXT, "Site")], {}, loaded), {"site": "a"})
    keys = [item.key for top in filled.items for item in top]
    assert len(keys) == len(set(keys))
    assert filled["respondent_id"].field
    assert filled.answers == {"site": Answer("a")}


def test_a_time_must_be_one():
    form = form_of(row("time", "at"), row("dateTime", "on"))
    assert not filled_with(form, {"at": "09:05", "on": "2025-03-14T09:05:00.000+05:45"}).breaches
    assert len(filled_with(form, {"at": "25:00", "on": "Tuesday"}).breaches) == 2


def test_choices_can_be_the_rows_of_a_repeat():
    form = form_of(
        *(row("begin repeat", "girls"), row("text", "girl"), row("end repeat")),
        row("select_one ${girl}", "chosen"),
    )
    filled = filled_with(form, {"girl[1]": "Asha", "girl[2]": "Bina", "chosen": "Chandra"})
    assert filled["chosen"].choices() == {"Asha": "Asha", "Bina": "Bina"}
    assert broken(filled) == [("chosen", "choice")]


def test_a_given_calculation_stands_and_is_a_breach_if_it_differs():
    form = form_of(
        row("integer", "n"),
        row("calculate", "third", calculation="${n} div 3"),
        row("calculate", "more", calculation="${third} + 1"),
    )
    assert not filled_with(form, {"n": 1, "third": "0.333333333333"}).breaches
    filled = filled_with(form, {"n": 3, "third": 5})
    assert broken(filled) == [("third", "calculation")]
    assert filled.breaches[0].message().endswith("It gives 1.")
    assert typed(filled.answers) == {"n": "3", "third": "5", "more": "6"}


def test_an_edit_moves_only_the_calculations_that_follow_from_it():
    form = form_of(
        *(row("integer", "a"), row("integer", "b")),
        row("calculate", "twice_a", calculation="${a} * 2"),
        row("calculate", "twice_b", calculation="${b} * 2", relevant="${b} < 9"),
        row("calculate", "drawn", calculation="random()"),
        row("calculate", "first_a", calculation="once(${a})"),
    )
    stored = filled_with(form, {"a": 1, "b": 1, "twice_b": 7}).answers
    after = follow(fill(form, stored), {"a": Answer(5)})
    assert after.answers == stored | {"a": Answer(5), "twice_a": Answer(10)}
    assert follow(fill(form, stored), {"b": Answer(2)}).answers["twice_b"] == Answer(4)
    assert follow(fill(form, stored), {"twice_b": BLANK}).answers["twice_b"] == Answer(2)
    assert "twice_b" not in follow(fill(form, stored), {"b": Answer(9)}).kept


def test_a_row_goes_with_its_last_answer():
    form = form_of(
        row("begin repeat", "r"),
        row("integer", "k", required="yes"),
        row("calculate", "place", calculation="position(..)"),
        row("end repeat"),
        row("calculate", "rows", calculation="count(${r})"),
    )
    stored = filled_with(form, {"k[1]": 4, "k[2]": 5}).answers
    after = follow(fill(form, stored), {"k[2]": BLANK})
    assert typed(after.kept) == {"k[1]": "4", "place[1]": "1", "rows": "1"}
    assert not after.breaches


def test_an_impossible_common_field_is_a_problem_however_it_arises():
    form = form_of(row("integer", "months"), row("calculate", "age", calculation="${months} * 12"))
    assert "impossible" in filled_with(form, {"months": 600}).problems["age"]


@pytest.mark.parametrize(
    ("rows", "texts", "said"),
    [
        ([row("text", "x", constraint="regex(., '(a|aa)+(a|aa)+')")], "a" * 60 + "!", "took over"),
        ([row("text", "x", constraint="regex('a', .)")], "((a{99}){99}){99}", "repeats to over"),
        ([row("text", "x", relevant="pulldata('f', 'a', 'b', 'c') = 1")], "", "pulldata()"),
        ([row("text", "x", constraint="instance('/etc/passwd')/root")], "a", "not in the form"),
        (
            [
                row("integer", "x"),
                *(row("begin repeat", "r", repeat_count="${x}"), row("text", "t")),
                row("end repeat"),
            ],
            10**9,
            "over 200 rows",
        ),
        (
            [row("text", "x"), row("calculate", "c0", calculation="${x}")]
            + [
                row("calculate", f"c{n + 1}", calculation=f"concat(${{c{n}}}, ${{c{n}}})")
                for n in range(60)
            ],
            "abc",
            "over 10,000 characters",
        ),
    ],
)
def test_a_rule_that_cannot_be_worked_out_never_passes(rows, texts, said):
    (breach,) = filled_with(form_of(*rows), {"x": texts}).breaches
    assert breach.rule == "error"
    assert said in breach.message()


def test_repeats_within_repeats_cannot_multiply_without_end():
    opened = (row("begin repeat", name, repeat_count="200") for name in "abc")
    form = form_of(*opened, row("text", "t"), *[row("end repeat")] * 3)
    with pytest.raises(InvalidAnswersError, match="20,000 questions"):
        list(fill(form, {}))


def test_the_1966_form_skips_but_has_no_rules_to_break():
    form = Form([Field("smokes", Kind.YES_NO, "Smokes?")])
    filled = filled_with(form, {"periods_stopped": "no", "age_stopped": 50, "caesarean": "yes"})
    passed = {item.key for item in filled if not item.relevant}
    assert {"age_stopped", "stopped_by_operation", "other_cause", "hysterectomy_age"} <= passed
    assert not {"begun_to_stop", "caesarean_age", "smokes"} & passed
    assert not filled.breaches
    assert filled.kept["age_stopped"] == Answer(50)


def test_the_1966_form_loads_no_parser():
    script = (
        "import sys; from reprodb.questionnaire.filling import Form, fill;"
        "fill(Form(), {}).answers; print({'elementpath', 'pyxform', 'regex'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
