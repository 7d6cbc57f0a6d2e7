"""A question's settings as the fields of the editor's page, and back."""

from collections.abc import Container, Iterable, Iterator
from itertools import count, takewhile

from flask import request

from reprodb.errors import ReprodbError
from reprodb.questionnaire.conditions import Comparison, figure
from reprodb.questionnaire.editing import choices, rules
from reprodb.questionnaire.editing.choices import Choice
from reprodb.questionnaire.editing.outline import Outline, Part
from reprodb.questionnaire.editing.ranges import Range
from reprodb.questionnaire.editing.rules import Skip
from reprodb.questionnaire.editing.settings import (
    DATES,
    KINDS,
    SELECTS,
    Settings,
    common_field,
    read_settings,
)
from reprodb.questionnaire.paraphrase import fenced
from reprodb.questionnaire.questions import NUMBERS
from reprodb.web.context import typed

MOST_CHOICES = 150
"""A longer list is not shown, and so stays as it is."""

_TEXTS = {"label": "labels", "hint": "hints", "message": "messages"}
_LISTED = 5
_OTHER_KINDS = {
    "time": "A time of day",
    "dateTime": "A date and a time",
    "range": "A number on a scale",
    "acknowledge": "A tick to confirm",
    "calculate": "Worked out from other answers",
}
_NUMBER = "number"
_WITH_NUMBER = {
    ">=": "is at least",
    "<=": "is at most",
    "=": "is exactly",
    "!=": "is anything but",
    ">": "is more than",
    "<": "is less than",
}


def shown(settings: Settings) -> dict[str, str]:
    """What the page's fields hold: what was typed, if that has just been refused."""
    if request.method == "POST" and "kind" in request.form:
        return {name: typed(name) for name in request.form}
    fields = {"kind": settings.kind, "seen": settings.digest}
    fields |= {"required": "rule" if settings.required is None else "yes" * settings.required}
    fields |= {"identifier": "yes" * settings.identifier}
    for name, attribute in _TEXTS.items():
        fields |= {f"{name}.{each}": text for each, text in getattr(settings, attribute).items()}
    listed = settings.choices or ()
    for at, choice in enumerate(listed if len(listed) <= MOST_CHOICES else ()):
        own = {"code": choice.code, "twin": str(choice.twin), "order": str(at + 1)}
        own |= {f"label.{language}": text for language, text in choice.labels.items()}
        own |= {f"filter.{column}": text for column, text in choice.filters.items()}
        fields |= {f"choice.{at}.{name}": text for name, text in own.items()}
    if settings.range is not None:
        for name, limit in vars(settings.range).items():
            fields[name] = (
                figure(limit)
                if isinstance(limit, float)
                else "yes"
                if limit is True
                else limit or ""
            )
        fields |= {"not_before": fields["not_below"], "not_after": fields["not_above"]}
    if settings.skip is not None:
        fields["either"] = "yes" * settings.skip.either
        for at, each in enumerate(settings.skip.comparisons):
            own = {"question": each.name, "test": _test(each)}
            own["number"] = each.code if isinstance(each.value, float) else ""
            fields |= {f"skip.{at}.{name}": text for name, text in own.items()}
    return fields


def posted(outline: Outline, part: Part | None = None) -> Settings:
    """Fields that the kind of answer has no use for are hidden, and count for nothing."""
    kind, first = typed("kind"), outline.languages[0]
    old = read_settings(outline, part) if part else Settings(kind, {})
    labels, hints, messages = (
        {
            each: typed(f"{name}.{each}")
            for each in outline.languages
            if f"{name}.{each}" in request.form
        }
        for name in _TEXTS
    )
    answered = kind not in ("note", "group", "repeat")
    unshown = part and part.listed and not 0 < len(old.choices or ()) <= MOST_CHOICES
    listed = kind in SELECTS and not unshown
    return Settings(
        kind,
        labels,
        hints,
        messages,
        None if typed("required") == "rule" else bool(typed("required")),
        answered and bool(typed("identifier")),
        tuple(_choices(outline, first, kind)) if listed else None,
        None if old.range is None and not typed("replace_range") else _range(kind),
        None if old.skip is None and not typed("replace_skip") else _skip(),
    )


def rows(fields: Container[str], group: str, name: str) -> list[int]:
    """The numbers of the rows of choices, or of conditions, that the page has."""
    return list(takewhile(lambda at: f"{group}.{at}.{name}" in fields, count()))


def tests(outline: Outline, part: Part | None) -> dict[str, list[tuple[str, str]]]:
    """For each question that a skip can look at, the values and words of its menu."""
    found = {}
    for other in rules.subjects(outline, part):
        labels = rules.choices_of(outline, other)
        found[other.name] = [
            (_test(each), _words(each, labels)) for each in rules.on_offer(outline, other)
        ]
    return found


