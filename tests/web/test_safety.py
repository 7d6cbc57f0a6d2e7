"""What holds whoever asks: hosts, origins, headers, escaping and logs."""

import signal
import socket
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pytest

from reprodb import managing
from reprodb.analyses.functions import table
from reprodb.entry import keying
from reprodb.errors import UsageError
from reprodb.review import queries
from reprodb.web.app import create_app
from reprodb.web.security import Address
from tests.helpers import value
from tests.web.visiting import HOME, STUDY, answers

MARKUP = "\"'></textarea><marquee>{{ 7*7 }}"


@pytest.mark.parametrize(
    ("address", "host", "ours"),
    [
        (Address(), "localhost:8000", True),
        (Address(), "127.0.0.1:8000", True),
        (Address(), "[::1]:8000", True),
        (Address(), "example.org", False),
        (Address(), "localhost.example.org", False),
        (Address(), "192.0.2.1", False),
        (Address(), "[", False),
        (Address("0.0.0.0"), "192.0.2.1:8000", True),
        (Address("0.0.0.0"), "example.org", False),
        (Address(url="https://Survey.example.org/"), "survey.example.org", True),
    ],
)
def test_which_hosts_are_ours(address, host, ours):
    assert address.answers_to(host) is ours


@pytest.mark.parametrize("url", ["example.org", "ftp://example.org", "https://example.org/survey"])
def test_a_public_address_is_a_scheme_and_a_host(url):
    with pytest.raises(UsageError, match="--url"):
        Address(url=url)


def test_another_host_gets_no_page_and_no_cookie(site):
    refused = site.app.test_client().get("/login", headers={"Host": "example.org"})
    assert (refused.status_code, refused.mimetype) == (400, "text/plain")
    assert "Set-Cookie" not in refused.headers


def test_behind_tls_the_cookie_is_secure(site):
    app = create_app(site.db, Address(url="https://survey.example.org"))
    headers = app.test_client().get("https://survey.example.org/login").headers
    app.extensions["reprodb"].uploads.close()
    assert "; Secure;" in headers["Set-Cookie"]
    assert "max-age" in headers["Strict-Transport-Security"]


def test_a_form_needs_its_token_and_our_origin(site):
    clerk = site.visitor("clerk1")
    form = clerk.get(HOME).form("Save and next")
    sent = form.values.to_dict() | answers(respondent_id="1", age=50)
    theirs = site.visitor("clerk2").get(HOME).form("Save and next").values["csrf_token"]
    for token in ("", "guess", theirs):
        assert clerk.post(form.action, sent | {"csrf_token": token}).status == 403
    for visitor in (clerk, site.visitor()):
        refused = visitor.post(form.action, sent, headers={"Origin": "http://example.org"})
        assert refused.status == 400
        assert "answer.age" not in refused.response.text  # nor is it offered to be sent again
    assert site.visitor().post("/login", {"name": "clerk1", "password": "x"}).status == 403
    assert value(site.db, "SELECT COUNT(*) FROM responses") == 0


def test_users_text_stays_text_under_a_strict_policy(both):
    db = both.db
    managing.add_variable(db, STUDY, "kind", "category", label=MARKUP, categories=[MARKUP])
    woman = {"respondent_id": MARKUP, "age": 30, "periods_stopped": "yes", "kind": MARKUP}
    keying.enter(db, woman | {"caesarean_words": f"a\n{MARKUP}"}, study=STUDY)
    keying.edit(
        db.acting(source="form", user=MARKUP), MARKUP, {"age": 31}, study=STUDY, reason=MARKUP
    )
    queries.raise_query(db, MARKUP, study=STUDY, note=MARKUP, field="kind")
    table(db, "status", study=STUDY, by="kind")
    owner = both.visitor("owner")
    own = ("entry", "records", "records/1", "records/1/edit", "findings", "queries", "changes")
    paths = [
        *(f"{HOME}/{path}" for path in own),
        "/queries/1",
        "/runs/1",
        "/runs/1/records/3/total",
    ]
    for page in [*map(owner.get, paths), owner.key(MARKUP, age=MARKUP)]:
        assert MARKUP in page.text, page.path
        assert not page.all("marquee") + page.all("*[@style]") + page.all("style")
        assert all(script.get("src").startswith("/static/") for script in page.all("script"))
        headers = page.response.headers
        assert headers["Content-Security-Policy"].startswith(
            "default-src 'none'; script-src 'self';"
        )
        assert "unsafe" not in headers["Content-Security-Policy"]
        assert headers["Cache-Control"] == "no-store"


def test_odd_addresses_are_refused_plainly(both):
    owner = both.visitor("owner")
    for path, status in {
        f"{HOME}/records/99999999999999999999": 404,
        f"{HOME}/records/0": 404,
        f"{HOME}/records?after=-1": 400,
        f"{HOME}/records?youngest=%C2%B2": 400,
        f"{HOME}/records?status='--": 422,
        f"{HOME}/findings?check='--&severity=:x": 200,
        f"{HOME}/findings?check=%00": 400,
        f"{HOME}/queries?state=x": 400,
        f"{HOME}/verify": 405,
        "/studies/a%00": 400,
        "/studies/%ff": 404,
        "/static/../app.py": 404,
    }.items():
        assert owner.get(path).status == status, path


def test_a_fault_is_logged_by_its_place_without_what_was_typed(site, monkeypatch, caplog):
    def fail(_, answers, **__):
        raise ValueError(answers)

    monkeypatch.setattr(keying, "enter", fail)
    page = site.visitor("clerk1").key("her-id", age=50)
    assert page.status == 500
    assert "ValueError in entry.save_first" in caplog.text
    assert "her-id" not in caplog.text + page.response.text


def test_serve_prints_the_setup_link_and_stops_cleanly(sqlite_db):
    command = [sys.executable, "-m", "reprodb", "--db", sqlite_db.path, "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as server:
        try:
            link = [server.stdout.readline() for _ in range(3)][-1].decode().strip()
            assert link.startswith("http://127.0.0.1:")
            with build_opener(ProxyHandler({})).open(link) as response:
                assert b"Make the first account" in response.read()
        finally:
            server.send_signal(signal.SIGTERM)
        assert (*server.communicate(), server.returncode) == (b"", b"", 0)


def test_a_port_in_use_is_an_error_with_a_remedy(sqlite_db, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = cli("--db", sqlite_db.path, "serve", "--port", taken.getsockname()[1])
    assert refused.code == 1
    assert "Give another --host or --port" in refused.err
