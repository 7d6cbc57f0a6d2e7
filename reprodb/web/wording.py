"""What the templates call to put values into words, and to build their links and forms."""

import re
import secrets
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import unquote, urlencode

from flask import Flask, g, request
from jinja2 import StrictUndefined

from reprodb.accounts.passwords import SHORTEST
from reprodb.accounts.roles import May
from reprodb.analyses.commands import COMMANDS
from reprodb.display.tables import UNRELIABLE_NOTE
from reprodb.display.wording import OUTCOMES
from reprodb.entry.keying import StaleEditError
from reprodb.entry.labels import UNKNOWN, sentence
from reprodb.entry.viewing import RULE_WORDS
from reprodb.plain_text import words
from reprodb.questionnaire.calendars import CALENDARS
from reprodb.questionnaire.field import Answer
from reprodb.questionnaire.showing import respelled
from reprodb.review.withholding import WITHHELD
from reprodb.web import context
from reprodb.web.answers import is_confirmed
from reprodb.web.languages import labels
from reprodb.web.navigation import may, tabs

_MOST_LINES = 40
_SAID_OF = re.compile(r"(?<=\. )(\w+(?:\[\d+\])*): ")
_GIVEN = re.compile(r"(?:^|, )(\w+(?:\[\d+\])*)=")


def install(app: Flask) -> None:
    environment = app.jinja_env
    environment.undefined = StrictUndefined
    environment.trim_blocks = environment.lstrip_blocks = True
    for function in (
        words,
        sentence,
        unflagged,
        shortened,
        number,
        counted,
        moment,
        age,
        message,
        evidence,
    ):
        app.add_template_filter(function)
    for helper in (
        calendars,
        is_confirmed,
        labels,
        may,
        tabs,
        presets,
        notices,
        refused,
        retyped,
        version_seen,
        this_page,
        zip,
    ):
        app.add_template_global(helper)
    environment.globals.update(
        May=May,
        WITHHELD=WITHHELD,
        RULE_WORDS=RULE_WORDS,
        OUTCOMES=OUTCOMES,
        UNRELIABLE_NOTE=UNRELIABLE_NOTE,
        SHORTEST_PASSWORD=SHORTEST,
        logged_in=context.logged_in,
        awaiting_setup=lambda: context.site().sessions.awaiting_setup,
        once=lambda: secrets.token_urlsafe(12),
    )


def left_out(keys: Iterable[str]) -> str:
    """To follow "Saved"."""
    named = "; ".join(_quoted(key) for key in keys)
    return f" Left out, because the form skips them: {named}." if named else ""


def message(finding: Mapping[str, Any], column: str = "message") -> str:
    """That of a broken rule names each question as the commands do. Here it goes by its label."""
    said: str = finding[column]
    if finding["check_name"] != "form_rule":
        return said
    said = re.sub(r"(does not meet the form's rule): .*?\.(?= \w+(?:\[\d+\])*: |$)", r"\1.", said)
    said = re.sub(r"\$\{.*?\}", UNKNOWN, said)
    return _SAID_OF.sub(lambda m: f"{_quoted(m[1])}: " if m[1] in labels().form else m[0], said)


def evidence(finding: Mapping[str, Any]) -> str:
    """The answers that a finding rests on, in the words of the study's own form if it has one."""
    worded = labels()
    given = respelled(finding["answers"], worded.form.calendar)
    rest, *parts = _GIVEN.split(given)
    if rest or not (worded.form.has_rules and all(key in worded.form for key in parts[::2])):
        return given
    return "; ".join(
        f"{_quoted(key)} {_apart(', '.join(w.text for w in worded.answer(key, text)) or 'blank')}"
        for key, text in zip(parts[::2], parts[1::2], strict=True)
    )


def _quoted(key: str) -> str:
    return f"\u201c{_apart(labels().title(key).text)}\u201d"


def _apart(text: str) -> str:
    """Within a sentence of ours, right-to-left words must not reorder those around them."""
    backward = any(unicodedata.bidirectional(char) in ("R", "AL") for char in text)
    return f"\N{FIRST STRONG ISOLATE}{text}\N{POP DIRECTIONAL ISOLATE}" if backward else text


def unflagged(message: str) -> str:
    """The library names an option of an analysis by its flag. Here it goes by its label."""
    if "--" not in message:
        return message
    from reprodb.analyses import catalogue

    labels = {"--as-of": "The records as of"} | {
        option.flag: option.label
        for command in reversed(COMMANDS)
        for option in catalogue.options(command).values()
        if option.label
    }
    return re.sub(
        r"(?<!\S)--[a-z-]+",
        lambda flag: f"\u201c{labels[flag[0]]}\u201d" if flag[0] in labels else flag[0],
        message,
    )


def shortened(message: str) -> str:
    """A bad file can have a line for every row. The last line sums them up."""
    lines = message.split("\n")
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 2 : -1] = ["\N{HORIZONTAL ELLIPSIS}"]
    return "\n".join(lines)


def number(value: float) -> str:
    return f"{value:,.0f}"


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def moment(time: str) -> str:
    return f"{time[:10]} {time[11:16]} UTC"


def calendars() -> list[tuple[str, str]]:
    return [(name, calendar.title) for name, calendar in CALENDARS.items()]


def age(row: Mapping[str, Any]) -> str:
    return str(Answer(row["age"], row["age_bound"]))


def presets() -> list[tuple[str, str]]:
    from reprodb.surveys.presets import PRESETS

    return [(name, preset.title) for name, preset in PRESETS.items()]


def notices() -> list[str]:
    session = context.logged_in()
    if session is None:
        return []
    waiting, session.notices = session.notices, []
    return waiting


def refused(action: str) -> bool:
    """Whether this page is being shown again for the form that posts to `action`."""
    return request.method == "POST" and unquote(action) == request.path


def retyped(name: str, action: str, default: str | None = "") -> str | None:
    return context.typed(name) if refused(action) else default


def version_seen(stored: int) -> int | str:
    """A refused form keeps its version until she has been shown what came after it."""
    error = g.get("error")
    return (
        error.version if isinstance(error, StaleEditError) else context.typed("version") or stored
    )


def this_page(**changed: object) -> str:
    """The address of this list, with some of its filters changed. None takes one away."""
    wanted = request.args.to_dict() | changed
    query = urlencode({name: value for name, value in wanted.items() if value not in (None, "")})
    return f"{context.here()}?{query}".removesuffix("?")
