import shutil

import pytest

from reprodb.store import schema


@pytest.fixture
def add_migration(tmp_path, monkeypatch):
    """Make this a later reprodb, with one more migration."""

    def add(*lines):
        last = schema.revisions()[-1]
        shutil.copytree(schema.MIGRATIONS, tmp_path / "migrations")
        (tmp_path / "migrations" / "versions" / "9000_later.py").write_text(
            f"import sqlalchemy as sa\nfrom alembic import op\nrevision = '9000'\n"
            f"down_revision = '{last}'\ndef upgrade():\n    " + "\n    ".join(lines)
        )
        monkeypatch.setattr(schema, "MIGRATIONS", tmp_path / "migrations")

    monkeypatch.chdir(tmp_path)
    return add
