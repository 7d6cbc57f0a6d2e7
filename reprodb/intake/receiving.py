"""Store tablets' submissions: each once, and an edit over the submission that it replaces."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from reprodb.errors import ReprodbError
from reprodb.files.columns import Problem, SourceFile
from reprodb.files.readers.submissions import (
    BadSubmissionError,
    Document,
    Submission,
    parse_submission,
)
from reprodb.intake.arrivals import Arrival, Arrivals, plan_on_form
from reprodb.intake.planning import Faults
from reprodb.intake.storing import PLAINLY, How, ImportResult, carry_out
from reprodb.intake.submitted import SubmissionReader, Submitted, UnknownFormError
from reprodb.questionnaire.fields import ID
from reprodb.questionnaire.sheets import Sheet
from reprodb.store import records, studies, submissions, writing
from reprodb.store.changes import OpenChange, changing
from reprodb.store.database import Database
from reprodb.store.models import Respondent
from reprodb.store.studies import Study
from reprodb.store.submissions import Receipt

_META = "instanceID"
_EDITED = "Edited on a tablet"


class ConflictError(ReprodbError):
    """Another submission came under the same instanceID."""


class _Sent(NamedTuple):
    name: str
    receipt: Receipt
    said: Submitted


@dataclass(frozen=True)
class _Names(Sheet):
    """Submissions are numbered in the order of their files, and have no columns."""

    names: Sequence[str] = ()

    def problem(self, place: int, name: str, message: str) -> Problem:
        return Problem(place + 1, f"{name} of {self.names[place]}", message)


def receive(
    db: Database, content: bytes, *, study: str, name: str = "the submission"
) -> ImportResult:
    """Store one submission under a change of its own. If it is stored already, nothing changes.

    Raises `BadSubmissionError` if it is none, `UnknownFormError`, `ConflictError`, `BadFileError`
    if it cannot be a record, and `WouldChangeError` if it would undo what was done since.
    """
    with changing(db, "import") as change:
        found = studies.for_change(change, study)
        result = store_submissions(change, found, [Document(name, content)], PLAINLY)
    return replace(result, change=None if change.discarded else change.id)


def store_submissions(
    change: OpenChange, study: Study, documents: Sequence[Document], how: How
) -> ImportResult:
    """Of a submission and its edits, the record takes the last."""
    post = _Post(change, study)
    for document in documents:
        try:
            if submission := parse_submission(document):
                post.open(submission)
        except (BadSubmissionError, UnknownFormError, ConflictError) as error:
            if not how.skip_bad_rows:
                error.args = (f"{error} Nothing was stored.",)
                raise
            post.skipped.append(f"Skipped: {error}")
    if not (post.sent or post.repeated or post.skipped):
        raise BadSubmissionError(
            f"{documents[0].name} is a blank form, and holds no answers. Give a study its form "
            "with `reprodb form load`, from the XLSForm."
        )
    chains = list(post.chains())
    arrivals = post.arrivals(chains)
    todo = plan_on_form(change.connection, study, arrivals)
    # Their names are left out of the log, since a tablet may name a file after the woman.
    together = hashlib.sha256(b"".join(document.content for document in documents)).hexdigest()
    change.files = [SourceFile(f"{len(documents):,} ODK submission(s)", together)]
    if todo.revisions and not change.reason:
        change.reason = _EDITED
    keys = todo.keys_from(change.next_key(Respondent))
    result = carry_out(change, study, arrivals.sheet, todo, how)
    stored = [(keys[at], chain) for at, chain in enumerate(chains) if at not in todo.bad]
    receipts = ((key, each.receipt) for key, chain in (*stored, *post.outdated) for each in chain)
    submissions.note(change, study, receipts)
    return replace(
        result,
        unchanged=result.unchanged + post.repeated + sum(len(chain) for _, chain in post.outdated),
        skipped=result.skipped + len(post.skipped),
    )


@dataclass
class _Post:
    """The submissions of one import."""

    change: OpenChange
    study: Study
    sent: dict[str, _Sent] = field(default_factory=dict)
    """Those that are new, by instanceID."""
    repeated: int = 0
    skipped: list[str] = field(default_factory=list)
    outdated: list[tuple[int, list[_Sent]]] = field(default_factory=list)
    """Those whose edits came first, with the key of the record."""

    def __post_init__(self) -> None:
        self._reader = SubmissionReader(self.change.connection, self.study)

    def open(self, submission: Submission) -> None:
        said, own = self._reader.read(submission), submission.instance_id
        earlier = self.sent[own].receipt if own in self.sent else None
        if earlier is None and (stored := self._stored(instance_id=own)):
            earlier = stored.receipt
        if earlier is None:
            receipt = Receipt(own, submission.replaces, submission.digest)
            self.sent[own] = _Sent(submission.name, receipt, said)
        elif earlier.digest == submission.digest:
            self.repeated += 1
        else:
            raise ConflictError(
                f"{submission.name} has the {_META} of another submission, and other answers. To "
                "correct a stored record, edit it."
            )

    def chains(self) -> Iterator[list[_Sent]]:
        """Each submission that no other replaces, followed by those that it does."""
        replaced = {each.receipt.replaces for each in self.sent.values()}
        reached: set[str] = set()
        # Edits that replace each other in a ring have no last, so any is taken for it.
        for last in sorted(self.sent, key=replaced.__contains__):
            chain: dict[str, _Sent] = {}
            at = None if last in reached else last
            while at in self.sent and at not in chain:
                chain[at] = self.sent[at]
                at = chain[at].receipt.replaces
            fresh = [each for own, each in chain.items() if own not in reached]
            reached |= chain.keys()
            if chain and (edit := self._stored(replaces=last)):
                self.outdated.append((edit.key, fresh))
            elif chain:
                yield list(chain.values())

    def arrivals(self, chains: Sequence[Sequence[_Sent]]) -> Arrivals:
        faults, roots = Faults(), dict[str, int]()
        found: list[Arrival] = []
        ids: list[str | None] = []
        for place, chain in enumerate(chains):
            said, first = chain[0].said, chain[-1].receipt
            for key, why in said.problems.items():
                faults.add(place, key, why)
            root = first.replaces or first.instance_id
            arrival, her_id = self._arrival(place, chain, faults)
            rival = roots.setdefault(str(arrival.key or root), place)
            for this, other in ((place, rival), (rival, place)) if rival != place else ():
                why = f"edits the same record as {chains[other][0].name} does. Keep one."
                faults.add(this, _META, why)
            found.append(arrival)
            ids.append(her_id)
        notes = list(self.skipped)
        if older := sum(len(chain) - 1 for chain in chains):
            notes.append(f"{older:,} submission(s) are replaced by edits that came with them.")
        ignored = dict.fromkeys(tag for chain in chains for tag in chain[0].said.ignored)
        names = [chain[0].name for chain in chains]
        rows = np.arange(len(chains)) + 1
        sheet = _Names([], rows, ignored=list(ignored), notes=notes, names=names)
        keys = {place: arrival.key for place, arrival in enumerate(found) if arrival.key}
        return Arrivals(sheet, ids, found.__iter__, faults, keys)

    def _arrival(
        self, place: int, chain: Sequence[_Sent], faults: Faults
    ) -> tuple[Arrival, str | None]:
        """With her id. On a form that asks for none, that is her first submission's."""
        connection, study = self.change.connection, self.study
        said, first = chain[0].said, chain[-1].receipt
        arrival = Arrival(said.answers, said.form.version, whole=True)
        older = first.replaces
        known = [*(each.receipt.instance_id for each in chain), *filter(None, [older])]
        if study.last_erasure and writing.erased(connection, study, map(submissions.mark, known)):
            faults.add(place, _META, f"is that of a woman who {writing.ERASED} Delete the file.")
        her_id = str(said.answers[ID]) if ID in said.answers else None
        asks_id = bool(said.form.loaded and ID in said.form.loaded.by_variable)
        rival = self._stored(replaces=older) if older else None
        if original := (self._stored(instance_id=older) if older else None) or rival:
            vouched = not rival and not original.revised
            arrival = replace(arrival, key=original.key, vouched=vouched)
            return arrival, her_id or original.respondent_id
        her_id = her_id if asks_id else known[-1]
        key = her_id and not older and records.key_of(connection, study, her_id)
        if key and self._stored(respondent_key=key):
            why = f"{her_id!r} came already in another submission, which this does not edit."
            faults.add(place, ID, f"{why} If they are two women, correct one's id.")
        if her_id and not asks_id:
            arrival = replace(
                arrival, answers={**said.answers, ID: said.form.parse({ID: her_id})[ID]}
            )
        return arrival, her_id

    def _stored(self, **which: str | int) -> submissions.Stored | None:
        return submissions.find(self.change.connection, self.study, **which)
