"""Find the column that feeds each field."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as default

import numpy as np

from reprodb.errors import ReprodbError
from reprodb.files.columns import Column
from reprodb.files.readers.table import PARENT_LINKS, Table
from reprodb.intake.mapping.form_headers import FormHeaders, Placed
from reprodb.intake.mapping.prefixes import header_keys, with_groups
from reprodb.intake.mapping.redcap import is_dictionary_header
from reprodb.intake.mapping.reviews import is_review_header
from reprodb.intake.mapping.rules import FileMapping, Rule, header_key
from reprodb.questionnaire.field import Field, Kind, split_key
from reprodb.questionnaire.fields import AGES, FILLED_ON, FORM_VERSION, ID
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.questions import Question

ORIGIN = "origin"
REDCAP_ROWS = ("redcap_event_name", "redcap_repeat_instrument", "redcap_repeat_instance")

_LINKS = {*PARENT_LINKS, *PARENT_LINKS.values()}
_SUBMISSION_IDS = ("key", "__id", "meta/instanceid", "meta-instanceid", "instanceid", "_uuid")
_PARTICULARS = {"form_version": FORM_VERSION, "formversion": FORM_VERSION, "filled_on": FILLED_ON}


@dataclass(frozen=True)
class Match:
    """A field and the columns of one file that feed it."""

    field: Field
    rule: Rule
    column: Column
    bounds: Column | None = None
    reasons: Column | None = None
    exact: Column | None = None
    ticks: Mapping[str, Column] = default(default_factory=dict)
    """By choice, those that each say whether one choice of a multiple choice was made."""
    question: Question | None = None
    """On a study's own form."""

    @property
    def columns(self) -> list[Column]:
        beside = (self.bounds, self.reasons, self.exact, *self.ticks.values())
        return [each for each in (self.column, *beside) if each]


