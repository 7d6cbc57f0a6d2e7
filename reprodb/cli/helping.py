"""What the help says that an option takes. Typer would give Python's names for the types."""

import re
from functools import partial
from typing import Any

_WORDS = {"bool": "", "str": "TEXT", "int": "N", "float": "NUMBER", "path": "PATH"}


def in_plain_words(command: Any) -> None:
    """For a command, and all those beneath it."""
    command.get_params = partial(_parameters, command.get_params)
    for each in getattr(command, "commands", {}).values():
        in_plain_words(each)


def _parameters(usual: Any, ctx: Any) -> Any:
    found = usual(ctx)  # with --help, which Typer adds only now
    for parameter in found:
        parameter.display_type_rich = partial(_takes, parameter)
    return found


def _takes(parameter: Any, ctx: Any) -> str:
    if not parameter.opts[0].startswith("-"):  # an argument's own name says it
        return ""
    kind: str = re.sub(r"<(list\[)?|( range)?]?>", "", parameter.display_type(ctx))
    return parameter.metavar or _WORDS.get(kind, kind)
