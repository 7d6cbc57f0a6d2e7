"""The methods, in words that a paper could use. A sentence appears only if its analysis did."""

from collections.abc import Iterable, Iterator

from markupsafe import Markup

from reprodb.analyses import catalogue
from reprodb.display import wording
from reprodb.display.wording import counted
from reprodb.report.blocks import Block, Paragraph, with_code
from reprodb.report.evidence import Evidence
from reprodb.report.subgroups import FEWEST_WOMEN
from reprodb.store.runs import Run
from reprodb.store.studies import Study

_LONELY = {
    "adjust": "was measured from the grand mean",
    "average": "was given the average variance of the others",
    "certainty": "added no variance",
}
_SOURCES = {
    "MacMahon and Worcester (1966)": "MacMahon B, Worcester J (1966). Age at Menopause: United "
    "States, 1960\N{EN DASH}1962. Vital and Health Statistics, series 11, no. 19.",
    "Singh (2021)": "Singh BP (2021). Modeling Age at Menstrual Onset and Developing Menarcheal "
    "Life Table.",
}


def methods(evidence: Evidence) -> Iterator[Block]:
    said = ""
    for topic in (_records, _menopause, _menarche, _inference):
        if sentences := Markup(" ").join(topic(evidence)):
            yield Paragraph(sentences)
            said += sentences
    yield from (
        Paragraph(source, tone="key") for cited, source in _SOURCES.items() if cited in said
    )


def _records(evidence: Evidence) -> Iterator[str]:
    studies, quality = evidence.studies, evidence.quality
    names = wording.listed(map(_named, studies))
    pooled = ", pooled" if len(studies) > 1 else ""
    yield f"The data are {counted(quality.records, 'record')} from {names}{pooled}."
    yield from (study.caution for study in studies if study.caution)
    if evidence.where:
        filters = wording.listed("{}" for _ in evidence.where)
        women = wording.women(evidence.totals["total"])
        yield with_code(f"Analyses were limited to the {women} with {filters}.", *evidence.where)
    if evidence.totals["total"] > evidence.totals["unclassified"]:
        yield (
            "Fixed rules gave each woman a menstrual status from her answers, after MacMahon and "
            "Worcester (1966); pregnant women count as menstruating."
        )
    if quality.adjudicated:
        yield f"A reviewer decided the status of {wording.women(quality.adjudicated)}."


def _named(study: Study) -> str:
    return f"NHANES {study.nhanes_release} ({study.name})" if study.nhanes_release else study.name


def _menopause(evidence: Evidence) -> Iterator[str]:
    return _of_runs(run for run in evidence.runs.values() if not _is_of_menarche(run))


def _menarche(evidence: Evidence) -> Iterator[str]:
    return _of_runs(filter(_is_of_menarche, evidence.runs.values()))


def _is_of_menarche(run: Run) -> bool:
    return run.request.get("outcome") == "menarche" or "run" in run.request


def _of_runs(runs: Iterable[Run]) -> Iterator[str]:
    return (sentence for run in runs for sentence in catalogue.of(run).methods(run))


def _inference(evidence: Evidence) -> Iterator[str]:
    names = [name for name, run in evidence.runs.items() if run.analysis.startswith("fit ")]
    fits = [run for name in names if (run := evidence.estimated(name))]
    if not fits and not evidence.runs.keys() & {"operative", "recalled"}:
        yield "The women were counted, and nothing was estimated."
        return
    yield from _design(evidence)
    by_design = evidence.sample["basis"] == "survey design"
    if fits:
        floor = ", on a variance no less than that of independent women with the same weights"
        yield f"Medians have 95% confidence intervals (CI) by the delta method{floor * by_design}."
    yield (
        f"Proportions have {'Korn-Graubard' if by_design else 'Clopper-Pearson'} intervals, and "
        "are marked where the NCHS standard finds them unreliable."
    )
    if any(run.results[0]["p"] is not None for run in fits):
        yield "Fit was tested by Pearson's chi-square."
    if any(run.tables["tests"] for run in fits):
        yield (
            f"Subgroups were compared by {'design-adjusted ' * by_design}score tests, without "
            "the women whose group is unknown, and with no allowance for other variables or for "
            "the number of comparisons."
        )
        if evidence.chose_groupings:
            yield (
                "The groupings were chosen by rule, from those with at least two groups of "
                f"{FEWEST_WOMEN} women, and not by their results."
            )
    yield f"All analyses used reprodb {evidence.runs['status'].versions['reprodb']}."


def _design(evidence: Evidence) -> Iterator[str]:
    sample, quality, request = evidence.sample, evidence.quality, evidence.runs["status"].request
    if sample["basis"] != "survey design":
        ignored = quality.has("sample_weight") or quality.has("psu")
        yield (
            f"{'The survey design was ignored, as asked: w' if ignored else 'W'}omen were treated "
            "as independent and of equal weight."
        )
        return
    weights = "sample weights" if quality.has("sample_weight") else "equal weights"
    units = counted(sample["psus"], "primary sampling unit")
    units += " (PSUs)" if quality.has("psu") else " (PSUs) of one woman each"
    yield (
        f"Estimates use {weights}, with Taylor-linearised variances over {units} in "
        f"{counted(sample['strata'], 'stratum', 'strata')}, which give "
        f"{counted(sample['design_df'], 'degree')} of freedom. Subgroups keep the whole design, "
        "and an interval uses t on the degrees of freedom of the PSUs that hold its women. "
        "Numbers of women are unweighted."
    )
    if sum(bool(study.nhanes_release) for study in evidence.studies) > 1:
        yield "Each NHANES release's weights were scaled by its share of the years of fieldwork."
    if "lonely_psu" in request:
        yield f"Any stratum with one PSU {_LONELY[request['lonely_psu']]}."
