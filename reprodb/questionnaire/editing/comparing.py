"""How one definition differs from another, in a sentence for each difference."""

from collections.abc import Iterator
from difflib import SequenceMatcher

from reprodb.questionnaire.editing import choices
from reprodb.questionnaire.editing.cells import WORDED, setting
from reprodb.questionnaire.editing.outline import RULES, Outline, Part
from reprodb.questionnaire.editing.translating import language_name, phrases
from reprodb.questionnaire.paraphrase import quoted
from reprodb.questionnaire.xlsform import Definition

_SETTINGS = RULES | {"appearance": "appearance", "identifier": "mark as an identifier"}


def differences(old: Definition, new: Definition) -> list[str]:
    before, after = Outline(old.copy()), Outline(new.copy())
    shared = [language for language in after.languages if language in before.languages]
    # A form that did not name its language does once it has a second.
    pairs = [(each, each) for each in shared] or [(before.languages[0], after.languages[0])]
    found = [
        *(
            f"Added {language_name(each)}."
            for each in after.languages
            if each not in dict(pairs).values()
        ),
        *(
            f"Removed {language_name(each)}."
            for each in before.languages
            if each not in dict(pairs)
        ),
    ]
    if shared and before.languages[0] != after.languages[0]:
        found.append(f"Made {language_name(after.languages[0])} the first language.")
    if setting(old, "form_title") != (title := setting(new, "form_title")):
        found.append(f"Called the form {quoted(title)}.")
    if any(phrases(old, was) != phrases(new, now) for was, now in pairs):
        found.append("Changed the paper form's own phrases.")
    found += [
        f"Retired {_unnumbered(before, part)}." for part in before if part.key not in after.parts
    ]
    moved = _moved(before, after)
    for part in after:
        if part.key not in before.parts:
            found.append(f"Added {after.called(part)}.")
        elif changed := list(dict.fromkeys(_changes(before, after, part, pairs))):
            found.append(f"Changed {after.called(part)}: its {'; its '.join(changed)}.")
        if part.key in moved:
            found.append(f"Moved {after.called(part)}.")
    return found


def _changes(
    before: Outline, after: Outline, part: Part, pairs: list[tuple[str, str]]
) -> Iterator[str]:
    old = before[part.key]
    if old.type != part.type:
        yield "kind of answer"
    for was, now in pairs:
        if any(
            before.cells.get(old.row, w, was) != after.cells.get(part.row, w, now) for w in WORDED
        ):
            yield f"wording in {language_name(now)}" if len(after.languages) > 1 else "wording"
        listed = [(c.code, c.labels[was], c.filters) for c in choices.read(before, old)]
        if listed != [(c.code, c.labels[now], c.filters) for c in choices.read(after, part)]:
            yield "choices"
    for what, role in _SETTINGS.items():
        if before.cell(old, what) != after.cell(part, what):
            yield role


def _moved(before: Outline, after: Outline) -> set[str]:
    """The fewest that account for the new order, and those that are in another section."""
    old = [key for key in before.parts if key in after.parts]
    new = [key for key in after.parts if key in before.parts]
    runs = SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks()
    moved = set(new) - {key for _, at, size in runs for key in new[at : at + size]}
    moved |= {
        key
        for key in new
        if [p.key for p in before[key].around][-1:] != [p.key for p in after[key].around][-1:]
    }
    return {key for key in moved if not any(section.key in moved for section in after[key].around)}


def _unnumbered(outline: Outline, part: Part) -> str:
    """Its number has gone to another."""
    return f"the question {quoted(outline.label(part))}" if part.is_asked else outline.called(part)
