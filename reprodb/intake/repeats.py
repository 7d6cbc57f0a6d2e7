"""Put the rows of a form's repeats, which ODK and Kobo write apart, beside their woman's row."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pyarrow as pa

from reprodb.errors import ReprodbError
from reprodb.files.columns import Column, narrow
from reprodb.files.readers.table import PARENT_LINKS, Table, parent_link
from reprodb.intake.mapping.form_headers import FormHeaders, Meaning
from reprodb.intake.mapping.matching import Matcher
from reprodb.questionnaire.field import row_key
from reprodb.questionnaire.limits import MOST_ROWS

File = tuple[Table, Matcher]
_Repeat = tuple[str, ...]
"""The paths of a repeat and of those around it, the outermost first. Empty for the main file."""
_Place = tuple[int, tuple[int, ...]]
"""A row of the main file, and a row of hers within a repeat."""
_Fact = TypeVar("_Fact")


def folded(files: Sequence[File]) -> list[File]:
    """The files less those of the form's repeats, whose answers become columns like `name[2]`."""
    headers = files[0][1].headers
    if headers is None:
        return list(files)
    apart = {at for at, (table, _) in enumerate(files) if _repeat_of(table, headers)}
    if all(parent_link(table.headers) for table, _ in files):
        return list(files)
    rows = [files[at][0] for at in sorted(apart)]
    main = [file for at, file in enumerate(files) if at not in apart]
    homes: Counter[str] = Counter()
    whole = [(_fold(t, [*t.repeats, *rows], headers, homes), matcher) for t, matcher in main]
    (first, matcher), every = whole[0], [*rows, *(r for t, _ in main for r in t.repeats)]
    notes = [_note(table, homes[table.name]) for table in every]
    sources = list(dict.fromkeys((*first.files, *(file for t in rows for file in t.files))))
    ignored = [*first.ignored, *(header for table in every for header in table.ignored)]
    first = replace(first, notes=[*first.notes, *notes], files=sources, ignored=ignored)
    return [(first, matcher), *whole[1:]]


def _note(table: Table, placed: int) -> str:
    note = f"{table.name}: {placed:,} row(s) of a repeat went to their women."
    if astray := len(table) - placed:
        note += (
            f" {astray:,} belong to no question or to no row of the main file, and were left out."
        )
    return note


def _repeat_of(table: Table, headers: FormHeaders) -> _Repeat:
    """The repeat that most of a linked table's headers are in."""
    if not parent_link(table.headers):
        return ()
    found = Counter(
        repeat
        for column in table.columns
        for repeat in {_around(headers, each) for each in headers.meanings(column.name)}
        if repeat
    )
    named = table.name.rpartition(".")[0] or table.name
    return max(found, key=lambda r: (found[r], named.endswith(r[-1].split("/")[-1])), default=())


def _around(headers: FormHeaders, meaning: Meaning) -> _Repeat:
    asked = headers.form.questionnaire
    known = meaning.name in asked.by_variable
    return tuple(each.path for each in asked.repeats_around(meaning.name)) if known else ()


def _fold(main: Table, tables: Sequence[Table], headers: FormHeaders, homes: Counter[str]) -> Table:
    whole = main
    parents: dict[_Repeat, list[tuple[Table, Sequence[_Place | None]]]] = {
        (): [(main, [(at, ()) for at in range(len(main))])]
    }
    repeats = ((_repeat_of(table, headers), table) for table in tables)
    for repeat, table in sorted(repeats, key=lambda pair: len(pair[0])):
        for row, (why, _) in table.misshapen.items():
            raise ReprodbError(f"{table.name}, row {row}: {why}")
        places = list(_places(table, parents.get(repeat[:-1], ()) if repeat else ()))
        if placed := len(places) - places.count(None):
            homes[table.name] += placed
            parents.setdefault(repeat, []).append((table, places))
            whole = _widened(whole, table, places, dict(_questions(table, repeat, headers)))
    return whole


def _places(
    table: Table, parents: Sequence[tuple[Table, Sequence[_Place | None]]]
) -> Iterator[_Place | None]:
    """Where each row of a repeat belongs. A woman's rows are numbered in the file's order."""
    link = next((c for c in table.columns if c.name.lower() in PARENT_LINKS), None)
    known: dict[str, _Place | None] = {}
    for parent, places in parents if link else ():
        for column in parent.columns:
            if link and column.name.lower() == PARENT_LINKS[link.name.lower()]:
                known.update(zip(column.cells().to_pylist(), places, strict=True))
    numbers: Counter[_Place] = Counter()
    for key in link.cells().to_pylist() if link else [""] * len(table):
        if not key or (home := known.get(key)) is None:
            yield None
            continue
        numbers[home] += 1
        if numbers[home] > MOST_ROWS:
            raise ReprodbError(f"{table.name} has over {MOST_ROWS} rows for {key}, the limit.")
        yield home[0], (*home[1], numbers[home])


def _questions(
    table: Table, repeat: _Repeat, headers: FormHeaders
) -> Iterator[tuple[str, Meaning]]:
    for column in table.columns:
        meant = (each for each in headers.meanings(column.name) if _around(headers, each) == repeat)
        if meaning := next(meant, None):
            yield column.name, meaning


def _widened(
    main: Table, table: Table, places: Sequence[_Place | None], meant: Mapping[str, Meaning]
) -> Table:
    sources: dict[tuple[int, ...], dict[int, int]] = {}
    for at, place in enumerate(places):
        if place:
            sources.setdefault(place[1], {})[place[0]] = at
    columns: list[Column] = []
    origins = {}
    for column in (each for each in table.columns if each.name in meant):
        _, name, choice, _ = meant[column.name]
        texts = pa.concat_arrays([column.texts, pa.array([""])])
        for row, women in sources.items():
            codes = np.full(len(main), len(column.texts))
            codes[list(women)] = column.codes[list(women.values())]
            header = row_key(name, row) + ("" if choice is None else f"/{choice}")
            columns.append(replace(column, name=header, texts=texts, codes=narrow(codes)))
            origins[header] = column.name

    def both(own: Mapping[str, _Fact], its: Mapping[str, _Fact]) -> dict[str, _Fact]:
        return {**own, **{new: its[old] for new, old in origins.items() if old in its}}

    return replace(
        main,
        columns=[*main.columns, *columns],
        typed=both(main.typed, table.typed),
        missing=both(main.missing, table.missing),
        dated=both(main.dated, table.dated),
        unreadable=both(main.unreadable, table.unreadable),
        cautions=both(main.cautions, table.cautions),
    )
