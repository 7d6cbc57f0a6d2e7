"""A form's languages, and each of its texts in each."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from reprodb.errors import NotFoundError, ReprodbError
from reprodb.questionnaire.editing.arranging import RETIRED, Edited, OvertakenError
from reprodb.questionnaire.editing.cells import (
    UNNAMED,
    WORDED,
    Cells,
    languages,
    meaning,
    set_setting,
)
from reprodb.questionnaire.editing.outline import Outline, references
from reprodb.questionnaire.paraphrase import PHRASES, gaps, quoted
from reprodb.questionnaire.xlsform import Definition, Row, plain

_CODES = """
    Amharic:am Arabic:ar Bengali:bn Burmese:my Chinese:zh Dari:prs English:en French:fr
    German:de Gujarati:gu Hausa:ha Hebrew:he Hindi:hi Indonesian:id Japanese:ja Khmer:km
    Maithili:mai Marathi:mr Nepali:ne Oromo:om Pashto:ps Persian:fa Portuguese:pt Russian:ru
    Sindhi:sd Sinhala:si Somali:so Spanish:es Swahili:sw Tamil:ta Telugu:te Thai:th
    Tigrinya:ti Turkish:tr Urdu:ur Vietnamese:vi Yoruba:yo Zulu:zu
"""
CODES = dict(pair.split(":") for pair in _CODES.split())
"""Of some languages, by ISO 639. Any other is written with its own: `Tharu (thl)`."""

PAPER = "paper"
"""The sheet that has the printed form's own phrases, where they are not the English ones."""

_ROLES = {
    "label": "Wording",
    "hint": "Hint",
    "guidance_hint": "Guidance",
    "constraint_message": "Message for an answer that is refused",
    "required_message": "Message for a missing answer",
}
_LANGUAGE = re.compile(r"[^:$<>&\"'{}\n]{1,60}")


class Passage(NamedTuple):
    """One text of a form."""

    key: str
    heading: str
    """What it belongs to."""
    role: str
    source: str
    """In the first language."""
    text: str
    """In the language asked for."""
    on_paper: bool = False
    """Whether it is one of the printed form's own phrases."""


def language_name(language: str) -> str:
    """Without its code."""
    return re.sub(r"\s*\([\w-]+\)$", "", language) or "The first language"


def add_language(definition: Definition, name: str, *, present: str = "English") -> Edited:
    """`present` names the language that the form is in, if it does not say."""
    outline, language = Outline(definition.copy()), _spelled(name)
    first = outline.languages[0] or _spelled(present)
    if language_name(language).casefold() in (
        language_name(known).casefold() for known in (first, *outline.languages)
    ):
        raise ReprodbError(f"The form has {language_name(language)} already.")
    set_setting(outline.definition, "default_language", first)
    open_in(outline.definition, first)
    for cells in _sheets(outline.definition, first):
        cells.column("label", language)
    return Edited(outline.definition, language)


def remove_language(definition: Definition, language: str) -> Edited:
    outline = _having(definition, language)
    if language == outline.languages[0]:
        raise ReprodbError("The first language cannot be removed. Make another the first, then.")
    for cells in _sheets(outline.definition, outline.languages[0]):
        for heading in [each for each in cells.sheet.columns if meaning(each)[1] == language]:
            cells.remove(heading)
    return Edited(outline.definition)


def put_first(definition: Definition, language: str) -> Edited:
    """Make it the language in which the form opens, and on which the others fall back."""
    outline = _having(definition, language)
    if UNNAMED in outline.languages:
        raise ReprodbError("The first language has no name. Give it one by adding a language.")
    if missing := untranslated(definition)[language]:
        raise ReprodbError(
            f"{language_name(language)} lacks {missing} of the form's texts. Translate them first."
        )
    open_in(outline.definition, language)
    return Edited(outline.definition, language)


def open_in(definition: Definition, language: str) -> None:
    """Make it the default language, in place, and leave each text in the language that it had."""
    for cells in _sheets(definition, languages(definition)[0]):
        for what in WORDED:
            cells.name_language(what)
    set_setting(definition, "default_language", language)


def passages(definition: Definition, language: str) -> list[Passage]:
    """Every text, in order. A list of choices comes once, where it is first used."""
    return [passage for passage, *_ in _located(_having(definition, language), language)]


def phrases(definition: Definition, language: str) -> dict[str, str]:
    """Those of `PHRASES` that the form has its own words for."""
    first = languages(definition)[0]
    cells, language = Cells(definition.copy().sheet(PAPER), first), language or first
    own = {cells.get(row, "phrase"): cells.get(row, "label", language) for row in cells.rows}
    return {name: own[english] for name, english in PHRASES.items() if own.get(english)}


