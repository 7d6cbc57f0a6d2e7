"""What loading says of a form, for somebody who has never seen its sheets or its names."""

import re
from collections.abc import Sequence

from reprodb.questionnaire.editing.outline import Outline
from reprodb.questionnaire.faults import FaultyFormError
from reprodb.questionnaire.fields import BY_NAME
from reprodb.questionnaire.naming import plain_name
from reprodb.questionnaire.paraphrase import quoted
from reprodb.questionnaire.xlsform import Definition

_ROW = re.compile(r"^Sheet survey, row (\d+): ")
# A name with no underscore may be an ordinary word, so it counts only where a name is expected.
_NAME = re.compile(r"(?<![\w{$])[a-z]\w*_\w+|(?:^|(?<=feeds )|(?<=fed ))[a-z]\w*(?= |,)")
_LETTERED = re.compile(r"^[a-f]\. ")
_ABOUT_TRANSLATIONS = ("Language '", "The following language declarations")


def refusal(opening: str, error: FaultyFormError, definition: Definition) -> str:
    faults = in_plain_words([str(fault) for fault in error.faults], definition)
    return "\n".join((opening, *(f"\u2022 {fault}" for fault in faults)))


def in_plain_words(remarks: Sequence[str], definition: Definition) -> list[str]:
    """With questions in place of rows and names. The editor counts missing translations itself."""
    outline = Outline(definition)
    rows = {str(part.start + 2): outline.called(part, capital=True) for part in outline}
    labels = {name: _LETTERED.sub("", field.label) for name, field in BY_NAME.items()}
    labels |= {plain_name(part.name): outline.label(part) for part in outline if part.name}

    def reworded(remark: str) -> str:
        row = _ROW.match(remark)
        place, rest = (
            (f"{rows[row[1]]}: ", remark[row.end() :]) if row and row[1] in rows else ("", remark)
        )
        rest = _NAME.sub(
            lambda name: (
                quoted(labels[name[0]]) if name[0] in labels and not _is_prose(name) else name[0]
            ),
            rest,
        )
        said = place + rest.replace("no question feeds", "no question asks")
        return f"{said[0].upper()}{said[1:].removesuffix('.')}."

    return [reworded(each) for each in remarks if not each.startswith(_ABOUT_TRANSLATIONS)]


def feeders(common: Sequence[str], definition: Definition) -> list[str]:
    """Which part feeds each of these common fields."""
    outline = Outline(definition)
    parts = {plain_name(part.name): part for part in outline if part.name}
    return [
        f"{_LETTERED.sub('', BY_NAME[name].label)} \u2190 {outline.called(parts[name])}"
        for name in common
        if name in parts
    ]


def _is_prose(name: re.Match[str]) -> bool:
    """As in `age at menarche by status quo`."""
    return name[0] == "age" and name.string.startswith(" at ", name.end())
