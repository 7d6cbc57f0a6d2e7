"""What an analysis must know of a survey's releases, alone or pooled."""

from collections.abc import Sequence
from itertools import permutations

from reprodb.errors import ReprodbError
from reprodb.store.studies import Study
from reprodb.surveys.nhanes.releases import (
    FOUR_YEAR_RELEASES,
    FOUR_YEAR_WEIGHT,
    RELEASES,
    STOPPED_MONTHS,
)


def stopped_months(study: Study) -> int | None:
    """The months without a period that its question takes for stopped, if it names any."""
    return study.stopped_months or (STOPPED_MONTHS if study.nhanes_release else None)


def refuse_overlap(studies: Sequence[Study]) -> None:
    """Pooling must not count a woman twice."""
    for one, other in permutations((study for study in studies if study.nhanes_release), 2):
        release = RELEASES[str(one.nhanes_release)]
        if other.nhanes_release in (release.name, release.contains):
            raise ReprodbError(
                f"{one.name} (NHANES {release.name}) contains the women of {other.name} (NHANES "
                f"{other.nhanes_release}), so pooling would count them twice. Leave one out."
            )


def weights(studies: Sequence[Study]) -> dict[str, str]:
    """Each study's, as SQL. An NHANES release's is scaled by its share of the years of work."""
    releases = {s.name: RELEASES[s.nhanes_release] for s in studies if s.nhanes_release}
    years = sum(release.years for release in releases.values())
    early = [study for study in studies if study.nhanes_release in FOUR_YEAR_RELEASES]
    found = {study.name: "sample_weight" for study in studies}
    for name, release in releases.items():
        found[name] = f"sample_weight * {release.years / years!r}::DOUBLE"
    if len(early) == len(FOUR_YEAR_RELEASES):
        for study in early:
            if FOUR_YEAR_WEIGHT not in study.form:
                raise ReprodbError(
                    f"{study.name} lacks {FOUR_YEAR_WEIGHT} (WTMEC4YR), which pooling 1999-2002 "
                    "needs. Import it from CDC's whole DEMO file."
                )
            scaled = f"{FOUR_YEAR_WEIGHT} * {4 / years!r}::DOUBLE"
            found[study.name] = f"IF(sample_weight IS NULL, NULL, {scaled})"
    return found