def untranslated(definition: Definition) -> dict[str, int]:
    """How many of the form's texts each language lacks."""
    outline = Outline(definition.copy())
    return {
        language: sum(not (p.text or p.on_paper) for p, *_ in _located(outline, language))
        for language in outline.languages
    }


def retitle(definition: Definition, title: str) -> Edited:
    if not plain(title):
        raise ReprodbError("The form needs a title. Write one.")
    set_setting(edited := definition.copy(), "form_title", " ".join(title.split()))
    return Edited(edited)


def translate(
    definition: Definition,
    language: str,
    texts: Mapping[str, str],
    seen: Mapping[str, str] | None = None,
) -> Edited:
    """Set texts by the keys of their passages. In the first language, this rewords them.

    `seen` has what each was when its translator began.
    """
    outline, left = _having(definition, language), dict(texts)
    located = list(_located(outline, language))
    if theirs := [
        f"\u2022 {p.heading}, {p.role.lower()}: {quoted(p.text, 200)}"
        for p, *_ in located
        if seen and p.key in texts and p.text not in (plain(seen[p.key]), plain(texts[p.key]))
    ]:
        refusal = (
            "Somebody changed these after you opened the page, so nothing was saved. What you "
            "typed is still here. Save again if yours should stand."
        )
        raise OvertakenError("\n".join((refusal, *theirs)))
    for passage, cells, row, what in located:
        if passage.key not in left:
            continue
        text = plain(left.pop(passage.key))
        where = f"{passage.heading}, {passage.role.lower()}"
        if (
            not text
            and what == "label"
            and language == outline.languages[0]
            and not passage.on_paper
        ):
            raise ReprodbError(f"{where}: it cannot be blank in the first language.")
        if unknown := [name for name in references(text) if not outline.named(name)]:
            raise ReprodbError(f"{where}: ${{{unknown[0]}}} is no question. Copy it as it was.")
        if passage.on_paper and text and gaps(text) != gaps(passage.source):
            raise ReprodbError(
                f"{quoted(text)} must keep the words in curly brackets of {quoted(passage.source)}."
            )
        cells.set(row, what, text, language)
    if left:
        raise ReprodbError("A question that you translated has been retired since. Save again.")
    paper = outline.definition.sheet(PAPER)
    paper.rows[:] = [row for row in paper.rows if len(row) > 1]
    if not paper.rows:
        outline.definition.remove(PAPER)
    return Edited(outline.definition, language)


def _located(outline: Outline, language: str) -> Iterator[tuple[Passage, Cells, Row, str]]:
    first, listed = outline.languages[0], set()
    for part in outline:
        heading = outline.called(part, capital=True)
        places = [
            (f"{what}/{part.key}", role, outline.cells, part.row, what)
            for what, role in _ROLES.items()
        ]
        if part.listed not in listed:
            listed.add(part.listed)
            cells = outline.choice_cells
            places += [
                (
                    f"choice/{part.listed}/{at}/{cells.get(row, 'name')}",
                    "Choice",
                    cells,
                    row,
                    "label",
                )
                for at, row in enumerate(outline.lists.get(part.listed, ()))
            ]
        for key, role, cells, row, what in places:
            source, text = cells.get(row, what, first), cells.get(row, what, language)
            if source or text:
                yield Passage(key, heading, role, source, text), cells, row, what
    cells = Cells(outline.definition.sheet(PAPER), first)
    rows = {cells.get(row, "phrase"): row for row in cells.rows}
    for source in PHRASES.values():
        if source not in rows:
            rows[source] = {cells.column("phrase"): source}
            cells.rows.append(rows[source])
        key, text = f"paper/{source}", cells.get(rows[source], "label", language)
        yield (
            Passage(key, "The paper form", "Phrase", source, text, True),
            cells,
            rows[source],
            "label",
        )


def _having(definition: Definition, language: str) -> Outline:
    outline = Outline(definition.copy())
    if language not in outline.languages:
        raise NotFoundError(
            f"The form is not in {language_name(language)}. Add the language first."
        )
    return outline


def _sheets(definition: Definition, first: str) -> list[Cells]:
    worded = ("survey", "choices", RETIRED, PAPER)
    sheets = (sheet for name, sheet in definition.sheets.items() if name.lower() in worded)
    return [Cells(sheet, first) for sheet in sheets if sheet.rows]


def _spelled(name: str) -> str:
    """As XLSForm likes it: `Nepali (ne)`."""
    name = " ".join(plain(name).split())
    if not _LANGUAGE.fullmatch(name) or name.lower() == "default":
        raise ReprodbError("Give the language's name, in up to 60 letters: Nepali, for example.")
    code = CODES.get(name.title())
    return f"{name.title()} ({code})" if code else name
