"""Every route, as every role. What to expect is read from the table in docs/pages.md."""

import io
import re
from urllib.parse import quote

from werkzeug.datastructures import FileStorage

from reprodb.accounts import users
from reprodb.accounts.roles import Grant
from reprodb.analyses.functions import table
from reprodb.entry import keying
from reprodb.review import overview, queries
from tests.conftest import ROOT
from tests.web.conftest import ACCOUNTS
from tests.web.visiting import HOME, PASSWORD, STUDY

ROW = re.compile(r"^\| ((?:GET|POST|, )+) \| `(\S+)` \| ([^|]+) \|", re.M)
DOCUMENTED = {
    (method, address): who
    for methods, address, who in ROW.findall((ROOT / "docs" / "pages.md").read_text("utf-8"))
    for method in methods.split(", ")
}
HER = {"respondent_id": "her-id", "age": 30, "periods_stopped": "yes"}


def test_the_documented_routes_are_the_routes(site):
    routes = {
        (method, re.sub(r"<\w+:", "<", rule.rule))
        for rule in site.app.url_map.iter_rules()
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }
    assert routes == DOCUMENTED.keys()


def expected(who, grant):
    if who == "everyone":
        return "let in"
    if who == "the link's holder":
        return "not found"
    if grant is None:
        return "log in"
    roles, everywhere = who.removesuffix(" of every study"), who.endswith(" of every study")
    if who == "logged in":
        return "let in"
    if not everywhere and grant.study not in (STUDY, None):
        return "not found"
    allowed = grant.role in roles.split(", ") and not (everywhere and grant.study)
    return "let in" if allowed else "not allowed"


def outcome(response, address):
    if address not in ("/login", "/logout") and (
        (response.location or "").startswith("/login") or b"<title>Log in again" in response.data
    ):
        return "log in"
    assert response.status_code < 500
    refusals = {403: "let in" if address == "/login" else "not allowed", 404: "not found"}
    return refusals.get(response.status_code, "let in")


def test_every_route_as_every_role_and_logged_out(site):
    db = site.db
    keying.enter(db.acting(source="form", user="clerk1"), HER, study=STUDY)
    queries.raise_query(db, "her-id", study=STUDY, note="Is this right?")
    table(db, "status", study=STUDY)
    spare = users.add_user(db, "spare", PASSWORD)
    grants = {name: grant for name, grant in ACCOUNTS.items() if name != "clerk2"}
    grants |= {"analyst2": Grant("analyst", None), "clerk3": Grant("clerk", "other"), None: None}
    for name in ("analyst2", "clerk3"):
        users.add_user(db, name, PASSWORD, [grants[name]])
    keys = {account.name: account.id for account in users.list_users(db)}
    parts = {"study": quote(STUDY), "key": 1, "number": 1, "check": "natural_under_35", "line": 1}
    parts |= {"column": "total", "name": "status", "part": "results", "filename": "site.css"}
    parts |= {"question": "respondent_id"}
    # A bad option stops the report early. test_results.py writes a whole one.
    sent = {"author": "", "version": "1", "lonely_psu": "none", "token": "guess"}

    found, wanted = {}, {}
    for name, grant in grants.items():
        visitor = site.visitor(name)
        token = visitor.get("/login").form("Log in").values["csrf_token"]
        for (method, address), who in sorted(DOCUMENTED.items(), key=lambda r: "logout" in r[0][1]):
            own = {"key": spare.id} if address.startswith("/accounts") else {}
            if "<token>" in address:
                file = FileStorage(io.BytesIO(b"respondent_id,age\nher-id,30\n"), "women.csv")
                own["token"] = site.state.uploads.add(keys.get(name), STUDY, [file], None, {}).token
            path = re.sub(r"<(\w+)>", r"{\1}", address).format(**parts | own)
            before = overview.last_change(db)
            data = sent | {"csrf_token": token} if method == "POST" else None
            with visitor.client.open(path, method=method, data=data, buffered=True) as response:
                found[name, method, address] = outcome(response, address)
            wanted[name, method, address] = expected(who, grant)
            if method == "GET" or found[name, method, address] != "let in":
                assert overview.last_change(db) == before
            if found[name, method, address] != "let in":
                assert b"her-id" not in response.data
    assert found == wanted


def test_a_page_that_names_no_rule_is_refused(site):
    site.app.add_url_rule("/forgotten", view_func=lambda: "secret")
    assert site.visitor("owner").get("/forgotten").status == 403


def test_another_studys_things_look_like_things_that_do_not_exist(site):
    keying.enter(site.db, HER, study="other")
    queries.raise_query(site.db, "her-id", study="other", note="Why?")
    table(site.db, "status", study="other")
    admin = site.visitor("admin1")
    for theirs, absent in [
        ("/studies/other", "/studies/othe"),
        ("/queries/1", "/queries/2"),
        ("/runs/1", "/runs/2"),
        (f"{HOME}/records/1", f"{HOME}/records/2"),
    ]:
        assert admin.get(theirs).status == 404
        assert admin.get(theirs).text == admin.get(absent).text
    assert "other" not in admin.get("/").text


def test_a_pooled_run_needs_the_role_in_each_study(site):
    table(site.db, "status", study=[STUDY, "other"])
    analyst = site.visitor("analyst1")
    assert analyst.get("/runs/1").status == 404
    assert "There is no run here yet" in analyst.get(f"{HOME}/runs").text
    users.grant_role(site.db, "analyst1", Grant("clerk", "other"))
    assert analyst.get("/runs/1").status == 403
    users.grant_role(site.db, "analyst1", Grant("analyst", "other"))
    assert analyst.get("/runs/1").status == 200


def test_every_link_that_a_role_is_shown_opens(site):
    keying.enter(site.db.acting(source="form", user="clerk1"), HER, study=STUDY)
    queries.raise_query(site.db, "her-id", study=STUDY, check="natural_under_35")
    table(site.db, "status", study=STUDY)
    for name in ("clerk1", "reviewer1", "analyst1", "owner"):
        visitor, waiting, seen = site.visitor(name), {"/"}, set()
        while waiting:
            seen.add(path := waiting.pop())
            if re.search(r"/draft(/questions/(?!age$|race$|_design$)|\?at=|/new\?)", path):
                continue  # the editor has one of each for every question
            page = visitor.get(path)
            assert page.status == 200, (name, path)
            if page.response.mimetype == "text/html":
                waiting |= {a.get("href") for a in page.all("a") if a.get("href")[0] == "/"} - seen
        assert "/queries/1" in seen
