"""What users type to name a file or a server, and the passwords that may be in it."""

import os
import re
from pathlib import Path

from reprodb.errors import UsageError

_SECRET_SETTING = re.compile(r"(\bpass|passw(?:or)?d|pwd|secret|scram_\w+_key)\s*=.*", re.I | re.S)
# From the first colon that is neither a scheme's nor a drive's, to the last @.
_SECRET_LOGIN = re.compile(r"(?<!^[A-Za-z])(?<!^\\\\\?\\[A-Za-z]):(?!//).*@|:(?![/\\]).*@", re.S)
_SERVER = re.compile(r"\s*(postgres(ql)?(\+\w+)?:|jdbc:|dbname\s*=|host\s*=.*\s\w+\s*=)", re.I)


def without_password(address: str) -> str:
    """Hide whatever may be a password, however badly the address is formed."""
    setting = _SECRET_SETTING.search(address)
    login = _SECRET_LOGIN.search(address)
    if setting and login and login.start() < setting.start() < login.end():
        return f"{address[: login.start()]}:***"  # either may be part of the other's password
    return _SECRET_LOGIN.sub(":***@", _SECRET_SETTING.sub(r"\1=***", address))


def names_a_server(path: Path) -> bool:
    """Whether this was meant for a server's address. What exists on the disk is never one."""
    there = next((each for each in (path, *path.parents) if os.path.lexists(each)), None)
    new = path.relative_to(there).as_posix() if there else str(path)
    return bool(_SERVER.match(new)) or without_password(new) != new


def expanded(path: Path) -> Path:
    """`~/` and `~ann/` as home folders, where no shell has seen to it. `~draft.csv` is a file."""
    first = path.parts[0] if path.parts else ""
    if not first.startswith("~") or (len(path.parts) == 1 and first != "~"):
        return path
    try:
        return path.expanduser()
    except RuntimeError:
        if os.path.lexists(first):
            return path
        raise UsageError(
            f"There is no home folder {first}. Write ~/ for your own, or give the whole path."
        ) from None
