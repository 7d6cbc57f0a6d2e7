"""Time the form engine: a form of 500 rules must be worked out in under 0.1 s.

    python benchmarks/forms.py

It prints Markdown, and exits 1 if the target is missed. The form and its answers are invented.
"""

import statistics
import sys
import time
from collections.abc import Callable

from reprodb.questionnaire.compiling import compile_form
from reprodb.questionnaire.expressions.grammar import parse
from reprodb.questionnaire.filling import fill
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.xform import read_xform
from reprodb.questionnaire.xlsform import Definition

BLOCKS, RULES_A_BLOCK = 50, 10
TARGET_SECONDS = 0.1


def block(n: int) -> list[dict[str, str]]:
    """Ten rules, each block reading the one before."""
    asked, count, place, signs, code, score = (f"${{{name}{n}}}" for name in "acpstx")
    before = f"${{x{n - 1}}}" if n else "0"
    rows = [
        ("select_one yn", "a", {"relevant": f"{before} >= 0"}),
        ("integer", "c", {"relevant": f"{asked} = 'yes'", "constraint": ". >= 0 and . <= 20"}),
        ("select_one place", "p", {"choice_filter": f"zone = {count} mod 10"}),
        (
            "select_multiple sign",
            "s",
            {
                "required": f"{count} > 2",
                "constraint": "not(selected(., 'none') and count-selected(.) > 1)",
            },
        ),
        ("text", "t", {"relevant": f"{place} != ''", "constraint": "regex(., '[A-Z]{2}[0-9]+')"}),
        (
            "calculate",
            "x",
            {"calculation": f"{before} + if({code} = '', 0, count-selected({signs}))"},
        ),
        ("note", "n", {"relevant": f"{score} > 0", "label": f"So far: {score}"}),
    ]
    return [{"type": type, "name": f"{name}{n}", "label": name} | more for type, name, more in rows]


def workbook() -> bytes:
    listed = {"yn": ["yes", "no"], "sign": ["a", "b", "none"], "place": range(20)}
    choices = [
        {"list_name": name, "name": str(code), "label": str(code), "zone": str(place % 10)}
        for name, codes in listed.items()
        for place, code in enumerate(codes)
    ]
    return Definition.of(
        survey=[row for n in range(BLOCKS) for row in block(n)], choices=choices
    ).write()


def median_seconds(work: Callable[[], object], times: int) -> float:
    taken = []
    for _ in range(times):
        started = time.process_time()
        work()
        taken.append(time.process_time() - started)
    return statistics.median(taken)


def main() -> int:
    book = workbook()
    compiled = compile_form(book)
    given = {"a": "yes", "c": "3", "p": "13", "s": "a b", "t": "KA17"}
    texts = {f"{name}{n}": text for n in range(BLOCKS) for name, text in given.items()}

    def work_out(form: Form) -> None:
        filled = fill(form, form.parse(texts), defaults=True)
        if filled.breaches or filled.answers[f"x{BLOCKS - 1}"].value != 2 * BLOCKS:
            raise SystemExit("The form was worked out wrongly.")

    def afresh(work: Callable[[], object]) -> Callable[[], object]:
        return lambda: (parse.cache_clear(), read_xform.cache_clear(), work())

    def first_time() -> None:
        work_out(Form(form.variables, compiled.categories, read_xform(compiled.xform), 1))

    form = compiled.form
    worked = median_seconds(lambda: work_out(form), 21)
    figures = {
        "Working out one record, with every rule reached": worked,
        "The first record: reading the XForm and parsing its rules too": median_seconds(
            afresh(first_time), 5
        ),
        "Converting and checking the workbook": median_seconds(
            afresh(lambda: compile_form(book)), 3
        ),
    }
    print(f"| A form of {BLOCKS * RULES_A_BLOCK} rules | Median |\n|---|--:|")
    for name, seconds in figures.items():
        print(f"| {name} | {seconds * 1000:,.1f} ms |")
    return int(worked >= TARGET_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
