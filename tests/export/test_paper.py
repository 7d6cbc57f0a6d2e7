"""The blank form. Its jumps are held against the engine, which works relevance out another way."""

import random
import re

import pytest

from reprodb.export.paper import blank_form
from reprodb.export.paper.blocks import Layout
from reprodb.export.paper.routing import END, Route
from reprodb.questionnaire import conditions, keys, templates
from reprodb.questionnaire.compiling import compile_form
from reprodb.questionnaire.filling import fill
from reprodb.questionnaire.form import Form
from tests.questionnaire.making import form_of, row, village


def template(name):
    return compile_form(templates.workbook(name)).form


def blocks(form, language="", phrases=None):
    def flat(some):
        return [each for block in some for each in (block, *flat(block.children))]

    return flat(Layout(form, language, phrases or {}, "").blocks)


def block(form, words, *options):
    return next(each for each in blocks(form, *options) if words in each.label)


def jumps(found):
    return {option.label: option.jump for option in found.options if option.jump}


def test_the_1966_form_sends_a_girl_past_question_74():
    started = block(Form(), "Have periods started?")
    assert (started.mark, jumps(started)) == ("5", {"no": "Go to item 14"})
    assert block(Form(), "asked about operations").mark == "14"
    assert jumps(block(Form(), "b. Have periods stopped?")) == {"no": "Go to item 10"}
    assert block(Form(), "d. Was this due").condition == (
        "Only if item 5 is not “no” and item 7 is not “no”"
    )


def test_jumps_from_numbers_multiple_choices_and_branches():
    form = form_of(
        row("integer", "births", constraint=". >= 0"),
        row("text", "few", relevant="${births} > 0 and ${births} < 4"),
        row("select_multiple l", "pains"),
        row("text", "where", relevant="selected(${pains}, 'other')"),
        row("select_one l", "worst"),
        row("text", "heads", relevant="${worst} = 'head'"),
        row("text", "others", relevant="${worst} = 'other'"),
        l="head other",
    )
    assert [each.mark for each in blocks(form) if each.label in ("births", "worst")] == ["3", "7"]
    assert block(form, "births").jumps == [
        "If question 3 is 0, go to question 5",
        "If question 3 is 4 or more, go to question 5",
    ]
    assert block(form, "pains").jumps == [
        "If question 5 does not include “Other”, go to question 7"
    ]
    assert jumps(block(form, "worst")) == {"Other": "Go to question 9"}
    assert block(form, "heads").jumps == ["Then go to the end"]


def test_what_must_be_worked_out_is_shown_and_not_jumped_over():
    form = village().form
    stopped = block(form, "Periods stopped")
    assert (stopped.kind, stopped.mark, stopped.advice[:2]) == (
        "box",
        "c",
        ["If question 15 is “Yes”: “no”", "Or else, if box b is 12 or more: “yes”"],
    )
    assert jumps(block(form, "When did your last period start?"))["She cannot say"] == "Go to box b"
    assert "the completed years from question 6 to question 2" in block(form, "Age at").advice[0]
    assert "[box b]" in block(form, "She has had no period").label
    assert not [each for each in blocks(form) if each.label == "Bmi"]


def test_a_cascade_a_repeat_and_a_month():
    form = village().form
    assert block(form, "Village").options[2][1::2] == ("Danda Tol", "Only if question 3 is “Palpa”")
    repeat = block(form, "Operation")
    assert (repeat.kind, repeat.copies, len(repeat.children)) == ("repeat", 3, 3)
    assert jumps(repeat.children[1]) == {}
    assert [squares.caption for squares in block(form, "Month and year").squares] == [
        "Year",
        "Month",
    ]
    twice = form_of(row("begin_repeat", "r", repeat_count="2"), row("text", "a"), row("end_repeat"))
    assert next(each for each in blocks(twice) if each.kind == "repeat").copies == 2


def test_each_printed_code_is_the_key_that_gives_that_choice():
    form = village().form
    asked = [question for question in form.questionnaire if question.asked]
    printed = [each for each in blocks(form) if each.kind == "question"]
    assert [each.label for each in printed] == [question.label.plain() for question in asked]
    for question, shown in zip(asked, printed, strict=True):
        typed = [keys.expand(form[question.variable], option.key) for option in shown.options]
        assert typed == [choice.name for choice in question.choices]


