"""Add a question, or change one. Only the cells whose settings differ are written."""

from dataclasses import replace

from reprodb.errors import ReprodbError
from reprodb.questionnaire.editing import arranging, choices, ranges, rules
from reprodb.questionnaire.editing.arranging import BrokenRuleError, Edited, OvertakenError
from reprodb.questionnaire.editing.choices import Choice
from reprodb.questionnaire.editing.outline import GROUPS, Outline, Part
from reprodb.questionnaire.editing.settings import (
    DATES,
    KINDS,
    SELECTS,
    Settings,
    kinds_for,
    name_for,
    read_settings,
)
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.naming import plain_name
from reprodb.questionnaire.xlsform import Definition


def add(
    definition: Definition,
    settings: Settings,
    place: str = arranging.END,
    *,
    name: str = "",
    stored: Form | None = None,
) -> Edited:
    """Without a `name`, one is made from its wording.

    `stored` is the study's form, whose variables' names a new question must not take.
    """
    if settings.kind not in KINDS:
        raise ReprodbError("Choose the kind of answer.")
    outline = Outline(definition.copy())
    name, first = name_for(outline, settings, name.strip(), stored), outline.languages[0]
    kind, cells = settings.kind, outline.cells
    types = [f"begin_{kind}", f"end_{kind}"] if kind in GROUPS else ["text"]  # until it is settled
    if kind == "yes_no":
        listed = choices.yes_no_list(outline)
        fresh = [Choice({first: label}, code) for code, label in choices.YES_NO.items()]
        settings = replace(settings, kind="select_one", choices=None if listed else fresh)
        types = [f"select_one {listed}"] if listed else types
    rows = [{cells.column("type"): type} for type in types]
    cells.set(rows[0], "name", name)
    outline = arranging.insert(outline, rows, place)
    if name in BY_NAME and outline[name].repeats:
        raise ReprodbError("The analyses read one answer for each woman, so it cannot be repeated.")
    return _settle(definition, outline, outline[name], settings, stored, for_all=False)


def change(
    definition: Definition,
    key: str,
    settings: Settings,
    *,
    stored: Form | None = None,
    for_all: bool = False,
    seen: str | None = None,
) -> Edited:
    """`for_all` changes its choices in each question that shares them.

    `seen` is the digest of the settings from which these were made.
    """
    outline = Outline(definition.copy())
    part = outline[key]
    old = read_settings(outline, part)
    if seen not in (None, old.digest):
        raise OvertakenError(
            "Somebody changed this question after you opened it, so nothing was saved. What you "
            "typed is still here. Look at their change, and save again if yours should stand."
        )
    if settings.kind not in kinds_for(part, old.kind):
        raise ReprodbError("It cannot have that kind of answer. Retire it, and add a new question.")
    kinds = {old.kind, settings.kind}
    if len(kinds) > 1 and kinds not in ({"integer", "decimal"}, set(DATES)):
        broken = [
            f"{outline.called(other)} uses it in its {role}."
            for other in outline
            if (role := outline.uses(other).get(part.name, "wording")) != "wording"
        ]
        if old.range is settings.range is None or outline.cell(part, "choice_filter"):
            broken.append("It has a rule of its own, made for the kind that it has.")
        if broken:
            refusal = "Its kind of answer was not changed."
            raise BrokenRuleError(refusal, broken, "Change that rule first, or add a new question.")
    return _settle(definition, outline, part, settings, stored, for_all=for_all)


def _settle(
    before: Definition,
    outline: Outline,
    part: Part,
    new: Settings,
    stored: Form | None,
    *,
    for_all: bool,
) -> Edited:
    old, cells, first = read_settings(outline, part), outline.cells, outline.languages[0]
    earlier = Outline(before)
    wordless = part.key in earlier.parts and not old.labels[first]
    if not (new.labels.get(first, "").strip() or wordless):
        raise ReprodbError("It has no wording. Write what the interviewer should say.")
    _set_kind(outline, part, old, new, stored, for_all=for_all)
    messages = new.messages
    notes: list[str] = []
    if new.range is not None and new.range != old.range:
        ranges.check(outline, part, new.range)
        cells.set(part.row, "constraint", str(new.range))
        messages, notes = ranges.messages(outline, new.range, old.messages, new.messages)
    worded = {"label": new.labels, "hint": new.hints, "constraint_message": messages}
    for what, texts in worded.items():
        for language in outline.languages:
            if language in texts:
                cells.set(part.row, what, texts[language], language)
    if new.required not in (None, old.required) and part.is_asked:
        cells.set(part.row, "required", "yes" if new.required else "")
    if new.identifier != old.identifier:
        cells.set(part.row, "identifier", "yes" if new.identifier else "")
    if new.skip is not None and str(new.skip) != (old.skip and str(old.skip)):
        rules.check_skip(outline, part, new.skip)
        cells.set(part.row, "relevant", str(new.skip))
    after = Outline(outline.definition)
    if broken := arranging.too_early(after, earlier):
        raise BrokenRuleError("It was not saved.", broken, "Choose an earlier question.")
    return Edited(after.definition, part.key, notes)


def _set_kind(
    outline: Outline,
    part: Part,
    old: Settings,
    new: Settings,
    stored: Form | None,
    *,
    for_all: bool,
) -> None:
    """Its choices go with it, since the name of their list is part of its type."""
    listed = part.listed if new.kind in SELECTS else ""
    if new.kind in SELECTS and (not listed or new.choices not in (None, old.choices)):
        known: dict[str, str] = {}
        for each in (part, *(choices.sharers(outline, part) if for_all else ())):
            if stored and (variable := plain_name(each.name)) in stored:
                kept = stored[variable]
                known |= {
                    code: kept.labels.get(code, code) for code in kept.options or kept.choices
                }
        listed = choices.write(outline, part, new.choices or (), known, for_all=for_all)
    if (new.kind, listed) == (old.kind, part.listed):
        return
    rest = outline.cell(part, "type").rpartition(f" {part.listed} ")
    other = rest[2] if listed and rest[1] and rest[2].endswith("other") else ""
    part.type = "date" if new.kind in DATES else new.kind
    outline.cells.set(part.row, "type", f"{part.type} {listed} {other}")
    if new.kind != old.kind:
        looks = outline.cell(part, "appearance").split()  # only a date keeps any: its calendar
        dated = old.kind in DATES and new.kind in DATES
        looks = [each for each in looks if dated and each not in ("month-year", "year")]
        looks += ["month-year"] if new.kind == "month-year" else []
        outline.cells.set(part.row, "appearance", " ".join(looks))
