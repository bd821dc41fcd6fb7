"""Writing the audit trail."""

import secrets
import threading
from collections.abc import Sequence

from django.db import OperationalError, connection, transaction

from runs.jobs import doorbell
from runs.models import Delivery, Event, Webhook

FEED_LOCK = 0x00FA_0001

_feed_is_stuck = threading.Event()


def write_events(events: Sequence[Event]) -> None:
    """Store one project's events and their webhook deliveries. Call it last in the transaction.

    The feed pages by id, so ids must commit in order. SQLite has one writer at a time; on
    PostgreSQL a lock held from here to the commit has the same effect.
    """
    webhooks = list(Webhook.objects.filter(project_id=events[0].project_id, active=True))
    if connection.vendor == "postgresql":
        _lock_feed()
    Event.objects.bulk_create(events)
    deliveries = Delivery.objects.bulk_create(
        Delivery(webhook=webhook, event=event, message_id=f"msg_{secrets.token_hex(16)}")
        for event in events
        for webhook in webhooks
        if event.type in webhook.events
    )
    if deliveries:
        transaction.on_commit(doorbell.sweep_now.set)


def _lock_feed() -> None:
    """Every write needs this lock. Once a wait has run out the next are short, or writers would fill every thread."""
    with connection.cursor() as cursor:
        if _feed_is_stuck.is_set():
            cursor.execute("SET LOCAL lock_timeout = '100ms'")
        try:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [FEED_LOCK])
        except OperationalError:
            _feed_is_stuck.set()
            raise
    _feed_is_stuck.clear()
