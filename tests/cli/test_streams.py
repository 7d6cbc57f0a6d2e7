"""Standard streams that are closed, full, cut off, or in another encoding."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

import reprodb
from tests.helpers import value

QUERY = "SELECT\r\n'café' AS word\r\n"
MANY = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i FROM n"
linux = pytest.mark.skipif(not Path("/dev/full").exists(), reason="It needs sh and /dev/full")


@pytest.fixture
def fed(cli, sqlite_db, monkeypatch):
    """Run a command with these bytes on a standard input that Python takes for Windows-1252."""

    def fed(data, *arguments):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data), "windows-1252"))
        return cli("--db", sqlite_db.path, *arguments)

    return fed


@pytest.fixture
def shell(sqlite_db):
    def shell(redirection, *arguments, **options):
        command = [sys.executable, "-m", "reprodb", "--db", sqlite_db.path, *arguments]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        return subprocess.run(["sh", "-c", f'"$@" {redirection}', "sh", *command], **options)

    return shell


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_query_in_any_unicode(fed, encoding):
    assert fed(QUERY.encode(encoding), "sql", "-", "--format", "json").json == [{"word": "café"}]


def test_a_query_in_another_encoding_is_refused_with_its_line(fed):
    refused = fed(QUERY.encode("windows-1252"), "sql", "-")
    assert (refused.code, refused.out) == (1, "")
    assert "Standard input, line 2: the text is not UTF-8" in refused.err


def test_passwords_and_forms_are_read_alike(fed, sqlite_db):
    from reprodb.accounts.sessions import Sessions

    add, password = ("user", "add", "ann", "--role", "admin", "--all-studies"), "café au lait, svp"
    assert "not UTF-8" in fed(f"{password}\n".encode("windows-1252"), *add).err
    assert fed(f"{password}\r\n".encode("utf-16"), *add).code == 0
    assert Sessions(sqlite_db).log_in("ann", password, "here")

    reprodb.create_study(sqlite_db, "s")
    form = "Zoë\n50\n" + "\n" * 99
    assert "not UTF-8" in fed(form.encode("windows-1252"), "enter", "--study", "s").err
    fed(form.encode("utf-8-sig"), "enter", "--study", "s")
    assert value(sqlite_db, "SELECT respondent_id FROM responses") == "Zoë"


@linux
@pytest.mark.parametrize(
    ("redirection", "arguments", "code", "said"),
    [
        (">&-", ["sql", "SELECT 1", "--format", "csv"], 0, ""),
        (">&-", ["check", "--study", "s"], 1, "no study"),
        ("<&-", ["sql", "-"], 2, "Give a SELECT"),
        ("2>&-", ["check", "--study", "s"], 1, ""),
        ("2>/dev/full", ["no-such-command"], 2, ""),
        (">/dev/full", ["verify"], 1, "output could not be written: No space"),
        (">/dev/full", ["sql", MANY, "--format", "csv"], 1, "output could not be written"),
        (">/dev/full", ["--help"], 1, "output could not be written"),
    ],
)
def test_a_stream_that_is_closed_or_full(shell, redirection, arguments, code, said):
    done = shell(redirection, *arguments)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (code, "", bool(said))
    assert said in done.stderr


@linux
def test_no_work_is_lost_for_want_of_a_warning(shell, sqlite_db):
    reprodb.create_study(sqlite_db, "s", origin="simulated")
    done = shell("2>/dev/full", "enter", "--study", "s", "respondent_id=1", "age=50")
    assert (done.returncode, value(sqlite_db, "SELECT age FROM responses")) == (0, 50)


@linux
@pytest.mark.parametrize("query", ["SELECT 1", MANY])
def test_a_reader_that_leaves_ends_the_command_quietly(shell, query):
    reading, writing = os.pipe()
    os.close(reading)
    done = shell("", "sql", query, "--format", "csv", stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, "")
