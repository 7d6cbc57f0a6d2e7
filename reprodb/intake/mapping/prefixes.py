"""Tell a form's group prefix (`main-age`) from the first word of a name (`marriage-age`).

ODK Central and Briefcase write `group-name`, Kobo `group/name`, and ODK Aggregate `group:name`.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from reprodb.files.readers.table import Table
from reprodb.intake.mapping.lookup import some
from reprodb.intake.mapping.rules import header_key
from reprodb.questionnaire.fields import BY_NAME

_MARK = re.compile(r"(?<=\S)[/:-](?=\S)")
_LONGEST = 500
_META = re.compile(r"meta([/:-])(instance(id|name)|rootuuid)")
_KOBO = {"_uuid", "_submission_time", "_validation_status"}
_GROUP_NAME = re.compile(r"(group|grp|section|sec)(_\w+|\d+\w?)?|\w+_(group|grp|section)")
OTHER_PEOPLE = re.compile(
    r"\b(husband|spouse|partner|mother|father|parent|sister|sibling|daughter|son|child|baby"
    r"|infant|head|hhh|interviewer|enumerator|guardian|caregiver)s?\b"
)
OTHER_TIMES = re.compile(
    r"\b(ever|never|not|non|times|first|last|previous(ly)?|prior|past|former|when|at|wants?|ideal)\b"
)
EVENTS = re.compile(
    r"\b(marriage|married|wedding|union|cohabitation|birth|delivery|gestation(al)?|pregnancy|sex"
    r"|menarche|menopause|puberty|onset|start|stop|death|diagnosis|operation|surgery|school)\b"
)


class _Cut(NamedTuple):
    """One way to read a header as a prefix, a mark and a name."""

    prefix: str
    mark: str
    key: str

    @property
    def changes_meaning(self) -> bool:
        """`husband/age` is not hers. Nor is `menopause/age`, though `menopause/age_stopped` is."""
        words = self.prefix.replace("_", " ")
        if self.key in ("age", "region") and EVENTS.search(words):
            return True
        is_general = self.key in BY_NAME and "_" not in self.key
        return bool(OTHER_PEOPLE.search(words) or (is_general and OTHER_TIMES.search(words)))


@lru_cache(maxsize=2**16)
def header_keys(header: str) -> tuple[str, ...]:
    """The header's key, then its key without each of what may be group prefixes, in turn."""
    return (header_key(header[:_LONGEST]), *(cut.key for cut in _cuts(header)))


def with_groups(table: Table, known: Collection[str], id_key: str) -> Table:
    """The table with each column's `aliases`, where the headers show that it is in a group.

    `known` are the keys that are looked for, and `id_key` is that of the id's column.
    """
    cuts = {header: list(_cuts(header)) for header in table.headers}
    named = []
    for header, own in cuts.items():
        longest = next((cut for cut in own if cut.key in known), None)
        if longest and header_keys(header)[0] not in known:
            named.append(longest)
    her_own = {cut[:2] for cut in named if cut.key == id_key}
    marks = _export_marks(table.headers) | {mark for _, mark in her_own}
    groups = _groups(named)
    sizes = Counter(cut[:2] for own in cuts.values() for cut in own)

    def is_group(cut: _Cut) -> bool:
        if cut[:2] in her_own:
            return True
        if cut.changes_meaning:
            return False
        beside_groups = any(mark == cut.mark for _, mark in groups)
        plain = sizes[cut[:2]] > 1 or "_" in cut.key
        return cut.mark in marks or cut[:2] in groups or (beside_groups and plain)

    columns = [
        replace(column, aliases=tuple(cut.key for cut in cuts[column.name] if is_group(cut)))
        for column in table.columns
    ]
    return replace(table, columns=columns)


def passed_over(table: Table, unfed: Collection[str], used: Collection[str]) -> list[str]:
    """A note on the headers that end in the name of a field which no column feeds."""
    headers = [
        column.name
        for column in table.columns
        if column.name not in used and any(cut.key in unfed for cut in _cuts(column.name))
    ]
    if not headers:
        return []
    return [
        f"Not read, since what begins each may not be a form's group: {some(headers)}. If one "
        "is the field that it ends in, name it in a mapping."
    ]


def _cuts(header: str) -> Iterator[_Cut]:
    for match in _MARK.finditer(header[:_LONGEST]):
        rest = header[match.end() :][:_LONGEST]
        yield _Cut(header_key(header[: match.start()]), match[0], header_key(rest))


def _export_marks(headers: Sequence[str]) -> set[str]:
    """The mark of the program that wrote the file, as the columns that it adds show."""
    lowered = {header.lower() for header in headers}
    if marks := {match[1] for header in lowered if (match := _META.fullmatch(header))}:
        return marks
    if lowered & _KOBO:
        return {"/"}
    # Told to leave out groups' names, Central writes `instanceID` for `meta-instanceID`.
    return {"-"} if {"key", "submissiondate"} <= lowered and "instanceid" not in lowered else set()


def _groups(named: Collection[_Cut]) -> set[tuple[str, str]]:
    """The prefixes that are called groups, or that stand before two of the names."""
    keys = defaultdict(set)
    for cut in named:
        if not cut.changes_meaning:
            keys[cut[:2]].add(cut.key)
    return {group for group, own in keys.items() if len(own) > 1 or _GROUP_NAME.fullmatch(group[0])}
