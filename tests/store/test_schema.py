import os
import subprocess
import sys

import pytest
from sqlalchemy import inspect

from reprodb import managing
from reprodb.custody import backups
from reprodb.custody.verifying import verify
from reprodb.entry import keying
from reprodb.errors import ReprodbError
from reprodb.store.database import Database, connect, init
from reprodb.store.models import Base
from tests.conftest import ROOT
from tests.helpers import bare_client, rows, tamper, value


def test_alembic_upgrade_and_check_work_from_the_checkout(factory):
    target = factory.absent()
    for command in (["upgrade", "head"], ["check"]):
        subprocess.run(
            [sys.executable, "-m", "alembic", *command],
            cwd=ROOT,
            env=os.environ | {"REPRODB_DB": target},
            check=True,
        )
    with connect(target) as db:
        assert verify(db).ok


def test_the_migrations_make_the_constraints_that_the_models_have(factory, db):
    """`alembic check` compares neither CHECK constraints nor primary keys."""

    def constraints(connection):
        found = inspect(connection)
        return {
            name: (
                sorted((c["name"], c["sqltext"]) for c in found.get_check_constraints(name)),
                found.get_pk_constraint(name),
                [column["name"] for column in found.get_columns(name)],
            )
            for name in Base.metadata.tables
        }

    with Database(factory.absent(), "t", create=True) as modelled, modelled.write() as connection:
        Base.metadata.create_all(connection)
        expected = constraints(connection)
    with db.read() as connection:
        assert constraints(connection) == expected


@pytest.fixture
def filled(db):
    managing.create_study(db, "s")
    keying.enter(db, {"respondent_id": "1", "age": 50, "parity": "refused"}, study="s")
    keying.edit(db, "1", {"age": 51}, study="s", reason="Misread")
    return db


def test_an_upgrade_that_rebuilds_a_table_keeps_everything(filled, target, add_migration):
    before = verify(filled)
    with bare_client(target) as client:
        client.execute("CREATE VIEW mine AS SELECT age FROM responses")
    add_migration(
        "how = 'always' if op.get_bind().dialect.name == 'sqlite' else 'auto'",
        "with op.batch_alter_table('respondents', recreate=how) as table:",
        "    table.add_column(sa.Column('later', sa.Text))",
    )
    with pytest.raises(ReprodbError, match="reprodb upgrade"):
        connect(target)

    saved = backups.upgrade(target)
    assert backups.upgrade(target) is None
    with connect(target) as db:
        assert verify(db) == before
        assert rows(db, "SELECT age, later FROM respondents") == [(51, None)]
        assert value(db, "SELECT age FROM mine") == 51
        assert value(db, "SELECT reason FROM missing_responses") == "refused"
    # The backup is of the older schema, and is upgraded on its way back.
    assert backups.restore(saved, "restored.db").verification == before


@pytest.mark.parametrize(
    ("line", "error"),
    [("op.execute('DELETE FROM missing_reasons')", "lose rows"), ("op.execute('oops')", "oops")],
)
def test_a_failed_upgrade_changes_nothing(filled, target, add_migration, line, error):
    before = verify(filled)
    add_migration("op.add_column('respondents', sa.Column('later', sa.Text))", line)
    with pytest.raises(ReprodbError, match=error):
        backups.upgrade(target)
    assert verify(filled) == before
    with filled.read() as connection:
        assert "later" not in [c["name"] for c in inspect(connection).get_columns("respondents")]


def test_an_upgrade_keeps_an_analysts_grants(postgresql_factory, add_migration):
    target = postgresql_factory.new()
    with bare_client(target) as client:
        client.execute("CREATE ROLE grants_analyst; GRANT SELECT ON responses TO grants_analyst")
        add_migration("pass")
        backups.upgrade(target)
        client.execute("SET ROLE grants_analyst")
        assert client.execute("SELECT COUNT(*) FROM responses").fetchone() == (0,)


@pytest.mark.parametrize(
    "statement",
    ["UPDATE alembic_version SET version_num = '9999'", "UPDATE installation SET version = '99.0'"],
)
def test_a_newer_database_is_refused(db, run, statement):
    tamper(db, statement)
    for command in (["upgrade"], ["init"], ["sql", "SELECT 1"]):
        refused = run(*command)
        assert refused.code == 1
        assert "newer reprodb" in refused.err


def test_somebody_elses_database_is_left_alone(factory):
    with bare_client(target := factory.absent()) as client:
        client.execute("CREATE TABLE theirs (x INTEGER)")
    with pytest.raises(ReprodbError, match="not a reprodb database"):
        init(target)


def test_commands_that_only_read_create_nothing(cli, tmp_path):
    for command in (["check", "--study", "s"], ["sql", "SELECT 1"], ["verify"], ["upgrade"]):
        refused = cli(*command)
        assert refused.code == 1
        assert "no reprodb database" in refused.err
    assert not list(tmp_path.iterdir())


def test_a_file_that_is_no_database_gets_one_line(cli, write):
    refused = cli("--db", write("respondent_id,age\n" * 50), "verify")
    assert refused.code == 1
    assert refused.err.endswith("file is not a database\n")


def test_a_password_is_kept_out_of_messages(cli, tmp_path):
    refused = cli("--db", f"postgresql://ann:hunter2@/survey?host={tmp_path}", "verify")
    assert refused.code == 1
    assert "ann" in refused.err
    assert "hunter2" not in refused.err
