"""The constraints that menus can set: limits on a number or a date."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from reprodb.errors import ReprodbError
from reprodb.questionnaire import conditions
from reprodb.questionnaire.conditions import ITSELF, figure
from reprodb.questionnaire.editing.outline import Outline, Part
from reprodb.questionnaire.editing.rules import is_numeric, plain_tree, subjects
from reprodb.questionnaire.expressions.rule import Operation, Tree
from reprodb.questionnaire.paraphrase import quoted
from reprodb.questionnaire.questions import NUMBERS


@dataclass(frozen=True)
class Range:
    lowest: float | None = None
    highest: float | None = None
    not_below: str = ""
    """The name of another question. If that is blank, any answer passes."""
    not_above: str = ""
    not_in_future: bool = False

    def __str__(self) -> str:
        parts = (
            self.lowest is not None and f". >= {figure(self.lowest)}",
            self.highest is not None and f". <= {figure(self.highest)}",
            self.not_below and f"not(. < ${{{self.not_below}}})",
            self.not_above and f"not(. > ${{{self.not_above}}})",
            self.not_in_future and ". <= today()",
        )
        return " and ".join(part for part in parts if isinstance(part, str) and part)


def read(outline: Outline, part: Part) -> Range | None:
    """None for a constraint that the menus cannot show."""
    if not (text := outline.cell(part, "constraint")):
        return Range()
    if (tree := plain_tree(outline, "constraint", text)) is None:
        return None
    found, alike = Range(), [other.name for other in bounds_for(outline, part)]
    for term in conditions.terms(tree, "and"):
        what, value = _limit(term, part.type)
        if not what or getattr(found, what) != getattr(Range(), what):
            return None
        if isinstance(value, str) and value not in alike:
            return None
        found = replace(found, **{what: value})  # type: ignore[arg-type]
    return found


def bounds_for(outline: Outline, part: Part) -> list[Part]:
    """The questions whose answers can be the limit of this one's."""
    others = subjects(outline, part)
    if part.type == "date":
        return [other for other in others if other.type == "date"]
    return [other for other in others if part.type in NUMBERS and is_numeric(outline, other)]


def check(outline: Outline, part: Part, limits: Range) -> None:
    numbers = [each for each in (limits.lowest, limits.highest) if each is not None]
    if numbers != sorted(numbers):
        raise ReprodbError("The lowest answer is above the highest. Change one of them.")
    if (numbers and part.type not in NUMBERS) or (limits.not_in_future and part.type != "date"):
        raise ReprodbError("That limit is for another kind of answer.")
    possible = {"", *(other.name for other in bounds_for(outline, part))}
    if not {limits.not_below, limits.not_above} <= possible:
        raise ReprodbError("A limit must be an earlier question with the same kind of answer.")


def messages(
    outline: Outline, limits: Range, old: Mapping[str, str], typed: Mapping[str, str]
) -> tuple[dict[str, str], list[str]]:
    """For new limits, by language; and a note of each that was written anew.

    A message that was left alone must not go on stating the limits that there were.
    """
    found, notes = {}, []
    for language in outline.languages:
        found[language] = text = typed.get(language, "").strip()
        if text in ("", old[language]):
            found[language] = said = _said(outline, limits, language)
            if text and said not in ("", text):
                notes.append(f"Its message for an answer out of range is {quoted(said, 200)}")
    return found, notes


def _said(outline: Outline, limits: Range, language: str) -> str:
    """In English; or, for any other language, in figures and signs."""

    def label(name: str) -> str:
        other = outline.named(name)[0]
        return quoted(outline.cells.get(other.row, "label", language) or outline.label(other))

    low, high = ("" if each is None else figure(each) for each in (limits.lowest, limits.highest))
    below, above = (name and label(name) for name in (limits.not_below, limits.not_above))
    parts = (
        (low and high, f"from {low} to {high}", f"{low}\N{EN DASH}{high}"),
        (low and not high, f"at least {low}", f"≥ {low}"),
        (high and not low, f"at most {high}", f"≤ {high}"),
        (below, f"no less than the answer to {below}", f"≥ {below}"),
        (above, f"no more than the answer to {above}", f"≤ {above}"),
        (limits.not_in_future, "not in the future", ""),
    )
    if language and not language.lower().startswith("english"):
        return ", ".join(signs for applies, _, signs in parts if applies and signs)
    said = ", and ".join(words for applies, words, _ in parts if applies)
    return said and f"{said[0].upper()}{said[1:]}."


def _limit(term: Tree, type: str) -> tuple[str, float | str | bool]:
    """Which of a `Range`'s attributes a term of a constraint is, and its value."""
    found = conditions.comparison(term)
    if found and found.name == ITSELF and isinstance(found.value, float) and type in NUMBERS:
        if found.sign in (">=", "<="):
            return "lowest" if found.sign == ">=" else "highest", found.value
        if found.sign in (">", "<") and type == "integer" and found.value.is_integer():
            return (
                ("lowest", found.value + 1) if found.sign == ">" else ("highest", found.value - 1)
            )
    match term:
        case Operation("<=", (own, Operation("today"))) if type == "date":
            return "not_in_future" if conditions.name_in(own) == ITSELF else "", True
        case Operation("not", (Operation("<" | ">" as sign, (own, other)),)) | Operation(
            ">=" | "<=" as sign, (own, other)
        ) if conditions.name_in(own) == ITSELF:
            return "not_below" if sign in ("<", ">=") else "not_above", conditions.name_in(
                other
            ) or ""
    return "", ""
