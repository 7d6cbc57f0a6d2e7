"""What a restore can learn of the women who have withdrawn since its backup was made."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import URL, Connection

from reprodb.custody import withdrawals
from reprodb.custody.erasing import record_erasure
from reprodb.errors import NotFoundError, ReprodbError
from reprodb.store import bulk, copying, engines, places, schema, studies
from reprodb.store.database import Database


class Known:
    """Gathers them from wherever it is sent, and remembers whether it can have missed any."""

    def __init__(self, source: Connection) -> None:
        self.source, self.identity = source, schema.identity(source)
        self.withdrawals = withdrawals.recorded(source)
        self._until = _last_change(source)
        self._doubt: str | None = "there was no later state of this database to ask"

    def learn_from(self, other: str | os.PathLike[str], user: str | None) -> None:
        """From a database that the user named: sound, damaged, or gone but for its ledger."""
        url = engines.locate(other)
        path, noted = engines.path_of(url), withdrawals.read(withdrawals.ledger(url))
        self.withdrawals |= noted
        if path and path.is_file() and copying.is_damaged(path):
            self.learn_from_damaged(path, user)
        elif not (path and noted) or path.is_file():
            with Database(other, user) as db, db.read() as connection:
                if schema.state(connection) is not schema.State.EMPTY:
                    if schema.identity(connection) != self.identity:
                        raise ReprodbError(
                            f"{db.name} and the backup are not copies of one database, so its "
                            "erasures say nothing of these women. Nothing was changed."
                        )
                    self.learn_from_database(connection)
                elif not noted:
                    raise NotFoundError(f"{db.name} is empty, and knows of no erasures.")

    @contextmanager
    def restoring(self, url: URL) -> Iterator[None]:
        """Learn from the target's ledger, and leave a mark beside it until the block has ended.

        A restore that was killed once it had committed leaves a sound database, but gave no
        warning. So one that finds the mark does not take that database's word.
        """
        ledger = withdrawals.ledger(url)
        self.withdrawals |= withdrawals.read(ledger)
        self._mark = ledger.with_name(f"{ledger.name}-unsure")
        yield
        with suppress(OSError):
            self._mark.unlink()

    def learn_from_database(self, connection: Connection) -> None:
        self.withdrawals |= withdrawals.recorded(connection)
        if schema.identity(connection) == self.identity and _last_change(connection) >= self._until:
            if withdrawals.are_whole(connection):
                self._doubt = None
            else:
                self._found_damage()

    def learn_from_damaged(self, path: Path, user: str | None) -> None:
        parts = [Path(f"{path}{suffix}") for suffix in copying.SUFFIXES]
        self.withdrawals |= withdrawals.salvaged(self.source, parts)
        with suppress(ReprodbError, UnicodeError), Database(path, user) as db, db.read() as damaged:
            self.withdrawals |= withdrawals.recorded(damaged)
        self._found_damage()

    def carry_into(self, connection: Connection, db: Database) -> list[str]:
        """Log in the restored database the erasures of women whom the backup never held, so that
        no old file brings them back. Returns the warnings on whatever could not be done or known.
        """
        missing = self.withdrawals - withdrawals.recorded(connection)
        missing = {each for each in missing if each.identity == self.identity}
        warnings = []
        for name, key in sorted({(each.study, each.study_id) for each in missing}):
            if (study := studies.find(connection, name)) and study.id == key:
                digests = [w.digest for w in missing if (w.study, w.study_id) == (name, key)]
                reason = "Erasures made after the backup, carried over by a restore"
                record_erasure(connection, db, study, reason, sorted(digests))
            else:
                warnings.append(
                    f"Women were erased from a study {name} that is later than this backup. If "
                    "you import its files again, leave them out: reprodb will not refuse them."
                )
        if os.path.lexists(self._mark):
            self._doubt = self._doubt or "an earlier restore, which could not either, was cut short"
        if self._doubt:
            with suppress(OSError):
                self._mark.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._mark.touch()
            when = f" (its last change was at {self._until})" * bool(self._until)
            warnings.append(
                f"reprodb cannot know of every erasure made since this backup{when}, because "
                f"{self._doubt}. A woman who has withdrawn since then may be back. Go through "
                "your own list of withdrawals, and run `reprodb erase` for each."
            )
        # Another copy may be one for practice, so whom it erased is for the user to judge.
        return warnings + withdrawals.come_back(connection, places.noted(self.identity, "erasures"))

    def _found_damage(self) -> None:
        self._doubt = self._doubt and "the database that recorded them is damaged"


def _last_change(connection: Connection) -> str:
    return str(bulk.fetch(connection, "SELECT MAX(made_at) FROM changes")[0][0] or "")
