"""Which forms are refused, where, and what the questions of the others become."""

from hashlib import sha256

import pytest

from reprodb.questionnaire.compiling import compile_form
from reprodb.questionnaire.faults import FaultyFormError
from reprodb.questionnaire.field import Answer
from tests.questionnaire.making import filled_with, form_of, row, workbook

FIRST = row("integer", "n")


def faults_of(book):
    with pytest.raises(FaultyFormError) as raised:
        compile_form(book)
    return raised.value.faults


@pytest.mark.parametrize(
    ("second", "said"),
    [
        (row("integr", "x"), "no type 'integr'"),
        (row("text", "n"), "'name' value"),
        (row("text", "1 x"), "'name' value"),
        (row("select_one absent", "x"), "not in choices sheet"),
        (row("text", "x", relevant="${absent} = 1"), "absent"),
        (row("text", "x", relevant="(${n} = 1"), "relevant of x cannot be read"),
        (row("text", "x", relevant="${n} == 1"), "relevant of x cannot be read"),
        (row("text", "x", relevant="${n} = 'a"), "cannot be read"),
        (row("text", "x", relevant="${x} = 1"), "reads itself"),
        (row("calculate", "x", calculation="coalesce(., 1)"), "reads itself"),
        (row("text", "x", constraint="trim(.) = 'a'"), "Use normalize-space"),
        (row("text", "x", constraint="doc('file:///etc/passwd')"), "ODK does not have"),
        (row("text", "x", constraint="if(1, 2)"), "gives if() 2 arguments"),
        (row("text", "x", constraint="regex(., '[')"), "regex that cannot be read"),
        (row("text", "x", constraint="regex(., '(a{999}){999}')"), "repeats to over 20,000"),
        (row("text", "x", constraint="regex(., '(?R)')"), "recursion"),
        (row("text", "x", constraint="(" * 900 + "1" + ")" * 900), "nested more than 100"),
        (row("text", "x", constraint="not(" * 101 + "1" + ")" * 101), "nested more than 100"),
        (row("text", "x", constraint="1 or " * 2001 + "1"), "10,000 characters"),
        (row("date", "birth_date", identifier="yes"), "cannot be an identifier"),
        (row("text", "x", identifier="perhaps"), "must be yes, or blank"),
    ],
)
def test_a_fault_is_given_with_its_row(second, said):
    ((sheet, number, reason),) = faults_of(workbook(FIRST, {}, second, list="a"))
    assert (sheet, number) == ("survey", 4)
    assert said in reason


def test_faults_beyond_one_row():
    circle = [
        row("calculate", "a", calculation="${b} + 1"),
        row("calculate", "b", calculation="${a} + 1"),
    ]
    deep = [*(row("begin group", f"g{n}") for n in range(21)), FIRST, *[row("end group")] * 21]
    nested = [*(row("begin repeat", f"r{n}") for n in range(4)), FIRST, *[row("end repeat")] * 4]
    counted = [row("begin repeat", "r", repeat_count="1000000"), FIRST, row("end repeat")]
    chosen = row("select_one list", "x")
    for book, place, said in [
        (workbook(*circle), ("survey", 2), "a depends on b, which depends on a"),
        (workbook(*deep), ("survey", 22), "nested 20 deep"),
        (workbook(*nested), ("survey", 5), "nested 3 deep"),
        (workbook(*counted), ("survey", 2), "200 rows"),
        (workbook(row("begin group", "g"), FIRST), ("survey", 2), "begin_group"),
        (workbook(FIRST, *[{}] * 70, row("text", "x")), ("survey", 73), "blank rows"),
        (workbook(FIRST, settings={"public_key": "abc"}), ("settings", 2), "encrypted"),
        (workbook(chosen, list=["a", {"name": "b"}]), ("choices", 3), "no label"),
        (workbook(chosen, list="a A"), ("choices", 3), "A apart from a"),
    ]:
        (fault,) = faults_of(book)
        assert fault[:2] == place
        assert said in fault.reason


