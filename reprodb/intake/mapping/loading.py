"""Read a mapping from TOML. A key or value that makes no sense is refused, never passed over."""

import tomllib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from reprodb.errors import NotFoundError, ReprodbError, nearest
from reprodb.files.readers.cells import as_text
from reprodb.files.readers.options import ReadOptions
from reprodb.intake.declaring import WIDEST
from reprodb.intake.mapping.ranges import Span
from reprodb.intake.mapping.rules import Condition, FileMapping, Rule, code_key
from reprodb.intake.mapping.units import converter
from reprodb.questionnaire import calendars
from reprodb.questionnaire.calendars import GREGORIAN
from reprodb.questionnaire.days import is_dated
from reprodb.questionnaire.field import MISSING_REASONS, Field, Kind
from reprodb.questionnaire.fields import AGES, BY_NAME, ID
from reprodb.questionnaire.form import Form
from reprodb.questionnaire.parsing import is_missing, parse, spelling
from reprodb.questionnaire.spans import PRECISIONS

LARGEST_MAPPING = 2**20

_OPTIONS = ("encoding", "delimiter", "sheet", "header_row", "decimal", "date_order", "calendar")
_SECTIONS = ("ignore", "keep", "fields", "variables")
_COLUMN_KEYS = ("column", "codes", "missing", "otherwise", "unit", "exact", "calendar", "precision")
_RULE_KEYS = (*_COLUMN_KEYS, "value", "categories")
_VARIABLE_KEYS = ("type", "label", "min", "max")


