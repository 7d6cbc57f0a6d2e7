"""Editing a definition. What an edit means is read off the engine, which knows nothing of it."""

from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reprodb.errors import ReprodbError
from reprodb.questionnaire import templates
from reprodb.questionnaire.compiling import compile_form
from reprodb.questionnaire.conditions import HAS, Comparison
from reprodb.questionnaire.editing import arranging, questions, translating
from reprodb.questionnaire.editing.arranging import OvertakenError
from reprodb.questionnaire.editing.choices import Choice
from reprodb.questionnaire.editing.comparing import differences
from reprodb.questionnaire.editing.outline import Outline
from reprodb.questionnaire.editing.ranges import Range
from reprodb.questionnaire.editing.rules import Skip
from reprodb.questionnaire.editing.settings import KINDS, Settings, read_settings
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.xlsform import Definition
from tests.questionnaire.making import VILLAGE, broken, filled_with, row, workbook

EN, NE = "English (en)", "Nepali (ne)"


@cache
def village():
    return Definition.read(VILLAGE.read_bytes())


@cache
def menopause():
    return templates.definition("menopause")


def small(*survey, **lists):
    return Definition.read(workbook(*survey, **lists))


def form(edited):
    return compile_form(edited.definition.write()).form


def read(definition, key):
    return read_settings(outline := Outline(definition), outline[key])


def change(definition, key, options=None, **changed):
    return questions.change(
        definition, key, replace(read(definition, key), **changed), **options or {}
    )


def order(definition):
    return [part.key for part in Outline(definition)]


def refusal(edit, *arguments, **options):
    with pytest.raises(ReprodbError) as caught:
        edit(*arguments, **options)
    return str(caught.value)


def saving_each_question_changes_nothing(definition):
    for part in Outline(definition):
        if part.is_seen:
            edited = change(definition, part.key).definition
            assert (edited.survey, edited.choices) == (definition.survey, definition.choices), (
                part.key
            )


@pytest.mark.parametrize("make", [village, menopause, lambda: templates.definition("1966")])
def test_saving_a_question_as_it_is_changes_no_cell(make):
    saving_each_question_changes_nothing(make())


def test_nor_does_it_in_a_real_form(shared_data):
    real = Definition.read((shared_data / "forms" / "odk-socio-economic.xlsx").read_bytes())
    saving_each_question_changes_nothing(real)


def test_rewording_leaves_complex_rules_and_strange_columns_alone():
    rule, check = "${a} * 2 > 5 or (${a} = 1 and ${a} != 2)", "regex(., '[a-z]+')"
    before = Definition.of(
        survey=[
            {"Type": "integer", "Name": "a", "Caption": "A"},
            {"Type": "text", "Name": "b", "Caption": "B", "bind::relevant": rule}
            | {"constraint": check, "Required": "${a} > 3", "ours": "kept"},
        ],
        notes=[{"x": "y"}],
    )
    found = read(before, "b")
    assert (found.skip, found.range, found.required) == (None, None, None)
    after = change(before, "b", labels={"": "Better"}).definition
    assert after.survey[1] == before.survey[1] | {"Caption": "Better"}
    assert after.sheets["notes"].rows == [{"x": "y"}]
    assert before.survey[1]["Caption"] == "B"
    assert "bind::relevant" not in change(before, "b", skip=Skip()).definition.survey[1]


@pytest.mark.parametrize(
    ("skip", "asked"),
    [
        (Skip([Comparison("one", "=", "a")]), [True, False, False]),
        (Skip([Comparison("one", "!=", "a")]), [False, True, True]),
        (Skip([Comparison("one", "=", "it's")]), [False, True, False]),
        (Skip([Comparison("many", HAS, "y")]), [True, False, False]),
        (Skip([Comparison("n", ">=", -0.00001), Comparison("n", "<", 5.0)]), [True, False, False]),
        (Skip([Comparison("n", ">", 5.0), Comparison("one", "=", "")], True), [False, True, True]),
    ],
)
def test_a_skip_from_the_menus_is_obeyed_and_read_back(skip, asked):
    before = small(
        *(row("select_one o", "one"), row("select_multiple m", "many"), row("integer", "n")),
        o="a it's",
        m="x y",
    )
    edited = questions.add(before, Settings("text", {"": "Why?"}, skip=skip), name="why")
    women = [{"one": "a", "many": "x y", "n": 0}, {"one": "it's", "many": "x", "n": 9}, {}]
    made = form(edited)
    assert [filled_with(made, woman)["why"].relevant for woman in women] == asked
    assert list(read(edited.definition, "why").skip.comparisons) == skip.comparisons


