"""The report's tables of estimates: which rows of which runs, under which headings."""

import re
from collections.abc import Iterable, Sequence

from reprodb.report import wording
from reprodb.report.blocks import Column, Table, count, estimate, number, p_value, percent, text
from reprodb.report.wording import overall
from reprodb.stats.heaping import AGES as HEAPING_AGES
from reprodb.store.runs import Row, Run

RUN = Column("Run", ["run"], lambda row: str(row["run"]))
_WOMEN = number("n", "Women")
_AGES = text("ages", "Age at interview")
_GROUP = text("group", "Group")._replace(keys=("by", "group"))
_SLOPE = Column(
    "Slope (SE)",
    ["slope", "slope_se"],
    lambda row: (
        wording.number(row.get("slope"), 3)
        + (f" ({wording.number(row['slope_se'], 3)})" if row.get("slope_se") else "")
    ),
)
_FIT = Column(
    "Fit: \N{GREEK SMALL LETTER CHI}\N{SUPERSCRIPT TWO} (df), p",
    ["chi2", "df", "p"],
    lambda row: (
        f"{wording.number(row['chi2'], 1)} ({row['df']:g}), {wording.p_value(row['p'])}"
        if row.get("p") is not None
        else ""
    ),
)


def status(run: Run, part: str = "results") -> Table:
    weighted = part == "weighted"
    statuses = [count(name, heading) for name, heading in wording.STATUSES.items()]
    statuses.insert(2, count("begun_to_stop", "of whom begun to stop"))
    return Table(
        "status-weighted" if weighted else "status",
        "Menstrual status by age" + (", weighted" if weighted else ": numbers of women"),
        [text("ages", "Age"), number("total", "Total"), *statuses],
        overall(run, part),
        run,
        "Each cell is the sum of its women's sample weights." if weighted else "",
    )


def fits(name: str, title: str, rows: Sequence[Row], key: str) -> Table:
    """Several runs' curves for all the women, each a row made by `fit_row`."""
    columns = [text("analysis", "Analysis", str), text("ages", "Ages"), _WOMEN]
    columns += [estimate("median", "Median"), _SLOPE, _FIT, RUN]
    return Table(name, title, columns, rows, key=key)


def fit_row(analysis: str, run: Run) -> Row:
    ages = run.tables["sample"][0]["ages"]
    named = {"analysis": analysis, "ages": "any" if ages == "0+" else ages, "run": run.id}
    return {**run.results[0], **named}


def with_other_row(run: Run) -> Row:
    """The same fit, had the women whose periods are absent for another cause been counted."""
    row = fit_row("Status quo, with \u201cother cause\u201d as stopped", run)
    median = {
        f"median{end}": row[f"median_with_other{end}"] for end in ("", "_se", "_lower", "_upper")
    }
    named = {key: row[key] for key in ("analysis", "ages", "run")}
    return named | {"n": row["n"] + row["n_other"]} | median


def percentiles(name: str, run: Run) -> Table:
    fieller = Column(
        "Fieller's 95% CI",
        ["fieller_lower", "fieller_upper"],
        lambda row: wording.interval(row, "fieller"),
    )
    share = Column("Share of women", ["percent"], lambda row: f"{row['percent']}%", numeric=False)
    return Table(
        f"{name}-percentiles",
        f"The age by which each share has had {wording.EVENTS[run.request['outcome']]}",
        [share, estimate("age", "Age"), fieller],
        overall(run, "quantiles"),
        run,
    )


def subgroups(name: str, run: Run) -> Table:
    differences = {(row["by"], row["group"]): row for row in run.tables["differences"]}
    references = {(row["by"], row["reference"]) for row in differences.values()}

    def difference(row: Row) -> str:
        if (row["by"], row["group"]) in references:
            return "reference"
        return wording.estimate(row, "median_difference")

    shown = estimate("median_difference", "Difference")
    shown = shown._replace(keys=["reference", *shown.keys], cell=difference)
    return Table(
        f"{name}-subgroups",
        f"Age at {wording.EVENTS[run.request['outcome']]}, by subgroup",
        [_GROUP, _WOMEN, count("events", "Events"), estimate("median", "Median"), shown, _SLOPE],
        [{**row, **differences.get((row["by"], row["group"]), {})} for row in run.results],
        run,
    )


def comparisons(name: str, run: Run) -> Table:
    rows, key = [], "Score tests, without the group \u201cunknown\u201d."
    for by, found in wording.by_grouping(run.tables["tests"]):
        rows.append(
            {"variable": by, "n": found[0].get("n")}
            | {f"p_{test['equal']}": test["p"] for test in found}
        )
        if notes := _joined(test.get("note") for test in found):
            key += f" {wording.grouping(str(by))}: {notes[0].lower()}{notes[1:]}"
    if not all("n" in test for test in run.tables["tests"]):  # a run of the first edition
        key = (
            "Wald tests over all the groups that have a curve, \u201cunknown\u201d included. "
            "A blank is a test that needs more PSUs than there are."
        )
    tests = {"median": "Equal medians, p", "slope": "Equal slopes, p", "both": "Both, p"}
    return Table(
        f"{name}-tests",
        f"Tests that the subgroups share one curve of {wording.EVENTS[run.request['outcome']]}",
        [
            text("variable", "Variable", wording.grouping),
            count("n", "Women"),
            *(p_value(f"p_{equal}", heading) for equal, heading in tests.items()),
        ],
        rows,
        run,
        key,
    )


