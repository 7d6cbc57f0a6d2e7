"""Before any cell is translated: leave out the files of repeats, and refuse unreadable columns."""

from collections.abc import Sequence
from dataclasses import replace

from reprodb.errors import ReprodbError
from reprodb.files.readers.table import Table, parent_link
from reprodb.intake.mapping.matching import Matcher, find
from reprodb.intake.mapping.rules import header_key
from reprodb.intake.mapping.spreadsheets import check_sound

File = tuple[Table, Matcher]

_ASKED_OF_WOMEN = {"periods_started", "age_at_menarche", "periods_stopped", "age_stopped"}
_REDCAP_REPEAT = "redcap_repeat_instrument"


def screened(files: Sequence[File]) -> list[File]:
    """The files whose rows are women, with notes on the others and on the columns in use."""
    return [(_checked(table, matcher), matcher) for table, matcher in _of_women(files)]


def _of_women(files: Sequence[File]) -> Sequence[File]:
    """A repeat's rows are mostly children or births, but a household's form repeats its women."""
    links = [_link(*file) for file in files]
    repeats = [(file, link) for file, link in zip(files, links, strict=True) if link]
    main = [file for file, link in zip(files, links, strict=True) if not link]
    notes = []
    for (table, matcher), link in repeats:
        found = f"{table.name} holds the rows of a repeat, as its column {link} shows"
        of_women = _asks_of_periods(table, matcher)
        if main and of_women and not any(_asks_of_periods(*file) for file in main):
            raise ReprodbError(
                f"{found}, yet only it has answers about periods. If each of its rows is one "
                f"woman, import it without {main[0][0].name}."
            )
        if not main and not of_women:
            raise ReprodbError(
                f"{found}, such as each woman's children. Import the form's main file or sheet. "
                f'If each of these rows is one woman, say so in a --mapping: ignore = ["{link}"]'
            )
        notes.append(f"{found}, and was left out." if main else f"{found}. Each is one woman here.")
    (first, matcher), *rest = main or files
    return [(replace(first, notes=[*first.notes, *notes]), matcher), *rest]


def _link(table: Table, matcher: Matcher) -> str | None:
    """The header that marks a repeat, unless the mapping shows that the user knows of it."""
    link = parent_link(table.headers)
    instrument = find(table.name, table.columns, _REDCAP_REPEAT)
    if instrument and len(table) and "" not in instrument.cells().unique().to_pylist():
        link = instrument.name
    known = map(header_key, (*matcher.mapping.ignore, *matcher.mapping.keep))
    return None if link is None or header_key(link) in known else link


def _asks_of_periods(table: Table, matcher: Matcher) -> bool:
    return any(match.field.name in _ASKED_OF_WOMEN for match in matcher.matches(table))


def _checked(table: Table, matcher: Matcher) -> Table:
    matches = list(matcher.matches(table))
    fed = [match.column for match in matches]
    beside = [column for match in matches for column in (match.bounds, match.reasons) if column]
    filters = [c for name in matcher.mapping.keep if (c := find(table.name, table.columns, name))]
    used = dict.fromkeys(column.name for column in (*fed, *beside, *filters))
    for name in used:
        if name in table.unreadable:
            raise ReprodbError(table.unreadable[name])
    for column in filters:
        check_sound(table, column)
    cautions = dict.fromkeys(table.cautions[name] for name in used if name in table.cautions)
    return replace(table, notes=[*table.notes, *cautions])
