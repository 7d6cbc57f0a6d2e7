"""The words that programs write for a blank, where any word could be an answer."""

from reprodb.files.columns import Mask
from reprodb.intake.mapping.draft import Draft
from reprodb.intake.mapping.lookup import some
from reprodb.questionnaire.field import Kind, Section
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.parsing import is_missing, spelling

_SURE = r"^(nan|NaN|NAN|NaT|\\N|\.|(?i:null|\(null\)|<null>|\[null\]|<na>|n/a|#n/a|\(blank\)))$"
_UNSURE = r"^(Nan|-+|(?i:none|nil|undefined|missing|blank))$"
"""Each may be a blank, but Nan is a province, and None an answer about schooling."""


def settle_null_words(draft: Draft) -> None:
    """For an id, a stratum, a PSU or a category. `missing = []` says that there are none."""
    field, rule = draft.field, draft.rule
    is_category = field.kind is Kind.CATEGORY
    if rule.exported or (rule.missing == {} and not is_category):
        return
    if not (suspects := draft.where(f"{_SURE}|{_UNSURE}|^(?i:na)$")).any():
        return
    sure = draft.where(_SURE)
    for index, text in draft.each(suspects):
        if text in field.categories:
            sure[index] = False
        elif sure[index] or spelling(text) in map(spelling, field.categories):
            continue
        elif text.lower() != "na":
            _unsure(draft, index, text)
        elif not is_category:
            _note_kept(draft, text)
    blank_words(draft, sure)


def blank_words(draft: Draft, mask: Mask) -> None:
    """Make these texts blanks, and say so unless they are blanks in any other field too."""
    words = dict(draft.each(mask))
    for index in words:
        draft.settle(index, "")
    is_label = draft.field.section is Section.DESIGN
    if told := [text for text in words.values() if text and (is_label or not is_missing(text))]:
        draft.notes.append(f"{draft.header}: {some(told)} was read as a blank.")


def _unsure(draft: Draft, index: int, text: str) -> None:
    field = draft.field
    if field.kind is not Kind.CATEGORY:
        otherwise = "missing = []"
    elif is_missing(text):  # the parser would take it for a blank, unless it is a category
        otherwise = f'categories = ["{text}"]'
    elif draft.rule.missing == {}:
        return
    elif field.section is Section.OWN or field.name == "family_income":
        _note_kept(draft, text)
        return
    else:
        otherwise = "missing = []"
    why = (
        f"{text!r} may be a blank, as some programs write it. Say in a --mapping, for "
        f'{field.name}: missing = ["{text}"] (or, if it is not, {otherwise})'
    )
    if field.name == ID:
        draft.refuse(index, why)
    else:
        draft.doubt(index, why)
        draft.settle(index, "")


def _note_kept(draft: Draft, text: str) -> None:
    draft.notes.append(
        f"{draft.header}: {text!r} was read as it stands. If it is a blank, say so in a mapping: "
        f'missing = ["{text}"]'
    )