def test_a_range_is_obeyed_and_its_message_follows_it():
    edited = change(village(), "flushes_per_day", range=Range(2.0, 20.0, not_above="parity"))
    made, woman = form(edited), {"consent": "yes", "knows_birth_date": "no", "age_stated": 50}
    woman |= {"symptoms": "hot_flushes"}

    def refused(flushes, **more):
        filled = filled_with(made, woman | {"flushes_per_day": flushes} | more)
        return ("flushes_per_day", "constraint") in broken(filled)

    assert [refused(n) for n in (1, 2, 20, 21)] == [True, False, False, True]
    assert [refused(n, parity=3) for n in (3, 4)] == [False, True]
    messages = read(edited.definition, "flushes_per_day").messages
    assert messages[EN].startswith(
        "From 2 to 20, and no more than the answer to “How many children"
    )
    assert messages[NE].startswith("2\N{EN DASH}20")
    assert "above the highest" in refusal(change, village(), "parity", range=Range(5.0, 1.0))


def test_each_kind_can_be_added():
    definition = menopause()
    for kind in KINDS:
        listed = [Choice({EN: "Tea"}), Choice({EN: "Don't know"})] if "select" in kind else None
        new = Settings(kind, {EN: "Do you drink?"}, choices=listed, identifier=kind == "text")
        definition = questions.add(definition, new).definition
    definition = arranging.without_empty_sections(definition).definition
    fields = list(compile_form(definition.write()).form.variables)[-8:]
    assert [(f.name, str(f.kind)) for f in fields] == [
        *(
            ("drink", "yes_no"),
            ("drink_2", "category"),
            ("drink_3", "text"),
            ("drink_4", "integer"),
        ),
        *(("drink_5", "number"), ("drink_6", "date"), ("drink_7", "date"), ("drink_8", "text")),
    ]
    assert (fields[1].categories, fields[6].precision, fields[7].identifier) == (
        ("tea",),
        "month",
        True,
    )


def test_a_new_question_never_takes_a_name_that_has_a_meaning():
    stored = Form([Field("tea", Kind.TEXT, "Tea", retired=True)])
    without = arranging.retire(menopause(), "residence").definition

    def name(label, kind="text", **options):
        return questions.add(without, Settings(kind, {EN: label}), stored=stored, **options).key

    labels = ("Tea", "Residence", "Region", "Status", "चिया", "2nd")
    assert list(map(name, labels)) == [
        *("tea_2", "residence_2", "region_own", "status_own", "question", "question")
    ]
    assert name("Born in", "integer", name="birth_year") == "birth_year"
    assert "A whole number" in refusal(name, "Born in", name="birth_year")
    assert "belongs to another" in refusal(name, "Tea", name="tea")
    assert "cannot name a column" in refusal(name, "Tea", name="Tea time")


def test_a_new_choice_never_takes_a_code_that_stored_answers_may_have():
    before = small(row("select_one l", "drink"), l=[{"name": "1", "label": "चिया"}])
    labels = {"1": "चिया", "2": "दूध", "beer": "Lager"}
    stored = Form([Field("drink", Kind.CATEGORY, "", categories=tuple(labels), labels=labels)])
    more = [*read(before, "drink").choices, Choice({"": "पानी"}), Choice({"": "Beer"})]
    after = change(before, "drink", {"stored": stored}, choices=more).definition
    assert [choice.code for choice in read(after, "drink").choices] == ["1", "3", "beer_2"]


def test_shared_choices_change_for_one_question_or_for_all():
    more = [*read(menopause(), "smoking").choices, Choice({EN: "Only at festivals"})]
    for for_all in (False, True):
        made = form(change(menopause(), "smoking", {"for_all": for_all}, choices=more))
        assert "only_at_festivals" in made["smoking"].categories
        assert ("only_at_festivals" in made["breastfeeding"].categories) == for_all


