"""Writing the audit trail."""

import secrets
from collections.abc import Sequence

from django.db import connection, transaction

from runs.jobs import doorbell
from runs.models import Delivery, Event, Webhook

FEED_LOCK = 0x00FA_0001


def write_events(events: Sequence[Event]) -> None:
    """Store one project's events and their webhook deliveries. Call it last in the transaction.

    The feed pages by id, so ids must commit in order. SQLite has one writer at a time; on
    PostgreSQL a lock held from here to the commit has the same effect.
    """
    webhooks = list(Webhook.objects.filter(project_id=events[0].project_id, active=True))
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_xact_lock(%s)", [FEED_LOCK])
    Event.objects.bulk_create(events)
    deliveries = Delivery.objects.bulk_create(
        Delivery(webhook=webhook, event=event, message_id=f"msg_{secrets.token_hex(16)}")
        for event in events
        for webhook in webhooks
        if event.type in webhook.events
    )
    if deliveries:
        transaction.on_commit(doorbell.sweep_now.set)
