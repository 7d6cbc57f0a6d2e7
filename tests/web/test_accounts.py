import io

import pytest

from reprodb import managing
from reprodb.accounts import passwords, users
from reprodb.accounts.roles import Grant
from reprodb.custody import backups
from reprodb.custody.verifying import verify
from reprodb.errors import ReprodbError
from reprodb.store.database import connect
from tests.helpers import rows, value
from tests.web.conftest import Site
from tests.web.visiting import HOME, PASSWORD, STUDY

ANOTHER = "another long passphrase"
REAL_METHOD = passwords.METHOD


def new(password=ANOTHER):
    return {"new_password": password, "repeated_password": password}


def test_the_user_commands_are_logged_without_a_password(db, run, monkeypatch):
    def typing(password, *command):
        monkeypatch.setattr("sys.stdin", io.StringIO(f"{password}\n"))
        return run("user", *command)

    managing.create_study(db, "s")
    assert typing(PASSWORD, "add", "clerk1", "--role", "clerk", "--study", "s").code == 0
    assert run("user", "grant", "Clerk1", "--role", "analyst", "--all-studies").code == 0
    assert run("user", "revoke", "clerk1", "--role", "clerk", "--study", "s").code == 0
    assert typing(ANOTHER, "password", "clerk1").code == 0
    assert run("user", "disable", "clerk1").code == 0
    assert run("user", "list", "--format", "json").json == [
        {"name": "clerk1", "disabled": True, "roles": "analyst in every study"}
    ]
    assert users.authenticate(db, "clerk1", ANOTHER) is None
    assert run("user", "enable", "clerk1").code == 0
    assert users.authenticate(db, "clerk1", PASSWORD) is None
    assert users.authenticate(db, "clerk1", ANOTHER).name == "clerk1"
    assert rows(db, "SELECT action, study, reason FROM change_log ORDER BY change_id")[1:] == [
        ("add_user", None, "clerk1: clerk in s"),
        ("grant_role", None, "clerk1: analyst in every study"),
        ("revoke_role", "s", "clerk1: clerk in s"),
        ("set_password", None, "clerk1"),
        ("disable_user", None, "clerk1"),
        ("enable_user", None, "clerk1"),
    ]
    assert verify(db).ok


@pytest.mark.parametrize(
    ("password", "command", "code", "words"),
    [
        ("short", "add new --role clerk --all-studies", 1, "12 to 1,000 characters"),
        ("newnewnewnew1", "add new --role clerk --all-studies", 1, "too easy"),
        (PASSWORD, "add CLERK1 --role clerk --all-studies", 1, "account clerk1 already"),
        (PASSWORD, "add a/b --role clerk --all-studies", 1, "cannot name an account"),
        (PASSWORD, "add new --role clerks --all-studies", 2, "Did you mean 'clerk'?"),
        (PASSWORD, "add new --role clerk", 2, "either --study or --all-studies"),
        (PASSWORD, "add new --role clerk --study othr", 1, "Did you mean 'other'?"),
        ("", "grant owner --role admin --all-studies", 1, "already"),
        ("", "revoke owner --role admin --study other", 1, "admin in every study"),
        ("", "disable clerk", 1, "There is no account 'clerk'"),
    ],
)
def test_a_refused_command_changes_nothing(site, cli, monkeypatch, password, command, code, words):
    before = users.list_users(site.db), verify(site.db).head
    monkeypatch.setattr("sys.stdin", io.StringIO(password))
    refused = cli("--db", site.db.path, "user", *command.split())
    assert (refused.code, words in refused.err) == (code, True), refused.err
    assert (users.list_users(site.db), verify(site.db).head) == before


def test_a_password_is_kept_as_a_salted_hash_and_matches_however_composed(sqlite_db, monkeypatch):
    monkeypatch.setattr(passwords, "METHOD", REAL_METHOD)
    users.add_user(sqlite_db, "लिपिक", "caf\u00e9 au lait, please")
    method, salt, digest = value(sqlite_db, "SELECT password_hash FROM accounts").split("$")
    assert (method, len(salt), len(digest)) == ("scrypt:32768:8:3", 16, 128)
    assert users.authenticate(sqlite_db, "लिपिक", "cafe\u0301 au lait, please")


def test_accounts_come_back_from_a_backup(both, tmp_path):
    backups.backup(both.db, tmp_path / "backup.db")
    backups.restore(tmp_path / "backup.db", tmp_path / "restored.db")
    with connect(tmp_path / "restored.db") as restored:
        assert users.authenticate(restored, "clerk1", PASSWORD).grants == (Grant("clerk", STUDY),)


def test_the_setup_link_works_once(db):
    site = Site(db)
    link, first, late = (
        f"/setup?token={site.state.sessions.setup_token}",
        *[site.visitor() for _ in "12"],
    )
    assert "no account yet" in first.get("/").text
    assert first.get("/setup").status == first.get("/setup?token=é").status == 404
    waiting = late.get(link)
    slip = first.get(link).press("Make the account", new() | {"new_password": PASSWORD}, name="me")
    assert "differ" in slip.said("refusal")
    assert "Accounts" in slip.press("Make the account", new()).said("notice")
    assert waiting.press("Make the account", new(), name="late").status == 404
    assert [(a.name, a.grants) for a in users.list_users(db)] == [("me", (Grant("admin", None),))]
    with pytest.raises(ReprodbError, match="already"):
        users.add_first_admin(db, "late", PASSWORD)
    site.state.uploads.close()


