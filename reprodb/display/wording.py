"""Numbers, codes and names as a reader should see them, in tables, figures and prose alike."""

import re
from collections.abc import Iterable, Mapping
from itertools import groupby

from reprodb.plain_text import for_terminal
from reprodb.questionnaire.choices import distinct_labels
from reprodb.questionnaire.field import Field
from reprodb.questionnaire.fields import BY_NAME
from reprodb.store.runs import Row, Run

DASH, MINUS = "\N{EN DASH}", "\N{MINUS SIGN}"

OUTCOMES = {
    "menopause": "Age at natural menopause",
    "menarche": "Age at menarche",
    "begun-to-stop": "Age when periods begin to stop",
    "any-menopause": "Age at natural or operative menopause",
}
EVENTS = {
    "menopause": "natural menopause",
    "menarche": "menarche",
    "begun-to-stop": "first signs of stopping",
    "any-menopause": "natural or operative menopause",
}
STATUSES = {
    "premenarche": "Not started",
    "menstruating": "Menstruating",
    "natural": "Natural menopause",
    "operative": "Operative menopause",
    "other": "Other cause",
    "unclassified": "Unclassified",
}
_REASONS = {
    "status premenarche": "periods not started",
    "status menstruating": "still menstruating",
    "status natural": "natural menopause",
    "status operative": "operative menopause",
    "status other": "periods absent for another cause",
    "status unclassified": "status not known",
}
_TERMS = {
    "n": "women",
    "by": "grouping",
    "se": "standard error",
    "lower": "lower 95% limit",
    "upper": "upper 95% limit",
    "chi2": "chi-square",
    "df": "degrees of freedom",
    "psus": "PSUs",
}
_GROUPED = {"by": ("group", "reference"), "variable": ("level", "reference")}
"""The keys that name a grouping, each with those that name one of its groups."""
_CAUTIONS = {
    "reconstructed": "reconstructed from published counts, not the survey's own records",
    "simulated": "simulated, not real women",
}


def number(value: float | None, digits: int = 0, scale: float = 1) -> str:
    return "" if value is None else f"{value * scale:z,.{digits}f}".replace("-", MINUS)


def interval(row: Row, key: str, digits: int = 2, scale: float = 1) -> str:
    ends = [number(row.get(f"{key}_{end}"), digits, scale) for end in ("lower", "upper")]
    return " to ".join(ends) if all(ends) else ""


def estimate(row: Row, key: str, digits: int = 2, scale: float = 1) -> str:
    """`49.76 (49.34 to 50.19)`, or as much of that as the row has."""
    value, ends = number(row.get(key), digits, scale), interval(row, key, digits, scale)
    return f"{value} ({ends})" if ends else value


def span(row: Row, key: str, dash: str = DASH) -> str:
    """A range of ages, which may have no end."""
    first, last = row[f"{key}_from"], row[f"{key}_to"]
    return f"{first:g}+" if last is None else f"{first:g}{dash}{last:g}"


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else number(p, 3)


def p_equals(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p_value(p)}"


def counted(count: float, one: str, many: str = "") -> str:
    return f"{number(count)} {one if count == 1 else many or one + 's'}"


def women(count: float) -> str:
    return counted(count, "woman", "women")


def listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def plain(text: str) -> str:
    """Users' text on one line, without the characters that XML forbids or that reorder a line."""
    return re.sub("[\ufffe\uffff]", "\ufffd", for_terminal(" ".join(text.split())))


def label(code: str) -> str:
    """A group or a range of ages. Codes such as `never_married` and `2000_3999` become words."""

    def words(part: str) -> str:
        if not re.fullmatch(r"[a-z0-9_]+|[0-9]+-[0-9]+", part):
            return part
        return re.sub(r"(?<=[0-9])[-_](?=[0-9])", DASH, part).replace("_", " ")

    return " / ".join(map(words, plain(code).split(" / ")))


def heading(key: str) -> str:
    """For a column of a run that no layout names."""
    return capital(" ".join(_TERMS.get(word, word) for word in key.split("_") if word))


def variable(name: str, fields: Mapping[str, Field] | None = None) -> str:
    """A field's name in words, with its unit. One of a study's own is as its form words it."""
    if fields and name in fields and name not in BY_NAME and fields[name].label != name:
        return plain(fields[name].label)
    if name not in BY_NAME:
        return capital(plain(name).replace("_", " "))
    field = BY_NAME[name]
    return re.sub(r"^[a-f]\. ", "", field.label) + (f" ({field.unit})" if field.unit else "")


def grouping(by: str, fields: Mapping[str, Field] | None = None) -> str:
    """What `--by` groups by. The cuts are left to the groups' own labels."""
    return " and ".join(variable(name, fields) for name in _crossed(by))


def worded(run: Run, rows: Iterable[Row]) -> list[Row]:
    """The rows with a form's label for each grouping and group, under its key and `_label`."""
    if not run.fields:
        return list(rows)
    # `unknown` has the blanks too, even where a form has a choice of that name.
    labels = {n: distinct_labels(f) | {"unknown": "unknown"} for n, f in run.fields.items()}

    def labelled(row: Row) -> Row:
        found = {}
        for key, groups in _GROUPED.items():
            names = _crossed(row.get(key) or "")
            if grouping(row.get(key) or "", run.fields) != grouping(row.get(key) or ""):
                found[f"{key}_label"] = grouping(row[key], run.fields)
            for group in groups if not labels.keys().isdisjoint(names) else ():
                codes = str(row.get(group) or "").split(" / ", len(names) - 1)
                pairs = list(zip(names, codes, strict=False))
                if any(code in labels.get(name, ()) for name, code in pairs):
                    words = (labels.get(name, {}).get(code) or label(code) for name, code in pairs)
                    found[f"{group}_label"] = plain(" / ".join(words))
        return {**row, **found}

    return list(map(labelled, rows))


def of_grouping(row: Row, key: str = "by") -> str:
    """In words, given a row that is `worded`."""
    return str(row.get(f"{key}_label") or grouping(row[key]))


def of_group(row: Row, key: str = "group") -> str:
    return str(row.get(f"{key}_label") or label(row[key]))


def _crossed(by: str) -> list[str]:
    return [part.partition(":")[0].strip() for part in by.split("*")]


def by_grouping(rows: Iterable[Row]) -> list[tuple[str | None, list[Row]]]:
    return [(by, list(members)) for by, members in groupby(rows, lambda row: row["by"])]


def aged(run: Run) -> str:
    """The ages that a run counted: `aged 35-59`, `aged 18 or over` or `of any age`."""
    ages = run.tables["sample"][0]["ages"]
    return "of any age" if ages == "0+" else f"aged {label(ages).replace('+', ' or over')}"


def reason(run: Run, why: str) -> str:
    """Why a run left women out."""
    return f"not {aged(run)}" if why == "outside the ages" else _REASONS.get(why, why)


def cautions(run: Run) -> list[str]:
    """What must be said wherever a run's numbers appear, if its records are not real."""
    return [
        f"The records of {name} are {_CAUTIONS[origin]}."
        for name, origin in run.studies.items()
        if origin in _CAUTIONS
    ]


def overall(run: Run, part: str = "results") -> list[Row]:
    """The rows of a run's table that are about all its women, rather than a group."""
    return [row for row in run.tables.get(part, ()) if row["by"] is None]


def in_bands(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row["ages"] != "all"]


def event(run: Run) -> str:
    return EVENTS[run.request["outcome"]]


def files(run: Run) -> list[str]:
    """The names of those that a run was made from."""
    return [value["name"] for value in run.request.values() if isinstance(value, dict)]
