"""The sections that give results. Each says in a line what the data cannot support."""

from collections.abc import Iterator
from dataclasses import replace

from reprodb.analyses import catalogue
from reprodb.analyses.shared.curve_layouts import FIT
from reprodb.analyses.status_quo import DEFAULT_AGES
from reprodb.display import wording
from reprodb.display.wording import overall
from reprodb.report import tables
from reprodb.report.blocks import Block, Flow, Headline, Headlines, Paragraph, Picture
from reprodb.report.evidence import Evidence
from reprodb.store.runs import Run

_MEDIANS = {
    "menopause": "Median age at natural menopause",
    "menarche": "Median age at menarche",
    "recall": "Median age at menarche",
}
_MENARCHE_FITS = {
    "menarche": "Status quo",
    "girls-recall": "The same girls' recalled ages, censored likelihood",
    "recall": "Recalled ages, censored likelihood",
    "least-squares": "Recalled ages, least squares",
}
_BRANCHES = {
    "menopause": "Natural menopause",
    "operative": "Operative menopause",
    "menarche": "Menarche, by status quo",
    "recall": "Menarche, by recall",
}


def summary(evidence: Evidence) -> Iterator[Block]:
    if headlines := list(_headlines(evidence)):
        yield Headlines(headlines)
    else:
        yield unsupported(evidence, "These records support no estimate. Each section says why.")
    if evidence.totals["total"]:
        yield from (Paragraph(wording.plain(text), tone="warning") for text in evidence.warnings)


def women(evidence: Evidence) -> Iterator[Block]:
    runs, quality = evidence.runs, evidence.quality
    branches = [(title, runs[name]) for name, title in _BRANCHES.items() if name in runs]
    if quality.records or quality.voided:
        yield Flow(quality.records, quality.voided, branches or [("All women", runs["status"])])
    if not evidence.totals["total"]:
        yield unsupported(evidence, "")
        return
    yield from pictures("status", runs["status"], "status")
    yield tables.of(runs["status"], "results", "status")


def natural_menopause(evidence: Evidence) -> Iterator[Block]:
    runs, run = evidence.runs, evidence.estimated("menopause")
    if run is None:
        reason = (
            "No record of a woman aged {} to {} shows a natural menopause, so there is no curve."
        )
        yield _no_curve(evidence, "menopause", reason.format(*DEFAULT_AGES["menopause"]))
        if "recalled" in runs:
            yield from _recall_bias(evidence)
        return
    fit = run.results[0]
    quantiles = {row["percent"]: wording.number(row["age"], 1) for row in overall(run, "quantiles")}
    yield Paragraph(
        f"Of {wording.women(fit['n'])} {wording.aged(run)} who were menstruating or had stopped "
        f"naturally, {wording.number(fit['events'])} had stopped. By the fitted curve a quarter "
        f"have stopped at {quantiles[25]} years, half at {quantiles[50]} and three quarters at "
        f"{quantiles[75]}. {_doubts(run)}",
        run,
    )
    yield from pictures("menopause", run, "curve")
    rows = [tables.fit_row("Status quo", run)]
    if fit["median_with_other"] is not None:
        rows.append(tables.with_other_row(run))
    others = {"competing-risks": "Competing risks", "begun-to-stop": "Periods begun to stop"}
    rows += [tables.fit_row(title, runs[name]) for name, title in others.items() if name in runs]
    key = "The first row is the main estimate. The slope is in logits a year."
    if "begun-to-stop" in runs:
        key += " The last is another event, among women who are still menstruating."
    yield tables.fits("menopause", "Median age at natural menopause", rows, key)
    yield from _warnings(evidence, "begun-to-stop")
    yield from _subgroups(evidence, "menopause", run)
    yield from _warnings(evidence, "menopause")
    yield from _recall_bias(evidence)


