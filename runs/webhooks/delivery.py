"""Sending the deliveries that are due, and scheduling their retries."""

import json
import threading
from collections import defaultdict
from datetime import timedelta
from http.client import HTTPException

import standardwebhooks
from django.db.models import QuerySet
from django.utils import timezone

from runs.models import Delivery
from runs.webhooks import transport

BACKOFF = [timedelta(seconds=s) for s in (2, 10, 60, 300, 1800, 7200, 18_000, 36_000, 86_400, 86_400)]
LEASE = timedelta(seconds=transport.TIMEOUT + 5)

_SENT = ("webhook", "event__project", "event__experiment", "event__run", "event__actor")
_receivers: defaultdict[int, threading.Lock] = defaultdict(threading.Lock)


def due_deliveries() -> QuerySet[Delivery]:
    return Delivery.objects.filter(next_attempt_at__lte=timezone.now(), webhook__active=True)


def deliver_to(webhook_id: int) -> None:
    """Send one webhook's deliveries, oldest first. It gets one thread, so a slow receiver delays only itself."""
    if not _receivers[webhook_id].acquire(blocking=False):
        return
    try:
        while delivery := due_deliveries().filter(webhook_id=webhook_id).select_related(*_SENT).first():
            _attempt(delivery)
    finally:
        _receivers[webhook_id].release()


def _attempt(delivery: Delivery) -> None:
    now = timezone.now()
    row = Delivery.objects.filter(pk=delivery.pk)
    lease = now + LEASE
    if not row.filter(next_attempt_at=delivery.next_attempt_at).update(next_attempt_at=lease):
        return
    response_status = None
    try:
        response_status = _send(delivery)
        error = "" if 200 <= response_status < 300 else f"The receiver answered {response_status}."
    except (OSError, HTTPException, ValueError) as failure:
        error = (
            str(failure) if isinstance(failure, OSError) else f"No HTTP exchange: {type(failure).__name__}."
        )
        error = error or type(failure).__name__

    status, retry_at = Delivery.Status.DELIVERED, None
    if error and delivery.attempts < len(BACKOFF):
        status, retry_at = Delivery.Status.PENDING, timezone.now() + BACKOFF[delivery.attempts]
    elif error:
        status = Delivery.Status.FAILED
    # Unless someone asked meanwhile to send it again.
    row.filter(next_attempt_at=lease).update(
        status=status,
        attempts=delivery.attempts + 1,
        last_attempt_at=now,
        next_attempt_at=retry_at,
        response_status=response_status,
        error=error,
    )


def _send(delivery: Delivery) -> int:
    event = delivery.event.describe()
    body = json.dumps({"type": event["type"], "timestamp": event["created_at"], "data": event})
    now = timezone.now()
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "OofA-Planner",
        "webhook-id": delivery.message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": standardwebhooks.Webhook(delivery.webhook.secret).sign(
            delivery.message_id, now, body
        ),
    }
    return transport.post(delivery.webhook.url, body.encode(), headers)