def test_any_name_becomes_a_variable():
    long = "how_many_times_a_week_does_she_eat_meat"
    form = form_of(
        *(row("text", name) for name in ("Q1.a-b", "status", long, f"{long}_or_fish", "or")),
        *(row("begin group", "g"), row("text", "other"), row("end group")),
        *(row("begin repeat", "r"), row("text", "other"), row("integer", "age"), row("end repeat")),
        row("calculate", "both", calculation="concat(${Q1.a-b}, ${or})"),
    )
    first, reserved, meat, fish, *rest = (field.name for field in form.variables)
    assert [first, reserved, *rest] == [
        *("q1_a_b", "status_own", "or", "g_other", "r_other", "r_age", "both")
    ]
    assert (meat, fish) == tuple(
        f"how_many_times_a_week_does_{sha256(name.encode()).hexdigest()[:4]}"
        for name in (long, f"{long}_or_fish")
    )
    assert filled_with(form, {"Q1.a-b": "x", "or": "y"}).answers["both"] == Answer("xy")
    assert form.parse({"age": 40, long: "2"}) == {"age": Answer(40), meat: Answer("2")}


@pytest.mark.parametrize(
    ("calculation", "kind"),
    [
        ("${n} + 1", "integer"),
        ("${n} div 2", "number"),
        ("if(${n} > 1, ${n}, 'dont_know')", "integer"),
        ("if(${n} > 1, 'yes', if(${n} = 1, 'no', ''))", "yes_no"),
        ("if(${n} > 1, 'many', 'few')", "category"),
        ("if(${n} > 1, 'many', ${n})", "text"),
        ("date(today() - ${n})", "date"),
        ("concat('a', ${n})", "text"),
    ],
)
def test_a_calculate_has_the_type_of_its_results(calculation, kind):
    assert form_of(FIRST, row("calculate", "c", calculation=calculation))["c"].kind == kind


def test_a_common_name_with_other_codes_loses_nothing():
    compiled = compile_form(workbook(row("select_one ynd", "pregnant"), ynd="yes no -88"))
    assert "other codes (-88)" in compiled.warnings[0]
    assert filled_with(compiled.form, {"pregnant": "-88"}).answers == {
        "pregnant_own": Answer("-88")
    }
    assert filled_with(compiled.form, {"pregnant": "yes"}).answers["pregnant"] == Answer("yes")


def test_numbered_codes_are_not_guessed_at():
    compiled = compile_form(workbook(row("select_one coded", "pregnant"), coded="1 2"))
    assert "does not feed" in compiled.warnings[0]
    assert "pregnant" not in filled_with(compiled.form, {"pregnant": "1"}).answers


@pytest.mark.parametrize(
    ("second", "said"),
    [
        (row("text", "x", relevant="${n} = yes"), "a rule of x reads yes"),
        (row("text", "x", relevant="${n}[2] = 1"), "is no test, so it finds nothing"),
        (row("calculate", "x", calculation="today() - ${n}"), "the day of keying"),
        (row("today", "interview_date"), "the day of keying"),
        (row("calculate", "pregnant", calculation="if(${n}, 'yes', 'never')"), "can give never"),
        (row("calculate", "x", calculation="pulldata('f', 'a', 'b', 1)"), "only a tablet"),
        (row("integer", "x", default="none"), "no possible answer"),
        (row("geopoint", "x"), "kept as the text that a tablet sends"),
    ],
)
def test_what_may_not_do_as_its_author_meant_is_remarked_on(second, said):
    (warning,) = compile_form(workbook(FIRST, second)).warnings
    assert warning.startswith("Sheet survey, row 3: ")
    assert said in warning


@pytest.mark.parametrize("name", ["odk-all-question-types", "odk-socio-economic"])
def test_a_real_form_loads(shared_data, name):
    compiled = compile_form((shared_data / "forms" / f"{name}.xlsx").read_bytes())
    filled = filled_with(compiled.form, {}, defaults=True)
    assert {breach.rule for breach in filled.breaches} <= {"required"}
    assert [item.key for item in filled.items[0].children] == ["respondent_id", "age"]


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("pma-burkina-faso-female", [23, 58, 407, 408, 409]),
        ("pma-ethiopia-birth-registration", [18, 120, 181, 182, 190]),
        ("pma-uganda-female", [23, 58, 137, 145, 155, 370, 371, 372, 373]),
    ],
)
def test_a_form_for_a_fork_of_collect_is_refused(shared_data, name, rows):
    faults = faults_of((shared_data / "forms" / f"{name}.xlsx").read_bytes())
    assert [fault.row for fault in faults] == rows
