"""When two ids look alike: they differ in case, script, width or what cannot be seen.

Ids are stored as they were given. `likeness` compares those that are in memory; a database is
asked by its index, for each of an id's `respellings`. The tables serve the check in SQL too, so
they hold only what every version of Unicode agrees on.
"""

import string
import unicodedata
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain, islice, product

LIKE_ERASED = (
    "looks like the id of a woman who withdrew her consent and was erased. If this is another "
    "woman, give her another id."
)

# Arabic, Persian, the scripts of South and South-East Asia, full width, N'Ko and Mongolian.
_ZEROS = (
    *(0x660, 0x6F0, *range(0x966, 0xDE7, 0x80), 0xE50, 0xED0, 0xF20, 0x1040, 0x17E0),
    *(0xFF10, 0x7C0, 0x1810),
)
_INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad\u061c\u202a\u202b\u202c\u202d\u202e"
_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"
_SPACES = "\xa0\u2009\u202f\u3000"
_CYRILLIC = dict(zip("ABEKMHOPCTX", "АВЕКМНОРСТХ", strict=True))  # noqa: RUF001
_GREEK = dict(zip("ABEZHIKMNOPTYX", "ΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", strict=True))  # noqa: RUF001
_WIDE = {char: chr(ord(char) + 0xFEE0) for char in f"{string.ascii_letters}{string.digits}-_./"}
# Latin, Greek and Cyrillic; Arabic, the scripts of India and kana, where letters take marks.
_CASED = (range(0xC0, 0x180), range(0x1A0, 0x1B1), range(0x386, 0x460), range(0x1EA0, 0x1EFA))
_MARKED = (*_CASED, range(0x622, 0x627), range(0x929, 0xD4D), range(0x304C, 0x30FB))
_MOST_CASES = 2**8


@cache
def plain_characters() -> dict[str, str]:
    """For each character that only passes for one of ASCII's, that one; for the invisible, none."""
    return {
        **{chr(zero + digit): str(digit) for zero in _ZEROS for digit in range(10)},
        **{like: char for table in (_CYRILLIC, _GREEK, _WIDE) for char, like in table.items()},
        **dict.fromkeys(_DASHES, "-"),
        **dict.fromkeys(_SPACES, " "),
        **dict.fromkeys(_INVISIBLE, ""),
    }


@cache
def capitals() -> dict[str, str]:
    letters = chain(string.ascii_lowercase, map(chr, chain(*_CASED)))
    return {char: big for char in letters if len(big := char.upper()) == 1 and big != char}


@cache
def decompositions() -> dict[str, str]:
    parts = {char: unicodedata.normalize("NFD", char) for char in map(chr, chain(*_MARKED))}
    return {char: own for char, own in parts.items() if own != char}


def character_class(characters: Iterable[str]) -> str:
    """Ranges, for a pattern's brackets, that hold these characters and few others."""
    runs: list[list[str]] = []
    for char in sorted(characters):
        if runs and ord(char) - ord(runs[-1][-1]) <= 2:
            runs[-1].append(char)
        else:
            runs.append([char])
    return "".join(f"{run[0]}-{run[-1]}" for run in runs)


def likeness(respondent_id: str) -> str:
    """What ids that look alike share: `K001` for `k001`, and for it in any script's digits."""
    if respondent_id.isascii():
        return respondent_id.upper()
    return unicodedata.normalize("NFKD", respondent_id).upper().translate(_FOLDED).strip()


def respellings(respondent_id: str) -> list[str]:
    """The other ways in which this id is likely to have been written."""
    plain = unicodedata.normalize("NFKC", respondent_id).translate(_UNLETTERED).strip()
    latin = unicodedata.normalize("NFC", likeness(respondent_id))
    usual = {
        spelled
        for base in (plain, latin)
        for spelled in (base, base.upper(), base.lower(), base.capitalize(), base.title())
    }
    found = {*usual, *_cases(plain), *_in_scripts(usual), *_with_invisible(plain)}
    found |= {unicodedata.normalize("NFD", each) for each in found}
    found |= {respondent_id.upper(), respondent_id.lower()}
    key = likeness(respondent_id)
    return sorted(each for each in found - {respondent_id} if likeness(each) == key)


class _Folding(dict[int, str]):
    """A table for `str.translate`, which fills as characters are met."""

    def __init__(self, *, letters: bool) -> None:
        self.letters = letters

    def __missing__(self, point: int) -> str:
        char = chr(point)
        if unicodedata.category(char) == "Cf" or 0xFE00 <= point <= 0xFE0F:
            self[point] = ""
        elif char.isalpha() and not self.letters:
            self[point] = char
        else:
            self[point] = str(unicodedata.decimal(char, plain_characters().get(char, char)))
        return self[point]


_FOLDED, _UNLETTERED = _Folding(letters=True), _Folding(letters=False)


def _cases(text: str) -> Iterator[str]:
    ways = (dict.fromkeys((char.lower(), char.upper())) for char in text)
    return map("".join, islice(product(*ways), _MOST_CASES))


def _in_scripts(texts: Iterable[str]) -> Iterator[str]:
    tables = [
        *({str(digit): chr(zero + digit) for digit in range(10)} for zero in _ZEROS),
        *(_CYRILLIC, _GREEK, _WIDE, {char: _WIDE[char] for char in string.ascii_letters}),
        *({"-": dash} for dash in _DASHES),
        *({" ": space} for space in _SPACES),
    ]
    return (text.translate(str.maketrans(table)) for text, table in product(texts, tables))


def _with_invisible(text: str) -> Iterator[str]:
    places = range(len(text) + 1) if len(text) <= 16 else (0, len(text))
    for spelled, place, char in product({text, text.upper(), text.lower()}, places, _INVISIBLE):
        yield spelled[:place] + char + spelled[place:]


def shown(respondent_id: str) -> str:
    """Quoted, with whatever cannot be seen spelled out."""
    composed = unicodedata.is_normalized("NFC", respondent_id)
    return repr(respondent_id) if composed else ascii(respondent_id)