def test_a_translation_of_shared_choices_serves_every_question_that_has_them():
    before = translating.add_language(menopause(), "Nepali").definition
    never, *rest = read(before, "smoking").choices
    listed = [replace(never, labels={**never.labels, NE: "छैन"}), *rest]
    after = change(before, "smoking", choices=listed).definition
    assert read(after, "breastfeeding").choices[0].labels == {EN: "Never", NE: "छैन"}


def test_a_cascade_keeps_its_filters_when_its_choices_are_reordered():
    edited = change(village(), "village", choices=read(village(), "village").choices[::-1])
    offered = filled_with(form(edited), {"district": "palpa"})["village"].choices(None)
    assert list(offered) == ["khola_tol", "danda_tol"]


@pytest.mark.parametrize(
    ("make", "key", "code", "named"),
    [
        (menopause, "smoking", "now", "how many cigarettes"),
        (menopause, "no_period_reason", "operation", "stopped by operation"),
        (village, "symptoms", "none", "which of these have you had"),
        (village, "operation_kind", "hysterectomy", "hysterectomy age"),
    ],
)
def test_a_choice_that_a_rule_names_cannot_be_removed(make, key, code, named):
    left = [choice for choice in read(make(), key).choices if choice.code != code]
    assert named in refusal(change, make(), key, choices=left)


@pytest.mark.parametrize(
    ("key", "named"),
    [
        ("district", "“Village”) uses question 3 (“District”) in its choices"),
        ("operation_kind", "The calculation “operation count” uses"),
        ("months_since_period", "in its wording"),
        ("height_cm", "The calculation “bmi” uses"),
        ("respondent_id", "Every record needs"),
        ("knows_birth_date", "Every record needs her age"),
    ],
)
def test_retiring_says_which_rule_it_would_break(key, named):
    assert named in refusal(arranging.retire, village(), key)


def test_what_is_retired_comes_back_as_it_was_and_where_it_was():
    edited = arranging.retire(menopause(), "smoking", with_dependents=True)
    assert not {"smoking", "smokes_a_day"} & {field.name for field in form(edited)}
    saved = Definition.read(edited.definition.write())
    assert "Put that back first" in refusal(arranging.restore, saved, "smokes_a_day")
    for key in ("smoking", "smokes_a_day"):
        saved = arranging.restore(saved, key).definition
    assert saved.survey == menopause().survey


@pytest.mark.parametrize(
    ("key", "place", "said"),
    [
        ("village", "in:visit", "needs the answer to question 3 (“District”) for its choices"),
        ("age_stated", "after:remarks", "“What is your marital status?”) needs the answer"),
        ("consent", "in:background", "The section “Interview” needs the answer"),
        ("tobacco", "in:operations", "repeated"),
        ("periods", "after:pregnant", "inside itself"),
    ],
)
def test_a_move_that_would_break_a_rule_says_which(key, place, said):
    assert said in refusal(arranging.move, village(), key, place)


def test_a_rule_that_finds_a_question_by_its_path_holds_it_in_its_section():
    group = [row("begin_group", "g"), row("integer", "a"), row("text", "b", relevant="../a > 1")]
    before = small(*group, row("end_group"))
    assert read(before, "b").skip is None
    assert "by the section that it is in" in refusal(arranging.move, before, "a", "start")


def test_a_move_into_a_section_with_a_rule_says_so():
    edited = arranging.move(village(), "tobacco", "in:health")
    assert edited.notes == [
        "It has entered the section “Symptoms”, whose rule on when to ask applies to it."
    ]
    assert differences(village(), edited.definition) == [
        "Moved question 21 (“Do you smoke or chew tobacco?”)."
    ]


def test_a_step_goes_through_sections_and_over_repeats():
    definition = small(
        *(row("text", "a"), row("begin_group", "g"), row("text", "b"), row("end_group")),
        *(row("calculate", "c", calculation="1"), row("begin_repeat", "r"), row("text", "d")),
        row("end_repeat"),
    )
    seen = []
    for _ in range(4):
        definition = arranging.step(definition, "a", up=False).definition
        seen.append(compile_form(definition.write()).questionnaire.by_variable["a"].path)
        seen.append("".join(order(definition)))
    assert seen == [
        *("/data/g/a", "gabcrd", "/data/g/a", "gbacrd", "/data/a", "gbacrd", "/data/a", "gbcrda")
    ]
    assert "as far down" in refusal(arranging.step, definition, "a", up=False)


