"""Writing the audit trail, and the transaction in which that is done.

The feed pages by id, so the ids of events must commit in order. SQLite has one writer at a time. On PostgreSQL, a
lock that is held from storing the events until the commit has the same effect. Every write needs that lock, so
events are kept back until the last moment before the commit.
"""

import secrets
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from django.db import OperationalError, connection, transaction

from runs.jobs import doorbell
from runs.models import Delivery, Event, Webhook

FEED_LOCK = 0x00FA_0001

_feed_is_stuck = threading.Event()
_unwritten: ContextVar[list[Event] | None] = ContextVar("events of the innermost block", default=None)


@contextmanager
def audited_transaction() -> Iterator[None]:
    """Act like `transaction.atomic`, and store the block's events just before the outermost such block commits.

    Use it, as a block or a decorator, around anything that may call a service. A block that is rolled back
    drops its events.
    """
    outer_events = _unwritten.get()
    events: list[Event] = []
    token = _unwritten.set(events)
    try:
        with transaction.atomic():
            yield
            if transaction.get_rollback():
                return
            if outer_events is not None:
                outer_events.extend(events)
            elif events:
                _store(events)
    finally:
        _unwritten.reset(token)


def write_events(events: Sequence[Event]) -> None:
    """Add events to the current `audited_transaction`, which stores them with their webhook deliveries."""
    unwritten = _unwritten.get()
    assert unwritten is not None, "Events can be written only within an audited_transaction."
    unwritten.extend(events)


def _store(events: Sequence[Event]) -> None:
    projects = {event.project_id for event in events}
    webhooks = list(Webhook.objects.filter(project_id__in=projects, active=True))
    if connection.vendor == "postgresql":
        _lock_feed()
    Event.objects.bulk_create(events)
    deliveries = Delivery.objects.bulk_create(
        Delivery(webhook=webhook, event=event, message_id=f"msg_{secrets.token_hex(16)}")
        for event in events
        for webhook in webhooks
        if webhook.project_id == event.project_id and event.type in webhook.events
    )
    if deliveries:
        transaction.on_commit(doorbell.sweep_now.set)


def _lock_feed() -> None:
    """Take the feed's lock. After one wait has timed out, wait only briefly, or writers would fill every thread."""
    with connection.cursor() as cursor:
        if _feed_is_stuck.is_set():
            cursor.execute("SET LOCAL lock_timeout = '100ms'")
        try:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [FEED_LOCK])
        except OperationalError:
            _feed_is_stuck.set()
            raise
    _feed_is_stuck.clear()
