"""Where `sql/`, `migrations/` and `reference/` are: inside the wheel, or beside the package."""

import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parent
_BUNDLED = _PACKAGE / "_resources"
_ROOT = _BUNDLED if _BUNDLED.is_dir() else _PACKAGE.parent

SQL = _ROOT / "sql"
MIGRATIONS = _ROOT / "migrations"
REFERENCE = _ROOT / "reference"


@cache
def sql_of(name: str) -> str:
    """A file of `sql/`, without the lines that are comments."""
    return re.sub(r"^ *--.*\n", "", (SQL / f"{name}.sql").read_text("utf-8"), flags=re.MULTILINE)
