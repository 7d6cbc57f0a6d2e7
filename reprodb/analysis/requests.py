"""What was asked of a fit or a table: checked once, and kept with the run as JSON."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

from reprodb.analysis import ages as age_ranges
from reprodb.counts import published
from reprodb.errors import UsageError, nearest
from reprodb.stats.design import LONELY_RULES

Names = str | Iterable[str] | None
"""One name, or several."""

File = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Request:
    """The keyword arguments of `fit` and `table`, which describe them."""

    outcome: str | None = None
    name: str | None = None
    method: str | None = None
    link: str | None = None
    study: Sequence[str] = ()
    by: Sequence[str] = ()
    where: Sequence[str] = ()
    ages: str | None = None
    band: int | None = None
    adjust: Sequence[str] = ()
    reference: Sequence[str] = ()
    convention: str | None = None
    last_period: bool = False
    unweighted: bool = False
    lonely_psu: str | None = None
    counts: Mapping[str, Any] | None = None
    weighted: bool = False

    @classmethod
    def of(cls, *, ages: age_ranges.Ages, counts: File, **given: Any) -> Self:
        """From what a caller gave, which must name either studies or a file of counts."""
        for name in given.keys() & {"study", "by", "where", "adjust", "reference"}:
            given[name] = listed(given[name])
        request = cls(
            ages=None if ages is None else age_ranges.label(*age_ranges.parse(ages)),
            counts=None if counts is None else published.read(counts),
            **given,
        )
        if bool(request.study) == bool(request.counts):
            raise UsageError("Give either --study, for records, or --counts, for a printed table.")
        if request.counts:
            request.refuse("--counts", "by", "where", "adjust", "lonely_psu")
        else:
            request.refuse("--study, whose own weights are used unless --unweighted", "weighted")
        if request.unweighted:
            request.refuse("--unweighted", "weighted", "lonely_psu")
        if request.lonely_psu is not None:
            choose("--lonely-psu", request.lonely_psu, LONELY_RULES)
        if request.band is not None and not 1 <= request.band <= published.OLDEST:
            raise UsageError(f"--band {request.band} is not a width in years, such as 5.")
        return request

    def as_json(self) -> dict[str, Any]:
        """Only what was set."""
        unset = {field.name: field.default for field in fields(self)}
        return {name: value for name, value in asdict(self).items() if value != unset[name]}

    def age_range(self, default: tuple[int, int]) -> tuple[int, int]:
        return age_ranges.parse(self.ages) if self.ages else default

    def refuse(self, context: str, *options: str) -> None:
        """An option that would do nothing is an error, lest it be thought to have been applied."""
        for option in options:
            if getattr(self, option):
                flag = "--" + option.replace("_", "-")
                raise UsageError(f"{flag} does not go with {context}. Leave it out.")


def listed(names: Names) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names or ()))


def choose(what: str, word: str, choices: Collection[str]) -> str:
    if word not in choices:
        raise UsageError(f"There is no {what} {word!r}. {nearest(word, choices)}")
    return word
