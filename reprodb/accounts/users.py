"""Make, alter and look up accounts. Each alteration is a change in the log."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from reprodb.accounts import passwords
from reprodb.accounts.roles import Account, Grant
from reprodb.errors import NotFoundError, ReprodbError, UsageError, nearest
from reprodb.store import studies
from reprodb.store.changes import OpenChange, changing
from reprodb.store.database import Database
from reprodb.store.models import AccountRole, AccountRow, StudyRow
from reprodb.store.models.accounts import ADMIN, ROLES

_LONGEST_NAME = 64
_FIRST = re.compile(r"\w")


def add_user(db: Database, name: str, password: str, grants: Sequence[Grant] = ()) -> Account:
    """Make an account. Its changes on the pages are signed with `name`."""
    stored = passwords.hashed(password, name := _checked_name(name))
    with changing(db, "add_user", keep_empty=True) as change:
        return _add(change, name, stored, grants)


def add_first_admin(db: Database, name: str, password: str) -> Account:
    """Make an admin of every study, but only in a database that has no account yet."""
    stored = passwords.hashed(password, name := _checked_name(name))
    with changing(db.acting(source=db.source, user=name), "add_user", keep_empty=True) as change:
        if _accounts(change.connection):
            raise ReprodbError("The first account has been made already. Log in with it.")
        return _add(change, name, stored, [Grant(ADMIN, None)])


def grant_role(db: Database, name: str, grant: Grant) -> None:
    """Give an account a role, beside those that it has."""
    with _altering(db, "grant_role", name) as (change, account):
        if grant in account.grants:
            raise ReprodbError(f"{account.name} is {grant} already.")
        change.study_id = _grant(change.connection, account.id, grant)
        change.reason = f"{account.name}: {grant}"


def revoke_role(db: Database, name: str, grant: Grant) -> None:
    """Take a role away. It has effect from the account's next request."""
    with _altering(db, "revoke_role", name) as (change, account):
        if grant not in account.grants:
            has = "; ".join(map(str, account.grants)) or "none"
            raise ReprodbError(f"{account.name} is not {grant}. The account's roles: {has}.")
        change.study_id = _study_id(change.connection, grant)
        change.reason = f"{account.name}: {grant}"
        which = {"account_id": account.id, "study_id": change.study_id, "role": grant.role}
        change.connection.execute(delete(AccountRole).filter_by(**which))


def set_password(db: Database, name: str, password: str) -> None:
    """Replace an account's password, which ends all of its sessions."""
    stored = passwords.hashed(password, name)
    with _altering(db, "set_password", name) as (change, account):
        _end_sessions(change.connection, account, password_hash=stored)


def set_user_disabled(db: Database, name: str, disabled: bool) -> None:
    """Disable an account, which ends all of its sessions; or enable it again."""
    with _altering(db, "disable_user" if disabled else "enable_user", name) as (change, account):
        if account.disabled == disabled:
            raise ReprodbError(f"{account.name} is {'dis' if disabled else 'en'}abled already.")
        _end_sessions(change.connection, account, disabled=int(disabled))


def list_users(db: Database) -> list[Account]:
    """Every account, in the order in which they were made."""
    with db.read() as connection:
        return _accounts(connection)


def get_user(db: Database, key: int) -> Account:
    with db.read() as connection:
        if found := _accounts(connection, AccountRow.id == key):
            return found[0]
    raise NotFoundError(f"There is no account {key}.")


def authenticate(db: Database, name: str, password: str) -> Account | None:
    """The account with this name and password, unless it is disabled."""
    hers = AccountRow.folded_name == folded(name)
    with db.read() as connection:
        stored = connection.scalar(select(AccountRow.password_hash).where(hers))
        found = _accounts(connection, hers)
    return found[0] if passwords.matches(password, stored) and not found[0].disabled else None


def folded(name: str) -> str:
    """What two spellings of one name share. What no name can hold is spelt out, to match none."""
    name = unicodedata.normalize("NFC", name.strip()[: _LONGEST_NAME + 1])
    return name.casefold() if name.isprintable() else ascii(name)


def _checked_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name.strip())
    # Categories L, M and N: many scripts cannot be written without combining marks.
    plain = all(char in "._@-" or unicodedata.category(char)[0] in "LMN" for char in name)
    if not (plain and _FIRST.match(name) and len(name) <= _LONGEST_NAME):
        raise ReprodbError(
            f"{name!r} cannot name an account. Use up to {_LONGEST_NAME} letters, digits and ._@-"
        )
    return name


@contextmanager
def _altering(db: Database, action: str, name: str) -> Iterator[tuple[OpenChange, Account]]:
    with changing(db, action, keep_empty=True) as change:
        found = _accounts(change.connection, AccountRow.folded_name == folded(name))
        if not found:
            names = [account.name for account in _accounts(change.connection)]
            raise NotFoundError(f"There is no account {name!r}. {nearest(name, names)}")
        change.reason = found[0].name
        yield change, found[0]


def _add(change: OpenChange, name: str, stored: str, grants: Sequence[Grant]) -> Account:
    connection, grants = change.connection, list(dict.fromkeys(grants))
    if taken := _accounts(connection, AccountRow.folded_name == folded(name)):
        raise ReprodbError(f"There is an account {taken[0].name} already. Choose another name.")
    key = _next_key(connection, AccountRow)
    row = {"id": key, "name": name, "folded_name": folded(name), "password_hash": stored}
    connection.execute(insert(AccountRow).values(disabled=0, generation=1, **row))
    for grant in grants:
        _grant(connection, key, grant)
    change.reason = f"{name}: {'; '.join(map(str, grants)) or 'no role'}"
    return _accounts(connection, AccountRow.id == key)[0]


def _grant(connection: Connection, account_id: int, grant: Grant) -> int | None:
    if grant.role not in ROLES:
        raise UsageError(f"There is no role {grant.role!r}. {nearest(grant.role, ROLES)}")
    study_id = _study_id(connection, grant)
    row = {"account_id": account_id, "study_id": study_id, "role": grant.role}
    connection.execute(insert(AccountRole).values(id=_next_key(connection, AccountRole), **row))
    return study_id


def _study_id(connection: Connection, grant: Grant) -> int | None:
    return None if grant.study is None else studies.get(connection, grant.study).id


def _end_sessions(connection: Connection, account: Account, **values: Any) -> None:
    hers = update(AccountRow).filter_by(id=account.id)
    connection.execute(hers.values(generation=account.generation + 1, **values))


def _next_key(connection: Connection, model: type[AccountRow | AccountRole]) -> int:
    return (connection.scalar(select(func.max(model.id))) or 0) + 1


def _accounts(connection: Connection, *where: ColumnElement[bool]) -> list[Account]:
    own = (AccountRow.id, AccountRow.name, AccountRow.disabled, AccountRow.generation)
    query = (
        select(*own, AccountRole.role, StudyRow.name)
        .outerjoin(AccountRole, AccountRole.account_id == AccountRow.id)
        .outerjoin(StudyRow, StudyRow.id == AccountRole.study_id)
        .where(*where)
        .order_by(AccountRow.id, AccountRole.id)
    )
    found: dict[tuple[int, str, bool, int], list[Grant]] = {}
    for key, name, disabled, generation, role, study in connection.execute(query):
        grants = found.setdefault((key, name, bool(disabled), generation), [])
        if role:
            grants.append(Grant(role, study))
    return [Account(*row, tuple(grants)) for row, grants in found.items()]
