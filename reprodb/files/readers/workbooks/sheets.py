"""Make a table of one worksheet, from its values and its outline."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from functools import cached_property
from itertools import islice

import numpy as np
import pyarrow as pa
from python_calamine import CalamineSheet

from reprodb.files.columns import Column, narrow
from reprodb.files.readers.cells import as_text
from reprodb.files.readers.table import ColumnBuilder, Misshapen, Request, Table, filled_rows, trim
from reprodb.files.readers.workbooks.outline import Block, Outline, cell_name

_CELLS_AT_ONCE = 2**18
_DATES = (date, time, timedelta)
_SIXTEEN_DIGITS = 1e15
_RECALCULATE = (
    "Open the workbook in Excel or LibreOffice, recalculate it (Ctrl+Shift+F9 in LibreOffice), "
    "and save it again."
)


class Worksheet:
    def __init__(self, name: str, sheet: CalamineSheet, outline: Outline, request: Request) -> None:
        self.name, self.title = name, sheet.name
        self.sheet, self.outline, self.request = sheet, outline, request

    @cached_property
    def first_rows(self) -> list[list[str]]:
        """Those in which the header is looked for, or none if the sheet is empty."""
        rows = islice(self._rows(), self.request.rows_to_search + 1)
        return [[trim(as_text(value)) for value in row] for row in rows]

    def table(self) -> Table:
        header, headers, notes = self._headers()
        kept, ignored = self.request.split(self.name, headers)
        table = self._values(header, kept)
        if not kept:
            return replace(table, ignored=ignored)
        # A row counts only by a value of its own, not by a merged cell or a formula filled down.
        own = np.flatnonzero(filled_rows(table))
        body = _Body(self, header + 1, kept, table.columns)
        table = replace(table, columns=body.completed(), ignored=ignored).take(own)
        return replace(
            table,
            notes=[*notes, *self._hidden(table)],
            misshapen=body.totals(table),
            unreadable=body.unreadable(),
            cautions=body.cautions(),
            dayless=body.dayless(),
        )

    def _rows(self) -> Iterator[Sequence[object]]:
        """Every row from the cell A1. Calamine panics on a sheet with none."""
        if self.sheet.start is not None:
            margin: list[object] = [""] * self.sheet.start[1]
            for row in self.sheet.iter_rows():
                yield [*margin, *row] if margin else row

    def _headers(self) -> tuple[int, list[str], list[str]]:
        """The last row of the header, each column's name, and any notes."""
        rows = [list(row) for row in self.first_rows]
        merged = [b for b in self.outline.merged if b.top < len(rows) and b.left < len(rows[0])]
        for top, left, bottom, _ in merged:
            for row in rows[top + 1 : bottom + 1]:
                row[left] = row[left] or rows[top][left]
        if (first := self.request.header_place(rows)) is None:
            raise self.request.no_header(self.name)
        tall = [b for b in merged if b.top <= first <= b.bottom and rows[first][b.left]]
        last = min(max((block.bottom for block in tall), default=first), len(rows) - 1)
        first = min((block.top for block in tall), default=first)
        names = [
            next(filter(None, column), "")
            for column in zip(*reversed(rows[first : last + 1]), strict=True)
        ]
        counts, groups = Counter(names), []
        for top, left, bottom, right in sorted(merged):
            heading, places = rows[top][left], range(left, min(right + 1, len(names)))
            if not heading or bottom < first - 1 or top > last:
                continue
            if bottom >= last:  # one name over two columns of answers is a duplicate
                answered = (at for at in places if any(row[at] for row in rows[last + 1 :]))
                for place in answered:
                    names[place] = names[place] or heading
            elif left < right and any(names[:left] + names[right + 1 :]):
                groups.append(heading)
                for place in (at for at in places if names[at] and counts[names[at]] > 1):
                    names[place] = f"{heading} {names[place]}"
        return last, names, list(self._header_notes(last, groups))

    def _header_notes(self, header: int, groups: Sequence[str]) -> Iterator[str]:
        if groups:
            yield (
                f"{self.name}: the columns are named by row {header + 1}, under the merged "
                f"headings {', '.join(groups[:12])}. Check that each is about the woman herself."
            )
        lost = self.outline.unsaved + ([] if self.outline.calculated else self.outline.nil)
        if cells := [cell_name(block.top, block.left) for block in lost if block.top == header]:
            yield (
                f"{self.name}: the header in {', '.join(cells[:12])} is a formula with no saved "
                f"value, so its column was not read. {_RECALCULATE}"
            )

    def _values(self, header: int, kept: Mapping[int, str]) -> Table:
        builders = {place: ColumnBuilder(title) for place, title in kept.items()}
        numbers: dict[int, set[object]] = {place: set() for place in kept}
        dates: dict[int, set[object]] = {place: set() for place in kept}
        rows, count = islice(self._rows(), header + 1, None), 0
        at_once = max(_CELLS_AT_ONCE // len(self.first_rows[0]), 64)
        while chunk := list(islice(rows, at_once)):
            count += len(chunk)
            for place, builder in builders.items():
                values = [row[place] for row in chunk]
                builder.add(pa.array(map(as_text, values), pa.string()))
                for value in set(values):
                    if isinstance(value, float) and (value % 1 or value >= _SIXTEEN_DIGITS):
                        numbers[place].add(value)
                    elif isinstance(value, _DATES):
                        dates[place].add(value)

        def texts(found: Mapping[int, set[object]]) -> dict[str, pa.Array]:
            return {kept[at]: pa.array(map(as_text, own), pa.string()) for at, own in found.items()}

        return Table(
            [builder.finish() for builder in builders.values()],
            np.arange(header + 2, header + 2 + count, dtype=np.uint32),
            name=self.name,
            format="workbook",
            typed=texts(numbers),
            dated=texts(dates),
            epoch=self.outline.epoch,
        )

    def _hidden(self, table: Table) -> list[str]:
        hidden = np.zeros(int(table.rows.max(initial=0)), bool)
        for rows in self.outline.hidden:
            hidden[rows.start : rows.stop] = True
        if not len(found := table.rows[hidden[table.rows - 1]]):
            return []
        return [
            f"{self.name}: rows that are hidden or filtered out were read like the others "
            f"({len(found):,} in all, the first being row {found[0]})."
        ]


class _Body:
    """The cells below the header, in the columns that are read."""

    def __init__(
        self, sheet: Worksheet, top: int, kept: Mapping[int, str], columns: Sequence[Column]
    ) -> None:
        self.sheet, self.outline, self.top = sheet, sheet.outline, top
        self.columns = dict(zip(kept, columns, strict=True))

    def completed(self) -> list[Column]:
        """Each error as a spreadsheet shows it, and a merged block's value in all its cells."""
        laid: dict[int, list[tuple[Block, str]]] = {place: [] for place in self.columns}
        for error, blocks in self.outline.errors.items():
            for place, block in self._within(blocks):
                laid[place].append((block, error))
        for place, block in self._within(self.outline.merged):
            if text := self._text(block):
                laid[place].append((block, text))
        return [self._overlaid(column, laid[place]) for place, column in self.columns.items()]

    def unreadable(self) -> dict[str, str]:
        nil = {} if self.outline.calculated else self._all_nil()
        return {
            name: f"{self.sheet.name}, row {block.top + 1}, column {name}: the formula has no "
            f"saved value, as no spreadsheet has worked it out. {_RECALCULATE}"
            for name, block in (nil | self._first(self.outline.unsaved)).items()
        }

    def cautions(self) -> dict[str, str]:
        across = self._first(b for b in self.outline.merged if b.left < b.right and self._text(b))
        return {
            name: f"{name}: a cell that is merged across columns, as in row {block.top + 1}, was "
            "read as the answer in each of them."
            for name, block in across.items()
            if sum(block.left <= place <= block.right for place in self.columns) > 1
        } | {
            name: f"{name}: every formula in the column is saved as 0 or a blank. If that is "
            f"wrong, they were never worked out. {_RECALCULATE}"
            for name in self._all_nil()
        }

    def dayless(self) -> dict[str, dict[str, str]]:
        found: dict[str, dict[str, str]] = {}
        for place in self.columns.keys() & self.outline.dayless.keys():
            own = found[self.columns[place].name] = {}
            for row, shown in self.outline.dayless[place].items():
                text = self._text(Block(row, place, row, place))
                if text[shown:] == "1972-01-01"[shown:]:  # any other day is real, though unseen
                    own[text] = text[:shown]
        return found

    def totals(self, table: Table) -> dict[int, Misshapen]:
        found = {}
        for place, block in self._within(self.outline.totals):
            at = int(np.searchsorted(table.rows, row := block.top + 1))
            if at < len(table) and table.rows[at] == row:
                why = (
                    f"the row holds totals: its {self.columns[place].name} sums up the cells "
                    "above. Delete the row or, if it is a woman's, type her answer."
                )
                found[row] = Misshapen(why)
        return dict(sorted(found.items()))

    def _within(self, blocks: Iterable[Block]) -> Iterator[tuple[int, Block]]:
        for block in blocks:
            if block.top >= self.top:
                places = [block.left] if block.left == block.right else self.columns
                for place in places:
                    if place in self.columns and block.left <= place <= block.right:
                        yield place, block

    def _first(self, blocks: Iterable[Block]) -> dict[str, Block]:
        found: dict[str, Block] = {}
        for place, block in self._within(blocks):
            found.setdefault(self.columns[place].name, block)
        return found

    def _all_nil(self) -> dict[str, Block]:
        return self._first(b for b in self.outline.nil if b.left not in self.outline.computed)

    def _text(self, block: Block) -> str:
        column, at = self.columns.get(block.left), block.top - self.top
        if column is None or not 0 <= at < len(column.codes):
            return ""
        return str(column.texts[column.codes[at]].as_py())

    def _overlaid(self, column: Column, laid: Sequence[tuple[Block, str]]) -> Column:
        if not laid:
            return column
        added: dict[str, int] = {}
        codes = column.codes.astype(np.int64)
        for block, text in laid:
            code = len(column.texts) + added.setdefault(text, len(added))
            codes[block.top - self.top : block.bottom + 1 - self.top] = code
        texts = pa.concat_arrays([column.texts, pa.array(added, pa.string())]).dictionary_encode()
        return replace(
            column, texts=texts.dictionary, codes=narrow(texts.indices.to_numpy()[codes])
        )
