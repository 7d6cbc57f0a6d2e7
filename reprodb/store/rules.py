"""The views and triggers in `sql/`, as statements for one kind of database.

The files are Jinja templates, so that lists of fields and tables come from their one definition.
"""

import hashlib
import re
from functools import cache
from graphlib import TopologicalSorter
from typing import TYPE_CHECKING, NamedTuple

from reprodb.questionnaire import likeness
from reprodb.questionnaire.fields import AGES, BY_NAME, DATES, FIELDS, PROCEDURES
from reprodb.resources import SQL
from reprodb.store.models import LOGGED, Base
from reprodb.store.models.own_answers import SLOTS

if TYPE_CHECKING:
    from jinja2 import Environment

_STATEMENT = re.compile(
    r"^CREATE (?:CONSTRAINT )?(TRIGGER|FUNCTION) (\w+).*?;$(?=\n\n)", re.M | re.S
)


class Rule(NamedTuple):
    kind: str
    """trigger or function."""
    name: str
    sql: str
    """The statement that creates it."""


def check_names() -> list[str]:
    return sorted(path.stem for path in (SQL / "checks").glob("*.sql"))


@cache
def view(dialect: str, name: str) -> str:
    """The query of one file of `sql/views/`."""
    return render(dialect, f"views/{name}.sql").strip()


@cache
def views(dialect: str) -> dict[str, str]:
    """The query of each view by name, each after the views that it reads."""
    files = {path.stem: f"views/{path.name}" for path in sorted((SQL / "views").glob("*.sql"))}
    files |= {f"check_{name}": f"checks/{name}.sql" for name in check_names()}
    queries = {name: render(dialect, file).strip() for name, file in files.items()}
    reads = {
        name: sorted(set(re.findall(r"(?:FROM|JOIN) (\w+)", query)) & queries.keys())
        for name, query in queries.items()
    }
    return {name: queries[name] for name in TopologicalSorter(reads).static_order()}


@cache
def trigger_rules(dialect: str) -> list[Rule]:
    """Triggers and their functions. In the files, a blank line follows each statement."""
    paths = sorted((SQL / "triggers" / dialect).glob("*.sql"))
    source = "".join(render(dialect, f"triggers/{dialect}/{path.name}") + "\n\n" for path in paths)
    return [
        Rule(match[1].lower(), match[2], match[0].removesuffix(";"))
        for match in _STATEMENT.finditer(source)
    ]


@cache
def installed_digest() -> str:
    """Changes whenever the views or triggers that this reprodb would install do."""
    tables = [(name, table.c.keys()) for name, table in sorted(Base.metadata.tables.items())]
    ranges = [field.plausible for field in FIELDS]
    return _digest(("views", "checks", "triggers"), ascii((tables, ranges, _character_tables())))


@cache
def analysis_digest() -> str:
    """Changes whenever the SQL that classifies or counts does."""
    return _digest(("counts",), (SQL / "views" / "classified.sql").read_text("utf-8"))


def _character_tables() -> dict[str, dict[str, str]]:
    tables = (likeness.plain_characters, likeness.capitals, likeness.decompositions)
    return {table.__name__: table() for table in tables}


def _digest(folders: tuple[str, ...], extra: str) -> str:
    paths = [
        SQL / "macros.sql",
        *(path for name in folders for path in (SQL / name).rglob("*.sql")),
    ]
    named = sorted((path.relative_to(SQL).as_posix(), path.read_text("utf-8")) for path in paths)
    return hashlib.sha256(repr((named, extra)).encode()).hexdigest()


def render(dialect: str, file: str, **values: object) -> str:
    return _environment(dialect).get_template(file).render(values)


@cache
def _environment(dialect: str) -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(SQL),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    logged = {table.name for each in LOGGED.values() for table in (each.live, each.history)}
    environment.globals.update(
        dialect=dialect,
        fields=BY_NAME,
        ages=AGES,
        dates=DATES,
        procedures=PROCEDURES,
        slots=range(SLOTS),
        checks=check_names(),
        character_class=likeness.character_class,
        **_character_tables(),
        logged_tables=list(LOGGED.values()),
        unlogged_tables=sorted(Base.metadata.tables.keys() - logged - {"changes", "seals"}),
    )
    macros = vars(environment.get_template("macros.sql").module)
    environment.globals.update({name: macro for name, macro in macros.items() if callable(macro)})
    return environment
