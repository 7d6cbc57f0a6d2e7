"""Who has withdrawn, as salted digests, kept where the loss of the database does not lose them.

The table `erasures` goes back in time with a restore, and may be damaged when one is needed. So
each erasure is also written to a ledger outside the database, which is only ever added to.
"""

import hashlib
import json
import mmap
import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import URL, Connection

from reprodb.scratch import users_folder
from reprodb.store import bulk, engines, places, schema, sealing, studies, writing
from reprodb.store.database import Database
from reprodb.store.studies import Study

_DIGEST = 64


class Withdrawal(NamedTuple):
    """One of the digests by which an erased woman is known. The first two parts are its salt."""

    identity: str
    study_id: int
    study: str
    digest: str


class Woman(NamedTuple):
    study: str
    respondent_id: str


def recorded(connection: Connection) -> set[Withdrawal]:
    """Those in a database of any age."""
    query = """
        SELECT identity, study_id, name, id_digest
        FROM erasures JOIN studies ON studies.id = study_id CROSS JOIN installation"""
    return set(_well_formed(bulk.fetch(connection, query)))


def are_whole(connection: Connection) -> bool:
    """Whether a database's erasures are those that its log sealed, whatever else is wrong."""
    query = f"SELECT {', '.join(sealing.Seal._fields)} FROM seals WHERE table_name = 'erasures'"
    found = sealing.recompute(connection, sealing.STREAMS["erasures"])
    with suppress(TypeError):  # SQLite lets text into an integer column
        return set(found) == set(bulk.fetch(connection, query))
    return False


def ledger(url: URL) -> Path:
    """Beside a SQLite file. That of a server's database is among this user's own files."""
    if path := engines.path_of(url):
        return Path(f"{path}-erasures")
    place = repr((url.host or url.query.get("host"), url.port or 5432, url.database))
    return users_folder() / "erasures" / hashlib.sha256(place.encode()).hexdigest()[:32]


def read(path: Path) -> set[Withdrawal]:
    """Those in a ledger. A damaged line spoils no other."""
    lines = []
    with suppress(OSError):
        for line in path.read_bytes().splitlines():
            with suppress(ValueError):
                lines.append(json.loads(line))
    return set(_well_formed(lines))


def remember(url: URL, withdrawals: set[Withdrawal]) -> list[str]:
    """Add to a database's ledger, under its writers' lock. Returns a warning if that failed."""
    path = ledger(url)
    try:
        if new := sorted(withdrawals - read(path)):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.touch(mode=(engines.path_of(url) or path.parent).stat().st_mode & 0o666)
            with path.open("a", encoding="ascii") as file:
                file.writelines(f"\n{json.dumps(each)}" for each in new)
                file.flush()
                os.fsync(file.fileno())
    except OSError as error:
        return [
            f"The erasures could not be noted in {path}: {error.strerror}. If the database is "
            "lost, a restore will not know of them, so keep a list of your own."
        ]
    for identity in {each.identity for each in withdrawals}:
        places.note(identity, "erasures", path)
    return []


def marks(connection: Connection, study: Study, key: int | None = None) -> Iterator[list[str]]:
    """What each record, or one, is known by: its id, and when it was first stored.

    The second finds her in a backup from before her id was corrected. No id can be like it.
    """
    query = f"""
        SELECT respondent_id, r.id, c.id, c.made_at FROM respondents AS r
        JOIN changes AS c ON c.id = COALESCE(
            (SELECT MIN(change_id) FROM respondents_history AS h WHERE h.id = r.id), r.change_id
        )
        WHERE r.study_id = {study.id} {"" if key is None else f"AND r.id = {key:d}"}"""
    for rows in bulk.batches(connection, query):
        for respondent_id, its_key, change, time in rows:
            yield [respondent_id, f"\0{its_key}/{change}/{time}"]


def present(connection: Connection, withdrawals: set[Withdrawal]) -> list[Woman]:
    """The women of a database who are among these."""
    identity, wanted = schema.identity(connection), defaultdict(set)
    for each in withdrawals - recorded(connection):
        if each.identity == identity:
            wanted[each.study, each.study_id].add(each.digest)
    found = set()
    for (name, study_id), digests in wanted.items():
        # A study that was made again after a restore has its name, and perhaps another key.
        if study := studies.find(connection, name):
            found |= {woman for woman, _ in _matches(connection, study, study_id, digests)}
    return sorted(found)


def salvaged(connection: Connection, files: Iterable[Path]) -> set[Withdrawal]:
    """Those of a database's women whose digests are anywhere in the bytes of a damaged file."""
    identity, digests = schema.identity(connection), {d for file in files for d in _digests(file)}
    return {
        Withdrawal(identity, study.id, name, digest)
        for name in (studies.names(connection) if digests else ())
        for study in [studies.get(connection, name)]
        for _, digest in _matches(connection, study, study.id, digests)
    }


def come_back(connection: Connection, ledgers: Iterable[Path]) -> list[str]:
    """A warning for each of these ledgers that knows of a woman whom the database still holds."""
    return [
        f"{path} records that these women withdrew, yet they are in this database: "
        f"{', '.join(f'{woman.respondent_id} (study {woman.study})' for woman in women)}. "
        "Run `reprodb erase` for each."
        for path in ledgers
        if (women := present(connection, read(path)))
    ]


def undone(db: Database) -> list[str]:
    """A warning if a woman who was erased here is back, as when a backup was copied over it."""
    with db.read() as connection:
        return come_back(connection, [ledger(db.engine.url)])


def _matches(
    connection: Connection, study: Study, salt: int, digests: Collection[str]
) -> Iterator[tuple[Woman, str]]:
    digest_of = writing.id_digests(connection, replace(study, id=salt))
    for hers in marks(connection, study):
        for digest in map(digest_of, hers):
            if digest in digests:
                yield Woman(study.name, hers[0]), digest


def _digests(path: Path) -> Iterator[str]:
    """Whatever could be one. The bytes on either side may happen to be hexadecimal digits too."""
    with (
        suppress(OSError, ValueError),  # it is absent, or empty
        path.open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        for run in re.findall(rb"[0-9a-f]{%d,%d}" % (_DIGEST, 2 * _DIGEST), content):
            text = run.decode()
            yield from (text[start : start + _DIGEST] for start in range(len(text) - _DIGEST + 1))


def _well_formed(rows: Iterable[object]) -> Iterator[Withdrawal]:
    for row in rows:
        match row:
            case [str(identity), int(study_id), str(study), str(digest)]:
                if re.fullmatch("[0-9a-f]+", identity + digest):
                    yield Withdrawal(identity, study_id, study, digest)
