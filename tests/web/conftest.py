"""A study with an account for each role. `site` runs on SQLite, and `both` on each database."""

import pytest
from jinja2 import BytecodeCache

from reprodb import managing
from reprodb.accounts import passwords, users
from reprodb.accounts.roles import Grant
from reprodb.accounts.sessions import Sessions
from reprodb.store.database import connect
from reprodb.web.app import create_app
from tests.web.visiting import PASSWORD, STUDY, Visitor

ACCOUNTS = {
    "clerk1": Grant("clerk", STUDY),
    "clerk2": Grant("clerk", STUDY),
    "reviewer1": Grant("reviewer", STUDY),
    "analyst1": Grant("analyst", STUDY),
    "admin1": Grant("admin", STUDY),
    "owner": Grant("admin", None),
    "outsider": Grant("admin", "other"),
}
_CHEAP = "pbkdf2:sha256:1"
_compiled = {}


class Site:
    def __init__(self, db):
        self.db, self.now = db, 0.0
        self.app = create_app(db)
        self.state = self.app.extensions["reprodb"]
        self.state.sessions = Sessions(self.state.db, lambda: self.now)
        self.app.jinja_env.bytecode_cache = _Compiled()

    def visitor(self, name=None):
        visitor = Visitor(self.app)
        if name:
            assert visitor.log_in(name).path == "/"
        return visitor


class _Compiled(BytecodeCache):
    """Compiling the templates for each test's application would take most of the time."""

    def load_bytecode(self, bucket):
        bucket.code = _compiled.get(bucket.key)

    def dump_bytecode(self, bucket):
        _compiled[bucket.key] = bucket.code


@pytest.fixture(autouse=True)
def _cheap_hashes(monkeypatch):
    monkeypatch.setattr(passwords, "METHOD", _CHEAP)


@pytest.fixture(scope="session")
def staffed():
    """Copies, from a factory, a database that has the studies and the accounts."""
    templates = {}

    def copy(factory):
        if factory.name not in templates:
            templates[factory.name] = factory.new()
            with connect(templates[factory.name]) as db:
                for study in (STUDY, "other"):
                    managing.create_study(db, study)
                for name, grant in ACCOUNTS.items():
                    users.add_user(db, name, PASSWORD, [grant])
        return factory.copy(templates[factory.name])

    return copy


def _serve(staffed, factory):
    with connect(target := staffed(factory)) as db:
        yield (site := Site(db))
        site.state.uploads.close()
    factory.drop(target)


@pytest.fixture
def site(staffed, sqlite_factory):
    yield from _serve(staffed, sqlite_factory)


@pytest.fixture
def both(staffed, factory):
    yield from _serve(staffed, factory)