def _joined(notes: Iterable[str | None]) -> str:
    """Their sentences, each once."""
    sentences = (each for note in notes if note for each in re.split(r"(?<=\.) ", note))
    return " ".join(dict.fromkeys(sentences))


def observed(name: str, run: Run) -> Table:
    columns = [number("events", "Events"), percent("share", "Observed %")]
    return Table(
        f"{name}-observed",
        f"{wording.capital(wording.EVENTS[run.request['outcome']])} by age, observed and fitted",
        [_AGES, _WOMEN, *columns, number("fitted", "Fitted %", 1, 100)],
        overall(run, "observed"),
        run,
    )


def recalled_menarche(run: Run) -> Table:
    first, *others = overall(run, "observed")
    columns = [number("expected", "Expected", 1), percent("share", "Observed %")]
    return Table(
        "menarche-recalled",
        "Recalled age at menarche in women of 18 or over, observed and fitted",
        [text("ages", "Recalled age"), _WOMEN, *columns, number("fitted", "Fitted %", 1, 100)],
        [{**first, "ages": f"{first['age_to']} or under"}, *others],
        run,
    )


def recalled_menopause(run: Run) -> Table:
    return Table(
        "menopause-recalled",
        "Mean recalled age at natural menopause, in completed years",
        [_AGES, _WOMEN, estimate("mean", "Mean")],
        overall(run),
        run,
    )


def smoothed(run: Run) -> Table:
    shares = (10, 20, 25, 50, 75, 90)
    return Table(
        "any-menopause-percentiles",
        "The age by which each share has had a natural or operative menopause",
        [_WOMEN, *(number(f"age_at_{share}", f"{share}%", 1) for share in shares)],
        overall(run),
        run,
    )


def prevalence(name: str, title: str, events: str, run: Run) -> Table:
    columns = [_AGES, _WOMEN, number("events", events), percent("share")]
    return Table(name, title, columns, overall(run), run)


def incidence(run: Run) -> Table:
    rows = [
        {**row, "ages": f"under {row['age_to'] + 1}"} if row["age_from"] == 0 else row
        for row in overall(run)
    ]
    return Table(
        "operative-incidence",
        "Incidence of operative menopause in each age band",
        [
            text("ages", "Age at operation"),
            number("events", "Operations"),
            percent("rate", "% of all women"),
            percent("cumulative", "Cumulative %"),
            percent("rate_menstruating", "% of those menstruating"),
        ],
        rows,
        run,
        "From the recalled ages at operation. At risk in a band are all older women and half of "
        "those in it.",
    )


def expected(run: Run) -> Table:
    shares = [percent("share", "Crude %"), percent("adjusted", "Age-adjusted %")]
    return Table(
        "operative-subgroups",
        "Operative menopause by subgroup, allowing for age",
        [_GROUP, _WOMEN, *shares, estimate("ratio", "Observed / expected")],
        run.results,
        run,
        "The standard, for ages and for rates by age, is all the women of the first row.",
    )


def heaping(run: Run) -> Table:
    return Table(
        "heaping",
        "Recalled ages at menopause that end in 0 or 5",
        [
            text("status", "Menopause"),
            _WOMEN,
            number("round_share", "Observed %", 1, 100),
            number("expected_share", "Expected %", 1, 100),
            estimate("ratio", "Ratio"),
            p_value(),
        ],
        overall(run, "heaping"),
        run,
        "Among recalled ages from {} to {}. The expectation at each round age follows a smooth "
        "curve through the totals of five years.".format(*HEAPING_AGES),
    )


def digits(run: Run) -> Table:
    each = [number(f"digit_{digit}", str(digit)) for digit in range(10)]
    return Table(
        "digits",
        "Last digit of the recalled age at menopause: numbers of women",
        [text("status", "Menopause"), text("ages", "Recalled age"), _WOMEN, *each],
        overall(run),
        run,
    )


def life_table(run: Run) -> Table:
    def span(row: Row) -> str:
        end = "+" if row["age_to"] is None else f"{wording.DASH}{row['age_to']:g}"
        return f"{row['age_from']:g}{end}"

    return Table(
        "menarche-life-table",
        "Life table of the wait for menarche",
        [
            Column("Exact ages", ["age_from", "age_to"], span, numeric=False),
            number("l", "Waiting (l)"),
            number("q", "Chance (q)", 4),
            number("L", "Years (L)"),
            number("T", "Years left (T)"),
            number("e", "Mean wait (e)", 2),
        ],
        overall(run),
        run,
        f"From the curve of run {run.request['run']}, for 100,000 girls at birth: those still "
        "waiting at the first age of a row, their chance of starting within it, the years "
        "that they wait in it and in all, and the wait that each can expect.",
    )