def load(path: Path, form: Form) -> FileMapping:
    """The mapping in a file, checked against the study's form."""
    if not path.is_file():
        raise NotFoundError(f"There is no mapping {path}. `reprodb mapping suggest` drafts one.")
    if path.stat().st_size > LARGEST_MAPPING:
        raise ReprodbError(f"{path.name} is over 1 MiB. Is it the mapping, and not the data?")
    raw = path.read_bytes()
    try:
        # Windows PowerShell writes UTF-16 when a draft is redirected to a file.
        text = raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        document = tomllib.loads(text)
    except UnicodeDecodeError:
        raise ReprodbError(f"{path.name} is not UTF-8. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise ReprodbError(f"{path.name} is not valid TOML: {error}.") from None
    with _at(path.name):
        return replace(_mapping(document, form), name=path.name, text=text)


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except ReprodbError as error:
        raise ReprodbError(f"{place}: {error}") from None


def _mapping(document: dict[str, Any], form: Form) -> FileMapping:
    _check_settled(document)
    _check_keys(document, (*_OPTIONS, *_SECTIONS))
    options = _options(document)
    rules, constants, categories, variables, keep = {}, {}, {}, [], {}
    for section in ("fields", "variables"):
        for name, given in _table(document.get(section, {}), section).items():
            with _at(f"{section}.{name}"):
                entry = {"column": given} if isinstance(given, str) else _table(given, "it")
                if section == "variables":
                    variables.append(field := _variable(name, entry))
                    entry = {key: entry[key] for key in entry if key != "unit"}
                else:
                    _check_keys(entry, _RULE_KEYS)
                    field = form[name]
                calendar = _calendar(field, entry) or options.calendar or GREGORIAN
                if name in rules or name in constants:
                    raise ReprodbError("it is under both [fields] and [variables]. Keep one.")
                if "value" in entry:
                    constants[name] = _constant(field, entry, calendar)
                else:
                    rules[name] = _rule(field, entry, calendar)
                if found := _categories(field, entry, rules.get(name)):
                    categories[name] = found
    for column, given in _table(document.get("keep", {}), "keep").items():
        with _at(f"keep.{column}"):
            keep[column] = _condition(given)
    return FileMapping(
        options=options,
        rules=rules,
        constants=constants,
        variables=variables,
        categories=categories,
        keep=keep,
        ignore=_texts(document.get("ignore", [])),
    )


def _check_settled(document: Mapping[str, Any]) -> None:
    """A draft holds each of its doubts in a key `check`, and does not run while one is left."""
    places = {"at the top": document}
    for section in ("fields", "variables"):
        entries = _table(document.get(section, {}), section).items()
        places |= {f"under [{section}.{n}]": e for n, e in entries if isinstance(e, dict)}
    doubts = [
        f"  {place}: {doubt}"
        for place, entry in places.items()
        for doubt in _texts(entry.get("check", []))
    ]
    if doubts:
        opening = "this draft has doubts. Settle each in the mapping, and delete its check:"
        raise ReprodbError("\n".join([opening, *doubts]))


def _options(document: Mapping[str, Any]) -> ReadOptions:
    given: dict[str, Any] = {key: _text(document[key]) for key in _OPTIONS if key in document}
    if "header_row" in given:
        if not (row := _number(document["header_row"], "header_row")).is_integer():
            raise ReprodbError("header_row must be a whole number.")
        given["header_row"] = int(row)
    if "calendar" in given:
        given["calendar"] = calendars.named(given["calendar"]).name
    return ReadOptions(**given)


def _variable(name: str, entry: Mapping[str, Any]) -> Field:
    _check_keys(entry, (*_RULE_KEYS, *_VARIABLE_KEYS))
    if name in BY_NAME:
        raise ReprodbError("every study has this field. Put it under [fields].")
    if entry.get("type") not in list(Kind):
        raise ReprodbError(f"its type must be one of: {', '.join(Kind)}.")
    label, unit = _text(entry.get("label", name)), _text(entry.get("unit", ""))
    field = Field(name, Kind(entry["type"]), label, unit=unit)
    if not entry.keys() & {"min", "max"}:
        return replace(field, boundable=field.numeric)
    low, high = (
        _number(entry.get("min", -WIDEST), "min"),
        _number(entry.get("max", WIDEST), "max"),
    )
    if not field.numeric or not low <= high:
        raise ReprodbError("min and max are for a number, and min must not be above max.")
    return replace(field, possible=(low, high), boundable=True)


def _constant(field: Field, entry: Mapping[str, Any], calendar: str) -> str:
    if field.name == ID:
        raise ReprodbError("every row needs an id of its own. Give a column.")
    if extra := sorted(entry.keys() & set(_COLUMN_KEYS) - {"calendar"}):
        raise ReprodbError(f"value is the same for every row, and does not go with {extra[0]}.")
    return _answer(field, entry["value"], calendar)


def _rule(field: Field, entry: Mapping[str, Any], calendar: str) -> Rule:
    unit = _text(entry["unit"]) if "unit" in entry else None
    if unit is not None:
        converter(field, unit)
    given = _table(entry.get("codes", {}), "codes")
    codes = _keyed((code, _answer(field, answer, calendar)) for code, answer in given.items())
    missing = _missing(field, entry["missing"]) if "missing" in entry else None
    _keyed([*codes.items(), *(missing or {}).items()])
    return Rule(
        _text(entry.get("column", field.name)),
        codes=codes,
        missing=missing,
        otherwise=_answer(field, entry["otherwise"], calendar) if "otherwise" in entry else None,
        unit=unit,
        exact=_exact(field, entry),
        calendar=_calendar(field, entry),
        precision=_precision(field, entry),
    )


def _exact(field: Field, entry: Mapping[str, Any]) -> bool | None:
    if "exact" in entry and field.name not in AGES:
        raise ReprodbError(f"exact is for an age: {', '.join(AGES[:3])} or that at an operation.")
    if not isinstance(exact := entry.get("exact"), bool | None):
        raise ReprodbError("exact must be true or false, without quotation marks.")
    return exact


def _calendar(field: Field, entry: Mapping[str, Any]) -> str | None:
    if "calendar" in entry and not is_dated(field):
        raise ReprodbError(f"its type is {field.kind}, which has no calendar.")
    return calendars.named(_text(entry["calendar"])).name if "calendar" in entry else None


def _precision(field: Field, entry: Mapping[str, Any]) -> str | None:
    if "precision" not in entry:
        return None
    if field.kind is not Kind.DATE or entry["precision"] not in PRECISIONS:
        raise ReprodbError(f"precision is for a date, and is one of: {', '.join(PRECISIONS)}.")
    return str(entry["precision"])


def _missing(field: Field, given: Any) -> dict[str, str]:
    if not isinstance(given, dict):
        return {code_key(code): "" for code in _texts(given)}
    reasons = _keyed((code, spelling(_text(reason))) for code, reason in given.items())
    for reason in set(reasons.values()) - {""}:
        if reason not in MISSING_REASONS:
            raise ReprodbError(
                f"{reason!r} is no missing reason. {nearest(reason, MISSING_REASONS)}"
            )
        if not field.takes_missing_reason:
            raise ReprodbError("it takes no missing reason. List the codes: missing = [99].")
    return reasons


def _categories(field: Field, entry: Mapping[str, Any], rule: Rule | None) -> list[str]:
    """Those listed, and those that the codes stand for unless the field has them all already."""
    listed = _texts(entry.get("categories", []))
    if field.kind is not Kind.CATEGORY:
        if listed:
            raise ReprodbError(f"its type is {field.kind}, which has no categories.")
        return []
    answers = [*rule.codes.values(), rule.otherwise or ""] if rule else []
    names = [*listed, *(answer for answer in answers if not is_missing(answer))]
    if not listed and set(map(spelling, names)) <= set(map(spelling, field.categories)):
        return []
    return list(dict.fromkeys(names))


def _condition(given: Any) -> Condition:
    if given in ([], {}):
        raise ReprodbError("it is empty. Give a value, a list of them, or a min or max.")
    if not isinstance(given, dict):
        return Condition(frozenset(map(code_key, _texts(given))))
    _check_keys(given, ("min", "max"))
    ends = {"min": "low", "max": "high"}
    numbers = Span(**{ends[key]: _number(value, key) for key, value in given.items()})
    if numbers.low > numbers.high:
        raise ReprodbError("min must not be above max.")
    return Condition(numbers=numbers)


def _keyed(answers: Iterable[tuple[str, str]]) -> dict[str, str]:
    """By `code_key`, which `1` and `01` share."""
    found: dict[str, str] = {}
    for code, answer in answers:
        if found.setdefault(code_key(code), answer) != answer:
            raise ReprodbError(f"the code {code} is given two meanings. Keep one.")
    return found


def _answer(field: Field, given: Any, calendar: str) -> str:
    text = _text(given).strip()
    return text if field.kind is Kind.CATEGORY else str(parse(field, text, calendar))


def _check_keys(table: Mapping[str, Any], known: Collection[str]) -> None:
    for key in table:
        if key not in known:
            raise ReprodbError(f"there is no key {key!r} here. {nearest(key, known)}")


def _table(given: Any, what: str) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise ReprodbError(f'{what} must be a table, such as {{ key = "value" }}.')
    return given


def _text(given: Any) -> str:
    if isinstance(given, dict | list):
        raise ReprodbError(
            f"{given} must be one value. A key with a point in it needs quotation marks."
        )
    return as_text(given)


def _texts(given: Any) -> list[str]:
    return [_text(each) for each in (given if isinstance(given, list) else [given])]


def _number(given: Any, key: str) -> float:
    if isinstance(given, bool) or not isinstance(given, int | float) or not abs(given) <= WIDEST:
        raise ReprodbError(f"{key} must be a number, without quotation marks.")
    return float(given)