def test_an_admin_manages_accounts_on_the_pages(site):
    owner = site.visitor("owner")
    page = owner.get("/accounts").press("Add the account", new(), name="clerk3", study="other")
    page = page.follow("clerk3").press("Grant", role="analyst", study="").press("Revoke")
    page = page.press("Set a new password", new(PASSWORD))
    assert users.authenticate(site.db, "clerk3", PASSWORD).grants == (Grant("analyst", None),)
    page = page.press("Disable the account")
    assert site.visitor().log_in("clerk3").status == 403
    page.press("Enable the account")
    assert site.visitor().log_in("clerk3").path == "/"
    own = owner.get("/accounts/6")
    for button in ("Revoke", "Disable the account"):
        assert "your own account" in own.press(button).said("refusal")


def test_a_wrong_name_and_a_wrong_password_are_told_alike(both):
    refusals = {
        both.visitor().log_in(name, password).said("refusal")
        for name, password in [("clerk1", "wrong"), ("nobody", PASSWORD), ("a\0b", "\0"), ("", "")]
    }
    assert refusals == {"That name and password do not match an account that is in use."}


@pytest.mark.parametrize("name", ["clerk1", "nobody"])
def test_five_failures_make_a_name_wait(site, name):
    visitor = site.visitor()
    assert [visitor.log_in(name, "wrong").status for _ in range(5)] == [403] * 5
    site.now += 60
    throttled = visitor.log_in(name.upper())
    assert (throttled.status, throttled.response.headers["Retry-After"]) == (429, "540")
    assert visitor.log_in("clerk2").path == "/"
    site.now += 540
    assert site.visitor().log_in(name).status == (200 if name == "clerk1" else 403)


def test_fifty_failures_make_an_address_wait(site):
    sessions = site.state.sessions
    for number in range(50):
        with pytest.raises(ReprodbError, match="do not match"):
            sessions.log_in(f"guess{number}", PASSWORD, "192.0.2.1")
    with pytest.raises(ReprodbError, match="too many"):
        sessions.log_in("clerk1", PASSWORD, "192.0.2.1")
    assert sessions.log_in("clerk1", PASSWORD, "192.0.2.2").account.name == "clerk1"


def test_a_disabled_account_or_a_new_password_ends_its_sessions(both):
    clerk = both.visitor("clerk1")
    users.set_user_disabled(both.db, "clerk1", True)
    users.set_user_disabled(both.db, "clerk1", False)
    assert clerk.get("/").path == "/login"

    here, elsewhere = both.visitor("clerk1"), both.visitor("clerk1")
    page = here.get("/password").press("Change it", new(), old_password="wrong")
    assert "not your present password" in page.said("refusal")
    assert page.press("Change it", new(), old_password=PASSWORD).path == "/"
    assert elsewhere.get("/").path == "/login"
    users.set_password(both.db, "clerk1", PASSWORD)
    assert here.get("/").path == "/login"


def test_a_revoked_role_is_gone_at_the_next_request(site):
    clerk = site.visitor("clerk1")
    users.revoke_role(site.db, "clerk1", Grant("clerk", STUDY))
    assert clerk.get(f"{HOME}/entry").status == 404


def test_a_session_ends_after_an_idle_hour_or_twelve_busy_ones(site):
    idle, busy = site.visitor("clerk1"), site.visitor("clerk2")
    for _ in range(12):
        site.now += 3599
        assert busy.get("/").path == "/"
    assert idle.get("/").path == "/login"
    site.now += 60
    assert busy.get("/").path == "/login"


def test_logging_out_ends_a_copied_cookie_too(site):
    clerk, copy = site.visitor("clerk1"), site.visitor()
    cookie = clerk.client.get_cookie(site.app.config["SESSION_COOKIE_NAME"])
    assert (cookie.http_only, cookie.same_site) == (True, "Lax")
    copy.client.set_cookie(cookie.key, cookie.value)
    assert copy.get("/").path == "/"
    assert clerk.get("/").press("Log out").path == "/login"
    assert copy.get("/").path == "/login"


def test_a_login_leads_on_to_the_page_wanted_but_never_to_another_site(site):
    page = site.visitor().get(f"{HOME}/records?status=natural")
    page = page.press("Log in", name="analyst1", password=PASSWORD)
    assert page.response.request.full_path == f"/studies/{STUDY}/records?status=natural"
    for elsewhere in ("//example.org", "/\\example.org", "https://example.org", "/\t/example.org"):
        form = site.visitor().get("/login").form("Log in")
        sent = {**form.values.to_dict(), "name": "clerk1", "password": PASSWORD, "next": elsewhere}
        assert form.visitor.client.post("/login", data=sent).location == "/"
