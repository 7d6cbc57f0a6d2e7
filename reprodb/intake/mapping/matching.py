"""Find the column that feeds each field."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from reprodb.errors import ReprodbError
from reprodb.files.columns import Column
from reprodb.files.readers.table import Table
from reprodb.intake.mapping.prefixes import header_keys, with_groups
from reprodb.intake.mapping.redcap import is_dictionary_header
from reprodb.intake.mapping.reviews import is_review_header
from reprodb.intake.mapping.rules import FileMapping, Rule, header_key
from reprodb.questionnaire.field import Field, Kind
from reprodb.questionnaire.fields import AGES, ID
from reprodb.questionnaire.form import Form

ORIGIN = "origin"
REDCAP_ROWS = ("redcap_event_name", "redcap_repeat_instrument", "redcap_repeat_instance")


@dataclass(frozen=True)
class Match:
    """A field and the columns of one file that feed it."""

    field: Field
    rule: Rule
    column: Column
    bounds: Column | None = None
    reasons: Column | None = None
    exact: Column | None = None

    @property
    def columns(self) -> list[Column]:
        return [each for each in (self.column, self.bounds, self.reasons, self.exact) if each]


class Matcher:
    """A field that the mapping does not name is fed by the column of the same name."""

    def __init__(self, form: Form, mapping: FileMapping) -> None:
        self.form, self.mapping = form, mapping
        self.rules = {
            field.name: mapping.rules.get(field.name) or Rule(field.name)
            for field in form
            if field.name not in mapping.constants
        }
        names = [ORIGIN, *REDCAP_ROWS, *mapping.keep]
        for name, rule in self.rules.items():
            names += [rule.column, *filter(None, self._companions(form[name], rule))]
        self._expected = set(map(header_key, names))
        self._ignored = set(map(header_key, mapping.ignore))

    def expects(self, header: str) -> bool:
        """Whether a column may be needed, and so must be read."""
        known = not self._expected.isdisjoint(header_keys(header))
        return known or is_dictionary_header(header) or is_review_header(header)

    def grouped(self, table: Table) -> Table:
        """The table with its group prefixes found, as `matches` and `find` need it."""
        return with_groups(table, self._expected, header_key(self.rules[ID].column))

    def matches(self, table: Table) -> Iterator[Match]:
        named = {name: rule for name, rule in self.rules.items() if name in self.mapping.rules}
        # A column called "age" that the mapping gives to age_stopped is not her age as well.
        taken = {(header_key(rule.column), self.form[name].kind) for name, rule in named.items()}
        free = [c for c in table.columns if self._ignored.isdisjoint(column_keys(c))]
        by_meaning: defaultdict[str, list[Column]] = defaultdict(list)
        for each in free:
            by_meaning[self._meaning(each)].append(each)
        for name, rule in self.rules.items():
            field = self.form[name]
            offered: Iterable[Column]
            if name in named:
                offered = free if rule.exported else table.columns
            else:
                offered = [] if (name, field.kind) in taken else by_meaning[header_key(name)]
            column = find(table.name, offered, rule.column)
            if column:
                beside = self._companions(field, rule)
                yield Match(
                    field, rule, column, *(find(table.name, free, n) if n else None for n in beside)
                )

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
