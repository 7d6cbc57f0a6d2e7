"""No piece of a database's password is shown, stored in a name, or looked up as a host."""

import socket
import traceback
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import reprodb
from reprodb.errors import ReprodbError
from reprodb.store import engines
from tests.helpers import rows

# Every piece of a password has `zq` in it. HERE is an empty folder, where no server has a socket.
ADDRESSES = [
    *(
        f"postgresql://ann:{password}@/survey?host=HERE"
        for password in ("zq1@zq2", "zq1/zq2", "zq1#zq2", "zq1?zq2", "zq1:zq2", "zq1 zq2")
    ),
    *(
        f"postgresql://ann:{password}@localhost/survey?host=HERE"
        for password in ("zq1@zq2", "zq1@zq2/zq3", "zq1@zq2?zq3", "zq1@zq2?zq3=zq4", "zq@zq:zq")
    ),
    *(
        f"postgresql:///survey?host=HERE{rest}"
        for rest in (
            *("&password=zq", "&sslpassword=zq", "&PASSWORD=zq", "&pasword=zq", "&pass%77ord=zq"),
            *("&password=zq1&zq2=zq3", ";password=zq", "?password=zq", " password=zq"),
            *("&password=zq1&password=zq2", "&dbname=postgresql://ann:zq@/survey", "&port=x"),
        )
    ),
    "postgresql://localhost:5432/survey?host=HERE&password=zq1@zq2",
    "postgresql://ann@localhost:5432/survey?host=HERE&password=zq1@zq2",
    "postgresql:///survey&password=zq?host=HERE",
    "postgresql:///ann:zq@localhost/survey?host=HERE",
    "postgresql://ann:zq/survey?host=HERE",
    "postgresql://ann:zq\udce9@/survey?host=HERE",
    *(
        f"{opening}ann:zq1@zq2@localhost/survey"
        for opening in (
            *("mysql://", "postgersql://", "jdbc:postgresql://", " postgresql://", "://", "//", ""),
            *("postgresql:/", "postgresql//", "postgresql:", "postgresql;//", "postgresql:\\\\"),
        )
    ),
    "u:zq@localhost/survey",
    "host=HERE dbname=survey password=zq",
    "password = 'zq1 zq2/zq3' host=HERE",
    "dbname=survey sslpassword=zq1:zq2@zq3",
    "Server=localhost;Uid=ann;Pwd=zq",
    "localhost/survey?password=zq",
]


@pytest.fixture(autouse=True)
def _no_network(monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, *_, **__: pytest.fail(f"Sought {host}"))


@pytest.mark.parametrize("address", ADDRESSES, ids=ascii)
def test_as_the_database(cli, tmp_path_factory, monkeypatch, address):
    address = address.replace("HERE", str(tmp_path_factory.mktemp("empty")))
    outcomes = [cli("--db", address, "init"), cli("restore", address)]
    monkeypatch.setenv("REPRODB_DB", address)
    for outcome in (*outcomes, cli("upgrade")):
        assert outcome.code == 1
        assert "zq" not in outcome.out + outcome.err
    with pytest.raises(ReprodbError) as caught:
        reprodb.init(address)
    assert "zq" not in "".join(traceback.format_exception(caught.value))
    assert not list(Path.cwd().iterdir())


@pytest.mark.parametrize(
    "address",
    ["postgresql://ann:zq1@zq2@localhost/survey?sslpassword=zq", "user=ann password='zq1 \\zq2'"],
)
def test_in_the_wrong_place(cli, address):
    cli("study", "create", "s")
    for arguments in (
        [address, "verify"],
        [f"--dbb={address}", "verify"],
        [f"--db{address}", "verify"],
        ["verify", address],
        ["verify", "--db", address],
        ["verify", "--format", address],
        ["log", f"--limit={address}"],
        ["check", "--study", address],
        ["backup", address],
        ["export", address, "--study", "s"],
        ["import", address, "--study", "s"],
        ["demo", "--out", address],
        ["--db", "host=localhost", "password=zq", "verify"],
    ):
        outcome = cli(*arguments)
        assert outcome.code in (1, 2)
        assert "zq" not in outcome.out + outcome.err
    assert not [path for path in Path.cwd().iterdir() if not path.name.startswith("reprodb.db")]


@settings(max_examples=150)
@given(st.lists(st.sampled_from([*"@/?#:&=% ;[", "zq"]), max_size=7), st.booleans())
def test_any_password_is_read_whole_or_refused(marks, as_setting):
    password = f"zq{''.join(marks)}zq"
    login, query = ("ann", f"?password={password}") if as_setting else (f"ann:{password}", "")
    try:
        url = engines.locate(f"postgresql://{login}@localhost:5432/survey{query}")
    except ReprodbError as error:
        assert "zq" not in str(error)
    else:
        assert (url.host, url.database) == ("localhost", "survey")
        assert "zq" not in engines.describe(url)


def test_a_server_that_asks_for_the_password_gets_it(postgresql_factory, cli):
    server, target = postgresql_factory.server, postgresql_factory.new()
    rules = Path(server.pgdata, "pg_hba.conf")
    rules.write_text(f"local all guarded scram-sha-256\n{rules.read_text()}")
    postgresql_factory.execute("CREATE ROLE guarded LOGIN SUPERUSER PASSWORD 'zq@/?zq'")
    postgresql_factory.execute("SELECT pg_reload_conf()")
    rest = target.partition("@")[2]
    for address in (
        f"postgresql://guarded:zq%40/?zq@{rest}&sslpassword=zq",
        f"postgresql://guarded@{rest}&password=zq@/?zq",
    ):
        assert cli("--db", address, "simulate", "--study", len(address), "--n", 1).code == 0
        with reprodb.connect(address) as db:
            shown = [db, vars(db), db.engine.url, rows(db, "SELECT * FROM changes")]
        assert "guarded" in repr(shown)
        assert "zq" not in repr(shown)
    wrong = cli("--db", f"postgresql://guarded:zq@{rest}", "verify")
    assert "password authentication failed" in wrong.err
    assert "zq" not in wrong.err


@pytest.mark.parametrize("name", ["age=40/t.db", "ann@work/t.db", "host=a/t.db", "~draft.db"])
def test_odd_names_of_files_are_still_files(cli, name):
    assert cli("--db", name, "init").out == f"{Path(name).resolve()} is ready.\n"


def test_a_file_that_has_such_a_name_already_opens(cli):
    cli("study", "create", "s")
    Path("reprodb.db").rename(name := "host=localhost password=zq")
    assert cli("--db", name, "study", "list", "--format", "json").json[0]["study"] == "s"
    assert cli("--db", name, "init").out.endswith("password=*** is ready.\n")
