"""Move a question, retire it or put it back, unless that would break a rule.

A retired question's rows go to a sheet of their own, which no program takes for part of the form.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reprodb.errors import ReprodbError
from reprodb.questionnaire.ages import AGE_FIELDS
from reprodb.questionnaire.editing.outline import Outline, Part, references
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.xlsform import Definition, Row

START, END = "start", "end"
"""Places. The others are `after:KEY`, and `in:KEY` for the start of a section."""
RETIRED = "retired"

_WAS_AT = "was_at"


class Edited(NamedTuple):
    """What an edit gives. The definition that it was given is left as it was."""

    definition: Definition
    key: str = ""
    """Of the part that it was about."""
    notes: Sequence[str] = ()
    """What followed from it, that its author might not expect."""


class BrokenRuleError(ReprodbError):
    """An edit would break a rule. Each line after the first names one."""

    def __init__(self, refusal: str, reasons: Sequence[str], remedy: str = "") -> None:
        lines = (f"\u2022 {reason[:1].upper()}{reason[1:]}" for reason in dict.fromkeys(reasons))
        super().__init__("\n".join((refusal, *lines, remedy)).strip())


class OvertakenError(ReprodbError):
    """Somebody else has changed the very thing that an edit is about."""


def places(outline: Outline, moving: Part | None = None) -> dict[str, Part | None]:
    """Where a part can go, from the top, each with the part that it is named after."""

    def within(parts: list[Part]) -> Iterator[tuple[str, Part]]:
        for part in parts:
            if part is not moving and part.is_seen:
                if part.is_group:
                    yield f"in:{part.key}", part
                    yield from within(part.children)
                yield f"after:{part.key}", part

    return {START: None, **dict(within(outline.top))}


def place_of(outline: Outline, part: Part) -> str:
    before = [each for each in outline.siblings(part) if each.start < part.start and each.is_seen]
    if before:
        return f"after:{before[-1].key}"
    return f"in:{part.parent.key}" if part.parent else START


def insert(outline: Outline, rows: list[Row], place: str) -> Outline:
    how, _, key = place.partition(":")
    if place in (START, END):
        at = 0 if place == START else len(outline.cells.rows)
    elif how == "after" or (how == "in" and outline[key].is_group):
        at = outline[key].stop if how == "after" else outline[key].start + 1
    else:
        raise ReprodbError("Choose where in the form it goes.")
    outline.cells.rows[at:at] = rows
    return Outline(outline.definition)


def part_at(outline: Outline, row: Row) -> Part:
    return next(part for part in outline if part.row is row)


def move(definition: Definition, key: str, place: str) -> Edited:
    before, outline = Outline(definition), Outline(definition.copy())
    part, refusal = outline[key], f"{before.called(before[key], capital=True)} was not moved."
    if place.partition(":")[2] in (each.key for each in part):
        raise ReprodbError(f"{refusal} It cannot go after itself, or inside itself.")
    rows = outline.cells.rows[part.start : part.stop]
    gap: list[Row] = [{} for _ in rows]  # which keeps every other part where the outline has it
    outline.cells.rows[part.start : part.stop] = gap
    insert(outline, rows, place)
    gone = set(map(id, gap))
    outline.cells.rows[:] = [row for row in outline.cells.rows if id(row) not in gone]
    after = Outline(outline.definition)
    was, now = before[key], part_at(after, part.row)
    if was.repeats != now.repeats:
        raise ReprodbError(
            f"{refusal} It would go into or out of a section that is repeated, and so have another "
            "number of answers. Retire it, and add a new question there."
        )
    left, entered = _only(was.around, now.around), _only(now.around, was.around)
    if broken := [*too_early(after, before), *(_by_path(before, was) if left or entered else ())]:
        raise BrokenRuleError(refusal, broken, "Change that rule first, or choose another place.")
    notes = [
        f"It has {verb} {where.called(section)}, whose rule on when to ask {effect} to it."
        for verb, effect, where, sections in (
            ("left", "has ceased to apply", before, left),
            ("entered", "applies", after, entered),
        )
        for section in sections
        if where.cell(section, "relevant")
    ]
    return Edited(after.definition, now.key, notes)


def step(definition: Definition, key: str, *, up: bool) -> Edited:
    """Move past one neighbour. A question goes through sections, and a section goes over them."""
    outline = Outline(definition)
    part = outline[key]
    open_to = {
        place: around
        for place, other in places(outline, part).items()
        for around in [[*other.around, *[other] * place.startswith("in:")] if other else []]
        if [each.key for each in around if each.type == "repeat"] == part.repeats
        and (not part.is_group or around == part.around)
    }
    order = list(open_to)
    at = order.index(place_of(outline, part)) + (-1 if up else 1)
    if at not in range(len(order)):
        raise ReprodbError(
            f"{outline.called(part, capital=True)} is as far {'up' if up else 'down'} as it can go."
        )
    return move(definition, key, order[at])


def too_early(outline: Outline, before: Outline) -> list[str]:
    """Each rule that needs an answer which is asked for later, and did not `before`."""

    def called(key: str) -> str:
        numbered = before if key in before.parts else outline
        return numbered.called(numbered[key])

    known = _forward(before)
    return [
        f"{called(user)} needs the answer to {called(used)} for its {role}, and would come first."
        for (user, used), role in _forward(outline).items()
        if (user, used) not in known
    ]


def dependents(outline: Outline, part: Part) -> dict[Part, str]:
    """What uses a part or anything in it, directly or not, each with the reason."""
    going = {each.name: each for each in part}
    uses = {other: outline.uses(other) for other in outline if other not in list(part)}
    found: dict[Part, str] = {}
    while reached := [other for other, names in uses.items() if names.keys() & going]:
        for other in reached:
            if names := uses.get(other):
                name = next(name for name in names if name in going)
                found[other] = (
                    f"{outline.called(other)} uses {outline.called(going[name])} "
                    f"in its {names[name]}."
                )
                for each in other:
                    going[each.name] = each
                    uses.pop(each, None)
    return dict(sorted(found.items(), key=lambda pair: pair[0].start))


def retire(definition: Definition, key: str, *, with_dependents: bool = False) -> Edited:
    """Stop asking a question, or a whole section. Its stored answers are not touched."""
    outline = Outline(definition.copy())
    part = outline[key]
    refusal, needing = (
        f"{outline.called(part, capital=True)} was not retired.",
        dependents(outline, part),
    )
    going = [part, *needing]
    going = [each for each in going if not set(each.around) & set(going)]
    names = {inner.name: inner for each in going for inner in each}
    if ID in names:
        raise ReprodbError(f"{refusal} Every record needs {outline.called(names[ID])}.")
    left = {name for name in AGE_FIELDS if outline.named(name) and name not in names}
    if names.keys() & AGE_FIELDS and "age" not in left and len(left) < len(AGE_FIELDS[1:]):
        raise ReprodbError(
            f"{refusal} Every record needs her age, or both her date of birth and the interview's."
        )
    if needing and not with_dependents:
        remedy = "Change those rules first, or retire those too."
        raise BrokenRuleError(refusal, list(needing.values()), remedy)
    for sheet in ("settings", "entities"):
        rows = next((s.rows for n, s in definition.sheets.items() if n.lower() == sheet), [])
        for column, text in (cell for row in rows for cell in row.items()):
            if used := [names[name] for name in references(text) if name in names]:
                raise ReprodbError(
                    f"{refusal} The workbook uses {outline.called(used[0])} in its sheet {sheet}, "
                    f"under {column}. Download it, change that, and upload it."
                )
    notes = [f"Retired with it: {outline.called(each)}." for each in going if each is not part]
    kept = outline.definition.sheet(RETIRED)
    kept.columns = list(dict.fromkeys([*outline.cells.sheet.columns, *kept.columns]))
    going.sort(key=lambda each: each.start)
    for each in going:
        each.row[_WAS_AT] = place_of(outline, each)
        kept.rows += outline.cells.rows[each.start : each.stop]
    for each in reversed(going):
        del outline.cells.rows[each.start : each.stop]
    return Edited(outline.definition, key, notes)


def retired(definition: Definition) -> Outline:
    return Outline(definition.copy(), RETIRED)


def restore(definition: Definition, key: str) -> Edited:
    """Ask a retired question again: where it was, or else at the end."""
    shelf = retired(definition)
    outline, part = Outline(shelf.definition), shelf[key]
    refusal = "It was not put back."
    if part.parent:
        raise ReprodbError(f"{refusal} It comes back with {shelf.called(part.parent)}.")
    if twins := [twin for each in part if each.name for twin in outline.named(each.name)]:
        raise ReprodbError(f"{refusal} {outline.called(twins[0], capital=True)} has its name.")
    needed = {name for each in part for name in shelf.uses(each) if not outline.named(name)}
    if needed := needed - {each.name for each in part}:
        labels = (shelf.label(shelf.named(n)[0]) if shelf.named(n) else n for n in sorted(needed))
        reasons = [f"It uses \u201c{label}\u201d, which is not in the form." for label in labels]
        raise BrokenRuleError(refusal, reasons, "Put that back first.")
    place, earlier = part.row.pop(_WAS_AT, END), dict(shelf.parts)
    while place not in (*places(outline), END):  # what it followed was retired too
        neighbour = earlier.pop(place.partition(":")[2], None)
        place = neighbour.row.get(_WAS_AT, END) if neighbour else END
    rows = shelf.cells.rows[part.start : part.stop]
    del shelf.cells.rows[part.start : part.stop]
    after = insert(outline, rows, place)
    back = part_at(after, part.row)
    if too_early(after, Outline(definition)):
        del after.cells.rows[back.start : back.stop]
        after = insert(after, rows, END)
    return Edited(after.definition, part_at(after, part.row).key)


def without_empty_sections(definition: Definition) -> Edited:
    """A tablet refuses a section in which nothing is shown or worked out."""
    outline, notes = Outline(definition.copy()), []
    while empty := next((part for part in outline if part.is_group and not part.children), None):
        notes.append(f"{outline.called(empty, capital=True)} has no questions, and is left out.")
        del outline.cells.rows[empty.start : empty.stop]
        outline = Outline(outline.definition)
    return Edited(outline.definition, notes=notes)


def _forward(outline: Outline) -> dict[tuple[str, str], str]:
    """Pairs of a part and a later question that it needs, itself or through calculations."""
    found = {}
    uses = {part: outline.uses(part) for part in outline}
    for part in filter(lambda part: part.is_seen, outline):
        waiting, met = list(uses[part].items()), {part.name}
        while waiting:
            name, role = waiting.pop()
            for used in outline.named(name) if name not in met else ():
                if not used.is_seen:
                    waiting += [(inner, role) for inner in uses[used]]
                elif used.start > part.start:
                    found[part.key, used.key] = role
            met.add(name)
    return found


def _by_path(outline: Outline, moved: Part) -> Iterator[str]:
    inside = list(moved)
    for part in outline:
        for name, role in outline.uses(part, by_path=True).items():
            used = outline.named(name)[0]
            if (part in inside) != (used in inside):
                yield (
                    f"{outline.called(part)} finds {outline.called(used)} by the section that it "
                    f"is in, for its {role}."
                )


def _only(these: list[Part], those: list[Part]) -> list[Part]:
    return [part for part in these if part.key not in (other.key for other in those)]
