"""Migrating, also while other servers start against the same PostgreSQL."""

import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count

from django.core.management import CommandError, call_command
from django.db import connection, connections
from django.db.migrations.executor import MigrationExecutor

from oofa_site.database.ids import APPS
from oofa_site.database.limits import lift_limits

SETUP_LOCK = 0x00FA_0003
"""The advisory lock's key. Release 1.0.0 may have left 0x00FA_0002 locked in a pooler's connection."""


@contextmanager
def setup_lock() -> Iterator[None]:
    """Keep other processes from setting up the same PostgreSQL database during the block.

    A transaction holds the lock, since behind a pooler a session's lock would outlive this process. That
    transaction has a connection to itself, so that each migration can commit as usual.
    """
    if connection.vendor != "postgresql":
        yield
        return
    with closing(connections.create_connection(connection.alias)) as holder, holder.cursor() as cursor:
        holder.set_autocommit(False)
        for attempt in count():
            lift_limits(holder)
            cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [SETUP_LOCK])
            if cursor.fetchone()[0]:
                break
            holder.rollback()
            if attempt % 150 == 5:  # after one second, and then every 30 seconds
                print("Waiting for another oofa process to finish setting up the database.", file=sys.stderr)
            time.sleep(0.2)
        try:
            yield
        finally:
            holder.rollback()


def is_migrated() -> bool:
    """Return whether every migration is applied. Raise CommandError if a newer release migrated the database."""
    executor = MigrationExecutor(connection)
    known, applied = executor.loader.graph.nodes, executor.loader.applied_migrations
    if any(key not in known for key in applied if key[0] in APPS):
        raise CommandError(
            "This database was migrated by a newer release. Install that release, or a later one."
        )
    return not executor.migration_plan(executor.loader.graph.leaf_nodes())


def migrate() -> None:
    if not is_migrated():
        with setup_lock():
            apply_migrations()


def apply_migrations() -> None:
    """Apply any missing migrations. The caller must hold `setup_lock`."""
    if not is_migrated():
        call_command("migrate", interactive=False, verbosity=0)
