"""Run migrations on the connection that reprodb hands over, or else on REPRODB_DB."""

from collections import Counter
from contextlib import nullcontext

from alembic import context
from sqlalchemy import Connection

from reprodb.store import schema
from reprodb.store.database import Database
from reprodb.store.models import Base


def include(name: str | None, kind: str, _: object) -> bool:
    """Analysts may keep tables of their own beside ours."""
    return kind != "table" or name in Base.metadata.tables


def run(connection: Connection) -> None:
    context.configure(
        connection=connection,
        target_metadata=Base.metadata,
        include_name=include,
        render_as_batch=True,
        transactional_ddl=True,
    )
    moves = context.get_context().opts.get("destination_rev") is not None
    whole = moves and not context.config.attributes.get("tables_only")
    with schema.migrating(connection) if whole else nullcontext(Counter[str]()) as rows:
        # A migration that moves rows to another table takes their number off here.
        context.config.attributes["rows"] = rows
        context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    url = context.config.get_main_option("sqlalchemy.url")
    with Database(url, "alembic", create=True) as db, db.write(restructure=True) as opened:
        run(opened)