class Matcher:
    """A field that the mapping does not name is fed by the column of the same name."""

    def __init__(self, form: Form, mapping: FileMapping) -> None:
        self.form, self.mapping = form, mapping
        self.headers = FormHeaders(form) if form.loaded else None
        for name in (*mapping.rules, *mapping.constants):
            if form[name].repeats and not split_key(name)[1]:
                raise ReprodbError(
                    f'{mapping.name} gives {name}, which is in a repeat. Write "{name}[1]".'
                )
        plain = {field.name: Rule(field.name) for field in form if not field.repeats}
        self.rules = {
            name: rule
            for name, rule in {**plain, **mapping.rules}.items()
            if name not in mapping.constants
        }
        names = [ORIGIN, *REDCAP_ROWS, *mapping.keep]
        for name, rule in self.rules.items():
            names += [rule.column, *filter(None, self._companions(form[name], rule))]
        self._expected = set(map(header_key, names))
        self._ignored = set(map(header_key, mapping.ignore))

    def expects(self, header: str) -> bool:
        """Whether a column may be needed, and so must be read."""
        known = not self._expected.isdisjoint(header_keys(header))
        if self.headers and not known:
            own = header.lower() in (*_LINKS, *_SUBMISSION_IDS, *_PARTICULARS)
            known = own or self.headers.knows(header)
        return known or is_dictionary_header(header) or is_review_header(header)

    def grouped(self, table: Table) -> Table:
        """The table with its group prefixes found, as `matches` and `find` need it."""
        return with_groups(table, self._expected, header_key(self.rules[ID].column))

    def matches(self, table: Table) -> Iterator[Match]:
        named = {name: rule for name, rule in self.rules.items() if name in self.mapping.rules}
        # A column called "age" that the mapping gives to age_stopped is not her age as well.
        taken = {(header_key(rule.column), self.form[name].kind) for name, rule in named.items()}
        free = [c for c in table.columns if self._ignored.isdisjoint(column_keys(c))]
        placed = self._placed(table, free, named.values())
        claimed = {id(c) for own in placed.values() for c in (own.whole, *own.ticks.values())}
        spare = [column for column in free if id(column) not in claimed]
        by_meaning: defaultdict[str, list[Column]] = defaultdict(list)
        for each in spare:
            by_meaning[self._meaning(each)].append(each)
        asked = self.form.loaded.by_variable if self.form.loaded else {}
        for name in dict.fromkeys((*self.rules, *sorted(placed, key=self.form.place))):
            field, own = self.form[name], placed.get(name, Placed())
            rule, ticks = self.rules.get(name) or Rule(name), own.ticks
            if name in named and rule.exported:  # Stata may have cut a choice's name to another's
                ticks = {code: each for code, each in ticks.items() if "/" in each.name}
                exact = [each for each in free if each.name == rule.column]
                column = find(table.name, exact or free, rule.column)
            elif name in named:
                column = find(table.name, table.columns, rule.column)
            elif name in placed:
                column = own.whole or _empty(table, next(iter(ticks.values())).name)
                rule = Rule(column.name)
            else:
                offered = [] if (name, field.kind) in taken else by_meaning[header_key(name)]
                column = find(table.name, offered, rule.column)
            if column is None and name == ID and (column := self._other_id(table, spare)):
                rule = Rule(column.name)
            if column:
                bounds, reasons, exactly = (
                    find(table.name, free, header) if header else None
                    for header in self._companions(field, rule)
                )
                question = asked.get(split_key(name)[0])
                yield Match(field, rule, column, bounds, reasons, exactly, ticks, question)
        if self.headers:
            yield from _particulars(spare, named.values())

    def _placed(
        self, table: Table, free: Sequence[Column], named: Iterable[Rule]
    ) -> dict[str, Placed]:
        """What the study's own form makes of the columns that the mapping has no use for."""
        if self.headers is None:
            return {}
        used = {header_key(rule.column) for rule in named}
        others = (column for column in free if used.isdisjoint(column_keys(column)))
        placed = self.headers.placed(table.name, others)
        return {key: own for key, own in placed.items() if key not in self.mapping.constants}

    def _other_id(self, table: Table, columns: Sequence[Column]) -> Column | None:
        """A form may calculate her id. If it has none, she goes by her submission's."""
        if self.form.loaded is None:
            return None
        if ID in self.form.loaded.by_variable:
            return _empty(table, ID) if self.form[ID].calculated else None
        found = {column.name.lower(): column for column in columns}
        return next((found[name] for name in _SUBMISSION_IDS if name in found), None)

    def _meaning(self, column: Column) -> str:
        """The longest reading that is known: `hysterectomy-age` is not the `age` of a group."""
        return next((key for key in column_keys(column) if key in self._expected), "")

    def _companions(self, field: Field, rule: Rule) -> tuple[str | None, ...]:
        if rule.exported:
            return rule.bound_column, rule.reason_column, rule.exact_column
        reasons, exact = f"{field.name}_missing_reason", f"exact_{field.name}"
        return (
            field.bound_column if field.boundable or field.kind is Kind.DATE else None,
            reasons if field.takes_missing_reason and reasons not in self.form else None,
            exact if field.name in AGES and exact not in self.form else None,
        )


def _empty(table: Table, header: str) -> Column:
    return replace(Column.of(header, [""]), codes=np.zeros(len(table), np.uint8))


def _particulars(columns: Iterable[Column], named: Iterable[Rule]) -> Iterator[Match]:
    """The version of the form that each row was taken on, and the day."""
    used = {rule.column.lower() for rule in named}
    found = {
        field: column
        for column in columns
        if column.name.lower() not in used and (field := _PARTICULARS.get(column.name.lower()))
    }
    for field, column in found.items():
        yield Match(field, Rule(column.name, exported=True), column)


def column_keys(column: Column) -> tuple[str, ...]:
    return (header_keys(column.name)[0], *column.aliases)


def find(file: str, columns: Iterable[Column], name: str) -> Column | None:
    """The column that `name` means. A whole header is preferred to one with a group prefix."""
    key = header_key(name)
    found = [column for column in columns if key in column_keys(column)]
    found = [column for column in found if header_keys(column.name)[0] == key] or found
    if len(found) > 1 and name != key:  # Q1.1 and Q1_1 differ, to a mapping that names one
        found = [column for column in found if column.name == name] or found
    if len(found) > 1:
        headers = " and ".join(repr(column.name) for column in found[:2])
        whole = header_keys(found[0].name)[0] == key
        remedy = "Rename or remove one." if whole else "Name the right one in a --mapping."
        raise ReprodbError(f"{file} has a duplicate header: {headers} both mean {name}. {remedy}")
    return found[0] if found else None