def test_a_skip_cannot_look_ahead():
    skip = Skip([Comparison("smoking", "=", "now")])
    assert "comes later" in refusal(change, menopause(), "parity", skip=skip)
    new = Settings("text", {EN: "Why?"}, skip=skip)
    assert "comes later" in refusal(questions.add, menopause(), new, "start")


def test_the_kind_of_answer_changes_only_where_no_rule_depends_on_it():
    assert (
        form(change(menopause(), "age", kind="decimal")).questionnaire.by_variable["age"].type
        == "decimal"
    )
    assert "cigarettes" in refusal(change, menopause(), "smoking", kind="text")
    assert "cannot have that kind" in refusal(change, menopause(), "height_cm", kind="date")


def test_a_form_that_names_no_language_is_translated():
    before = small(row("select_one l", "a", hint="Gently"), l="tea")
    added = translating.add_language(before, " urdu ", present="French")
    assert translating.untranslated(added.definition) == {"French (fr)": 0, "Urdu (ur)": 3}
    keys = [passage.key for passage in translating.passages(added.definition, added.key)]
    edited = translating.translate(added.definition, added.key, {keys[0]: "سوال", keys[2]: "چائے"})
    asked = form(edited).questionnaire
    assert asked.languages == ("French (fr)", "Urdu (ur)")
    item = filled_with(form(edited), {})["a"]
    assert (item.label("Urdu (ur)"), item.hint("Urdu (ur)")) == ("سوال", "Gently")
    assert (item.choices("Urdu (ur)"), item.choices(None)) == ({"tea": "چائے"}, {"tea": "Tea"})
    assert differences(before, edited.definition) == ["Added Urdu."]
    assert "lacks 1" in refusal(translating.put_first, edited.definition, added.key)
    assert "already" in refusal(translating.add_language, edited.definition, "Urdu (urd)")
    assert form(
        translating.remove_language(edited.definition, added.key)
    ).questionnaire.languages == ("French (fr)",)


def test_another_language_can_be_the_first():
    assert form(translating.put_first(village(), NE)).questionnaire.languages == (NE, EN)


@pytest.mark.parametrize(
    ("language", "key", "text", "said"),
    [
        (EN, "label/parity", " ", "cannot be blank"),
        (NE, "label/stopped_note", "${महिना}", "is no question"),
        (NE, "paper/Go to {question}", "जानुहोस्", "curly brackets"),
        (NE, "label/gone", "x", "retired"),
    ],
)
def test_a_translation_that_would_spoil_the_form_is_refused(language, key, text, said):
    assert said in refusal(translating.translate, village(), language, {key: text})


def test_an_edit_from_a_stale_page_is_refused():
    theirs = change(village(), "parity", labels={EN: "Births?"}).definition
    with pytest.raises(OvertakenError):
        change(theirs, "parity", {"seen": read(village(), "parity").digest})
    seen = {"label/parity": "How many children have you borne?"}
    with pytest.raises(OvertakenError, match="Births"):
        translating.translate(theirs, EN, {"label/parity": "Children?"}, seen)


@settings(max_examples=12)
@given(st.data())
def test_whatever_is_not_refused_leaves_a_form_that_loads_and_loses_no_question(data):
    definition = village()
    for _ in range(6):
        outline, shelf = Outline(definition), arranging.retired(definition)
        key = data.draw(st.sampled_from(list(outline.parts)))
        place = data.draw(st.sampled_from(list(arranging.places(outline))))
        back = data.draw(st.sampled_from([key, *shelf.parts]))
        edit, arguments, options = data.draw(
            st.sampled_from(
                [
                    (arranging.move, (key, place), {}),
                    (arranging.retire, (key,), {"with_dependents": True}),
                    (arranging.restore, (back,), {}),
                ]
            )
        )
        try:
            definition = edit(definition, *arguments, **options).definition
        except ReprodbError:
            continue
    compile_form(definition.write())
    assert not arranging.too_early(Outline(definition), Outline(village()))
    assert sorted([*order(definition), *arranging.retired(definition).parts]) == sorted(
        order(village())
    )
