"""The engine against outcomes computed by ODK's own."""

import csv
import json
from collections import defaultdict
from functools import cache

import pytest

from reprodb.questionnaire.expressions.values import submitted
from tests.questionnaire.making import FORMS, filled_with, form_of, row, village

CASES = json.loads((FORMS / "village-cases.json").read_text("utf-8"))["cases"]
EXPRESSIONS, MORE = (
    list(csv.DictReader((FORMS / name).read_text("utf-8").splitlines()))
    for name in ("expressions.csv", "more-expressions.csv")
)


@cache
def form_with(questions):
    """One form for all the expressions that read these questions."""
    rows = []
    for name, described in (each.split(": ") for each in questions.split("; ")):
        type = described.split()[0]
        asked = row(
            f"{type} list" if type.startswith("select") else type,
            name,
            relevant="false()" if "not relevant" in described else "",
        )
        repeated = "in repeat" in described
        rows += [row("begin repeat", "r"), asked, row("end repeat")] if repeated else [asked]
    for number, case in enumerate(EXPRESSIONS):
        if case["questions"] == questions:
            rows.append(row("calculate", f"value{number}", calculation=case["expression"]))
            rows.append(row("text", f"shown{number}", relevant=case["expression"]))
    return form_of(*rows, list="1 10 a b yes")


@pytest.mark.parametrize("number", range(len(EXPRESSIONS)))
def test_an_expression(number):
    case = EXPRESSIONS[number]
    filled = filled_with(form_with(case["questions"]), json.loads(case["answers"]))
    value, shown = filled[f"value{number}"], filled[f"shown{number}"]
    assert ("ERROR" if value.error else submitted(value.value)) == case["value"]
    assert ("ERROR" if shown.error else str(shown.relevant).lower()) == case["as_condition"]


def test_more_expressions():
    """The values are those of the JavaRosa in pyxform 4.5.0's ODK Validate, on these answers."""

    def calculates(in_repeat):
        chosen = (each for each in enumerate(MORE) if each[1]["in_repeat"] == in_repeat)
        return [row("calculate", f"v{n}", calculation=case["expression"]) for n, case in chosen]

    types = {"n": "integer", "b": "integer", "x": "decimal", "t": "text", "d": "date"}
    types |= {"dt": "dateTime", "tm": "time", "ms": "select_multiple list"}
    types |= {"s": "select_one list", "sb": "select_one list"}
    form = form_of(
        *(row(type, name) for name, type in types.items()),
        *(row("begin repeat", "r", repeat_count="3"), row("integer", "k"), row("integer", "kb")),
        *(row("begin repeat", "rr", repeat_count="2"), row("integer", "z"), row("end repeat")),
        *(*calculates("yes"), row("end repeat"), *calculates("")),
        list="1 a b",
    )
    answers = {"n": 7, "x": "2.50", "t": "abcdef", "d": "2024-03-01", "s": "1", "ms": "a b"}
    answers |= {"dt": "2024-03-01T10:30:00.000Z", "tm": "10:30:00.000Z"}
    answers |= {"k[1]": 3, "k[2]": 8, "k[3]": 5, "kb[1]": 4, "kb[3]": 2}
    answers |= {"z[1][1]": 1, "z[2][1]": 10, "z[2][2]": 20}
    found = defaultdict(list)
    for item in filled_with(form, answers):
        found[item.question.name].append(None if item.error else submitted(item.value))
    results = (found[f"v{number}"] for number in range(len(MORE)))
    ours = ["ERROR" if None in values else " | ".join(values) for values in results]
    assert [case | {"values": values} for case, values in zip(MORE, ours, strict=True)] == MORE


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_a_village_case(case):
    form = village().form
    filled = filled_with(form, case["answers"], defaults=True)
    kinds = defaultdict(list)
    for item in filled:
        if item.relevant and not item.question.children:
            kinds["shown" if item.question.shown else item.question.type].append(item)
    shown = [item.key for item in kinds["shown"]]
    breaches = [breach for breach in filled.breaches if breach.rule != "skipped"]
    if case["accepted"]:
        assert not breaches
        assert shown == case["relevant"]
        assert {item.key: str(item.answer) for item in kinds["calculate"]} == case["calculated"]
        keyed = {key: a for key, a in filled.answers.items() if key not in case["calculated"]}
        assert keyed == form.parse(case["submitted"])
        assert list(filled.skipped) == case["dropped"]
        return
    first = breaches[0]
    assert (first.key, first.rule) == (case["failed"], case["because"])
    assert shown[: shown.index(first.key) + 1] == case["relevant"]
    if "message" in case:
        assert first.message() == case["message"]
    if "offered" in case:
        assert list(first.item.choices()) == case["offered"]