def menu(outline: Outline, parts: Iterable[Part]) -> list[tuple[str, str]]:
    return [(part.name, titled(outline, part)) for part in parts]


def summary(outline: Outline, part: Part) -> tuple[str, str]:
    """For the list of questions: what kind of answer it takes, and when it is asked."""
    settings, common = read_settings(outline, part), common_field(part)
    about = [kind_words(settings.kind)] if part.type != "group" else []
    if part.calculated:
        about = [kind_words("calculate")]
    if labels := list(rules.choices_of(outline, part).values()) * part.is_asked:
        more = f", and {len(labels) - _LISTED} more" if labels[_LISTED:] else ""
        several = "Several of: " * (part.type == "select_multiple")
        about = [several + " / ".join(map(fenced, labels[:_LISTED])) + more]
    about += ["needs an answer"] * bool(settings.required) + [
        "identifies her"
    ] * settings.identifier
    about += ["read by the analyses"] * bool(common)
    return " \N{MIDDLE DOT} ".join(about), rules.in_words(outline, part, "relevant", briefly=True)


def kind_words(kind: str) -> str:
    return KINDS.get(kind) or _OTHER_KINDS.get(kind) or f"For tablets ({kind})"


def titled(outline: Outline, part: Part) -> str:
    """As a menu lists it."""
    label = " ".join(outline.label(part).split())
    label = label if len(label) <= 80 else f"{label[:79]}\N{HORIZONTAL ELLIPSIS}"
    if part.is_asked:
        return f"{outline.numbers[part.key]}. {label}"
    return f"Worked out: {label}" if part.calculated else label


def _choices(outline: Outline, first: str, kind: str) -> Iterator[Choice]:
    kept = []
    for at in rows(request.form, "choice", "code"):
        own = {
            name.removeprefix(f"choice.{at}."): typed(name)
            for name in request.form
            if name.startswith(f"choice.{at}.")
        }
        if not own.get("remove"):
            labels = {
                each: own[f"label.{each}"] for each in outline.languages if f"label.{each}" in own
            }
            filters = {name[7:]: text for name, text in own.items() if name.startswith("filter.")}
            twin = int(rules.number(own.get("twin", ""), "A choice's place") or 0)
            order = rules.number(own.get("order", ""), "A choice's place")
            # Of two with one number, the one that was given it takes the place.
            key = (at + 1, 0.0) if order is None else (order, order - at - 1)
            kept.append((key, Choice(labels, own["code"], twin, filters)))
    ordered = [choice for _, choice in sorted(kept, key=lambda pair: pair[0])]
    last = len(ordered)
    while last and ordered[last - 1].code in choices.REASONS:  # which stay at the end
        last -= 1
    yield from ordered[:last]
    yield from (
        Choice({first: line.strip()}) for line in typed("more_choices").split("\n") if line.strip()
    )
    yield from ordered[last:]
    for code, label in choices.REASONS.items():
        if (
            kind == "select_one"
            and typed(f"offer.{code}")
            and code not in (c.code for c in ordered)
        ):
            yield Choice({first: label}, code)


def _range(kind: str) -> Range:
    if kind in DATES:
        return Range(
            None, None, typed("not_before"), typed("not_after"), bool(typed("not_in_future"))
        )
    if kind not in NUMBERS:
        return Range()
    lowest, highest = (
        rules.number(typed(end), f"The {end} answer") for end in ("lowest", "highest")
    )
    return Range(lowest, highest, typed("not_below"), typed("not_above"))


def _skip() -> Skip:
    found = []
    for at in rows(request.form, "skip", "question"):
        if name := typed(f"skip.{at}.question"):
            sign, _, value = typed(f"skip.{at}.test").partition(" ")
            if value != _NUMBER:
                found.append(Comparison(name, sign, value.removeprefix(":")))
            elif (
                number := rules.number(typed(f"skip.{at}.number"), "The answer in a condition")
            ) is None:
                raise ReprodbError("A condition lacks its number. Write it beside the menu.")
            else:
                found.append(Comparison(name, sign, number))
    return Skip(tuple(found), bool(typed("either")) and len(found) > 1)


def _test(each: Comparison) -> str:
    return (
        f"{each.sign} {_NUMBER}" if isinstance(each.value, float) else f"{each.sign} :{each.code}"
    )


def _words(each: Comparison, labels: dict[str, str]) -> str:
    if isinstance(each.value, float):
        return _WITH_NUMBER[each.sign]
    if not each.value:
        return "is left blank" if each.sign == "=" else "has any answer"
    verb = {"=": "is", "!=": "is not", "has": "includes", "lacks": "does not include"}[each.sign]
    return f"{verb} \u201c{labels[each.code]}\u201d"