def operative_menopause(evidence: Evidence) -> Iterator[Block]:
    runs = evidence.runs
    if "operative" not in runs:
        yield unsupported(evidence, "No record shows an operative menopause.")
        return
    yield tables.of(runs["operative"], "results", "operative")
    if model := evidence.estimated("competing-risks"):
        yield from pictures("menopause", model, "cumulative-incidence")
        yield from _warnings(evidence, "competing-risks")
    else:
        reason = "No record shows a natural menopause, so there are no competing risks to model."
        yield _no_curve(evidence, "competing-risks", reason, "Competing risks. ")
    if "incidence" in runs and any(row["events"] for row in overall(runs["incidence"])):
        if not model:
            yield from pictures("operative", runs["incidence"], "incidence")
        keys = ("ages", "events", "rate", "cumulative", "rate_menstruating")
        yield tables.of(runs["incidence"], "results", "operative-incidence", *keys)
        yield from _warnings(evidence, "incidence")
    else:
        yield unsupported(evidence, "No operation has a usable age, so there are no rates by age.")
    if overall(runs["smoothed"], "curve"):
        yield from pictures("any-menopause", runs["smoothed"], "smoothed")
        yield tables.of(runs["smoothed"], "results", "any-menopause-percentiles")


def menarche(evidence: Evidence) -> Iterator[Block]:
    runs = evidence.runs
    made = {name: runs[name] for name in _MENARCHE_FITS if name in runs}
    if not made:
        reason = "No record has an age at menarche, and none is of a girl who has yet to start."
        yield unsupported(evidence, reason)
        return
    yield from _generations(evidence)
    rows = [tables.fit_row(_MENARCHE_FITS[name], run) for name, run in made.items()]
    key = "Medians are exact ages: take off half a year to compare with a mean of completed years."
    if "least-squares" in made:
        key += " Least squares gives the few earliest and latest ages much weight."
    yield tables.fits("menarche", "Median age at menarche", rows, key)
    if "menarche" in made:
        yield from pictures("menarche", made["menarche"], "curve")
    else:
        reason = "No record is of a girl who has yet to start, so there is no status-quo curve."
        yield unsupported(evidence, reason)
    if "recall" in made:
        yield from pictures("menarche", made["recall"], "distribution")
    else:
        yield unsupported(evidence, "No record has a recalled age at menarche.")
    if grouped := evidence.estimated("recall" if "recall" in made else "menarche"):
        yield from _subgroups(evidence, "menarche", grouped)
    yield from _warnings(evidence, "recall")
    if "lifetable" in runs:
        table = tables.of(runs["lifetable"], "results", "menarche-life-table")
        yield replace(table, title="Life table of the wait for menarche")


def appendix(evidence: Evidence) -> Iterator[Block]:
    """The numbers behind the figures."""
    runs = evidence.runs
    if evidence.totals["total"] and evidence.quality.has("sample_weight"):
        yield tables.of(runs["status"], "weighted", "status-weighted")
    if run := evidence.estimated("menopause"):
        yield tables.of(run, "observed", "menopause-observed")
        yield tables.of(run, "quantiles", "menopause-percentiles")
        yield from _subgroup_tables("menopause", run)
    if "expected" in runs:
        keys = ("n", "share", "adjusted", "ratio")
        table = tables.of(runs["expected"], "results", "operative-subgroups", *keys, groups=True)
        yield replace(table, title="Operative menopause by subgroup, allowing for age")
    if "digits" in runs and runs["digits"].tables["sample"][0]["n"]:
        yield tables.of(runs["digits"], "results", "digits")
    if run := evidence.estimated("menarche"):
        yield tables.of(run, "observed", "menarche-observed")
    if (run := evidence.estimated("recall")) and overall(run, "observed"):
        yield tables.of(run, "observed", "menarche-recalled")
    if run := evidence.estimated("recall" if "recall" in runs else "menarche"):
        yield tables.of(run, "quantiles", "menarche-percentiles")
        yield from _subgroup_tables("menarche", run)


def pictures(subject: str, run: Run, name: str) -> Iterator[Picture]:
    """A run's figure of this name, in as many parts as it has."""
    for figure in catalogue.of(run).figures[name](run):
        yield Picture(name if subject == name else f"{subject}-{figure.name}", figure)


def unsupported(evidence: Evidence, reason: str) -> Paragraph:
    """One line on why something is absent. A cause that stops everything comes first."""
    if not evidence.quality.records:
        reason = "There are no records."
    elif not evidence.totals["total"]:
        reason = "No woman passes the filter." if evidence.where else "No woman can be counted."
    elif evidence.design_problem:
        reason = "Not estimated, because the survey design cannot be used as it stands."
    return Paragraph(reason, tone="absent")


