"""Ids that a restored database cannot have issued before.

A backup does not know which ids were issued after it, nor by a copy restored from it earlier. The clock
does: it is read as a number that grows faster than any lab stores rows, and ids go on from there.
"""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any

from django.apps import apps
from django.db import connection, transaction
from django.db.models import AutoField
from django.utils import timezone

EPOCH = datetime(2025, 1, 1, tzinfo=UTC)
IDS_A_SECOND = 10_000
"""At this rate ids stay below 2**53, and so are exact in JavaScript, for 28,000 years."""
APPS = ("accounts", "designs", "runs")


def advance_ids(models: Iterable[Any], not_before: datetime = EPOCH) -> None:
    """Move the id counters of these models up to a number that is read from the clock.

    `not_before` is a moment known to be past. It is used if this machine's clock is behind it.
    """
    seconds = int((max(timezone.now(), not_before) - EPOCH).total_seconds()) + 1
    with transaction.atomic(), connection.cursor() as cursor:
        _raise_counters(cursor, models, seconds * IDS_A_SECOND)
        if connection.vendor == "sqlite":
            cursor.execute(f"PRAGMA user_version = {max(seconds, _last_advance(cursor))}")


def keep_advance(**_: Any) -> None:
    """Repeat the last advance of ids after SQLite's migrations, which reset the counters as they rebuild tables."""
    if connection.vendor == "sqlite":
        with transaction.atomic(), connection.cursor() as cursor:
            if seconds := _last_advance(cursor):
                _raise_counters(cursor, our_models(), seconds * IDS_A_SECOND)


def our_models(registry: Any = apps) -> list[Any]:
    return [model for model in registry.get_models() if model._meta.app_label in APPS]


def _last_advance(cursor: Any) -> int:
    """Return the clock's seconds at the last advance of ids, which SQLite keeps as its `user_version`."""
    cursor.execute("PRAGMA user_version")
    return int(cursor.fetchone()[0])


def _raise_counters(cursor: Any, models: Iterable[Any], floor: int) -> None:
    for model in models:
        table, key = model._meta.db_table, model._meta.pk
        if not isinstance(key, AutoField):
            continue
        if connection.vendor == "postgresql":
            cursor.execute(
                f"SELECT setval(counter, GREATEST(%s, nextval(counter), (SELECT max({key.column}) FROM {table}))) "
                "FROM pg_get_serial_sequence(%s, %s) counter",
                [floor, table, key.column],
            )
            continue
        cursor.execute("UPDATE sqlite_sequence SET seq = max(seq, %s) WHERE name = %s", [floor, table])
        if not cursor.rowcount:
            cursor.execute("INSERT INTO sqlite_sequence (name, seq) VALUES (%s, %s)", [table, floor])
