"""Small things that many tests do."""

import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import psycopg

from reprodb.store import installing
from reprodb.store.engines import driver
from reprodb.store.querying import selecting


def rows(db, query):
    with selecting(db, query) as (_, found):
        return list(found)


def value(db, query):
    ((found,),) = rows(db, query)
    return found


@contextmanager
def bare_client(target):
    """A connection such as any SQL tool would make, knowing nothing of reprodb."""
    if "://" in target:
        with psycopg.connect(target, autocommit=True) as connection:
            yield connection
    else:
        with closing(sqlite3.connect(target, isolation_level=None)) as connection:
            yield connection


def tamper(db, *statements):
    """Drop the triggers, run the statements, and put the triggers back as they were."""
    with db.write(restructure=True) as connection, installing.without_triggers(connection):
        for statement in statements:
            driver(connection).execute(statement)


def process(*arguments, **options):
    """`reprodb` as a process of its own."""
    command = [sys.executable, "-m", "reprodb", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
