"""What each role may do, and so what an account may do in a study."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from reprodb.store.models.accounts import ADMIN, ANALYST, CLERK, REVIEWER, ROLES


class May(Enum):
    VISIT = auto()
    """Open the study, and see and query the records that she keyed."""
    ENTER = auto()
    READ = auto()
    """See every record, finding, query and run, and the log."""
    REVIEW = auto()
    """Edit, void, adjudicate, reconcile and import; accept findings and close queries."""
    ANALYSE = auto()
    """Make runs, the report and exports."""
    MANAGE = auto()
    """Edit the form; freeze and lock the study. In every study: make studies and accounts."""


_POWERS = {
    CLERK: {May.VISIT, May.ENTER},
    REVIEWER: {May.VISIT, May.ENTER, May.READ, May.REVIEW},
    ANALYST: {May.VISIT, May.READ, May.ANALYSE},
    ADMIN: set(May),
}


class Grant(NamedTuple):
    """A role (clerk, reviewer, analyst or admin) in one study, or in every study."""

    role: str
    study: str | None
    """None for every study, present and future."""

    def __str__(self) -> str:
        return f"{self.role} in {self.study or 'every study'}"


@dataclass(frozen=True)
class Account:
    """An account as it now stands. It never holds the password's hash."""

    id: int
    name: str
    disabled: bool
    generation: int
    """A session lasts only while this is what it was at the login."""
    grants: tuple[Grant, ...]

    def roles(self, study: str | None) -> list[str]:
        """Those that she has in a study; or, for None, in every study."""
        held = {grant.role for grant in self.grants if grant.study in (None, study)}
        return [role for role in ROLES if role in held]

    def may(self, power: May, study: str | None) -> bool:
        return any(power in _POWERS[role] for role in self.roles(study))

    def is_blind(self, study: str) -> bool:
        """Whether she can make a second entry: she keys forms, and cannot look up the first."""
        return self.may(May.ENTER, study) and not self.may(May.READ, study)
