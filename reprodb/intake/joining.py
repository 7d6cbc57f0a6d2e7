"""Make one sheet of several files', a row for each id.

Files with the same fields (one a site) are stacked, so an id in two of them is a duplicate. Files
with different fields (one a form) are joined, and must agree wherever both have an answer.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from reprodb.files.columns import Codes, Column, Part, narrow
from reprodb.intake.mapping.translating import with_errors
from reprodb.questionnaire.field import BLANK, Answer, Field
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.parsing import BadAnswerError, parse, spelling
from reprodb.questionnaire.sheets import Sheet


def join(names: Sequence[str], sheets: Sequence[Sheet], fields: Iterable[Field]) -> Sheet:
    """`names` are the files', for messages. Rows come in the order in which ids first appear."""
    if len(sheets) == 1:
        return sheets[0]
    columns = [{column.name: column for column in sheet.columns} for sheet in sheets]
    places, size = _places(columns)
    parts, rows = [], np.zeros(size, np.uint32)
    for name, sheet, own in zip(names, sheets, places, strict=True):
        numbers = np.zeros(size, np.uint32)
        numbers[own] = sheet.rows
        rows = np.where(rows == 0, numbers, rows)
        parts.append(Part(name, numbers, {c.name: c.header for c in sheet.columns}))
    merged = []
    for field in fields:
        pieces = zip(names, columns, places, strict=True)
        if given := [(name, own[field.name], at) for name, own, at in pieces if field.name in own]:
            merged.append(_merge(field, given, size))
    counts = ", ".join(f"{name} has {len(s):,}" for name, s in zip(names, sheets, strict=True))
    return Sheet(
        merged,
        rows,
        files=list(dict.fromkeys(file for sheet in sheets for file in sheet.files)),
        ignored=list(dict.fromkeys(header for sheet in sheets for header in sheet.ignored)),
        notes=[
            *dict.fromkeys(note for sheet in sheets for note in sheet.notes),
            f"The files make {size:,} records, of which {counts}.",
        ],
        ambiguities=[
            problem._replace(column=f"{problem.column} of {name}")
            for name, sheet in zip(names, sheets, strict=True)
            for problem in sheet.ambiguities
        ],
        parts=parts,
    )


def _places(files: Sequence[Mapping[str, Column]]) -> tuple[list[Codes], int]:
    """Where each file's rows go, and how many rows there will be.

    A duplicate or a blank id gets a row of its own, where the import will report it.
    """
    ids = pa.concat_arrays([file[ID].cells() for file in files])
    sizes = [len(file[ID].codes) for file in files]
    keys = ids.dictionary_encode().indices.to_numpy().astype(np.int64)
    kinds = [frozenset(file) for file in files]
    stacks = np.repeat([kinds.index(kind) for kind in kinds], sizes)
    apart = np.ones(len(keys), bool)
    apart[np.unique(keys * len(files) + stacks, return_index=True)[1]] = False
    apart |= pc.equal(ids, "").to_numpy(zero_copy_only=False)
    keys[apart] = len(keys) + np.flatnonzero(apart)
    distinct, places = np.unique(keys, return_inverse=True)
    return list(np.split(places, np.cumsum(sizes)[:-1])), len(distinct)


def _merge(field: Field, given: Sequence[tuple[str, Column, Codes]], size: int) -> Column:
    texts = pa.concat_arrays([pa.array([""]), *(column.texts for _, column, _ in given)])
    starts = np.cumsum([1, *(len(column.texts) for _, column, _ in given)]).tolist()
    errors = {
        start + index: why
        for start, (_, column, _) in zip(starts, given, strict=False)
        for index, why in column.errors.items()
    }
    faulty = np.isin(np.arange(len(texts)), list(errors))
    filled = pc.not_equal(texts, "").to_numpy(zero_copy_only=False) | faulty
    codes, clashes = np.zeros(size, np.int64), {}
    for start, (name, column, places) in zip(starts, given, strict=False):
        old, new = codes[places], column.codes.astype(np.int64) + start
        replaces = ~filled[old] | faulty[new]
        both = np.flatnonzero(~replaces & filled[new] & ~faulty[old])
        differ = pc.not_equal(texts.take(old[both]), texts.take(new[both]))
        for at in both[differ.to_numpy(zero_copy_only=False)].tolist():
            first, second = texts[int(old[at])].as_py(), texts[int(new[at])].as_py()
            if (answer := _answer(field, first)) == BLANK:
                replaces[at] = True
            elif _answer(field, second) not in (answer, BLANK):
                clashes[int(places[at])] = f"{first!r} differs from {second!r} in {name}. Mend one."
        codes[places] = np.where(replaces, new, old)
    merged = replace(given[0][1], texts=texts, codes=narrow(codes), errors=errors)
    return with_errors(merged, clashes) if clashes else merged


def _answer(field: Field, text: str) -> Answer:
    try:
        return parse(field, text)
    except BadAnswerError:  # perhaps a category that the study has yet to adopt
        return Answer(spelling(text))
