"""A study with an account for each role. `site` runs on SQLite, and `both` on each database."""

import shutil
import threading

import pytest
from jinja2 import BytecodeCache
from playwright.sync_api import sync_playwright

from reprodb import managing
from reprodb.accounts import passwords, users
from reprodb.accounts.roles import Grant
from reprodb.accounts.sessions import Sessions
from reprodb.store.database import connect
from reprodb.web.app import create_app
from reprodb.web.security import Address
from reprodb.web.server import Server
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


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def log_in(browser, site):
    """Opens a window as somebody. A script's error or a breach of the policy fails the test."""
    complaints = []

    def open_window(name, **options):
        page = browser.new_context(base_url=server.url, **options).new_page()
        page.on("pageerror", complaints.append)
        page.on("console", lambda said: "Policy" in said.text and complaints.append(said.text))
        page.goto("/login")
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        page.wait_for_url("/")
        return page

    with Server(site.db, Address(), 0) as server:
        thread = threading.Thread(target=server.run)
        thread.start()
        yield open_window
        for context in browser.contexts:
            context.close()
        server.stop()
        thread.join()
    assert complaints == []
