"""The sections that say how far to trust the results: data quality, and the runs behind them."""

import shlex
from collections.abc import Iterator
from dataclasses import replace

from reprodb.display import wording
from reprodb.display.tables import Column, Kind, Table
from reprodb.display.wording import counted
from reprodb.report import results, tables
from reprodb.report.blocks import Block, Paragraph, with_code
from reprodb.report.evidence import Evidence
from reprodb.report.quality import Quality
from reprodb.store import rules
from reprodb.store.forms import worded_fields
from reprodb.store.models.review import QUERY_STATES
from reprodb.store.runs import Run

_NOT_INDEPENDENT = (
    "In NHANES the status is partly derived from these same answers, so this is not an "
    "independent check."
)


def _question(evidence: Evidence) -> Column:
    fields = worded_fields(evidence.studies)
    return Column.text("field", "Question", lambda name: wording.variable(name, fields))


def data_quality(evidence: Evidence) -> Iterator[Block]:
    quality = evidence.quality
    if not quality.records:
        yield results.unsupported(evidence, "")
        return
    yield from _checks(quality, filtered=bool(evidence.where))
    yield Table(
        "missing",
        "Missing answers",
        [
            _question(evidence),
            Column.number("applies_to", "Applies to"),
            Column.number("answered", "Answered"),
            Column.count("refused", "Refused"),
            Column.count("dont_know", "Don't know"),
            Column.count("not_asked", "Not asked"),
            Column.count("blank", "Blank"),
            Column.percent("missing_share", "Missing %"),
        ],
        quality.answers,
        key="Unweighted. A question applies to every woman whom the form's skips do not take past "
        "it. Questions that no record answers are not listed.",
    )
    if evidence.totals["total"] and not evidence.design_problem:
        yield from _verification(evidence)
        yield from _heaping(evidence)
    yield from _review(quality, _question(evidence))
    yield Paragraph(
        with_code(
            f"The log of changes is chained by hash, and its head at change {evidence.change_seen} "
            "is {}. Given that, {} tests that the history behind this report is still the same.",
            quality.head,
            "reprodb verify --head",
        )
    )


def provenance(evidence: Evidence) -> Iterator[Block]:
    first = evidence.runs["status"]
    yield Paragraph(
        with_code(
            f"Every run saw the records as of change {evidence.change_seen}. "
            "{} prints all of a run, and {} computes it again from those records.",
            "reprodb runs show N",
            "reprodb runs rerun N",
        )
    )
    yield Table(
        "runs",
        "The runs behind this report",
        [
            tables.RUN,
            Column.text("command", "Command", wording.plain),
            Column.number("n", "Women"),
            Column.text("left_out", "Left out", str),
        ],
        [
            _run_row(run) | {"note": wording.plain(" ".join(evidence.warnings_of(name)))}
            for name, run in evidence.runs.items()
        ],
        key=with_code("Each fit and table also has {}.", shlex.join(_shared_options(first))),
    )
    versions = ", ".join(f"{name} {version}" for name, version in first.versions.items())
    yield Paragraph(
        with_code(f"Software: {versions}. Digest of the SQL rules: {{}}.", first.rules_digest)
    )


def _checks(quality: Quality, *, filtered: bool) -> Iterator[Block]:
    still, accepted = (sum(row[key] for row in quality.findings) for key in ("open", "accepted"))
    found = f"{counted(still, 'finding')} open and {accepted:,} accepted by a reviewer"
    yield Paragraph(
        f"{len(rules.check_names())} consistency checks ran on "
        f"{counted(quality.records, 'record')}{', whatever the filter' * filtered}, "
        + (
            f"leaving {found}. A finding by itself takes no woman out of an analysis."
            if quality.findings
            else "and found nothing."
        )
    )
    yield Table(
        "findings",
        "Findings by check",
        [
            Column("meaning", "Check", Kind.TEXT, words=str, also=("check",)),
            Column.text("severity", "Severity"),
            Column.number("open", "Open"),
            Column.count("accepted", "Accepted"),
        ],
        quality.findings,
    )


def _verification(evidence: Evidence) -> Iterator[Block]:
    run = evidence.runs.get("verification")
    if run and run.tables["sample"][0]["n"]:
        table = tables.of(run, "results", "verification")
        nhanes = any(study.nhanes_release for study in evidence.studies)
        yield replace(table, key=_NOT_INDEPENDENT) if nhanes else table
    else:
        reason = "There is no operative menopause to check against Question 5 (operations)."
        if evidence.totals["operative"]:
            reason = "No woman with an operative menopause was asked Question 5 (operations)."
        yield Paragraph(reason, run, "absent")


def _heaping(evidence: Evidence) -> Iterator[Block]:
    run = evidence.runs.get("digits")
    if run and run.tables["sample"][0]["n"]:
        yield from results.pictures("menopause", run, "digits")
        yield tables.of(run, "heaping", "heaping")
    else:
        reason = "No record has a usable age at menopause, so heaping cannot be measured."
        yield Paragraph(reason, tone="absent")


def _review(quality: Quality, question: Column) -> Iterator[Block]:
    queries, twice = quality.queries, quality.keyed_twice
    states = ", ".join(f"{queries[state]:,} {state}" for state in QUERY_STATES if state in queries)
    compared, differing, pending = (
        sum(row[key] for row in quality.keyings)
        for key in ("compared", "differing", "unreconciled")
    )
    sentences = [
        f"Queries on records: {states}." if queries else "No query has been raised.",
        f"A reviewer decided the status of {wording.women(quality.adjudicated)}."
        if quality.adjudicated
        else "",
        f"Double entry covered {counted(twice, 'form')}. The two keyings differed in "
        f"{differing:,} of {counted(compared, 'answer')}, with {pending:,} yet to be reconciled."
        if twice
        else "No form was keyed twice.",
    ]
    yield Paragraph(" ".join(filter(None, sentences)))
    counts = [
        Column.number(key, key.capitalize()) for key in ("compared", "differing", "unreconciled")
    ]
    rows = [row for row in quality.keyings if row["differing"]]
    yield Table(
        "double-entry", "Questions on which two keyings differed", [question, *counts], rows
    )


def _run_row(run: Run) -> dict[str, object]:
    request, words = run.request, run.analysis.split()
    if request.get("method", "status-quo") != "status-quo":
        words += ["--method", request["method"]]
    words += _options(run, "ages", "band", "by", "run")
    left_out = (
        f"{wording.number(row['n'])} {wording.reason(run, row['reason'])}"
        for row in run.tables.get("exclusions", ())
    )
    return {
        "run": run.id,
        "command": shlex.join(words),
        "n": run.tables["sample"][0]["n"] if "sample" in run.tables else None,
        "left_out": "; ".join(left_out),
    }


def _shared_options(run: Run) -> list[str]:
    options = _options(run, "study", "where", "unweighted", "lonely_psu")
    return [*options, "--as-of", str(run.change_seen)]


def _options(run: Run, *names: str) -> list[str]:
    words: list[str] = []
    for name in (name for name in names if name in run.request):
        flag, given = "--" + name.replace("_", "-"), run.request[name]
        for value in given if isinstance(given, list) else [given]:
            words += [flag] if value is True else [flag, str(value)]
    return words
