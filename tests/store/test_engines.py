"""A database that reprodb cannot rely on is refused before anything is written."""

import sqlite3

import psycopg
import pytest

import reprodb
from reprodb.errors import ReprodbError, UsageError
from tests.helpers import bare_client, value


@pytest.fixture
def refused(cli, write, sqlite_factory):
    """Try every way in, and give what each said."""
    backup, file = sqlite_factory.new(), write("respondent_id,age\n1,50\n")

    def refused(target):
        ways = [["init"], ["verify"], ["upgrade"], ["serve", "--port", "0"], ["demo"]]
        ways += [["restore", backup], ["restore", backup, "--replace"]]
        ways += [["import", file, "--study", "s"]]
        outcomes = [cli("--db", target, *way) for way in ways]
        assert {(each.code, each.out, each.err.count("\n")) for each in outcomes} == {(1, "", 1)}
        return [each.err for each in outcomes]

    return refused


def tables(target):
    with psycopg.connect(target, client_encoding="UTF8") as client:
        return client.execute("SELECT relname FROM pg_stat_user_tables").fetchall()


@pytest.mark.parametrize("encoding", ["LATIN1", "SQL_ASCII", "WIN1252"])
def test_a_postgresql_that_is_not_utf8(postgresql_factory, refused, cli, encoding):
    name = f"in_{encoding.lower()}"
    postgresql_factory.execute(
        f"CREATE DATABASE {name} ENCODING '{encoding}' LOCALE 'C' TEMPLATE template0"
    )
    target = postgresql_factory.server.get_uri(name)
    for said in (*refused(target), cli("restore", target).err):
        assert f"as {encoding}, and reprodb needs UTF-8" in said
    assert not tables(target)


def test_an_old_postgresql(postgresql_factory, refused, monkeypatch):
    target = postgresql_factory.absent()
    monkeypatch.setattr(psycopg.ConnectionInfo, "server_version", 120_022)
    assert all("PostgreSQL 12, and reprodb needs 13" in said for said in refused(target))
    assert not tables(target)
    monkeypatch.setattr(psycopg.ConnectionInfo, "server_version", 130_000)
    reprodb.init(target).close()


def test_an_old_sqlite(refused, sqlite_factory, tmp_path, monkeypatch):
    existing = sqlite_factory.new()
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    for said in (*refused(existing), *refused("new/t.db")):
        assert "SQLite 3.34.1, and reprodb needs 3.35" in said
    assert not (tmp_path / "new").exists()
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 35, 0))
    reprodb.connect(existing).close()


def test_a_sqlite_file_in_utf16(sqlite_factory):
    with bare_client(target := sqlite_factory.absent()) as client:
        client.executescript("PRAGMA encoding = 'UTF-16le'; CREATE TABLE t (x); DROP TABLE t")
    with pytest.raises(ReprodbError, match="UTF-16le, and reprodb needs UTF-8"):
        reprodb.init(target)


@pytest.mark.parametrize("where", ["environment", "url", "options", "database"])
def test_the_clients_encoding_is_always_utf8(postgresql_factory, monkeypatch, where):
    target = postgresql_factory.new()
    if where == "environment":
        monkeypatch.setenv("PGCLIENTENCODING", "SQL_ASCII")
    elif where == "database":
        name = postgresql_factory.names[target]
        postgresql_factory.execute(f"ALTER DATABASE {name} SET client_encoding = WIN1252")
    else:
        target += {"url": "&", "options": "&options=-c%20"}[where] + "client_encoding=LATIN1"
    with reprodb.connect(target) as db:
        reprodb.create_study(db, "s")
        reprodb.enter(db, {"respondent_id": "गीता", "age": 50}, study="s")
        assert value(db, "SELECT respondent_id || length(respondent_id) FROM responses") == "गीता4"


def test_what_python_can_hold_and_a_database_cannot(db):
    with pytest.raises(ReprodbError):
        reprodb.get_run(db, 10**25)
    with pytest.raises(UsageError, match="not text"):
        reprodb.sql(db, "SELECT '\udce9'")
    assert value(db, "\N{BYTE ORDER MARK}SELECT 1") == 1
    if not db.path:
        assert value(db, "SELECT 'infinity'::timestamptz") == "infinity"
