"""How estimates become the flat rows of a run."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reprodb.counts.tallies import Group, Tally
from reprodb.errors import ReprodbError, nearest
from reprodb.stats.design import Sample, total
from reprodb.stats.estimates import Bools, Estimate, Floats, Ints, NotEstimableError
from reprodb.stats.proportions import Proportion, proportion, proportions

Row = dict[str, Any]


def estimate(name: str, found: Estimate) -> Row:
    """The columns `name`, `name_se`, `name_lower`, `name_upper`; for a share, `name_reliable`."""
    row: Row = {name: found.value, f"{name}_se": found.se}
    row |= {f"{name}_lower": found.lower, f"{name}_upper": found.upper}
    return row | {f"{name}_reliable": found.reliable} if isinstance(found, Proportion) else row


def number(women: float) -> float:
    """A count as an integer, unless it is weighted."""
    return int(women) if women % 1 == 0 else float(women)


def not_estimable(error: NotEstimableError) -> str:
    return f"Not estimable: {error}."


def counts(tally: Tally, columns: Mapping[str, NDArray[Any]]) -> list[Row]:
    """A run's input: each group's women by these values of the kinds, summed over PSUs."""
    code = np.zeros(len(tally.whole.n), np.int64)
    for column in columns.values():
        values, index = np.unique(column, return_inverse=True)
        code = code * len(values) + index
    _, first, line = np.unique(code, return_index=True, return_inverse=True)
    shown = zip(*(column[first].tolist() for column in columns.values()), strict=True)
    keys = [dict(zip(columns, values, strict=True)) for values in shown]
    rows = []
    for group in tally.groups:
        n, weight = total(line, group.sample.n), total(line, group.sample.weight)
        for place in np.flatnonzero(n):
            row = group.key | keys[place] | {"n": number(n[place])}
            rows.append(row | {"weight": weight[place]} if group.sample.survey else row)
    return rows


class References:
    """The groups named by `--reference`, as `white` or as `race=white`."""

    def __init__(self, asked: Sequence[str], groups: Mapping[str, Sequence[str]]) -> None:
        """`groups` has the labels of each grouping. A reference must be one of them."""
        self._chosen: dict[str, str] = {}
        for text in asked:
            matches = {
                by: label
                for by, labels in groups.items()
                for label in labels
                if text in (label, f"{by}={label}", f"{by.partition(':')[0]}={label}")
            }
            if not matches:
                labels = [label for labels in groups.values() for label in labels]
                remedy = nearest(text, labels) if labels else "Give --by as well."
                raise ReprodbError(f"--reference {text!r} is not one of the groups. {remedy}")
            self._chosen |= matches

    def get(self, by: str) -> str | None:
        return self._chosen.get(by)


def by_age(group: Group, event: Bools, sample: Sample, row: Ints, labels: list[Row]) -> list[Row]:
    """The share with an event in each row that has women, and then, as the last label, in all."""
    count = len(labels) - 1
    shares = [*(proportions(event, row, count, sample) if count else ()), proportion(event, sample)]
    n, events = (with_sum(row, values, count) for values in (sample.n, sample.n * event))
    return [
        group.key
        | labels[place]
        | {"n": number(n[place]), "events": number(events[place])}
        | estimate("share", shares[place])
        for place in range(count + 1)
        if n[place] or place == count
    ]


def with_sum(row: Ints, values: Floats, count: int) -> Floats:
    return np.append(total(row, values, count), values.sum())
