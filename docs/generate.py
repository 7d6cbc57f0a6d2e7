"""Write the reference pages from the definitions: `python docs/generate.py`."""

import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import typer

import reprodb
from reprodb.analyses import catalogue
from reprodb.analyses.commands import COMMANDS
from reprodb.analyses.shared.declaration import COUNTED_PARTS, Analysis
from reprodb.cli import application
from reprodb.managing import allowed
from reprodb.questionnaire.fields import BY_NAME, FIELDS
from reprodb.resources import SQL
from reprodb.store import rules

DOCS = Path(__file__).parent
NOTICE = "<!-- Written by docs/generate.py. Change the source, and run that. -->"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    yield ""
    for row in (headings, ["---"] * len(headings), *rows):
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |"


def heading_of(path: Path) -> str:
    """A SQL file's opening comment, as one paragraph."""
    comment = re.match(r"(-- .*\n)+", path.read_text("utf-8"))
    return " ".join(comment[0].replace("-- ", "").split()) if comment else ""


def data_dictionary() -> Iterator[str]:
    yield from ("# Data dictionary", "", NOTICE, "", "## Fields", "")
    yield "These are also the headers of a plain import. Categories are the defaults. An asterisk"
    yield "marks a field that can be a top or bottom code, which its `_bound` column then says."
    yield "`reprodb study describe S` prints a study's own categories and variables."
    yield from table(
        ("Field", "Type", "Wording", "Allowed"),
        (
            (
                f"`{field.name}`" + "\\*" * field.boundable,
                field.kind,
                field.label + (f" ({field.note.rstrip('.')})" if field.note else ""),
                f"{allowed(field)} {field.unit}".strip(),
            )
            for field in FIELDS
        ),
    )
    yield from ("", "## Checks")
    paths = [SQL / "checks" / f"{name}.sql" for name in rules.check_names()]
    yield from table(
        ("Check", "Severity", "Finds"),
        (
            (
                f"`{p.stem}`",
                re.findall(r"'(\w+)' AS severity", p.read_text("utf-8"))[0],
                heading_of(p),
            )
            for p in paths
        ),
    )
    yield from ("", "## Views")
    with TemporaryDirectory() as folder, reprodb.init(Path(folder, "empty.db"), user="docs") as db:
        for view in re.findall(r"^\| `(\w+)` \|", (DOCS / "sql.md").read_text("utf-8"), re.M):
            columns = reprodb.sql(db, f"SELECT * FROM {view}").columns
            names = [f"`{name}`" for name in columns]
            if view == "responses":
                own = [f"`{n}`" for n in columns if n.removesuffix("_bound") not in BY_NAME]
                names = [*own[:2], "every field above", "their `_bound` columns", *own[2:]]
            yield from ("", f"### `{view}`", "", heading_of(SQL / "views" / f"{view}.sql"))
            yield from ("", f"Columns: {', '.join(names)}.")


def commands() -> Iterator[str]:
    yield from ("# Commands", "", NOTICE, "")
    yield "Results go to standard output, and progress and warnings to standard error. The exit"
    yield "status is 0 when done, 1 when refused or failed, and 2 on wrong usage. `--format` takes"
    yield "`table`, `csv` or `json`. Options in bold are required."
    yield from _command("reprodb", typer.main.get_command(application()))


def _command(name: str, command: Any) -> Iterator[str]:
    below = getattr(command, "commands", {})
    if name == "reprodb" or not below:
        options = [p for p in command.params if p.opts[0].startswith("--")]
        arguments = [p.metavar or p.name.upper() for p in command.params if p not in options]
        yield from ("", f"## `{' '.join((name, *arguments))}`", "", _help(command.help))
        rows = [
            (f"**`{p.opts[0]}`**" if p.required else f"`{p.opts[0]}`", p.help or "")
            for p in options
        ]
        yield from table(("Option", "Meaning"), rows) if rows else ()
    for word, each in sorted(below.items()):
        yield from _command(f"{name} {word}", each)


def _help(text: str) -> str:
    """Click keeps the lines of a paragraph that begins with \\b."""
    return "\n\n".join(
        f"```{part[1:]}\n```" if part.startswith("\b") else " ".join(part.split())
        for part in inspect.cleandoc(text).split("\n\n")
    )


def analyses() -> Iterator[str]:
    yield from ("# Analyses: options, parts and figures", "", NOTICE, "")
    yield "[Methods](methods.md) says how each is computed, and [commands](commands.md) what each"
    yield "option means. A part's columns are those that its tables show, by key and heading: CSV"
    yield "and JSON have more. A run that counts women also has these parts:"
    yield from table(("Part", "Holds"), ((f"`{n}`", held) for n, held in COUNTED_PARTS.items()))
    for command, about in COMMANDS.items():
        for analysis in catalogue.under(command).values():
            how = "" if about.chosen_by == about.argument else f" --{about.chosen_by}"
            name = f"{command}{how} {analysis.name}" if about.chosen_by else command
            flags = [f"`{o.flag}`" for o in analysis.options if o.name != about.argument]
            served = [o.choices for o in analysis.options if o.name == about.argument]
            yield from ("", f"## `{name}`", "", f"{analysis.title}.", "")
            yield from (f"- For: {_codes(choices)}" for choices in served)
            yield f"- Options: {', '.join(flags)}"
            yield f"- Figures: {_codes(analysis.figures) or 'none'}"
            yield from table(
                ("Part", "Holds", "Columns"),
                ((f"`{n}`", held, _columns(analysis, n)) for n, held in analysis.parts.items()),
            )


def _codes(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _columns(analysis: Analysis, part: str) -> str:
    shown = (c for layout in analysis.layouts if layout.part == part for c in layout.columns)
    return ", ".join(dict.fromkeys(f"`{c.keys[len(c.also)]}` {c.heading}" for c in shown))


def python() -> Iterator[str]:
    yield from (
        "# Python",
        "",
        NOTICE,
        "",
        inspect.cleandoc(reprodb.__doc__ or "").split("\n\n", 1)[1],
    )
    named = {name: getattr(reprodb, name) for name in reprodb.__all__}

    def summary(name: str) -> str:
        return " ".join(inspect.cleandoc(named[name].__doc__).partition("\n\n")[0].split())

    def call(name: str) -> str:
        given = inspect.signature(named[name]).parameters.values()
        required = [
            p.name + "=" * (p.kind is p.KEYWORD_ONLY) for p in given if p.default is p.empty
        ]
        return f"`{name}({', '.join([*required, '...'][: len(given)])})`"

    functions = [name for name, thing in named.items() if inspect.isfunction(thing)]
    yield from table(("Function", "Does"), ((call(name), summary(name)) for name in functions))
    classes = [name for name in named if name not in functions]
    yield from table(("Class", "Is"), ((f"`{name}`", summary(name)) for name in classes))


PAGES = {
    "data-dictionary.md": data_dictionary,
    "commands.md": commands,
    "analyses.md": analyses,
    "python.md": python,
}

if __name__ == "__main__":
    for file, lines in PAGES.items():
        (DOCS / file).write_text("\n".join(lines()) + "\n", "utf-8")
