"""A form's texts, in each of its languages."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from reprodb.errors import UsageError, nearest
from reprodb.questionnaire.expressions.rule import Rule

Parts = tuple[str | Rule, ...]

_TAGGED = re.compile(r"(.*?)\s*\(([\w-]+)\)\s*")
_RIGHT_TO_LEFT = {
    *("ar", "arabic", "fa", "persian", "farsi", "prs", "dari", "ps", "pashto", "ur", "urdu"),
    *("he", "hebrew", "yi", "yiddish", "sd", "sindhi", "ckb", "sorani", "dv", "dhivehi"),
    *("ug", "uyghur", "bal", "balochi", "ks", "kashmiri", "syr", "syriac", "nqo"),
}


@dataclass(frozen=True)
class Text:
    """A label, a hint or a message. A language that lacks it shows the first that has it."""

    parts: Mapping[str, Parts] = field(default_factory=dict)
    """By language, the default first. A rule stands for each `${name}`."""

    @classmethod
    def of(cls, words: str) -> "Text":
        return cls({"": (words,)} if words else {})

    def __bool__(self) -> bool:
        return bool(self.parts)

    def plain(self, language: str | None = None, show: Callable[[Rule], str] = str) -> str:
        """With each `${name}` as `show` gives it: by default, as it was written."""
        parts = self.parts.get(language or "") or next(iter(self.parts.values()), ())
        return "".join(part if isinstance(part, str) else show(part) for part in parts).strip()


def choose_language(asked: str | None, languages: Sequence[str]) -> str:
    """The one that is named in full, by its name or by its tag; by default, the first."""
    if not asked:
        return languages[0] if languages else ""
    if asked in languages:
        return asked
    for language in languages:
        if asked.strip().casefold() in _names(language):
            return language
    advice = nearest(asked, languages) if languages else "It has only one, which it does not name."
    raise UsageError(f"The form has no language {asked!r}. {advice}")


def is_right_to_left(language: str) -> bool:
    """By its tag, its English name, or the script in which it is named."""
    names = _names(language)
    if scripts := {part for name in names for part in name.split("-")[1:]} & {"arab", "latn"}:
        return "arab" in scripts
    return any(name.partition("-")[0] in _RIGHT_TO_LEFT for name in names) or any(
        unicodedata.bidirectional(char) in ("R", "AL") for char in language
    )


def _names(language: str) -> set[str]:
    tagged = _TAGGED.fullmatch(language)
    return {name.casefold() for name in (language, *(tagged.groups() if tagged else ()))}