def _headlines(evidence: Evidence) -> Iterator[Headline]:
    for name in ("menopause", "operative", "menarche", "recall"):
        run = evidence.runs.get(name) if name == "operative" else evidence.estimated(name)
        if run is None:
            continue
        row = overall(run)[-1]
        whom = wording.counted(row["n"], "girl") if name == "menarche" else wording.women(row["n"])
        basis = f"{whom} {wording.aged(run)}"
        if name != "operative":
            how = "By recall" if name == "recall" else "By status quo"
            doubt = ". An extrapolation beyond the ages observed" if row["extrapolated"] else ""
            value, ends = wording.number(row["median"], 2), wording.interval(row, "median")
            yield Headline(_MEDIANS[name], value, "years", ends, f"{how}, in {basis}{doubt}", run)
        elif row["share"] is not None:
            doubt = ". Unreliable by the NCHS standard" if row["share_reliable"] is False else ""
            value = wording.number(row["share"], 1, 100)
            ends = wording.interval(row, "share", 1, 100)
            what = "Prevalence of operative menopause"
            yield Headline(what, value, "%", ends, f"In {basis}{doubt}", run)


def _no_curve(evidence: Evidence, name: str, reason: str, subject: str = "") -> Paragraph:
    if run := evidence.runs.get(name):
        return Paragraph(subject + run.results[0]["note"], run, "absent")
    if evidence.totals["total"] == evidence.totals["unclassified"] + evidence.totals["premenarche"]:
        reason = "No record says whether periods have stopped."
    return unsupported(evidence, reason)


def _warnings(evidence: Evidence, name: str) -> Iterator[Paragraph]:
    for text in evidence.warnings_of(name):
        yield Paragraph(wording.plain(text), evidence.runs[name], "warning")


def _doubts(run: Run) -> str:
    fit = run.results[0]
    poor = fit["p"] is not None and fit["p"] < 0.05
    lack = f"The curve fits these women poorly ({wording.p_equals(fit['p'])})." if poor else None
    return " ".join(filter(None, (lack, fit["note"])))


def _subgroups(evidence: Evidence, subject: str, run: Run) -> Iterator[Block]:
    if forests := list(pictures(subject, run, "subgroups")):
        yield from forests
    elif len(run.results) > 1:
        yield Paragraph("No subgroup has a curve that can be estimated.", run, "absent")
    else:
        yield unsupported(evidence, "No variable divides these women into subgroups to compare.")


def _subgroup_tables(subject: str, run: Run) -> Iterator[Block]:
    if len(run.results) > 1:
        table = tables.of(run, "results", f"{subject}-subgroups", groups=True)
        yield replace(table, columns=[column for column in table.columns if column != FIT])
        yield tables.comparisons(subject, run)


def _generations(evidence: Evidence) -> Iterator[Paragraph]:
    """Only the girls' own recalled ages show what recall does. Older women differ in much else."""
    girls, same, everyone = map(evidence.estimated, ("menarche", "girls-recall", "recall"))
    if not (girls and everyone and "girls-recall" in evidence.runs):
        return
    now, recalled = (wording.number(run.results[0]["median"], 2) for run in (girls, everyone))
    own = ""
    if same:
        own = (
            f" The same girls' recalled ages give {wording.estimate(same.results[0], 'median')}: "
            "that is the comparison of the two methods."
        )
    yield Paragraph(
        f"The status-quo median, {now}, is of girls {wording.aged(girls)}, and the recalled one, "
        f"{recalled}, is of every generation in the study. They are different women, so the gap "
        f"may be a change between generations as well as an error of recall.{own}",
        same or everyone,
    )


def _recall_bias(evidence: Evidence) -> Iterator[Block]:
    run = evidence.runs.get("recalled")
    if run is None or (bias := overall(run, "bias")[0])["mean"] is None:
        yield unsupported(evidence, "No record has a usable recalled age at natural menopause.")
        return
    compared = ""
    if (gap := bias["difference"]) is not None:
        compared = f", {abs(gap):.2f} years {'below' if gap < 0 else 'above'} the status-quo median"
    yield Paragraph(
        f"Women with a natural menopause recall a mean age of {wording.estimate(bias, 'mean')}"
        f"{compared}. That mean is biased: completed years take off half a year, women who have "
        "yet to stop have no age to give, and memories err.",
        run,
    )
    yield tables.of(run, "results", "menopause-recalled")