def an_answer(question, chance):
    if question.type == "select_multiple":
        return " ".join(chance.sample(list(question.codes), 2))
    if question.codes:
        return chance.choice(list(question.codes))
    if question.type in ("integer", "decimal"):
        least = {"height_cm": 150, "weight_kg": 50, "birth_year": 1900}.get(question.name, 0)
        most = {"skinfold_cm": [1], "parity": [0, 1, 2]}.get(question.name, [0, 1, 14, 15, 35, 60])
        return least + chance.choice(most)
    return chance.choice(["2020-01-01", "2024-05-01"]) if question.type == "date" else "x"


@pytest.mark.parametrize(
    "make",
    [Form, lambda: village().form, lambda: template("menopause"), lambda: template("menarche")],
)
def test_no_jump_passes_over_a_question_that_the_engine_would_ask(make):
    form, chance, taken = make(), random.Random(1), 0
    route = Route(form.questionnaire)
    asked = [question for question in route.order if question.asked and not question.repeats]
    for _ in range(40):
        texts = {q.variable: str(an_answer(q, chance)) for q in asked if chance.random() < 0.9}
        filled = fill(form, form.parse(texts))
        for question in (each for each in asked if filled[each.variable].relevant):
            text = texts.get(question.variable, "")
            stops = [route.after(question)]
            if question.type == "select_one":
                stops.append(route.by_choice(question).get(text))
            elif text:
                stops += [
                    to for when, to in route.jumps(question) if all(c.holds(text) for c in when)
                ]
            for stop in filter(None, stops):
                taken += 1
                last = None if stop == END else route.order.index(stop)
                passed = route.order[route.order.index(question) + 1 : last]
                assert not [q.name for q in passed if q in asked and filled[q.variable].relevant]
    assert taken > 20


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("${a} = 'x' or ${a} = 'y'", "question 3 is “X” or “Y”"),
        (
            "not(${a} = 'x') and (${n} < 2 or 5 <= ${n})",
            "question 3 is not “X” and (question 4 is less than 2 or question 4 is 5 or more)",
        ),
        (
            "${n} - (${n} - 1) * 2 > ${n}",
            "question 4 \u2212 ((question 4 \u2212 1) \u00d7 2) is more than question 4",
        ),
        ("not(${n} > 1)", "it is not so that question 4 is more than 1"),
        ("${a} != ''", "question 3 has an answer"),
        ("string-length(${a}) = 1", "string-length(question 3) is 1"),
    ],
)
def test_a_rule_in_words(rule, words):
    form = form_of(
        row("select_one l", "a"), row("integer", "n"), row("text", "final", relevant=rule), l="x y"
    )
    assert block(form, "final").condition == f"Only if {words}"


def test_a_blank_is_neither_more_nor_less_and_the_unknown_is_left_open():
    def verdict(rule, **known):
        return conditions.verdict(conditions.tree_of(rule), known)

    assert [verdict(f"${{n}} {sign} 1", n="") for sign in ("<", ">=", "=", "!=")] == [False] * 3 + [
        True
    ]
    assert verdict("${n} > 1 and ${m} > 1", n="0") is False
    assert verdict("${n} > 1 or ${m} > 1", n="0") is None


def test_a_long_list_goes_to_the_end():
    form = form_of(row("select_one l", "town"), l=" ".join(f"town{n}" for n in range(41)))
    layout = Layout(form, "", {}, "")
    assert not layout.blocks[-1].options
    assert [(heading, len(listed)) for heading, listed in layout.lists.items()] == [
        ("List for question 3", 41)
    ]


def test_the_page_is_in_its_language_and_its_authors_words_stay_text():
    hostile = "</style><script>alert(1)</script>"
    labels = {"label::English (en)": "Name", "label::Urdu (ur)": f"نام {hostile}"}
    form = form_of(row("text", "a", **labels))
    page = blank_form(
        form,
        study="s",
        version="7",
        language="ur",
        phrases={"page": hostile + "{number}", "respondent": '"}' + hostile},
    )
    assert '<html lang="ur" dir="rtl">' in page
    assert "نام &lt;/style&gt;&lt;script&gt;" in page
    assert (len(re.findall("</style", page)), "<script" in page) == (1, False)
    assert 'dir="ltr">\n<head>' in blank_form(form, study="s", version="7")
