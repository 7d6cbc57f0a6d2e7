"""Digits of any script, and the marks that are typed with them, as ASCII."""

import re
import unicodedata

_MARKS = {
    "\N{MINUS SIGN}": "-",
    "\N{EN DASH}": "-",
    "\N{ARABIC DECIMAL SEPARATOR}": ".",
    "\N{ARABIC DATE SEPARATOR}": "/",
    "\N{FULLWIDTH PLUS SIGN}": "+",
    "\N{FULLWIDTH COMMA}": ",",
    "\N{FULLWIDTH HYPHEN-MINUS}": "-",
    "\N{FULLWIDTH FULL STOP}": ".",
    "\N{FULLWIDTH SOLIDUS}": "/",
    # Right-to-left keyboards and spreadsheets put these, unseen, around numbers.
    **dict.fromkeys("\u200e\u200f\u061c\u202a\u202b\u202c\u2066\u2067\u2068\u2069", ""),
}
# Ge'ez numerals have signs for tens and a hundred, and no zero. Only those in order are a number.
_PAIR = "[\u1372-\u137a]?[\u1369-\u1371]?"
_GEEZ, _GEEZ_NUMBER = re.compile("[\u1369-\u137c]+"), re.compile(f"({_PAIR}\u137b)?{_PAIR}")


def plain(text: str) -> str:
    """`५२`, `٥٢` and `፶፪` are `52`. Anything else stays as it is."""
    if text.isascii():
        return text
    chars = (_MARKS.get(char, str(unicodedata.decimal(char, char))) for char in text)
    return _GEEZ.sub(_from_geez, "".join(chars))


def _from_geez(found: re.Match[str]) -> str:
    from abyssinica.numerals import geez_to_arabic

    return str(geez_to_arabic(found[0])) if _GEEZ_NUMBER.fullmatch(found[0]) else found[0]
