"""What the analyses can and cannot make of a form, by the common fields that it feeds."""

from collections.abc import Collection
from typing import NamedTuple


class Need(NamedTuple):
    fields: tuple[str, ...]
    """Any one of them will do."""
    supports: str | None
    otherwise: str
    """Follows "no question feeds it, so"."""
    given: str | None = None
    """Without this field, the lack of the others is not worth saying."""


_STOPPED = "periods_stopped"
_NEEDS = (
    Need(("respondent_id",), None, "a clerk is asked for an id first, and a file must bring one"),
    Need(
        ("periods_started", "age_at_menarche"),
        None,
        "girls who have not started cannot be told from other women",
    ),
    Need(
        ("periods_started",),
        "age at menarche by status quo",
        "age at menarche cannot be fitted by status quo",
    ),
    Need(
        ("age_at_menarche",),
        "recalled age at menarche, and its life table",
        "there is no recalled age at menarche, and no life table of it",
    ),
    Need(
        (_STOPPED,),
        "age at menopause by status quo",
        "most women will be unclassified, and age at menopause cannot be fitted",
    ),
    Need(
        ("age_stopped",),
        "recalled age at menopause, digit preference, and competing risks",
        "there is no recalled age at menopause, and no competing risks",
        _STOPPED,
    ),
    Need(
        ("stopped_by_operation",),
        "operative menopause",
        "operative menopause will count as natural",
        _STOPPED,
    ),
    Need(
        ("hysterectomy", "both_ovaries_removed"),
        "operative menopause checked against her operations",
        "operative menopause cannot be checked against her operations",
        "stopped_by_operation",
    ),
    Need(
        ("other_cause",),
        None,
        "periods that breastfeeding, a drug or an illness has stopped may count as natural",
        _STOPPED,
    ),
    Need(("pregnant",), None, "a pregnant woman whose periods have stopped is not seen", _STOPPED),
    Need(("sample_weight",), "weighted estimates", "estimates are unweighted until a file adds it"),
)


def supported(fed: Collection[str]) -> list[str]:
    return [
        need.supports
        for need in _NEEDS
        if need.supports and _matters(need, fed) and _met(need, fed)
    ]


def unsupported(fed: Collection[str]) -> list[str]:
    lacking = [
        f"no question feeds {' or '.join(need.fields)}, so {need.otherwise}"
        for need in _NEEDS
        if _matters(need, fed) and not _met(need, fed)
    ]
    if "age" not in fed and not ("birth_date" in fed and "interview_date" in fed):
        lacking.insert(
            "respondent_id" not in fed,
            "no question feeds age, or both birth_date and interview_date, so a clerk is asked "
            "for her age first, and a file must bring it",
        )
    return lacking


def _met(need: Need, fed: Collection[str]) -> bool:
    return any(name in fed for name in need.fields)


def _matters(need: Need, fed: Collection[str]) -> bool:
    return need.given is None or need.given in fed
