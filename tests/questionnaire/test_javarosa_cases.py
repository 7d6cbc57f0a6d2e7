"""The engine against outcomes computed by ODK's own."""

import csv
import json
from collections import defaultdict
from functools import cache

import pytest

from reprodb.questionnaire.expressions.values import submitted
from tests.questionnaire.making import FORMS, filled_with, form_of, row, village

CASES = json.loads((FORMS / "village-cases.json").read_text("utf-8"))["cases"]
with (FORMS / "expressions.csv").open(encoding="utf-8", newline="") as file:
    EXPRESSIONS = list(csv.DictReader(file))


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
